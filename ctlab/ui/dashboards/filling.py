"""Lesson 10: five ways to fill the shadow, side by side, on a circle or a helix."""

from dataclasses import replace
from functools import cache, lru_cache

import numpy as np

import ctlab as ct

from ...papers import grangeat as paper
from .. import Comparison, Frame, Handle, Panel, Snapshot, controls, inspection, solver_panel
from ..comparison import Methods
from ..views import View
from . import _helix
from ._helix import SIZE, VIEWS, scanner
from ._shared import upright_line


def layered_ball() -> ct.Phantom3D:
    """Level layers, denser and lighter in turn, that fade away sideways and so have no rim."""
    layers = (
        ct.Ellipsoid(0.04 * (-1) ** k, radius, radius, 0.06, z=0.1 * k)
        for k in range(-6, 7)
        for radius in np.linspace(0.35, 0.7, 5).tolist()
    )
    return ct.Phantom3D([ct.Ellipsoid(0.6, 0.95, 0.95, 0.92), *layers])


_OBJECTS = {"Defrise stack": ct.defrise(), "layered ball": layered_ball()}
_WINDOWS = {"Defrise stack": (0.0, 1.2), "layered ball": (0.3, 0.9)}


def panel(name: str = "Defrise stack", cone_deg: float = paper.CONE_DEG) -> Panel:
    """It starts with this object, or ``"layered ball"``, and this half-cone angle."""
    scan = _helix.settings(cone_deg) | {"name": controls.choice("object", list(_OBJECTS), name)}
    methods = {"relaxation": controls.relaxation(0.5, 1.5), "p": controls.exponent(0.7)}
    view = {
        "difference": inspection.view_controls()["difference"],
        "row": controls.Place("slice", range(SIZE), SIZE // 2),
        "column": controls.Place("profile", range(SIZE), SIZE // 2),
    }
    return solver_panel(
        _experiment,
        {"Scan": scan, "Methods": methods},
        draw=_draw,
        view=view,
        columns=4,
        data=["name"],
    )


def _experiment(
    pitch: float, cone_deg: float, name: str, relaxation: float, p: float
) -> Comparison:
    direct = _from_the_circle(name, cone_deg)
    A, y = _scanned(name, cone_deg, pitch)
    methods = direct | {
        "SART": ct.sart(A, y, relaxation=relaxation),
        "SART+TVM": ct.sart_tvm(A, y, relaxation=relaxation, scale=1),
        "SB-Lp": ct.split_bregman_lp(A, y, p=p, mu=2**10, rho=16, inner_steps=3, scale=1),
    }
    note = f"Reduced to {SIZE}³ voxels and {VIEWS} views. Grangeat's method has distance padding."
    if pitch:
        note += " It and FDK cannot follow a helix, and stay on the circle."
    circle = scanner(cone_deg, 0)
    return Comparison(methods, 20, _truth(name), window=_WINDOWS[name], note=note, geometry=circle)


@cache
def _truth(name: str) -> np.ndarray:
    return _OBJECTS[name].rasterize(scanner(paper.CONE_DEG, 0), supersample=3)


@lru_cache(maxsize=2)
def _scanned(name: str, cone_deg: float, pitch: float) -> tuple[ct.Projector, np.ndarray]:
    geometry = scanner(cone_deg, pitch)
    return ct.Projector(geometry), _OBJECTS[name].project(geometry)


@lru_cache(maxsize=2)
def _from_the_circle(name: str, cone_deg: float) -> Methods:
    A, y = _scanned(name, cone_deg, 0)
    return {
        "FDK": ct.fdk(A.geometry, y, progress=False),
        "Grangeat": ct.grangeat(A.geometry, y, "distance", progress=False),
    }


def _draw(snapshot: Snapshot, difference: bool, row: int, column: int) -> Frame:
    truth, (low, high) = np.asarray(snapshot.comparison.truth), snapshot.window
    upright = replace(
        snapshot,
        images={name: volume[::-1, row] for name, volume in snapshot.images.items()},
        comparison=replace(snapshot.comparison, truth=truth[::-1, row]),
    )
    first, *others = inspection.pictures(upright, difference, with_truth=True, line=False)
    sets = {"column": lambda x, y: x}
    line = Handle([column] * 2, [-0.5, SIZE - 0.5], "the profile's line", sets=sets, style=":")
    views: list[View] = [
        replace(p, wheel=("row", 1)) for p in (replace(first, marks=[line]), *others)
    ]
    views.insert(3, inspection.error_curves(snapshot, logy=False))
    limits = low - 0.1, high + 0.3 * (high - low)
    along = upright_line(snapshot.images, truth, row, column, limits)
    views.append(replace(along, title="Up the dotted line"))
    y = paper.FIELD * (0.5 - (row + 0.5) / SIZE)
    return inspection.frame(snapshot, views, f"Upright slices at y = {y:.0f} mm.")
