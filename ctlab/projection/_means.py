"""The end of a subset in a slice's SART: each pixel takes the mean of its rays' corrections."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from .._support._arrays import Array
from .._support._compiled import inlined, kernel
from ._rays import UNSEEN


class Update(NamedTuple):
    """The image and its two sums, the corrections and the coverage, all packed and flat."""

    x: Array
    sums: Array
    side_by_side: bool  # each pixel's two sums, or else one whole image after the other
    relaxation: np.float32
    lowest: np.float32
    limits: Array  # a lower and an upper image, or none


@lru_cache(maxsize=8)
def runs_of_pixels(loops: Any, size: int) -> Array:
    """Where each stretch of pixels starts and stops in a flat packed image. The rest is padding."""
    inside = loops.pack(np.ones((size, size), np.float32)).ravel() > 0
    edges = np.flatnonzero(np.diff(inside, prepend=False, append=False))
    return edges.reshape(-1, 2)


@kernel
def add_means(runs: Array, update: Update) -> None:
    """Add each pixel's mean correction, and clear its two sums for the next subset."""
    x, sums, side_by_side, relaxation, lowest, limits = update
    for run in range(len(runs)):
        start, stop = runs[run, 0], runs[run, 1]
        pixels = x[start:stop]
        if side_by_side:
            both = sums[2 * start : 2 * stop]
            for j in range(len(pixels)):
                pixels[j] = _moved(pixels[j], both[2 * j], both[2 * j + 1], relaxation, lowest)
                both[2 * j] = both[2 * j + 1] = 0
        else:
            corrections, coverage = sums[start:], sums[len(x) + start :]
            for j in range(len(pixels)):
                pixels[j] = _moved(pixels[j], corrections[j], coverage[j], relaxation, lowest)
                corrections[j] = coverage[j] = 0
        if len(limits):
            lower, upper = limits[0, start:], limits[1, start:]
            for j in range(len(pixels)):
                pixels[j] = np.minimum(np.maximum(pixels[j], lower[j]), upper[j])


@inlined
def _moved(x: float, correction: float, coverage: Any, relaxation: Any, lowest: Any) -> Any:
    moved = x + relaxation * correction / max(coverage, np.float32(UNSEEN))
    return lowest if moved < lowest else moved
