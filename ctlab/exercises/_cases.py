"""Small inputs that several exercises share."""

import numpy as np

from .._arrays import Array


def noise(*shape: int, seed: int = 0) -> Array:
    """Seeded values between 0 and 1."""
    return np.random.default_rng([seed, *shape]).random(shape)


def sparse_system(rays: int, pixels: int, seed: int = 0) -> tuple[Array, Array, Array]:
    """A, y and x, where ray 0 misses the image and no ray meets pixel 0."""
    A = noise(rays, pixels, seed=seed)
    A[0], A[:, 0] = 0, 0
    return A, A @ noise(pixels, seed=seed + 1), noise(pixels, seed=seed + 2)
