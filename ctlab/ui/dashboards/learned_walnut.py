"""Lesson 16: networks that know only heads, on the measured walnut."""

from dataclasses import replace
from functools import cache

import numpy as np

import ctlab as ct

from ..._support import _stand_ins
from .. import Comparison, Frame, Panel, Picture, Snapshot, controls, inspection, solver_panel
from ._networks import ITERATIONS, tuned_methods
from ._shared import measured, measured_window, prediction_error, split

_REFERENCE = "SART from all 120 views"


def panel() -> Panel:
    levels = {f"{percent:g} %": percent / 100 for percent in (0.02, 0.05, 0.1, 0.25, 0.5, 1, 2, 4)}
    settings = {
        "level": controls.slider("noise assumed", levels, 0.02),
        "step": controls.slider("views", {str(120 // k): k for k in (10, 8, 5, 4, 3, 2)}, 5),
    }
    return solver_panel(_experiment, settings, draw=_draw)


def _experiment(level: float, step: int) -> Comparison:
    scan, reference = _walnut()
    few, rest = split(scan, step)
    A, y, window = ct.Projector(few.geometry), few.sinogram, measured_window("walnut")
    sigma = level * float(np.sqrt(np.mean(y**2)))
    methods = tuned_methods(A, y, sigma, unit=window[1] * few.geometry.pixel_size)
    del methods["FBP"]
    return Comparison(
        methods,
        ITERATIONS,
        window=window,
        metrics={"held out": prediction_error(rest)},
        curve="held out",
        every=5,
        extras=lambda: {_REFERENCE: reference},
        note=f"Reduced to 128². The noise is a share of the data's RMS. {scan.credit}",
    )


@cache
def _walnut() -> tuple[ct.Scan, np.ndarray]:
    """The scan on the networks' 128² pixels, and an image from all of its views."""
    whole = measured("walnut")
    grid = replace(whole.geometry, size=128, pixel_size=whole.geometry.width / 128)
    steps = ct.sart(ct.Projector(grid), whole.sinogram, relaxation=0.2)
    return replace(whole, geometry=grid), ct.solve(steps, 5, progress=False).image


_stand_ins.may_hold_one(_walnut)


def _draw(snapshot: Snapshot) -> Frame:
    reference = Picture(_REFERENCE, snapshot.extras[_REFERENCE], snapshot.window)
    views = [reference, *inspection.pictures(snapshot, line=False)]
    return inspection.frame(snapshot, [*views, inspection.error_curves(snapshot)])
