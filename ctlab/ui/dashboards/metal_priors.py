"""Lesson 11: lesson 4's constraints, on the paper's kind of metal and on the real kind."""

from typing import Any

import numpy as np

import ctlab as ct

from ...papers import sc_osem as paper
from ...papers._real_metal import SIZE, Implanted
from .. import Comparison, Frame, Panel, Snapshot, controls, inspection, solver_panel
from ..views import View
from . import _beam
from ._shared import insert_handles

_CASES = {"a high value": "value", "real iron": "real", "real, interpolated": "bridged"}


def panel() -> Panel:
    settings = {
        "case": controls.choice("metal", _CASES, "real"),
        "views": controls.views(paper.VIEWS, 18, 180),
        **_beam.rods(),
    }
    return solver_panel(_experiment, settings, draw=_draw, view={"window": _beam.window()})


def _experiment(case: str, views: int, x1: float, y1: float, x2: float, y2: float) -> Comparison:
    scan = Implanted(views, [(x1, y1), (x2, y2)])
    y, note = scan.sinogram(real=case != "value"), scan.credit
    if case == "bridged":
        y = scan.interpolated(y)
        note = f"The interpolation was told where the rods are. {note}"
    parameters: dict[str, Any] = paper.PARAMETERS | {"subsets": views}
    methods = {
        name: ct.sc_osem(scan.A, y, smoothing=smoothing, **parameters)
        for name, smoothing in paper.METHODS.items()
    }
    metrics = {"error": scan.error, "band": scan.band}
    return Comparison(
        methods, paper.SWEEPS, scan.image(), metrics=metrics, curve="error", note=note
    )


def _draw(snapshot: Snapshot, x1: float, y1: float, x2: float, y2: float, window: str) -> Frame:
    limits, truth = _beam.WINDOWS[window], np.asarray(snapshot.comparison.truth)
    handles = insert_handles([(x1, y1), (x2, y2)], SIZE, "a rod")
    views: list[View] = [_beam.in_hu("Truth", truth, limits, marks=handles, is_truth=True)]
    for name, image in snapshot.images.items():
        last = {entry: values[-1] for entry, values in snapshot.histories[name].items()}
        band = f", band {last['band']:z.0f}" if np.isfinite(last["band"]) else ""
        views.append(_beam.in_hu(f"{name}: RMSE {last['error']:.0f}{band} HU", image, limits))
    views += [
        inspection.error_curves(snapshot, "error", "RMSE (HU)", span=1.5),
        inspection.error_curves(snapshot, "band", "the band (HU)", logy=False, span=1.5),
    ]
    return inspection.frame(snapshot, views, "The band is the mean error between the rods.")
