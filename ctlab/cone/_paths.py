"""The shadow of any path of the source: the planes n·x = ρ that it never reaches."""

import numpy as np
from scipy.special import cosdg, sindg

from .._support._arrays import Array
from ..geometry import ConeBeam


def source_path(geometry: ConeBeam) -> Array:
    """x, y and z of the source in each view, as three rows."""
    # Lesson 10's Code button copies this, so it keeps to the geometry's public attributes.
    D, angles = geometry.source_origin, geometry.angles_deg
    z = np.zeros(geometry.views) if geometry.source_z is None else geometry.source_z
    return np.array([D * sindg(angles), -D * cosdg(angles), z])


def normals(theta_deg: Array, phi_deg: Array) -> Array:
    """Unit vectors ``[xyz, θ, φ]``."""
    theta = theta_deg[:, None]
    level = sindg(theta) * cosdg(phi_deg), sindg(theta) * sindg(phi_deg)
    return np.array(np.broadcast_arrays(*level, cosdg(theta)))


def reach(geometry: ConeBeam, n: Array) -> Array:
    """The largest ρ that the path attains along each normal. The planes beyond it are in shadow."""
    return np.einsum("i...,iv->...v", n, source_path(geometry)).max(axis=-1)


def shadow_share(geometry: ConeBeam, radius: float) -> float:
    """The share of the planes through a centred ball that an unbroken path does not meet."""
    theta = np.arange(0.5, 180)
    beyond = radius - reach(geometry, normals(theta, np.arange(0, 360, 15)))
    return float(np.average(beyond.clip(0, 2 * radius).mean(axis=1), weights=sindg(theta)) / radius)
