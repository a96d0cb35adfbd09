"""Lesson 7: whether a plane meets the source's circle, and where its point lies in Radon space."""

import numpy as np
from scipy.special import cosdg, sindg

from ..._arrays import Array
from ...papers import grangeat as paper
from .. import Area, Curve, Frame, Panel, Plot, Points, controls
from ..views import BLACK, BLUE, GREEN, GREY, ORANGE, RED, SKY, Mark

_TURN = np.linspace(0, 360, 91)
_RADIUS = paper.FIELD / 2


def panel() -> Panel:
    settings = {
        "theta": controls.slider("θ tilt of the normal", range(-90, 91, 2), 30, "°"),
        "rho": controls.slider("ρ shift", range(-200, 201, 10), 150, " mm"),
        "phi": controls.slider("φ azimuth", range(0, 180, 10), 0, "°"),
        "cone_deg": controls.slider("half-cone angle", (15, 25, 31), paper.CONE_DEG, "°"),
    }
    return Panel(_run, settings)


def _seen(points: Array) -> tuple[Array, Array]:
    """Points [x, y, z] as they look from in front, a little to the side and above."""
    x, y, z = points
    return x * cosdg(15) + y * sindg(15), (y * cosdg(15) - x * sindg(15)) * sindg(20) + z * cosdg(
        20
    )


def _ring(centre: Array, first: Array, second: Array, angles: Array = _TURN) -> Array:
    return centre[:, None] + np.outer(first, cosdg(angles)) + np.outer(second, sindg(angles))


def _run(theta: float, rho: float, phi: float, cone_deg: float) -> Frame:
    D, (ex, ey, ez), origin = paper.with_cone(8, 1, cone_deg).source_origin, np.eye(3), np.zeros(3)
    out, sideways = cosdg(phi) * ex + sindg(phi) * ey, cosdg(phi) * ey - sindg(phi) * ex
    n, downhill = sindg(theta) * out + cosdg(theta) * ez, cosdg(theta) * out - sindg(theta) * ez
    reach = D * abs(sindg(theta))
    colour = GREEN if (meets := abs(rho) <= reach) else RED
    ball = Area(_RADIUS * cosdg(_TURN), _RADIUS * sindg(_TURN), "object", GREY, 0.35)
    point = Points(*_seen(rho * n[:, None]), "ρn", colour)

    space: list[Mark] = [
        ball,
        Area(*_seen(_ring(rho * n, 1.1 * D * downhill, 1.1 * D * sideways)), "plane", colour, 0.25),
        Curve(*_seen(_ring(origin, D * ex, D * ey)), "source", ORANGE, width=2),
        Curve(*_seen(np.column_stack([origin, rho * n])), colour=BLACK, width=1),
        point,
    ]
    if meets and reach:
        gamma = np.degrees(np.arccos(rho / (D * sindg(theta))))
        crossings = _ring(origin, D * ex, D * ey, phi + np.array([gamma, -gamma]))
        space.append(Points(*_seen(crossings), colour=BLACK, marker="*", size=11))

    spokes = _ring(origin, D / 2 * ex, D / 2 * ey, np.arange(0, 360, 15)).T
    tube = [
        np.pad(_ring(c, c, D / 2 * ez), ((0, 0), (0, 1)), constant_values=np.nan) for c in spokes
    ]
    torus = [ball, Curve(*_seen(np.hstack(tube)), "measured", SKY, width=0.6), point]

    r, z = D / 2 * (1 + cosdg(_TURN)), D / 2 * sindg(_TURN)
    meridian = [
        ball,
        Area(np.append(r, -r), np.append(z, z), "measured", SKY, 0.35),
        Curve(np.append(r, [np.nan, *-r]), np.append(z, [np.nan, *z]), colour=BLUE, width=1),
        Points([rho * sindg(theta)], [rho * cosdg(theta)], "ρn", colour, size=8),
    ]
    wide, near = (-1.2 * D, 1.2 * D), (-230, 230)
    views = [
        Plot("The plane and the source's circle", space, xlim=wide, ylim=wide, equal=True),
        Plot("Radon space: the torus", torus, xlim=wide, ylim=wide, equal=True),
        Plot(
            "Its meridian plane at φ",
            meridian,
            xlabel="ρ sin θ (mm)",
            ylabel="ρ cos θ (mm)",
            xlim=near,
            ylim=near,
            equal=True,
        ),
    ]
    verdict = (
        "≤ {}: the plane meets the circle, and is measured"
        if meets
        else "> {}: the plane is in the shadow"
    )
    return Frame(views, f"|ρ| = {abs(rho)} mm {verdict.format(f'D |sin θ| = {reach:.0f} mm')}.")
