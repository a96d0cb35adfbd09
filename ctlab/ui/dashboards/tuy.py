"""Lesson 7: whether a plane meets the source's circle, and where its point lies in Radon space."""

from typing import Any

import numpy as np
from scipy.special import cosdg, sindg

from ...papers import grangeat as paper
from .. import Area, Curve, Frame, Handle, Panel, Points, Scene, controls
from ..views import BLACK, BLUE, GREEN, GREY, RED, SKY
from . import _space
from ._space import EX, EY, EZ, ORIGIN, RADIUS, TURN, mark, ring


def panel() -> Panel:
    settings = {
        "theta": controls.slider("θ tilt of the normal", range(-90, 91, 2), 30, "°"),
        "rho": controls.slider("ρ shift", range(-200, 201, 10), 150, " mm"),
        "phi": controls.slider("φ azimuth", range(0, 180, 10), 0, "°"),
        "cone_deg": controls.slider("half-cone angle", (15, 25, 31), paper.CONE_DEG, "°"),
    }
    return Panel(_experiment, settings, draw=_draw)


def _experiment(theta: float, rho: float, phi: float, cone_deg: float) -> dict[str, Any]:
    """Where the plane n·x = ρ meets the source's circle, whose radius is D."""
    D = paper.with_cone(8, 1, cone_deg).source_origin
    n = np.array([sindg(theta) * cosdg(phi), sindg(theta) * sindg(phi), cosdg(theta)])
    reach = D * abs(sindg(theta))  # the greatest n·x on the circle
    meets, crossings = abs(rho) <= reach, None
    if meets and reach > 0:  # the circle's own plane has no single crossings
        gamma = np.degrees(np.arccos(rho / (D * sindg(theta))))
        angles = np.array([phi + gamma, phi - gamma])
        crossings = D * np.array([cosdg(angles), sindg(angles), np.zeros(2)])
    return {"D": D, "point": rho * n, "reach": reach, "meets": meets, "crossings": crossings}


def _rho(r: float, z: float) -> float:
    return np.copysign(np.hypot(r, z), z)


def _theta(r: float, z: float) -> float:
    return np.degrees(np.arctan2(r * np.copysign(1, z), abs(z)))


def _draw(result: dict[str, Any], theta: float, rho: float, phi: float) -> Frame:
    D, foot, crossings = result["D"], result["point"], result["crossings"]
    out, sideways = cosdg(phi) * EX + sindg(phi) * EY, cosdg(phi) * EY - sindg(phi) * EX
    downhill = cosdg(theta) * out - sindg(theta) * EZ
    colour = GREEN if result["meets"] else RED
    point = mark(Points, foot, "ρn", colour, size=8)

    plane = ring(foot, 1.1 * D * downhill, 1.1 * D * sideways)
    space = [
        _space.circle(D),
        *_space.ball(),
        *_space.axis(0.8 * D),
        mark(Area, plane, "the plane", colour, 0.2),
        mark(Curve, plane, "", colour, width=1),
        mark(Curve, np.column_stack([ORIGIN, foot]), colour=BLACK, width=1),
        point,
    ]
    if crossings is not None:
        space.append(mark(Curve, crossings, colour=colour, style=":", width=1))
        space.append(mark(Points, crossings, colour=BLACK, marker="*", size=11))

    r, z = D / 2 * (1 + cosdg(TURN)), D / 2 * sindg(TURN)
    cut = np.stack([ring(side * D / 2 * out, D / 2 * out, D / 2 * EZ) for side in (1, -1)], axis=1)
    radon = [*_space.torus(D), *_space.shadow(D), mark(Curve, cut, "the cut at φ", BLUE), point]

    at, sets = (rho * sindg(theta), rho * cosdg(theta)), {"rho": _rho, "theta": _theta}
    meridian = [
        Area(RADIUS * cosdg(TURN), RADIUS * sindg(TURN), "object", GREY, 0.35),
        Area(np.append(r, -r), np.append(z, z), "measured", SKY, 0.35),
        Curve(np.append(r, [np.nan, *-r]), np.append(z, [np.nan, *z]), colour=BLUE, width=1),
        Points(*at, "ρn", colour, size=8),
        Handle(*at, "the point ρn", colour, sets=sets, anywhere=True, step=10),
    ]
    views = [
        Scene("The plane and the circle", space, 1.15 * D),
        Scene("The torus and its shadow", radon, 1.05 * D, elevation_deg=35),
        _space.meridian_plane("Its meridian plane at φ", meridian),
    ]
    reach = f"D |sin θ| = {result['reach']:.0f} mm"
    if result["meets"]:
        note = f"|ρ| = {abs(rho)} mm ≤ {reach}: the plane meets the circle, and is measured."
    else:
        note = f"|ρ| = {abs(rho)} mm > {reach}: the plane is in the shadow."
    return Frame(views, note)
