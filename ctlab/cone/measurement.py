"""From cone-beam views to R′, the radial derivative of the 3-D Radon transform (eq. 1).

A line on the detector, u cos α + v sin α = s, spans a plane together with the source, and

    R′ = (1 + s²/D²) ∫ (cos α ∂g_w/∂u + sin α ∂g_w/∂v) dt   along that line.

The first three stages treat each view alone, so they take any number of views.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import cosdg, sindg

from .._support import _checks
from .._support._arrays import Array
from .._support._compiled import kernel
from .._support._threads import in_parallel
from ..analytic.redundancy import scanned_arc
from ..geometry import ConeBeam, _circular, _cone
from ._lines import sum_along_lines
from .grid import RadonGrid, _grid

_WIDEST_GAP_DEG = 45.0


def weight(geometry: ConeBeam, projections: ArrayLike) -> Array:
    """g_w = g·D / √(D² + u² + v²): each ray times the cosine of its angle to the central ray."""
    (u, v), D = _virtual_detector(geometry), geometry.source_origin
    cosine = D / np.sqrt(D**2 + u**2 + v[:, None] ** 2)
    return _views("projections", projections, geometry) * cosine.astype(np.float32)


def derivatives(geometry: ConeBeam, weighted: ArrayLike) -> tuple[Array, Array]:
    """∂g_w/∂u and ∂g_w/∂v, with zeros taken beyond the detector.

    Each is a central difference, averaged 1 : 2 : 1 in the other direction (Sobel's operator), so
    that an edge is blurred alike whichever way it runs.
    """
    g = np.pad(_views("weighted", weighted, geometry), ((0, 0), (1, 1), (1, 1)))
    du, dv = _pitches(geometry)
    across, up = g[:, :, 2:] - g[:, :, :-2], g[:, 2:] - g[:, :-2]
    along_u = (across[:, :-2] + 2 * across[:, 1:-1] + across[:, 2:]) / (8 * du)
    along_v = (up[:, :, :-2] + 2 * up[:, :, 1:-1] + up[:, :, 2:]) / (8 * dv)
    return along_u, along_v


def line_integrals(grid: RadonGrid, along_u: ArrayLike, along_v: ArrayLike) -> Array:
    """Eq. 1 for each view and detector line: ``[view, α, s]``.

    α runs from 0° to 180° inclusive, in the steps of θ. Each s belongs to one ρ of the grid, by
    s = ρD / √(D² − ρ²).
    """
    geometry = _grid(grid).geometry
    (u, v), D = _virtual_detector(geometry), geometry.source_origin
    du, dv = _pitches(geometry)
    along_u = _views("along_u", along_u, geometry)
    both = np.concatenate([along_u, _checks.array("along_v", along_v, along_u.shape)])
    both = both.transpose(1, 2, 0)  # [v, u, image]
    s, alpha = (
        grid.rho * D / np.sqrt(D**2 - grid.rho**2),
        np.linspace(0, 180, grid.polar_angles + 1),
    )
    cos, sin = cosdg(alpha)[:, None], sindg(alpha)[:, None]

    # A steep line is sampled once in each row, and any other once in each column.
    sums = np.empty((len(alpha), len(s), both.shape[2]), np.float32)
    steep = np.abs(cos[:, 0]) * du >= sin[:, 0] * dv
    for lines, table, a, b, across, along, pitch, dt in (
        (steep, both, cos, sin, u, v, du, dv),
        (~steep, both.transpose(1, 0, 2), sin, cos, v, u, dv, du),
    ):
        a, b = a[lines], b[lines]
        first = (-along * b / a - across[0]) / pitch
        sums[lines] = sum_along_lines(table, first, 1 / (a * pitch), s, np.full(len(along), dt))
        sums[lines] /= np.abs(a[:, None]).astype(np.float32)
    of_u, of_v = np.split(sums.transpose(2, 0, 1), 2)
    obliquity = 1 + s**2 / D**2
    return (obliquity * cos).astype("f4") * of_u + (obliquity * sin).astype("f4") * of_v


def rebin(grid: RadonGrid, lines: ArrayLike) -> Array:
    """R′[ρ, θ, φ] from the `line_integrals` of all views. The shadow is left at 0.

    A plane meets the source's circle twice, at the azimuths φ ± γ with cos γ = ρ / (D sin θ). There
    its line has α = atan2(cos θ, ∓ sin θ sin γ). The two measurements are averaged.
    """
    geometry = _full_turn(_grid(grid).geometry)
    lines = _checks.array("lines", lines, (geometry.views, grid.polar_angles + 1, grid.radii))
    azimuth = np.radians((geometry.angles_deg - 90) % 360)
    order = np.argsort(azimuth)
    turns = np.concatenate([azimuth[order] + 2 * np.pi * turn for turn in (-1, 0, 1)])
    sines = geometry.source_origin * sindg(grid.theta_deg)
    gamma = np.where(grid.shadow, np.nan, np.arccos(np.clip(grid.rho[:, None] / sines, -1, 1)))
    out = np.zeros(grid.shape, np.float32)
    angles = np.radians(grid.theta_deg), np.radians(grid.phi_deg)
    in_parallel(_rebin, grid.radii, lines, order, turns, gamma, *angles, out, steps=out.size)
    return out


@kernel
def _rebin(
    start: int,
    stop: int,
    lines: Array,
    order: Array,
    turns: Array,
    gamma: Array,
    theta: Array,
    phi: Array,
    out: Array,
) -> None:
    """Interpolate in α and then between views. ``turns`` is the sorted azimuths, three times."""
    views, alphas, _ = lines.shape
    at_rho, at_alpha = np.empty((alphas, views), np.float32), np.empty(3 * views, np.float32)
    inverse_gaps = 1 / np.maximum(turns[1:] - turns[:-1], 1e-12)
    for i in range(start, stop):
        for view in range(views):
            at_rho[:, view] = lines[order[view], :, i]
        for j in range(len(theta)):
            if np.isnan(gamma[i, j]):
                continue
            for turn in (gamma[i, j], -gamma[i, j]):
                alpha = np.arctan2(np.cos(theta[j]), -np.sin(theta[j]) * np.sin(turn))
                place = alpha / np.pi * (alphas - 1)
                row = min(int(place), alphas - 2)
                low, high, share = at_rho[row], at_rho[row + 1], np.float32(place - row)
                for view in range(views):
                    value = (low[view] + share * (high[view] - low[view])) / 2
                    at_alpha[view] = at_alpha[view + views] = at_alpha[view + 2 * views] = value
                view = np.searchsorted(turns, turn, side="right") - 1
                for k in range(len(phi)):
                    while turns[view + 1] <= phi[k] + turn:
                        view += 1
                    past = (phi[k] + turn - turns[view]) * inverse_gaps[view]
                    out[i, j, k] += at_alpha[view] + past * (at_alpha[view + 1] - at_alpha[view])


def _virtual_detector(geometry: ConeBeam) -> tuple[Array, Array]:
    if _cone(geometry).curved:
        raise ValueError(
            "Grangeat's method sums along straight lines on a flat detector, and this one has "
            "curved=True. Use fdk, or a solver such as sart(Projector(geometry), projections)."
        )
    magnification = geometry.magnification
    return geometry.detector_positions / magnification, geometry.row_positions / magnification


def _pitches(geometry: ConeBeam) -> tuple[float, float]:
    shrink = 1 / geometry.magnification
    return shrink * geometry.detector_pitch, shrink * geometry.row_pitch


def _views(name: str, value: ArrayLike, geometry: ConeBeam) -> Array:
    views = _checks.array(name, value)
    return _checks.shaped(
        name, views, (len(np.atleast_1d(views)), *_cone(geometry).projections_shape[1:])
    )


def _full_turn(geometry: ConeBeam) -> ConeBeam:
    angles = np.sort(_circular(geometry, "Grangeat's method").angles_deg % 360)
    gap = np.diff(angles, append=angles[0] + 360).max()
    if scanned_arc(angles)[1] < 360 or gap > _WIDEST_GAP_DEG:
        raise ValueError(
            f"angles_deg leaves a gap of {gap:.3g}°. Grangeat's method needs views all the way "
            "round a full turn; fdk also takes a short scan."
        )
    return geometry
