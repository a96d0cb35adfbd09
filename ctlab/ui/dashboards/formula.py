"""Lesson 7: Grangeat's formula on one view, against the exact derivative."""

from functools import lru_cache
from typing import Any

import numpy as np
from scipy.special import cosdg, sindg

import ctlab as ct

from ... import cone
from ...papers import grangeat as paper
from .. import Area, Curve, Frame, Handle, Panel, Plot, Points, Scene, controls
from ..views import BLACK, GREEN, ORANGE, Mark
from . import _space
from ._shared import SOLIDS

_STEP_DEG = 10


def panel() -> Panel:
    settings = {
        "alpha": controls.slider("α direction of the lines", range(0, 181, _STEP_DEG), 60, "°"),
        "cone_deg": controls.cone_angle(paper.CONE_DEG),
        "name": controls.choice("object", list(SOLIDS), "head"),
        "cosine": controls.switch("weigh by D/√(D² + u² + v²)", True),
        "obliquity": controls.switch("multiply by 1 + s²/D²", True),
    }
    view = {"shift": controls.Place("s of the green line", range(-200, 201, 2), 60)}
    return Panel(_experiment, settings | view, draw=_draw, view=view, data=["name"])


def _experiment(
    alpha: int, cone_deg: float, name: str, cosine: bool, obliquity: bool
) -> dict[str, Any]:
    grid, view, lines = _measure(cone_deg, name, cosine)
    geometry, D, rho = grid.geometry, grid.geometry.source_origin, grid.rho
    s = rho * D / np.sqrt(D**2 - rho**2)
    found = lines[alpha] if obliquity else lines[alpha] / (1 + s**2 / D**2)

    # At 0° the source is at (0, −D, 0), so the plane's normal is along (cos α, −s/D, sin α).
    cos, sin = cosdg(alpha), sindg(alpha)
    theta, phi = np.arctan2(np.hypot(cos, s / D), sin), np.arctan2(-s / D, cos)
    exact = SOLIDS[name].radon_derivative(geometry, rho, np.degrees(theta), np.degrees(phi))
    return {"geometry": geometry, "view": view, "rho": rho, "found": found, "exact": exact}


@lru_cache(4)
def _measure(
    cone_deg: float, name: str, cosine: bool
) -> tuple[cone.RadonGrid, np.ndarray, np.ndarray]:
    geometry = paper.with_cone(256, 1, cone_deg)
    grid = cone.RadonGrid(geometry, radii=300, polar_angles=180, meridians=2)
    g = SOLIDS[name].project(geometry)
    if cosine:
        g = cone.weight(geometry, g)
    return grid, g[0], cone.line_integrals(grid, *cone.derivatives(geometry, g))[0]


def _inside(s: float, cos: float, sin: float, u: float, v: float) -> tuple[float, float]:
    """From where to where along it the line is on a detector that reaches to ±u and ±v."""
    with np.errstate(divide="ignore"):
        slabs = np.sort([(s * cos + np.array([-u, u])) / sin, (np.array([-v, v]) - s * sin) / cos])
    return slabs[:, 0].max(), slabs[:, 1].min()


def _draw(result: dict[str, Any], alpha: int, name: str, shift: float) -> Frame:
    geometry, rho, found, exact = (result[key] for key in ("geometry", "rho", "found", "exact"))
    D, cos, sin = geometry.source_origin, cosdg(alpha), sindg(alpha)
    u, v = _space.half_sides(geometry)
    at, t = np.meshgrid(np.linspace(-200, 200, 9), [-400, 400, np.nan], indexing="ij")
    drawn: list[Mark] = [
        Curve(at * cos - t * sin, at * sin + t * cos, "some of the lines", ORANGE, width=0.8)
    ]
    ends = shift * np.array([[cos], [sin]]) + np.outer([-sin, cos], _inside(shift, cos, sin, u, v))
    slide = {"shift": lambda u, v: u * cos + v * sin}
    drawn.append(
        Handle(ends[0], ends[1], "the green line", GREEN, sets=slide, anywhere=True, step=4)
    )
    line = _space.on_detector(geometry, *ends)
    plane = np.column_stack([line, _space.source(geometry), line[:, 0]])
    space = [
        *_space.scanner(geometry, cone=False),
        _space.mark(Area, plane, "the plane", GREEN, 0.35),
        _space.mark(Curve, plane, "", GREEN, width=0.8),
        _space.mark(Curve, line, "its line", GREEN, width=3),
    ]
    chosen = shift * D / np.hypot(shift, D)
    curves = [
        Curve(rho, found, "from the view", ORANGE, width=2.5),
        Curve(rho, exact, "exact", BLACK, width=1),
        Points(chosen, np.interp(chosen, rho, found), "the green line's", GREEN, size=9),
    ]
    views = [
        Scene("A line and the source span a plane", space, 1.1 * D, azimuth_deg=60),
        _space.view_picture("One view", geometry, result["view"], drawn),
        Plot(
            "R′ for the plane of each line",
            curves,
            xlabel="ρ (mm)",
            ylabel="R′",
            xlim=(-200, 200),
        ),
    ]
    inner = np.abs(rho) < 110
    gap = ct.relative_error(found[inner], exact[inner])
    note = f"For |ρ| < 110 mm the two differ by {gap:.1%}."
    if name == "Defrise stack":
        note += " The exact curve jumps at each disc's rim, and the detector's pixels blur that."
    return Frame(views, note)
