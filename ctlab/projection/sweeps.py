"""One pass over the data, ray by ray (ART) or subset by subset (SART), in compiled code.

Every row-action method in the package is one of these two sweeps plus a step of its own.
"""

from collections.abc import Sequence

import numpy as np

from .._arrays import Array, Image, Sinogram
from .._compiled import kernel
from . import _tiles, _trace
from .projector import Projector

# A ray that only clips a corner of the image has almost no length. Dividing by that length would
# blow its noise up, so a shorter ray counts as this long, in pixels.
SHORTEST_RAY = 0.5
_UNSEEN = 1e-4  # a pixel with less ray than this inside it is touched only by rounding


def art_sweep(A: Projector, y: Sinogram, x: Image, views: Array, relaxation: float) -> Image:
    """For each ray i of the given views in turn: x ← x + λ (yᵢ − aᵢ·x) aᵢ / ‖aᵢ‖²."""
    x = np.array(x, np.float32, order="C")
    in_pixels = y / A.geometry.pixel_size
    _trace.kaczmarz(A._model, A._rays, views, x.ravel(), in_pixels, relaxation, SHORTEST_RAY)
    return x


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
    lowest = 0.0 if nonnegative else -np.inf
    x, inside = np.array(x, np.float32, order="C"), np.ones(A.image_shape, np.float32)

    if tiled := A.weights == "exact":
        x, inside = _tiles.to_tiles(x), _tiles.to_tiles(inside)
        sums = _tiles.empty_tiles(A.geometry.size), _tiles.empty_tiles(A.geometry.size)
        gather, model = _tiles.gather_corrections, []
    else:
        x = x.ravel()
        sums = np.zeros_like(x), np.zeros_like(x)
        gather, model = _trace.gather_corrections, [A._model]

    flat = [array.ravel() for array in (x, inside, *sums)]
    for views in subsets:
        gather(*model, A._rays, views, x, in_pixels, ray_weights, *sums)
        _apply(*flat, np.float32(relaxation), np.float32(lowest))
    return _tiles.from_tiles(x, A.geometry.size) if tiled else x.reshape(A.image_shape)


@kernel
def _apply(
    x: Array, inside: Array, corrections: Array, coverage: Array, relaxation: float, lowest: float
) -> None:
    """Add each pixel's mean correction, and clear the sums for the next subset."""
    for j in range(len(x)):
        mean = corrections[j] / max(coverage[j], np.float32(_UNSEEN))
        moved = x[j] + relaxation * inside[j] * mean
        x[j] = lowest if moved < lowest else moved
        corrections[j] = coverage[j] = 0
