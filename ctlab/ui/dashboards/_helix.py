"""Lesson 10's scanner, whose circle opens into a helix."""

from dataclasses import replace
from typing import Any

import numpy as np

import ctlab as ct

from ...papers import grangeat as paper
from .. import controls

SIZE, VIEWS, TURNS = 48, 45, 2  # with an odd number of views, the turns' directions interleave
PITCHES = range(0, 301, 25)


def scanner(cone_deg: float, pitch: float, views: int = VIEWS) -> ct.ConeBeam:
    """The source climbs by ``pitch`` in each turn. There are two detector rows to a voxel."""
    circle, turns = paper.with_cone(SIZE, views, cone_deg), TURNS * np.arange(views) / views
    return replace(
        circle,
        angles_deg=360 * turns,
        source_z=pitch * (turns - turns.mean()) if pitch else None,
        rows=2 * circle.rows,
        row_pitch=circle.row_pitch / 2,
    )


def settings(cone_deg: float) -> dict[str, Any]:
    """The controls for the arguments of `scanner`."""
    cone = controls.cone_angle(paper.CONE_DEG)
    cone.value = cone_deg
    return {"pitch": controls.slider("h pitch", PITCHES, 0, " mm"), "cone_deg": cone}
