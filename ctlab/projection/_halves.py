"""A SART sweep on `_tiles`, with a thread for the image's upper half and one for its lower.

SART goes view by view, so threads cannot share out the views. But all that one half needs of the
other is its part of each ray's sum. So the two meet once a view, and each keeps its own pixels in
its own cache. A single thread does both halves, and so gets the same result.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._support._arrays import Array, Sinogram
from .._support._compiled import kernel
from .._support._lanes import LANES, load, spread, store
from .._support._lockstep import both_finish, claim, finish
from .._support._threads import in_batches, in_parallel
from . import _tiles
from ._means import Update, add_means, runs_of_pixels
from ._tiles import AIM, Scan, aims_of, bands, lengths_in, longest_walk, sum_along, trapezoid, walk

_LEAST_PATIENCE = 100_000  # looks at the board, of about a nanosecond each


class _Walks(NamedTuple):
    """What each half keeps of a view for the way back."""

    spare: Array  # [half] → room for the aims, if the scan has not kept them
    ends: Array  # [half, bin + 1] → where that ray's tiles end in the next two
    paths: Array
    misses: Array
    parts: Array  # [stage % 2, half, bin] → its part of the ray's sum


def sweep(
    scan: Scan,
    subsets: Sequence[Array],
    tiles: Array,
    rays: tuple[Sinogram, Sinogram, Sinogram],
    update: Update,
) -> None:
    """``rays`` are the data, and each ray's weight in the corrections and in the coverage."""
    size, bins, (across, pitch, _) = scan.rays.size, len(scan.rays.bins), tiles.shape
    room = bins * longest_walk(scan) + LANES
    walks = _Walks(
        np.empty((2, 1, bins), AIM),
        np.zeros((2, bins + 1), np.uint64),
        np.empty((2, room), np.uint32),
        np.empty((2, room), np.float32),
        np.empty((2, 2, bins), np.float32),
    )
    runs, middle = runs_of_pixels(_tiles, size), across // 2 * pitch * LANES
    upper, lower = runs[runs[:, 0] < middle], runs[runs[:, 1] > middle]
    runs_of_halves = np.minimum(upper, middle), np.maximum(lower, middle)

    plan = [(view, k == len(views)) for views in subsets for k, view in enumerate(views, 1)]
    patience = _LEAST_PATIENCE + 2 * bins * size
    for some in in_batches(np.array(plan, np.int64), bins * size):
        board, data = np.zeros(2, np.int64), (scan, tiles, rays, walks, runs_of_halves, update)
        in_parallel(_sweep, 2, board, patience, some, *data, steps=len(some) * bins * size)


@kernel
def _sweep(
    own: int,
    _: int,
    board: Array,
    patience: int,
    plan: Array,
    scan: Scan,
    tiles: Array,
    rays: Any,
    walks: _Walks,
    runs: Any,
    update: Update,
) -> None:
    """``plan`` lists each view, and whether it ends its subset.

    A stage takes the way back for one view, and then the way there for the next.
    """
    across, kept, (y, ray_weights, counted) = len(tiles), scan.aims, rays
    for stage in range(len(plan) + 1):
        for half in (own, 1 - own):
            if not claim(board, half, stage):
                continue
            band, spare = bands(across)[1 + half], walks.spare[half]
            met = walks.ends[half], walks.paths[half], walks.misses[half]
            if stage > 0:
                view, parts = plan[stage - 1, 0], walks.parts[(stage - 1) % 2]
                aims = kept[1 + half, view] if len(kept) else spare[0]  # as on the way there
                values = ray_weights[view] * (y[view] - parts[0] - parts[1])
                _back(aims, *met, values, counted[view], update.sums)
                if plan[stage - 1, 1]:
                    add_means(runs[half], update)
            if stage < len(plan):
                aims = aims_of(scan, plan[stage, 0], across, *band, spare)
                _there(aims, *met, tiles, walks.parts[stage % 2, half])
            finish(board, half, stage)
        if not both_finish(board, stage, patience):
            return


@kernel
def _there(aims: Array, ends: Array, path: Array, misses: Array, tiles: Array, out: Array) -> None:
    """Add up each ray within one half."""
    for bin in range(len(aims)):
        aim, first = aims[bin], np.int64(ends[bin])
        end, part = first, np.float32(0)
        if aim.count[0] or aim.count[1]:
            end = walk(aim, tiles.shape[1], path, misses, first)
            part = sum_along(aim, tiles, path, misses, first, end)
        ends[bin + 1], out[bin] = end, part


@kernel
def _back(
    aims: Array, ends: Array, path: Array, misses: Array, values: Array, counted: Array, sums: Array
) -> None:
    """Add each ray's correction, and its coverage, to the tiles that it met in one half."""
    coverage = sums[len(sums) // 2 :]
    for bin in range(len(aims)):
        height, (lanes, shoulder) = aims[bin].height, trapezoid(aims[bin])
        value, share = spread(height * values[bin]), spread(height * counted[bin])
        for i in range(ends[bin], ends[bin + 1]):
            tile, lengths = path[i], lengths_in(misses[i], lanes, shoulder)
            store(sums, tile, load(sums, tile) + lengths * value)
            store(coverage, tile, load(coverage, tile) + lengths * share)
