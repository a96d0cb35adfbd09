"""Lesson 7: whether a plane meets the source's circle, and where its point lies in Radon space."""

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
    return Panel(_run, settings)


def _rho(r: float, z: float) -> float:
    return np.copysign(np.hypot(r, z), z)


def _theta(r: float, z: float) -> float:
    return np.degrees(np.arctan2(r * np.copysign(1, z), abs(z)))


def _run(theta: float, rho: float, phi: float, cone_deg: float) -> Frame:
    D = paper.with_cone(8, 1, cone_deg).source_origin
    out, sideways = cosdg(phi) * EX + sindg(phi) * EY, cosdg(phi) * EY - sindg(phi) * EX
    n, downhill = sindg(theta) * out + cosdg(theta) * EZ, cosdg(theta) * out - sindg(theta) * EZ
    reach = D * abs(sindg(theta))
    colour = GREEN if (meets := abs(rho) <= reach) else RED
    point = mark(Points, rho * n, "ρn", colour, size=8)

    plane = ring(rho * n, 1.1 * D * downhill, 1.1 * D * sideways)
    space = [
        _space.circle(D),
        *_space.ball(),
        *_space.axis(0.8 * D),
        mark(Area, plane, "the plane", colour, 0.2),
        mark(Curve, plane, "", colour, width=1),
        mark(Curve, np.column_stack([ORIGIN, rho * n]), colour=BLACK, width=1),
        point,
    ]
    if meets and reach:
        gamma = np.degrees(np.arccos(rho / (D * sindg(theta))))
        crossings = ring(ORIGIN, D * EX, D * EY, phi + np.array([gamma, -gamma]))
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
    verdict = (
        "≤ {}: the plane meets the circle, and is measured"
        if meets
        else "> {}: the plane is in the shadow"
    )
    return Frame(views, f"|ρ| = {abs(rho)} mm {verdict.format(f'D |sin θ| = {reach:.0f} mm')}.")
