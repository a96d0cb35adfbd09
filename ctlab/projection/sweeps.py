"""One pass over the data, ray by ray (ART) or subset by subset (SART), in compiled code.

Every row-action method in the package is one of these two sweeps plus a step of its own.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from .._arrays import Array, Image, Sinogram
from .._compiled import kernel
from .projector import Projector

# A ray that only clips a corner of the image has almost no length. Dividing by that length would
# blow its noise up, so a shorter ray counts as this long, in pixels.
SHORTEST_RAY = 0.5
_UNSEEN = 1e-4  # a pixel with less ray than this inside it is touched only by rounding


def art_sweep(A: Projector, y: Sinogram, x: Image, views: Array, relaxation: float) -> Image:
    """For each ray i of the given views in turn: x ← x + λ (yᵢ − aᵢ·x) aᵢ / ‖aᵢ‖²."""
    in_pixels = y / A.geometry.pixel_size
    ray_weights = np.float32(relaxation) / np.maximum(A._row_squares, SHORTEST_RAY**2)
    kernels, size = A._kernels, A.geometry.size
    x, inside = kernels.pack(x), kernels.pack(np.ones(A.image_shape, np.float32))
    kernels.gather_corrections(A._rays, views, x, in_pixels, ray_weights, x, None, inside)
    return kernels.unpack(x, size)


def sart_sweep(
    A: Projector,
    y: Sinogram,
    x: Image,
    subsets: Sequence[Array],
    relaxation: float,
    nonnegative: bool = True,
) -> Image:
    """For each subset of views in turn, with S its rows of A:

        x ← max(0, x + λ Sᵀ((y − S x) / S·1) / Sᵀ·1)

    The kernels walk each ray once for S, Sᵀ and Sᵀ·1 together, so nothing is stored per subset.
    """
    in_pixels = y / A.geometry.pixel_size
    ray_weights = 1 / np.maximum(A.row_sums / A.geometry.pixel_size, SHORTEST_RAY)
    kernels, size = A._kernels, A.geometry.size
    x, sums = kernels.pack(x), tuple(kernels.blank(size, 2))
    flat = [array.ravel() for array in (x, *sums)]
    padding, lowest = _padding(kernels, size), np.float32(0 if nonnegative else -np.inf)
    for views in subsets:
        kernels.gather_corrections(A._rays, views, x, in_pixels, ray_weights, *sums, None)
        _apply(*flat, padding, np.float32(relaxation), lowest)
    return kernels.unpack(x, size)


@lru_cache(maxsize=8)
def _padding(kernels: Any, size: int) -> Array:
    """The flat indices of the values in a packed image that are no pixels."""
    return np.flatnonzero(kernels.pack(np.ones((size, size), np.float32)) == 0).astype(np.uint32)


@kernel
def _apply(
    x: Array, corrections: Array, coverage: Array, padding: Array, relaxation: float, lowest: float
) -> None:
    """Add each pixel's mean correction, and clear the sums for the next subset."""
    for j in range(len(x)):
        moved = x[j] + relaxation * corrections[j] / max(coverage[j], np.float32(_UNSEEN))
        x[j] = lowest if moved < lowest else moved
        corrections[j] = coverage[j] = 0
    for j in padding:
        x[j] = 0
