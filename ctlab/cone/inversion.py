"""From R′ to the volume (eq. 2), as two back-projections in 2-D (Marr, Chen and Lauterbur, 1981).

f(x) = −1/(4π²) ∫∫ R″(n·x, θ, φ) |sin θ| dθ dφ
"""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import cosdg, sindg

from .._support import _checks
from .._support._arrays import Array, Volume
from ..geometry import _centred
from ._lines import sum_along_lines
from .grid import RadonGrid, _grid


def second_derivative(grid: RadonGrid, padded: ArrayLike) -> Array:
    """R″ = ∂R′/∂ρ, half-way between the grid's radii and at both ends: one row more than R′."""
    first = _grid(grid)._values("padded", padded)
    second = np.zeros((grid.radii + 1, *grid.shape[1:]), np.float32)
    second[:-1] = first
    second[1:] -= first
    second /= grid.step
    return second


def meridians(grid: RadonGrid, second: ArrayLike) -> Array:
    """M[z, r, φ] = ∫ R″(r sin θ + z cos θ, θ, φ) |sin θ| dθ, in each upright plane at azimuth φ.

    z is that of the volume's slices, above the source's circle. r is centred, has the spacing of ρ,
    and reaches the corners.
    """
    second = _checks.array("second", second, (_grid(grid).radii + 1, *grid.shape[1:]))
    sin, cos = sindg(grid.theta_deg), cosdg(grid.theta_deg)
    z = grid.geometry.slice_positions - grid.geometry._heights[0]
    first = (z[:, None] * cos + grid.radius) / grid.step
    weights = np.abs(sin) * np.pi / grid.polar_angles
    return sum_along_lines(second.transpose(1, 0, 2), first, sin / grid.step, _r(grid), weights)


def volume(grid: RadonGrid, meridians: ArrayLike) -> Volume:
    """f = −1/(4π²) ∫ M(x cos φ + y sin φ, z, φ) dφ, as ``[z, row, col]``."""
    x, r = _grid(grid).geometry.pixel_positions, _r(grid)
    M = _checks.array(
        "meridians", meridians, (grid.geometry.volume_shape[0], len(r), grid.meridians)
    )
    first = (-x[:, None] * sindg(grid.phi_deg) - r[0]) / grid.step
    weights = np.full(grid.meridians, -1 / (4 * np.pi**2) * np.pi / grid.meridians)
    f = sum_along_lines(M.transpose(2, 1, 0), first, cosdg(grid.phi_deg) / grid.step, x, weights)
    return np.ascontiguousarray(f.transpose(2, 0, 1))


def _r(grid: RadonGrid) -> Array:
    return _centred(2 * math.ceil(grid.geometry.width / math.sqrt(2) / grid.step) + 1) * grid.step
