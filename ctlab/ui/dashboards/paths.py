"""Lesson 10: the source's path, and its shadow, which closes as the circle opens into a helix."""

from typing import Any

import numpy as np
from scipy.special import cosdg, sindg

from ... import ConeBeam
from ...cone._paths import normals, reach, shadow_share, source_path
from ...papers import grangeat as paper
from .. import Area, Curve, Frame, Panel, Points, Scene, Text
from ..views import BLACK, ORANGE, RED, SKY, Mark
from . import _helix, _space
from ._helix import scanner
from ._space import EZ, RADIUS, TURN, cells, mark

_POINTS = 144  # along the path


def panel() -> Panel:
    return Panel(_experiment, _helix.settings(paper.CONE_DEG), draw=_draw)


def _experiment(pitch: float, cone_deg: float) -> dict[str, Any]:
    geometry, radius = scanner(cone_deg, pitch, _POINTS), paper.FIELD / 2

    # One meridian plane: the measured planes lie within the path's reach in each direction.
    angles = np.linspace(0, 360, 361)
    edge = reach(geometry, normals(angles, np.zeros(1)))[:, 0].clip(0, radius)
    return {
        "geometry": geometry,
        "path": source_path(geometry),
        "angles": angles,
        "edge": edge,
        "share": shadow_share(geometry, radius),
    }


def _draw(result: dict[str, Any], pitch: float) -> Frame:
    geometry, path, share = result["geometry"], result["path"], result["share"]
    D = geometry.source_origin
    turn = path[:, [_POINTS // 4, _POINTS // 4 + _POINTS // _helix.TURNS]]
    foot = path[:, _POINTS // 8]
    radius = np.column_stack([foot * [0, 0, 1], foot])
    space = [
        mark(Curve, path, "the source's path", ORANGE, width=2),
        mark(Points, path[:, 0], "", ORANGE, size=9),
        *_space.ball(),
        *_space.axis(max(0.7 * D, 1.2 * max(_helix.PITCHES))),
        mark(Curve, radius, "", BLACK, ":", 1),
        mark(Text, radius.mean(axis=1) + 0.06 * D * EZ, "D"),
    ]
    if pitch:
        space += [mark(Curve, turn, "", BLACK, width=1), mark(Text, 1.08 * turn.mean(axis=1), "h")]

    angles, edge = result["angles"], result["edge"]
    meridian: list[Mark] = [
        Area(edge * sindg(angles), edge * cosdg(angles), "measured", SKY, 0.4),
        Area(
            np.append(RADIUS * sindg(angles), (edge * sindg(angles))[::-1]),
            np.append(RADIUS * cosdg(angles), (edge * cosdg(angles))[::-1]),
            "the shadow",
            RED,
            0.5,
        ),
    ]
    views = [
        Scene("The path", space, max(1.1 * D, 480)),
        Scene(
            "Its shadow in Radon space",
            [*_space.ball(), *_space.axis(1.15 * RADIUS), *_shadow(geometry)],
            1.25 * RADIUS,
        ),
        _space.meridian_plane("The meridian plane φ = 0", meridian),
    ]
    some = f"{100 * share:.2g} %" if share > 1e-5 else "Under 0.001 %"
    note = f"{some} of the planes through the ball miss the path."
    return Frame(views, note if share else "The path meets every plane through the ball.")


def _shadow(geometry: ConeBeam) -> list[Mark]:
    """The wall where the path's reach ends, and the cap of the ball above it."""
    widest = np.degrees(np.arcsin(RADIUS / geometry.source_origin))
    tilts, walls, ribs = np.linspace(0, widest, 9), [], []
    for theta in (tilts, 180 - tilts):
        n = normals(theta, TURN[::3])
        rho = np.minimum(reach(geometry, n), RADIUS)
        dark = np.any(cells(rho < RADIUS), axis=-1)
        walls += [cells(n * r)[:, dark] for r in (rho, RADIUS)]
        ribs.append(walls[-2][..., :2])
    if not (corners := np.concatenate(walls, axis=1)).size:
        return []
    return [
        mark(Area, corners, "the shadow", RED, 0.25),
        mark(Curve, np.concatenate(ribs, axis=1), "", RED, width=0.6, opacity=0.8),
    ]
