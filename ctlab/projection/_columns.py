"""The loops of the cone beam's A and Aᵀ, with the weights of `_cone_rays.py`.

They go through the volume by upright columns of voxels. In a view, a column falls on a few detector
bins, and all of these see it at the same heights. So it is resampled once, 16 detector rows at a
time, and then added to each bin with that bin's weight. Heights are innermost in memory: the volume
is ``columns[row, col, z]``, and views are ``table[view, bin, detector row]``, without the slant.
"""

import math
from typing import Any

import numpy as np

from .._support._arctangent import angle_of
from .._support._arrays import Array
from .._support._compiled import inlined, kernel
from .._support._lanes import (
    COUNTING,
    LANES,
    add_to_cells,
    clip,
    load,
    load_every_fourth,
    load_pairs,
    spread,
    store,
    to_float,
    to_int,
)
from ._cone_rays import Cone, run_to

_BLOCK = 8  # this many rows of the volume advance together, so that their bins stay in the cache


@inlined
def _footprint(cone: Cone, view: int, row: int, col: int) -> tuple[float, float, int, int]:
    """A column's place along the detector and its depth from the source, and the bins it may meet.

    A ray meets it if they are less than a voxel apart along x or along y.
    """
    cos, sin, middle = cone.views[view, 0], cone.views[view, 1], (cone.size - 1) / 2
    x, y = col - middle, middle - row
    s, depth = x * cos + y * sin, cone.source - x * sin + y * cos
    farther = max(abs(x - cone.source * sin), abs(y + cone.source * cos))
    run = run_to(cone, s, depth)
    nearer = max(run - 1, 1e-3)
    zoom = cone.focus / (run * nearer)
    bin = cone.axis + (cone.focus * angle_of(s, depth) if cone.curved else s * nearer * zoom)
    reach = farther * zoom
    return s, depth, max(math.ceil(bin - reach), 0), min(math.ceil(bin + reach), len(cone.bins))


@inlined
def _weight(cone: Cone, view: int, bin: int, s: float, depth: float) -> Any:
    """Joseph's weight of a column on a bin's rays, in every lane."""
    cos, sin = cone.views[view, 0], cone.views[view, 1]
    cos_fan, sin_fan = cone.bins[bin, 0], cone.bins[bin, 1]
    major = max(abs(cos * cos_fan + sin * sin_fan), abs(cos * sin_fan - sin * cos_fan))
    return spread(max(major - abs(s * cos_fan - depth * sin_fan), 0.0) / (major * major))


@inlined
def _meet_rows(
    cone: Cone, view: int, s: float, depth: float, places: Array, lower: Array, upper: Array
) -> tuple[int, int]:
    """Where each detector row passes a column: the lower of two voxels, and the shares of both.

    Only the tiles of 16 rows that meet the column are filled, and their range is returned.
    """
    step = cone.rise * run_to(cone, s, depth)
    z0 = cone.views[view, 2] - step * cone.level
    first = max(math.ceil((-1 - z0) / step), 0) // LANES
    last = (min(math.ceil((cone.slices - z0) / step), cone.rows) + LANES - 1) // LANES
    one, highest = spread(1.0), spread(max(cone.slices - 2, 0))
    within_tile = to_float(load(COUNTING, 0)) * spread(step)
    for tile in range(first, last):
        z = spread(z0 + step * (LANES * tile)) + within_tile
        voxel = to_int(clip(z, highest))
        above = z - to_float(voxel)
        store(places, tile, voxel)
        store(lower, tile, clip(one - abs(above), one))
        store(upper, tile, clip(one - abs(above - one), one))
    return first, last


@inlined
def _scratch(table: Array) -> tuple[Array, Array, Array, Array, Array]:
    floats = np.empty((4, table.shape[2]), np.float32)
    return np.empty(table.shape[2], np.int32), floats[0], floats[1], floats[2], floats[3]


@kernel
def project(start: int, stop: int, cone: Cone, views: Array, columns: Array, table: Array) -> None:
    """Add A x to the bins ``start`` to ``stop``, counted on through the table's views."""
    (places, lower, upper, line, _), bins = _scratch(table), table.shape[1]
    tiles = len(line) // LANES
    for top in range(0, cone.size, _BLOCK):
        for col in range(cone.size):
            for k in range(start // bins, (stop + bins - 1) // bins):
                for row in range(top, min(top + _BLOCK, cone.size)):
                    s, depth, left, right = _footprint(cone, views[k], row, col)
                    left, right = max(left, start - k * bins), min(right, stop - k * bins)
                    if left >= right:
                        continue
                    first, last = _meet_rows(cone, views[k], s, depth, places, lower, upper)
                    column = columns[row, col]
                    for tile in range(first, last):
                        below, above = load_pairs(places, tile, column)
                        store(line, tile, below * load(lower, tile) + above * load(upper, tile))
                    for bin in range(left, right):
                        w, at = _weight(cone, views[k], bin, s, depth), (k * bins + bin) * tiles
                        for tile in range(first, last):
                            store(table, at + tile, load(table, at + tile) + w * load(line, tile))


@kernel
def back_project(
    start: int,
    stop: int,
    cone: Cone,
    views: Array,
    columns: Array,
    table: Array,
    ones: Array | None,
    limits: tuple[float, float],
) -> None:
    """Add Aᵀ·table to the volume's rows ``start`` to ``stop``.

    With ``ones``, add Aᵀ·table / Aᵀ·1 instead. That table has 1 for each ray that counts, and a
    single view of it serves for all. The two ``limits`` are then the least that Aᵀ·1 counts as, and
    the least that a voxel may become.
    """
    (places, lower, upper, line, cover), bins = _scratch(table), table.shape[1]
    tiles, nothing = len(line) // LANES, spread(0.0)
    width = 2 if ones is None else 4  # a cell has the sums for a voxel and for the one above it
    padded = (cone.slices + LANES - 1) // LANES * LANES
    cells = np.zeros(width * padded + LANES, np.float32)
    sums, coverage = np.empty(padded, np.float32), np.empty(padded, np.float32)
    from_first = cells[width:]  # the cell below the first stays empty
    for top in range(start, stop, _BLOCK):
        for col in range(cone.size):
            for row in range(top, min(top + _BLOCK, stop)):
                for k in range(len(views)):
                    s, depth, left, right = _footprint(cone, views[k], row, col)
                    if left >= right:
                        continue
                    first, last = _meet_rows(cone, views[k], s, depth, places, lower, upper)
                    for bin in range(left, right):
                        w, at = _weight(cone, views[k], bin, s, depth), (k * bins + bin) * tiles
                        for tile in range(first, last):
                            so_far = load(line, tile) if bin > left else nothing
                            store(line, tile, so_far + w * load(table, at + tile))
                            if ones is not None:
                                so_far = load(cover, tile) if bin > left else nothing
                                one = load(ones, (at if len(ones) > 1 else bin * tiles) + tile)
                                store(cover, tile, so_far + w * one)
                    for tile in range(first, last):
                        y, a, b = load(line, tile), load(lower, tile), load(upper, tile)
                        if ones is None:
                            add_to_cells(places, tile, from_first, (y * a, y * b))
                        else:
                            c = load(cover, tile)
                            add_to_cells(places, tile, from_first, (y * a, y * b, c * a, c * b))
                if ones is None:
                    for z in range(cone.slices):
                        columns[row, col, z] += cells[2 * z + 1] + cells[2 * z + 2]
                else:
                    _add_means(columns[row, col, : cone.slices], cells, sums, coverage, *limits)
                for tile in range(len(cells) // LANES):
                    store(cells, tile, nothing)


@inlined
def _add_means(
    column: Array, cells: Array, sums: Array, coverage: Array, least: float, lowest: float
) -> None:
    for tile in range((len(column) + LANES - 1) // LANES):
        at = 4 * LANES * tile
        store(sums, tile, load_every_fourth(cells, at + 1) + load_every_fourth(cells, at + 4))
        store(coverage, tile, load_every_fourth(cells, at + 3) + load_every_fourth(cells, at + 6))
    for z in range(len(column)):
        moved = column[z] + sums[z] / max(coverage[z], least)
        column[z] = lowest if moved < lowest else moved


@kernel
def transpose(start: int, stop: int, source: Array, target: Array) -> None:
    """``target[start:stop] = source.T[start:stop]``, in squares that fit the cache."""
    for top in range(start, stop, LANES):
        for left in range(0, len(source), LANES):
            for i in range(top, min(top + LANES, stop)):
                for j in range(left, min(left + LANES, len(source))):
                    target[i, j] = source[j, i]
