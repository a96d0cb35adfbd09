"""The fast kernels for exact lengths: a ray meets the image a 4 × 4 tile at a time.

Two facts make the loops free of branches. First, the length of a ray inside a pixel depends only
on the distance e of the pixel's centre from the ray. With the normal's components a ≥ b ≥ 0 it is
the trapezoid

    length(e) = clip((a + b)/(2b) − |e|/b, 0, 1) / a,

so a tile's sixteen lengths are a few vector instructions. Second, a ray that runs down and to the
right passes exactly one tile on each diagonal row + col = k, and that tile's row is linear in k.

`_trace.py` finds the same lengths one pixel at a time, and is the easier one to read first.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from .._support._arrays import Array, Image
from .._support._compiled import inlined, kernel
from .._support._lanes import (
    COUNTING,
    LANES,
    aligned_zeros,
    clip,
    load,
    spread,
    spread_int,
    store,
    store_at,
    to_float,
    to_int,
    total,
)
from ._rays import Rays, line

SIDE = 4
_ROW, _COL = np.indices((SIDE, SIDE), np.float32).reshape(2, LANES) - np.float32((SIDE - 1) / 2)
_ONE = 1 << 40  # places along a ray are integers in units of 2⁻⁴⁰ tiles, so they add up exactly

# A ray, ready to be walked. One on a grid line has two strands, for the pixels on either side.
AIM = np.dtype(
    [
        *[("place", "i8", 2), ("col", "i4", 2), ("count", "i4", 2)],  # of each strand
        *[("step", "i8"), ("col_step", "i4")],
        *((name, "f4") for name in ("per_place", "per_col", "per_row", "shoulder", "height")),
    ],
    align=True,
)
_KEPT_RAYS = 1 << 14  # whose aims take three megabytes
_KEPT_TILES = 1 << 18  # met by all rays together, whose list takes two


class Scan(NamedTuple):
    """The rays, and what is worked out once for a small scan. For a large one that is empty."""

    rays: Rays
    aims: Array  # [band, view, bin], for the `bands`
    spans: Array  # [view, bin] → where the next two start and end its walk through the whole image
    path: Array
    misses: Array


def prepare(rays: Rays) -> Scan:
    """On a small scan, aiming is a fifth of the work, and walking a quarter of the rest."""
    views, bins, across = len(rays.views), len(rays.bins), math.ceil(rays.size / SIDE)
    aims = np.empty((3 if views * bins <= _KEPT_RAYS else 0, views, bins), AIM)
    for kept, (top, bottom) in zip(aims, bands(across), strict=False):
        _aim(rays, 0, across, top, bottom, kept)
    if len(aims):
        counts = aims[0]["count"].sum(axis=-1, dtype=np.int64)
        counts += counts % 2  # a walk is read in pairs
        ends = counts.cumsum().reshape(views, bins)
        if ends[-1, -1] <= _KEPT_TILES:
            scan = Scan(rays, aims, np.dstack([ends - counts, ends]), *room_for(ends[-1, -1]))
            _walk_all(scan, _pitch(across))
            return scan
    return Scan(rays, aims, np.empty((0, bins, 2), np.int64), *room_for(0))


@inlined
def room_for(tiles: int) -> tuple[Array, Array]:
    """A ``path`` and its ``misses``. A walk writes whole vectors, and so beyond its end."""
    return np.empty(tiles + LANES, np.uint32), np.empty(tiles + LANES, np.float32)


@inlined
def bands(across: int) -> tuple[tuple[int, int], ...]:
    """The tile rows of the whole image, and of the halves that two threads take."""
    return (0, across), (0, across // 2), (across // 2, across)


def _pitch(across: int) -> int:
    """Rows are 5 tiles longer than a multiple of 8. At a power of two, all the tiles of a column
    would compete for one place in the cache."""
    return across + (5 - across) % 8


def blank(size: int, *copies: int) -> Array:
    """Zeros, ``[…, tile row, tile column, 16]``, with each tile on a cache line of its own."""
    across = math.ceil(size / SIDE)
    return aligned_zeros((*copies, across, _pitch(across), LANES))


def pack(image: Image) -> Array:
    """The image cut into tiles, with zeros where a tile overhangs."""
    tiles, whole = blank(len(image)), -len(image) % SIDE
    padded = np.ascontiguousarray(np.pad(image, (0, whole)) if whole else image, np.float32)
    _tile_rows(tiles)[...] = padded.view(np.complex128).reshape(len(tiles), SIDE, -1)
    return tiles


def unpack(tiles: Array, size: int) -> Image:
    """The inverse of `pack`."""
    padded = _tile_rows(tiles).copy().reshape(-1, len(tiles)).view(np.float32)
    return np.ascontiguousarray(padded[:size, :size])


def _tile_rows(tiles: Array) -> Array:
    """The tiles in the image's order, with each run of four pixels as one 16-byte item."""
    return tiles[:, : len(tiles)].view(np.complex128).transpose(0, 2, 1)


@inlined
def _first_step(start: int, step: int, level: int) -> int:
    """The least k with start + k·step ≥ level, in tiles. Many CPUs divide integers slowly."""
    gap = level * _ONE - start
    nearest = int(np.rint(gap * (1 / step)))
    return nearest + 1 if nearest * step < gap else nearest


@kernel
def _aim(rays: Rays, first_view: int, across: int, top: int, bottom: int, aims: Any) -> None:
    """Prepare ``aims[view, bin]`` for walks through the tile rows ``top`` to ``bottom``.

    In a loop of their own, the rays' divisions overlap.
    """
    for view, bin in np.ndindex(aims.shape):
        aim, (p, q, c) = aims[view, bin], line(rays, first_view + view, bin)
        if q > 0:
            p, q, c = -p, -q, -c
        first_col, aim.col_step = 0, 1
        if p < 0:  # count columns from the right, so that the ray runs down and right
            c, first_col, aim.col_step = c - p * SIDE * across, across - 1, -1
        du, dv = abs(p), abs(q)  # the ray is now du·u − dv·v = c
        a, b = max(du, dv), min(du, dv)

        strands, aim.count[1] = 1, 0
        if b == 0:  # along the grid: move it to the middle of its pixels, or of those on both sides
            strands, b = (2 if c == np.floor(c) else 1), 0.25
            c = np.floor(c) + 0.5
        aim.per_col, aim.per_row, aim.per_place = p / b, dv / b, SIDE * (du + dv) / b
        aim.shoulder, aim.height = (a / b + 1) / 2, 1 / (a * strands)
        aim.step = step = min(max(int(du / (du + dv) * _ONE), 1), _ONE - 1)
        for strand in range(strands):
            nearby = min(max((c - strand) / SIDE, -2.0 * across), 2.0 * across)  # no overflow
            start = int((du - nearby) / (du + dv) * _ONE)  # the tile's row is start + k·step,
            left, right = _ONE - 1 - start, _ONE - step  # and its column left + k·right
            first = max(_first_step(start, step, top), _first_step(left, right, 0))
            last = min(_first_step(start, step, bottom), _first_step(left, right, across))
            aim.place[strand], aim.count[strand] = start + first * step, max(last - first, 0)
            aim.col[strand] = first_col + first * aim.col_step


@inlined
def aims_of(scan: Scan, view: int, across: int, top: int, bottom: int, spare: Array) -> Array:
    """A view's aims: those that were kept, or new ones in ``spare``."""
    for band in range(len(scan.aims)):
        if (top, bottom) == bands(across)[band]:
            return scan.aims[band, view]
    _aim(scan.rays, view, across, top, bottom, spare)
    return spare[0]


@inlined
def walk(aim: Any, pitch: int, path: Array, misses: Array, first: int) -> int:
    """List the ray's tiles in ``path``, and their centres' e/b in ``misses``. Return the end.

    A place is too long for one lane. It takes three: 32 bits of its fraction, 8 more, and a float
    that is good enough for the whole part.
    """
    k, down, step = load(COUNTING, 0), spread_int(pitch - aim.col_step), aim.step
    slope, per_place = spread(step / _ONE), spread(aim.per_place * 2.0**-32)
    end, sideways = np.int64(first), spread_int(aim.col_step)
    for strand in range(2 if aim.count[1] > 0 else 1):
        place, found = aim.place[strand], aim.count[strand]
        high = spread_int((place - _ONE // 2) >> 8) + k * spread_int(step >> 8)
        low = spread_int(place & 255) + k * spread_int(step & 255)
        origin, taken = spread(place / _ONE), to_float(k)
        col = spread_int(aim.col[strand]) + k * sideways
        for i in range(end, end + found, LANES):
            off_centre = to_float(high + (low >> spread_int(8)))
            row = to_int(origin + taken * slope - off_centre * spread(2.0**-32))
            store_at(path, i, row * down + col)
            store_at(misses, i, off_centre * per_place)
            high = high + spread_int(LANES * (step >> 8))
            low = low + spread_int(LANES * (step & 255))
            taken, col = taken + spread(LANES), col + sideways * spread_int(LANES)
        end += found
    after = np.uint64(end)
    path[after], misses[after] = 0, np.inf  # a tile that it misses, to fill up the last pair
    return int(end)


@kernel
def _walk_all(scan: Scan, pitch: int) -> None:
    for view, bin in np.ndindex(scan.aims[0].shape):
        walk(scan.aims[0, view, bin], pitch, scan.path, scan.misses, scan.spans[view, bin, 0])


@inlined
def trapezoid(aim: Any) -> tuple[Any, Any]:
    """Each lane's own e/b from its tile's centre, and (a + b)/(2b)."""
    lanes = load(_COL, 0) * spread(aim.per_col) - load(_ROW, 0) * spread(aim.per_row)
    return lanes, spread(aim.shoulder)


@inlined
def _scratch(scan: Scan, whole: bool) -> tuple[Array, Array, Array]:
    """Room for a view's aims and a ray's walk. Through the ``whole`` image, walks may be kept."""
    spare, (path, misses) = np.empty((1, len(scan.rays.bins)), AIM), room_for(longest_walk(scan))
    return (spare, scan.path, scan.misses) if whole and len(scan.spans) else (spare, path, misses)


@inlined
def longest_walk(scan: Scan) -> int:
    return 2 * (scan.rays.size // SIDE + 2)


@inlined
def lengths_in(miss: float, lanes: Any, shoulder: Any) -> Any:
    """The ray's length in each pixel of a tile, as a fraction of the trapezoid's height."""
    return clip(shoulder - abs(spread(miss) + lanes), spread(1))


@inlined
def sum_along(aim: Any, tiles: Array, path: Array, misses: Array, first: int, end: int) -> Any:
    """The sum of a ray that has been walked."""
    lanes, shoulder = trapezoid(aim)
    sums = other = spread(0)  # they take turns, so that no addition waits for the last
    for pair in range(first, end, 2):
        for i in (np.uint64(pair), np.uint64(pair + 1)):
            lengths = lengths_in(misses[i], lanes, shoulder)
            sums, other = other, sums + lengths * load(tiles, path[i])
    return aim.height * total(sums + other)


@kernel
def project(start: int, stop: int, scan: Scan, tiles: Array, sinogram: Array) -> None:
    """Fill the views ``start`` to ``stop`` of the sinogram."""
    (across, pitch, _), (spare, path, misses) = tiles.shape, _scratch(scan, True)
    for view in range(start, stop):
        aims, spans = aims_of(scan, view, across, np.int64(0), across, spare), scan.spans
        for bin in range(len(aims)):
            if len(spans):
                first, end = spans[view, bin, 0], spans[view, bin, 1]
            else:
                first, end = 0, walk(aims[bin], pitch, path, misses, 0)
            sinogram[view, bin] = sum_along(aims[bin], tiles, path, misses, first, end)


@kernel
def back_project(
    top: int, bottom: int, scan: Scan, views: Array, tiles: Array, sinogram: Array
) -> None:
    """Add the views to the tile rows ``top`` to ``bottom``, which no other thread touches."""
    (across, pitch, _), (spare, path, misses) = tiles.shape, _scratch(scan, False)
    for view in views:
        aims = aims_of(scan, view, across, top, bottom, spare)
        for bin in range(len(aims)):
            lanes, shoulder = trapezoid(aims[bin])
            value = spread(aims[bin].height * sinogram[view, bin])
            for i in range(walk(aims[bin], pitch, path, misses, 0)):
                added = lengths_in(misses[i], lanes, shoulder) * value
                store(tiles, path[i], load(tiles, path[i]) + added)


@kernel
def gather_corrections(
    start: int,
    stop: int,
    scan: Scan,
    views: Array,
    tiles: Array,
    sinogram: Array,
    ray_weights: Array,
    parts: Array,
    coverage: None,
    inside: Array | None,
) -> None:
    """`_trace.gather_corrections`, on tiles. SART, which wants the coverage, has `_halves`."""
    (across, pitch, _), (spare, path, misses) = tiles.shape, _scratch(scan, True)
    kept = np.empty(longest_walk(scan) * LANES, np.float32)  # the lengths, for the way back
    for part in range(start, stop):
        out = parts[part]
        for view in views[part :: len(parts)]:
            aims, spans = aims_of(scan, view, across, np.int64(0), across, spare), scan.spans
            for bin in range(len(aims)):
                if len(spans):
                    first, end = spans[view, bin, 0], spans[view, bin, 1]
                else:
                    first, end = 0, walk(aims[bin], pitch, path, misses, 0)
                lanes, shoulder = trapezoid(aims[bin])
                height, sums, other = aims[bin].height, spread(0), spread(0)
                for pair in range(0, end - first, 2):
                    for j in (pair, pair + 1):
                        i = np.uint64(first + j)
                        tile, lengths = path[i], lengths_in(misses[i], lanes, shoulder)
                        sums, other = other, sums + lengths * load(tiles, tile)
                        store(kept, j, lengths if inside is None else lengths * load(inside, tile))
                residual = sinogram[view, bin] - height * total(sums + other)
                value = spread(height * ray_weights[view, bin] * residual)
                for j in range(end - first):
                    tile = path[np.uint64(first + j)]
                    store(out, tile, load(out, tile) + load(kept, j) * value)
