"""The slab test, tried on every pixel: the slow and plain way to the exact weights.

A box is where two slabs overlap, one between its left and right sides and one between its bottom
and top. A ray is in the box from the later of its two entries to the earlier of its two exits.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from .._support import _checks
from .._support._arrays import Array, Image, Sinogram
from .._support._compiled import kernel
from ..geometry import PlanarGeometry, _planar


def slab_weights(geometry: PlanarGeometry, view: int, detector: int) -> Image:
    """One row of A, as an image: the length of that ray inside each pixel."""
    view = _checks.index("view", view, _planar(geometry).views)
    detector = _checks.index("detector", detector, geometry.detectors)
    nx, ny, d = (float(part[view, detector]) for part in geometry.rays())
    lengths = np.empty(geometry.image_shape)
    _test_every_pixel(nx, ny, d / geometry.pixel_size, lengths)
    return (geometry.pixel_size * lengths).astype(np.float32)


def slab_project(geometry: PlanarGeometry, image: ArrayLike) -> Sinogram:
    """``Projector(geometry)(image)``, at the cost of size² tests a ray."""
    x = _checks.array("image", image, _planar(geometry).image_shape)
    nx, ny, d = geometry.rays()
    sums = _ray_sums(nx.ravel(), ny.ravel(), d.ravel() / geometry.pixel_size, x)
    return (geometry.pixel_size * sums).reshape(geometry.sinogram_shape).astype(np.float32)


@kernel
def _slab(start: float, step: float, low: float) -> tuple[float, float, float]:
    """The t at which start + t·step enters and leaves [low, low + 1], and the slab's share.

    The share is 1, but a ray that runs along the slab's side gives it half, and one outside none.
    """
    if step == 0:
        beyond = round(abs(start - low - 0.5) - 0.5, 9)
        return -math.inf, math.inf, 0.5 - 0.5 * np.sign(beyond)
    t1, t2 = (low - start) / step, (low + 1 - start) / step
    return min(t1, t2), max(t1, t2), 1.0


@kernel
def _test_every_pixel(nx: float, ny: float, d: float, lengths: Array) -> None:
    """The ray starts at d·(nx, ny) and travels along (−ny, nx). Lengths are in pixels."""
    size = len(lengths)
    for row in range(size):
        for col in range(size):
            x_in, x_out, x_share = _slab(d * nx, -ny, col - size / 2)
            y_in, y_out, y_share = _slab(d * ny, nx, size / 2 - row - 1)
            t_near, t_far = max(x_in, y_in), min(x_out, y_out)
            lengths[row, col] = x_share * y_share * max(t_far - t_near, 0.0)


@kernel
def _ray_sums(nx: Array, ny: Array, d: Array, image: Array) -> Array:
    sums, lengths = np.zeros(len(d)), np.empty(image.shape)
    for ray in range(len(d)):
        _test_every_pixel(nx[ray], ny[ray], d[ray], lengths)
        for row in range(len(image)):
            for col in range(len(image)):
                sums[ray] += lengths[row, col] * image[row, col]
    return sums
