"""The shadow zone and the cosine weight."""

import numpy as np
from scipy.special import cosdg, sindg

from .._arrays import Array
from ._cases import noise
from ._exercise import Exercise


def _shadow(rho: Array, theta_deg: Array, D: float) -> Array:
    return np.abs(rho) > D * np.abs(sindg(theta_deg))


def _cosine(u: Array, v: Array, D: float) -> Array:
    return D / np.sqrt(D**2 + u**2 + v[:, None] ** 2)


EXERCISES = [
    Exercise(
        "in_shadow",
        lambda: [
            (400 * noise(n) - 200, 80 * noise(n, seed=1) - 40, D)
            for n, D in ((6, 570.0), (300, 570.0), (200, 300.0))
        ],
        _shadow,
        {
            "That marks the planes that are measured. The shadow is the rest.": lambda *plane: (
                ~_shadow(*plane)
            ),
            "np.sin takes radians, and θ is in degrees.": lambda rho, t, D: _shadow(
                rho, np.degrees(t), D
            ),
            "ρ may be negative: compare |ρ|.": lambda rho, t, D: rho > D * np.abs(sindg(t)),
            "θ may be negative: use |sin θ|.": lambda rho, t, D: np.abs(rho) > D * sindg(t),
            "θ is the tilt from the z axis, so use its sine.": lambda rho, t, D: (
                np.abs(rho) > D * cosdg(t)
            ),
        },
    ),
    Exercise(
        "cosine_weight",
        lambda: [
            (noise(n, m), np.linspace(-200, 200, m), np.linspace(-90, 90, n), D)
            for n, m, D in ((3, 3, 300.0), (4, 7, 570.0))
        ],
        lambda g, u, v, D: g * _cosine(u, v, D),
        {
            "That is a fan beam's weight. A cone's needs v too.": lambda g, u, v, D: (
                g * _cosine(u, 0 * v, D)
            ),
            "Multiply by the cosine; you divided.": lambda g, u, v, D: g / _cosine(u, v, D),
            "That is the weight alone. Multiply the view by it.": lambda g, u, v, D: _cosine(
                u, v, D
            ),
            "The square root is missing.": lambda g, u, v, D: g * _cosine(u, v, D) ** 2 / D,
        },
    ),
]
