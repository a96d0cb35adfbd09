"""Small inputs that several exercises share."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from .._support._arrays import Array
from ..geometry import PlanarGeometry
from ..phantoms import Phantom, random_phantom
from ..projection import sweeps
from ..solvers import SOLVERS

Random: TypeAlias = np.random.Generator

# For an exercise that asks for a solver. `solve` and `solver` only run one, so they are allowed.
SOLVING = [*(f for f in SOLVERS.values() if f.__module__.startswith("ctlab.")), sweeps]


def new_seed(random: Random) -> int:
    """For a function that takes a seed."""
    return int(random.integers(2**62))


def unseen_head(random: Random) -> Phantom:
    """An object that is in no lesson."""
    return random_phantom(new_seed(random))


def near(random: Random, value: float) -> float:
    """Within a tenth of the value, and with few enough digits to print."""
    return float(f"{value * random.uniform(0.9, 1.1):.3g}")


def sparse_system(random: Random, rays: int, pixels: int) -> tuple[Array, Array, Array]:
    """A, y and x, where ray 0 misses the image and no ray meets pixel 0."""
    A = random.random((rays, pixels))
    A[0], A[:, 0] = 0, 0
    return A, A @ random.random(pixels), random.random(pixels)


def moved(random: Random, spots: Sequence[tuple[float, ...]]) -> list[tuple[float, ...]]:
    """The spots of `blobs`, each with another height, and up to one unit from its place."""
    return [
        (height * random.uniform(0.8, 1.2), width, *(place + random.uniform(-1, 1, len(place))))
        for height, width, *place in spots
    ]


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
