"""The shadow zone, the cosine weight and FDK."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.special import cosdg, sindg

from .. import ConeBeam, cone, fbp, fdk
from .._support._arrays import Array
from ..analytic import _smear
from ..geometry import _centred
from ._cases import Random, blobs, moved
from ._exercise import Exercise


def _shadow(rho: Array, theta_deg: Array, D: float) -> Array:
    return np.abs(rho) > D * np.abs(sindg(theta_deg))


def _cosine(u: Array, v: Array, D: float) -> Array:
    return D / np.sqrt(D**2 + u**2 + v[:, None] ** 2)


def _planes(random: Random) -> Iterator[tuple[Array, Array, float]]:
    yield np.array([100.0, 100, -100, 100]), np.array([5.0, 30, 5, -30]), 570.0
    yield np.array([0.0, 570, -570, 1]), np.array([0.0, 90, -90, 0]), 570.0  # three only touch
    for n, D in ((300, 570.0), (200, 300.0)):
        yield random.uniform(-200, 200, n), random.uniform(-40, 40, n), D


def _cones(random: Random) -> Iterator[tuple[Any, ...]]:
    """The cones are wide, so that each of the two weights matters."""
    for size, voxel, D, views in ((10, 2.0, 20.0, 36), (13, 1.5, 26.0, 45)):
        angles, x = np.arange(views) * 360 / views, _centred(size) * voxel
        u, v = _centred(100) * 0.48, _centred(161) * 0.4
        cos, sin = (f(angles)[:, None, None] for f in (cosdg, sindg))
        source = np.stack([D * sin, -D * cos, 0 * cos], -1)
        ray = np.stack(np.broadcast_arrays(u * cos, u * sin, v[:, None]), -1) - source
        spots = moved(random, [(1, 2.5, 5, 3, 7), (0.8, 2.5, -6, -4, -1), (0.5, 3, 1, -3, -6)])
        g = blobs(source, ray / np.linalg.norm(ray, axis=-1, keepdims=True), spots)
        yield g, angles, u, v, D, x


def _fdk(g: Array, angles_deg: Array, u: Array, v: Array, D: float, x: Array) -> Array:
    counts: Any = {"size": len(x), "detectors": len(u), "rows": len(v), "angles_deg": angles_deg}
    lengths = {"pixel_size": x[1] - x[0], "detector_pitch": u[1] - u[0], "row_pitch": v[1] - v[0]}
    geometry = ConeBeam(source_origin=D, source_detector=D, **counts | lengths)
    return fdk(geometry, g, extend=False, progress=False)


EXERCISES = [
    Exercise(
        "in_shadow",
        _planes,
        _shadow,
        {
            "That marks the planes that are measured. The shadow is the rest.": lambda *plane: (
                ~_shadow(*plane)
            ),
            "A plane that only touches the circle is measured: use >, and not >=.": (
                lambda rho, t, D: np.abs(rho) >= D * np.abs(sindg(t))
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
        forbids=[cone],
    ),
    Exercise(
        "cosine_weight",
        lambda random: [
            (random.random((n, m)), np.linspace(-200, 200, m), np.linspace(-90, 90, n), D)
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
        forbids=[cone],
    ),
    Exercise(
        "my_fdk",
        _cones,
        _fdk,
        {
            "The cosine weight is missing, or a part of it.": lambda g, angles, u, v, D, x: _fdk(
                g / _cosine(u, v, D), angles, u, v, D, x
            ),
        },
        tolerance=0.04,
        forbids=[fdk, fbp, _smear, cone],
    ),
]
