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
from typing import Any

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
_AIM = np.dtype(
    [
        *[("place", "i8", 2), ("col", "i4", 2), ("count", "i4", 2)],  # of each strand
        *[("step", "i8"), ("col_step", "i4")],
        *((name, "f4") for name in ("per_place", "per_col", "per_row", "shoulder", "height")),
    ],
    align=True,
)
_KEPT_RAYS = 1 << 14  # whose aims take a megabyte


def prepare(rays: Rays) -> tuple[Rays, Array]:
    """The kernels' ``scan``. On a small one, aiming is a fifth of the work, so it is done once."""
    views, bins, across = len(rays.views), len(rays.bins), math.ceil(rays.size / SIDE)
    aims = np.empty((views if views * bins <= _KEPT_RAYS else 0, bins), _AIM)
    if len(aims):
        _aim(rays, 0, across, 0, across, aims)
    return rays, aims


def blank(size: int, *copies: int) -> Array:
    """Zeros, ``[…, tile row, tile column, 16]``, with each tile on a cache line of its own.

    Rows are 5 tiles longer than a multiple of 8. At a power of two, all the tiles of a column
    would compete for one place in the cache.
    """
    across = math.ceil(size / SIDE)
    return aligned_zeros((*copies, across, across + (5 - across) % 8, LANES))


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
def _aims(scan: Any, view: int, across: int, top: int, bottom: int, spare: Array) -> Array:
    """A view's aims: those that were kept, or new ones in ``spare``."""
    rays, kept = scan
    if len(kept) and bottom - top == across:
        return kept[view]
    _aim(rays, view, across, top, bottom, spare)
    return spare[0]


@inlined
def _walk(aim: Any, pitch: int, path: Array, misses: Array) -> tuple[Any, Any, Any]:
    """Fill ``path`` with the ray's tiles, and ``misses`` with their centres' e/b.

    Returns how many they are, each lane's own e/b from its tile's centre, and (a + b)/(2b).
    A place is too long for one lane. It takes three: 32 bits of its fraction, 8 more, and a float
    that is good enough for the whole part.
    """
    k, down, step = load(COUNTING, 0), spread_int(pitch - aim.col_step), aim.step
    slope, per_place = spread(step / _ONE), spread(aim.per_place * 2.0**-32)
    count, sideways = np.int64(0), spread_int(aim.col_step)
    for strand in range(2 if aim.count[1] > 0 else 1):
        place, found = aim.place[strand], aim.count[strand]
        high = spread_int((place - _ONE // 2) >> 8) + k * spread_int(step >> 8)
        low = spread_int(place & 255) + k * spread_int(step & 255)
        origin, taken = spread(place / _ONE), to_float(k)
        col = spread_int(aim.col[strand]) + k * sideways
        for i in range(count, count + found, LANES):
            off_centre = to_float(high + (low >> spread_int(8)))
            row = to_int(origin + taken * slope - off_centre * spread(2.0**-32))
            store_at(path, i, row * down + col)
            store_at(misses, i, off_centre * per_place)
            high = high + spread_int(LANES * (step >> 8))
            low = low + spread_int(LANES * (step & 255))
            taken, col = taken + spread(LANES), col + sideways * spread_int(LANES)
        count += found
    lanes = load(_COL, 0) * spread(aim.per_col) - load(_ROW, 0) * spread(aim.per_row)
    path[count], misses[count] = 0, np.inf  # a tile that it misses, to fill up the last pair
    return count, lanes, spread(aim.shoulder)


@inlined
def _scratch(scan: Any) -> tuple[Array, Array, Array]:
    rays = scan[0]
    room = 2 * (rays.size // SIDE + 1 + LANES)
    return (
        np.empty((1, len(rays.bins)), _AIM),
        np.empty(room, np.uint32),
        np.empty(room, np.float32),
    )


@inlined
def _lengths(miss: float, lanes: Any, shoulder: Any) -> Any:
    """The ray's length in each pixel of a tile, as a fraction of the trapezoid's height."""
    return clip(shoulder - abs(spread(miss) + lanes), spread(1))


@kernel
def project(start: int, stop: int, scan: Any, tiles: Array, sinogram: Array) -> None:
    """Fill the views ``start`` to ``stop`` of the sinogram."""
    (across, pitch, _), (spare, path, misses) = tiles.shape, _scratch(scan)
    for view in range(start, stop):
        aims = _aims(scan, view, across, np.int64(0), across, spare)
        for bin in range(len(aims)):
            count, lanes, shoulder = _walk(aims[bin], pitch, path, misses)
            sums = other = spread(0)  # they take turns, so that no addition waits for the last
            for pair in range(0, count, 2):
                for i in (np.uint64(pair), np.uint64(pair + 1)):
                    lengths = _lengths(misses[i], lanes, shoulder)
                    sums, other = other, sums + lengths * load(tiles, path[i])
            sinogram[view, bin] = aims[bin].height * total(sums + other)


@kernel
def back_project(
    top: int, bottom: int, scan: Any, views: Array, tiles: Array, sinogram: Array
) -> None:
    """Add the views to the tile rows ``top`` to ``bottom``, which no other thread touches."""
    (across, pitch, _), (spare, path, misses) = tiles.shape, _scratch(scan)
    for view in views:
        aims = _aims(scan, view, across, top, bottom, spare)
        for bin in range(len(aims)):
            count, lanes, shoulder = _walk(aims[bin], pitch, path, misses)
            value = spread(aims[bin].height * sinogram[view, bin])
            for i in range(count):
                added = _lengths(misses[i], lanes, shoulder) * value
                store(tiles, path[i], load(tiles, path[i]) + added)


@kernel
def gather_corrections(
    start: int,
    stop: int,
    scan: Any,
    views: Array,
    tiles: Array,
    sinogram: Array,
    ray_weights: Array,
    parts: Array,
    coverage: Array | None,
    inside: Array | None,
) -> None:
    """`_trace.gather_corrections`, on tiles."""
    (across, pitch, _), (spare, path, misses) = tiles.shape, _scratch(scan)
    kept = np.empty(len(path) * LANES, np.float32)  # the lengths, for the way back
    for part in range(start, stop):
        out = parts[part]
        for view in views[part :: len(parts)]:
            aims = _aims(scan, view, across, np.int64(0), across, spare)
            for bin in range(len(aims)):
                count, lanes, shoulder = _walk(aims[bin], pitch, path, misses)
                height, sums, other = aims[bin].height, spread(0), spread(0)
                if coverage is not None:
                    counted = spread(height * coverage[view, bin])
                for pair in range(0, count, 2):
                    for i in (np.uint64(pair), np.uint64(pair + 1)):
                        tile, lengths = path[i], _lengths(misses[i], lanes, shoulder)
                        sums, other = other, sums + lengths * load(tiles, tile)
                        store(kept, i, lengths if inside is None else lengths * load(inside, tile))
                        if coverage is not None:  # here, while the CPU has stores to spare
                            twin = tile + across * pitch
                            store(out, twin, load(out, twin) + lengths * counted)
                residual = sinogram[view, bin] - height * total(sums + other)
                value = spread(height * ray_weights[view, bin] * residual)
                for j in range(count):
                    store(out, path[j], load(out, path[j]) + load(kept, j) * value)
