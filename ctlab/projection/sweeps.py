"""One pass over the data, ray by ray (ART) or subset by subset (SART), in compiled code.

Every row-action method in the package is one of these two sweeps plus a step of its own.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from .._arrays import Array, Image, Sinogram
from .._compiled import inlined, kernel
from . import _cone_rays
from .projector import Projector

# A ray that only clips a corner of the image has almost no length. Dividing by that length would
# blow its noise up, so a shorter ray counts as this long, in pixels.
SHORTEST_RAY = 0.5
_UNSEEN = 1e-4  # a pixel with less ray than this inside it is touched only by rounding


def art_sweep(A: Projector, y: Sinogram, x: Image, views: Array, relaxation: float) -> Image:
    """For each ray i of the given views in turn: x ← x + λ (yᵢ − aᵢ·x) aᵢ / ‖aᵢ‖²."""
    in_pixels = y / A.geometry.pixel_size
    if A._cone:
        x = np.array(x, np.float32, order="C")
        _cone_rays.kaczmarz(A._cone.cone, views, x.ravel(), in_pixels, relaxation, SHORTEST_RAY**2)
        return x
    ray_weights = np.float32(relaxation) / np.maximum(A._row_squares, SHORTEST_RAY**2)
    kernels, size = A._kernels, A.geometry.size
    x, inside = kernels.pack(x), kernels.pack(np.ones(A.image_shape, np.float32))
    data = views, x, in_pixels, ray_weights
    kernels.gather_corrections(0, 1, A._scan, *data, x[None], None, inside)  # straight into x
    return kernels.unpack(x, size)


def sart_sweep(
    A: Projector,
    y: Sinogram,
    x: Image,
    subsets: Sequence[Array],
    relaxation: float,
    nonnegative: bool = True,
    *,
    reuse: bool = False,
) -> Image:
    """For each subset of views in turn, with S its rows of A:

        x ← max(0, x + λ Sᵀ((y − S x) / S·1) / Sᵀ·1)

    The kernels walk each ray once for S, Sᵀ and Sᵀ·1 together, so nothing is stored per subset.
    With ``reuse`` the result may take the place of x in memory, which saves a volume.
    """
    step, lowest = np.float32(relaxation), np.float32(0 if nonnegative else -np.inf)
    if cone := A._cone:
        lengths, pixel = A.row_sums, A.geometry.pixel_size
        columns = cone.pack(x if reuse else np.ascontiguousarray(x))
        for views in subsets:
            residual = y[views] - pixel * cone.project(columns, views)
            residual *= step / np.maximum(lengths[views], SHORTEST_RAY * pixel)
            cone.add_mean(columns, residual, views, _UNSEEN, float(lowest))
        return cone.view(columns) if reuse else cone.unpack(columns)
    in_pixels = y / A.geometry.pixel_size
    ray_weights = 1 / np.maximum(A.row_sums / A.geometry.pixel_size, SHORTEST_RAY)
    kernels, size = A._kernels, A.geometry.size
    x, sums = kernels.pack(x), kernels.blank(size, 1, 2)
    flat = _runs_of_pixels(kernels, size), x.ravel(), sums.ravel(), A.weights == "bilinear"
    for views in subsets:
        data = views, x, in_pixels, ray_weights
        kernels.gather_corrections(0, 1, A._scan, *data, sums, True, None)
        _apply(*flat, step, lowest)
    return kernels.unpack(x, size)


@lru_cache(maxsize=8)
def _runs_of_pixels(kernels: Any, size: int) -> Array:
    """Where each stretch of pixels starts and stops in a flat packed image. The rest is padding."""
    inside = kernels.pack(np.ones((size, size), np.float32)).ravel() > 0
    edges = np.flatnonzero(np.diff(inside, prepend=False, append=False))
    return edges.reshape(-1, 2)


@kernel
def _apply(
    runs: Array, x: Array, sums: Array, side_by_side: bool, relaxation: float, lowest: float
) -> None:
    """Add each pixel's mean correction, and clear its two sums for the next subset."""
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


@inlined
def _moved(x: float, correction: float, coverage: Any, relaxation: float, lowest: float) -> Any:
    moved = x + relaxation * correction / max(coverage, np.float32(_UNSEEN))
    return lowest if moved < lowest else moved
