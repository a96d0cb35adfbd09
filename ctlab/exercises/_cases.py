"""Small inputs that several exercises share."""

from collections.abc import Sequence

import numpy as np

from .._support._arrays import Array
from ..geometry import PlanarGeometry


def noise(*shape: int, seed: int = 0) -> Array:
    """Seeded values between 0 and 1."""
    return np.random.default_rng([seed, *shape]).random(shape)


def sparse_system(rays: int, pixels: int, seed: int = 0) -> tuple[Array, Array, Array]:
    """A, y and x, where ray 0 misses the image and no ray meets pixel 0."""
    A = noise(rays, pixels, seed=seed)
    A[0], A[:, 0] = 0, 0
    return A, A @ noise(pixels, seed=seed + 1), noise(pixels, seed=seed + 2)


def blobs(start: Array, step: Array, spots: Sequence[tuple[float, ...]]) -> Array:
    """The integrals of Gaussian spots, each a height, a width and a place, in closed form.

    The rays pass through ``start`` along the unit vectors ``step``; the last axis is x, y (and z).
    A smooth object looks the same under every sound interpolation, so a check can allow them all.
    """
    total = np.zeros(step.shape[:-1])
    for height, width, *place in spots:
        away = np.subtract(place, start)
        miss2 = np.sum(away**2, axis=-1) - np.sum(away * step, axis=-1) ** 2
        total += height * width * np.sqrt(2 * np.pi) * np.exp(-miss2 / (2 * width**2))
    return total


def planar_blobs(geometry: PlanarGeometry, spots: Sequence[tuple[float, ...]]) -> Array:
    """The sinogram of such spots."""
    nx, ny, d = geometry.rays()
    return blobs(np.stack([d * nx, d * ny], -1), np.stack([-ny, nx], -1), spots)
