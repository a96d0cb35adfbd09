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

from .._arrays import Array, Image
from .._compiled import kernel
from .._lanes import LANES, clip_to_unit, load, spread, store, total
from ._rays import Rays, line

SIDE = 4
_ROW, _COL = np.indices((SIDE, SIDE), np.float32).reshape(2, LANES) - np.float32((SIDE - 1) / 2)
_BITS = 40  # places along a ray are integers in units of 2⁻⁴⁰ tiles, so they are exact and add up
_ONE = 1 << _BITS


def empty_tiles(size: int, *copies: int) -> Array:
    """Zeros, ``[…, tile row, tile column, 16]``, with each tile on a cache line of its own."""
    shape = (*copies, -(-size // SIDE), -(-size // SIDE), LANES)
    spare = np.zeros(math.prod(shape) + LANES, np.float32)
    start = -spare.ctypes.data % (LANES * spare.itemsize) // spare.itemsize
    return spare[start : start - LANES].reshape(shape)


def to_tiles(image: Image) -> Array:
    """The image cut into tiles, with zeros where a tile overhangs."""
    tiles, whole = empty_tiles(len(image)), -len(image) % SIDE
    padded = np.pad(image, (0, whole)) if whole else image
    _tile_rows(tiles)[...] = padded.view(np.complex128).reshape(len(tiles), SIDE, -1)
    return tiles


def from_tiles(tiles: Array, size: int) -> Image:
    """The inverse of `to_tiles`."""
    padded = _tile_rows(tiles).copy().reshape(-1, len(tiles)).view(np.float32)
    return np.ascontiguousarray(padded[:size, :size])


def _tile_rows(tiles: Array) -> Array:
    """The tiles in the image's order, with each run of four pixels as one 16-byte item."""
    return tiles.view(np.complex128).transpose(0, 2, 1)


@kernel
def _steps_within(start: int, step: int, low: int, high: int) -> tuple[int, int]:
    """The range of k for which low ≤ start + k·step < high, in tiles."""
    return -((start - low * _ONE) // step), -((start - high * _ONE) // step)


@kernel
def _walk(
    p: float, q: float, c: float, across: int, top: int, bottom: int, path: Array, misses: Array
) -> tuple[int, Any, Any, float]:
    """List the tiles that the ray passes within the tile rows ``top`` to ``bottom``.

    Fills ``path`` with their indices and ``misses`` with their centres' e/b. Returns how many they
    are, each lane's own e/b from its tile's centre, the trapezoid's (a + b)/(2b), and its height.
    """
    if q > 0:
        p, q, c = -p, -q, -c
    mirrored = p < 0  # then columns are counted from the right, and the ray runs down and right
    if mirrored:
        c -= p * SIDE * across
    du, dv = abs(p), abs(q)  # the ray is now du·u − dv·v = c
    a, b = max(du, dv), min(du, dv)

    passes = 1
    if b == 0:  # along the grid: move it to the middle of its pixels, or of those on both sides
        passes, b = (2 if c == np.floor(c) else 1), 0.25
        c = np.floor(c) + 0.5
    inverse = 1 / b
    lanes = load(_COL, 0) * spread(p * inverse) - load(_ROW, 0) * spread(dv * inverse)

    count = 0
    step = min(max(int(du / (du + dv) * _ONE), 1), _ONE - 1)
    scale = np.float32(SIDE * (du + dv) * inverse / 2**32)
    first_col, col_step = (across - 1, -1) if mirrored else (0, 1)
    for shift in range(passes):
        nearby = min(max((c - shift) / SIDE, -2.0 * across), 2.0 * across)  # or it might overflow
        start = int((du - nearby) / (du + dv) * _ONE)  # the tile's row is start + k·step
        row_from, row_to = _steps_within(start, step, top, bottom)
        col_from, col_to = _steps_within(_ONE - 1 - start, _ONE - step, 0, across)
        first = max(row_from, col_from)
        found = max(min(row_to, col_to) - first, 0)
        for i in range(-(-found // LANES) * LANES):  # a whole number of vectors: no slow remainder
            place = start + (first + i) * step
            row = place >> _BITS
            path[np.uint64(count + i)] = row * across + first_col + (first + i - row) * col_step
            off_centre = np.int32((place - _ONE // 2) >> (_BITS - 32))
            misses[np.uint64(count + i)] = np.float32(off_centre) * scale
        count += found
    return count, lanes, spread((a * inverse + 1) / 2), 1 / (a * passes)


@kernel
def _scratch(across: int) -> tuple[Array, Array]:
    longest = 2 * (across + LANES)
    return np.empty(longest, np.uint32), np.empty(longest, np.float32)


@kernel
def _lengths(miss: float, lanes: Any, shoulder: Any) -> Any:
    """The ray's length in each pixel of a tile, as a fraction of the trapezoid's height."""
    return clip_to_unit(shoulder - abs(spread(miss) + lanes))


@kernel
def project(start: int, stop: int, rays: Rays, tiles: Array, sinogram: Array) -> None:
    """Fill the views ``start`` to ``stop`` of the sinogram."""
    across = len(tiles)
    path, misses = _scratch(across)
    for view in range(start, stop):
        for bin in range(sinogram.shape[1]):
            p, q, c = line(rays, view, bin)
            count, lanes, shoulder, height = _walk(p, q, c, across, 0, across, path, misses)
            sums = spread(0)
            for i in range(count):
                sums = sums + _lengths(misses[i], lanes, shoulder) * load(tiles, path[i])
            sinogram[view, bin] = height * total(sums)


@kernel
def back_project(top: int, bottom: int, rays: Rays, tiles: Array, sinogram: Array) -> None:
    """Add every ray to the tile rows ``top`` to ``bottom``, which no other thread touches."""
    across = len(tiles)
    path, misses = _scratch(across)
    for view in range(len(sinogram)):
        for bin in range(sinogram.shape[1]):
            p, q, c = line(rays, view, bin)
            count, lanes, shoulder, height = _walk(p, q, c, across, top, bottom, path, misses)
            value = spread(height * sinogram[view, bin])
            for i in range(count):
                added = _lengths(misses[i], lanes, shoulder) * value
                store(tiles, path[i], load(tiles, path[i]) + added)


@kernel
def _sum(
    tiles: Array, path: Array, misses: Array, count: int, lanes: Any, shoulder: Any, lengths: Array
) -> float:
    """The sum along a walked ray. It leaves the ray's ``lengths`` behind for the way back."""
    sums = spread(0)
    for i in range(count):
        store(lengths, i, _lengths(misses[i], lanes, shoulder))
        sums = sums + load(lengths, i) * load(tiles, path[i])
    return total(sums)


@kernel
def gather_corrections(
    rays: Rays,
    views: Array,
    tiles: Array,
    sinogram: Array,
    ray_weights: Array,
    corrections: Array,
    coverage: Array,
) -> None:
    """For the given views, add Aᵀ R (y − A x) to ``corrections`` and Aᵀ 1 to ``coverage``."""
    across = len(tiles)
    path, misses = _scratch(across)
    lengths = np.empty(len(path) * LANES, np.float32)
    for view in views:
        for bin in range(sinogram.shape[1]):
            p, q, c = line(rays, view, bin)
            count, lanes, shoulder, height = _walk(p, q, c, across, 0, across, path, misses)
            predicted = height * _sum(tiles, path, misses, count, lanes, shoulder, lengths)
            residual = ray_weights[view, bin] * (sinogram[view, bin] - predicted)
            value, weight = spread(height * residual), spread(height)
            for i in range(count):
                tile, length = path[i], load(lengths, i)
                store(corrections, tile, load(corrections, tile) + length * value)
                store(coverage, tile, load(coverage, tile) + length * weight)


@kernel
def there_and_back(start: int, stop: int, rays: Rays, tiles: Array, parts: Array) -> None:
    """Deal the views out to the tiled images ``parts``, whose sum is AᵀA x."""
    across = len(tiles)
    path, misses = _scratch(across)
    lengths = np.empty(len(path) * LANES, np.float32)
    for part in range(start, stop):
        out = parts[part]
        for view in range(part, len(rays.views), len(parts)):
            for bin in range(len(rays.bins)):
                p, q, c = line(rays, view, bin)
                count, lanes, shoulder, height = _walk(p, q, c, across, 0, across, path, misses)
                value = spread(
                    height**2 * _sum(tiles, path, misses, count, lanes, shoulder, lengths)
                )
                for i in range(count):
                    store(out, path[i], load(out, path[i]) + load(lengths, i) * value)
