"""Things to put in a cone beam's `Scene`. Points are arrays whose first axis is x, y and z."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import cosdg, sindg

from ..._support._arrays import Array
from ...cone.measurement import _virtual_detector
from ...geometry import ConeBeam
from ...papers.grangeat import FIELD
from .. import Area, Curve, Picture, Plot, Points, Text
from ..views import BLACK, BLUE, GREY, ORANGE, RED, SKY, Mark, window_of
from ._shared import edges

RADIUS = FIELD / 2  # of the ball that holds the object
TURN = np.linspace(0, 360, 73)
EX, EY, EZ = np.eye(3)
ORIGIN = np.zeros(3)


def mark(kind: type[Mark], points: Array, *about: Any, **style: Any) -> Mark:
    """Any kind of mark at these points. Along a last axis of several, each row is its own line."""
    if np.ndim(points) > 2:
        points = np.concatenate([points, np.full_like(points[..., :1], np.nan)], axis=-1)
    x, y, z = points
    return kind(x, y, *about, z=z, **style)


def ring(centre: Array, first: Array, second: Array, angles_deg: Array = TURN) -> Array:
    """centre + first · cos + second · sin."""
    turned = np.outer(first, cosdg(angles_deg)) + np.outer(second, sindg(angles_deg))
    return centre[:, None] + turned


def cells(grid: Array) -> Array:
    """The four corners of each cell of a grid, along a new last axis."""
    corners = grid[..., :-1, :-1], grid[..., 1:, :-1], grid[..., 1:, 1:], grid[..., :-1, 1:]
    return np.stack(corners, axis=-1)


def revolved(r: Array, z: Array, label: str, colour: str, opacity: float) -> list[Mark]:
    """The surface that the outline (r, z) sweeps about the z axis, and some of its meridians."""
    phi = TURN[::3, None]
    grid = np.array(np.broadcast_arrays(r * cosdg(phi), r * sindg(phi), z))
    return [
        mark(Area, cells(grid), label, colour, opacity),
        mark(Curve, grid[:, :-1:2], "", colour, width=0.6, opacity=0.8),
    ]


def ball() -> list[Mark]:
    tilt = np.linspace(0, 180, 11)
    return revolved(RADIUS * sindg(tilt), RADIUS * cosdg(tilt), "the object's ball", GREY, 0.14)


def axis(reach: float) -> list[Mark]:
    line = mark(Curve, np.outer(EZ, [-reach, reach]), "", BLACK, "--", 0.8)
    return [line, mark(Text, 1.06 * reach * EZ, "z")]


def circle(D: float) -> Mark:
    return mark(Curve, ring(ORIGIN, D * EX, D * EY), "the source's circle", ORANGE, width=2)


def torus(D: float, reach: float = np.inf) -> list[Mark]:
    """The edge of the measured planes, |ρ| = D |sin θ|, as far as |ρ| = reach."""
    theta = np.degrees(np.arcsin(min(reach / D, 1))) * np.linspace(-1, 1, 13)
    rho = D * sindg(theta)
    return revolved(rho * sindg(theta), rho * cosdg(theta), "the torus: measured", SKY, 0.1)


def shadow(D: float) -> list[Mark]:
    """The two funnels that the torus leaves of the object's ball."""
    widest = np.degrees(np.arcsin(RADIUS / D))
    theta = np.concatenate([np.linspace(0, widest, 5), np.linspace(widest, 0, 3)[1:]])
    rho = np.append(D * sindg(theta[:5]), [RADIUS] * 2)
    r, z = rho * sindg(theta), rho * cosdg(theta)
    return revolved(np.append(r[::-1], r[1:]), np.append(-z[::-1], z[1:]), "the shadow", RED, 0.3)


def meridian_plane(title: str, marks: list[Mark]) -> Plot:
    """An upright cut through Radon space, a little larger than the ball."""
    xlabel, ylabel, limits = "ρ sin θ (mm)", "ρ cos θ (mm)", (-230, 230)
    return Plot(title, marks, xlabel=xlabel, ylabel=ylabel, xlim=limits, ylim=limits, equal=True)


def half_sides(geometry: ConeBeam) -> tuple[float, float]:
    """How far the detector reaches in u and in v, scaled to the axis."""
    u, v = (edges(positions)[1] for positions in _virtual_detector(geometry))
    return u, v


def view_picture(
    title: str, geometry: ConeBeam, view: Array, marks: Sequence[Mark] = ()
) -> Picture:
    """One view, upright and scaled to the axis."""
    u, v = half_sides(geometry)
    return Picture(
        title,
        view[::-1],
        (0, 1.05 * window_of(view)[1]),
        marks=marks,
        extent=(-u, u, -v, v),
        xlabel="u (mm)",
        ylabel="v (mm)",
        equal=True,
    )


def on_detector(geometry: ConeBeam, u: Any, v: Any) -> Array:
    """Where the places (u, v), scaled to the axis, lie on the first view's real detector."""
    across = ring(ORIGIN, EX, EY, geometry.angles_deg[:1])[:, 0]
    at_axis, start = np.outer(across, u) + np.outer(EZ, v), source(geometry)
    return start + geometry.magnification * (at_axis - start)


def source(geometry: ConeBeam) -> Array:
    D = geometry.source_origin
    return ring(ORIGIN, -D * EY, D * EX, geometry.angles_deg[:1])


def scanner(geometry: ConeBeam, cone: bool = True) -> list[Mark]:
    """The source on its circle, the ball, and the detector."""
    u, v = half_sides(geometry)
    corners = on_detector(geometry, [-u, u, u, -u, -u], [-v, -v, v, v, -v])
    apex = np.broadcast_to(source(geometry), (3, 4))
    sides = np.stack([corners[:, :-1], apex, corners[:, 1:]], axis=-1)
    marks = [circle(geometry.source_origin), *ball(), *axis(1.7 * RADIUS)]
    if cone:
        marks.append(mark(Area, sides, "the cone", ORANGE, 0.1))
    return [
        *marks,
        mark(Curve, sides[..., :2], "", ORANGE if cone else GREY, width=0.7),
        mark(Area, corners, "the detector", BLUE, 0.2),
        mark(Curve, corners, "", BLUE, width=1),
        mark(Points, source(geometry), "", ORANGE, size=9),
    ]
