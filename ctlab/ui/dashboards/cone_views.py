"""Lesson 7: one cone-beam view of a solid object."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...papers import grangeat as paper
from .. import Area, Curve, Frame, Panel, Plot, Points, Scene, controls
from ..views import BLACK, BLUE, GREY, ORANGE
from . import _space
from ._shared import SOLIDS


def panel() -> Panel:
    settings = {
        "angle": controls.slider("view angle", range(0, 360, 10), 0, "°"),
        "cone_deg": controls.cone_angle(paper.CONE_DEG),
        "name": controls.choice("object", list(SOLIDS), "head"),
    }
    return Panel(_experiment, settings, draw=_draw, data=["name"])


def _experiment(angle: float, cone_deg: float, name: str) -> dict[str, Any]:
    geometry = replace(paper.with_cone(256, 1, cone_deg), angles_deg=np.array([angle]))
    return {"geometry": geometry, "view": SOLIDS[name].project(geometry)[0]}


def _draw(result: dict[str, Any], angle: float) -> Frame:
    geometry = result["geometry"]
    D, half = geometry.source_origin, paper.FIELD / 2
    turn, top = np.linspace(0, 2 * np.pi, 60), half * (D + 260) / D
    side = [
        Area([-D, 260, 260], [0, top, -top], "the cone", ORANGE),
        Area(half * np.cos(turn), half * np.sin(turn), "the object's ball", BLUE, 0.4),
        Curve([0, 0], [-350, 350], "axis", BLACK, "--", 1),
        Curve([-D, 260], [0, 0], "the source's plane", GREY, ":"),
        Points([-D], [0], colour=ORANGE),
    ]
    views = [
        Scene("The scanner", _space.scanner(geometry), 1.1 * D, azimuth_deg=60),
        Plot(
            "From the side",
            side,
            xlabel="mm",
            ylabel="z (mm)",
            xlim=(-750, 280),
            ylim=(-515, 515),
            equal=True,
        ),
        _space.view_picture(f"The view at {angle}°", geometry, result["view"]),
    ]
    return Frame(views, f"The source is D = {D:.0f} mm from the axis.")
