"""Lesson 7: FDK's loss of density away from the source's plane."""

from dataclasses import replace

from ... import fdk
from ..._support._arrays import Volume
from ...papers import grangeat as paper
from .. import Frame, Panel, controls, inspection
from ._shared import SOLID_WINDOWS, SOLIDS, upright_line, voxel_controls

_SIZE, _VIEWS = 80, 72


def panel() -> Panel:
    name = controls.choice("object", list(SOLIDS), "head")
    settings = {"cone_deg": controls.cone_angle(paper.CONE_DEG), "name": name}
    return Panel(_run, settings, draw=_draw, view=voxel_controls(_SIZE, _SIZE // 2))


def _run(cone_deg: float, name: str) -> tuple[Volume, Volume, str]:
    geometry = paper.with_cone(_SIZE, _VIEWS, cone_deg)
    found = fdk(geometry, SOLIDS[name].project(geometry), "hann", progress=False)
    return SOLIDS[name].rasterize(geometry), found, name


def _draw(state: tuple[Volume, Volume, str], column: int, row: int, level: int) -> Frame:
    truth, found, name = state
    window, voxel = SOLID_WINDOWS[name], (column, row, level)
    limits = (-0.2, 1.3) if window[0] == 0 else (0.7, 1.1)
    line = upright_line({"FDK": found}, truth, row, column, limits)
    views = [
        *inspection.slices(found, window, paper.FIELD, *voxel, title="FDK"),
        inspection.slices(truth, window, paper.FIELD, *voxel, title="Truth")[0],
        replace(line, span=2),
    ]
    return Frame(views, f"Reduced to {_SIZE}³ from {_VIEWS} views, with the Hann filter.")
