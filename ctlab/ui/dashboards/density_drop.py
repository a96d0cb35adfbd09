"""Lesson 7: FDK's loss of density away from the source's plane."""

from dataclasses import replace

import numpy as np

import ctlab as ct

from ...papers import grangeat as paper
from .. import Frame, Panel, controls, inspection
from ._shared import SOLID_WINDOWS, SOLIDS, upright_line, voxel_controls

_SIZE, _VIEWS = 80, 72


def panel() -> Panel:
    name = controls.choice("object", list(SOLIDS), "head")
    settings = {"cone_deg": controls.cone_angle(paper.CONE_DEG), "name": name}
    return Panel(
        _experiment, settings, draw=_draw, view=voxel_controls(_SIZE, _SIZE // 2), data=["name"]
    )


def _experiment(cone_deg: float, name: str) -> dict[str, np.ndarray]:
    geometry, phantom = paper.with_cone(_SIZE, _VIEWS, cone_deg), SOLIDS[name]
    volume = ct.fdk(geometry, phantom.project(geometry), "hann", progress=False)
    return {"truth": phantom.rasterize(geometry), "volume": volume}


def _draw(result: dict[str, np.ndarray], name: str, column: int, row: int, level: int) -> Frame:
    truth, volume = result["truth"], result["volume"]
    window, voxel = SOLID_WINDOWS[name], (column, row, level)
    limits = (-0.2, 1.3) if window[0] == 0 else (0.7, 1.1)
    line = upright_line({"FDK": volume}, truth, row, column, limits)
    views = [
        *inspection.slices(volume, window, paper.FIELD, *voxel, title="FDK"),
        inspection.slices(truth, window, paper.FIELD, *voxel, title="Truth")[0],
        replace(line, span=2),
    ]
    return Frame(views, f"Reduced to {_SIZE}³ from {_VIEWS} views, with the Hann filter.")
