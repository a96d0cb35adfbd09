"""Lesson 1: the measured walnut, by FBP and by SART."""

from functools import partial

import ctlab as ct

from .. import Comparison, Panel, controls, solver_panel
from ..comparison import Methods
from ._shared import Method, measured, measured_window


def panel(method: Method | None = None) -> Panel:
    """``method(A, sinogram)`` is a solver of your own, to run beside SART."""
    settings = {
        "relaxation": controls.relaxation(0.1),
        "step": controls.slider("views", {str(120 // k): k for k in (12, 8, 6, 4, 3, 2, 1)}, 1),
    }
    return solver_panel(partial(_experiment, yours=method), settings, pace=0.12)


def _experiment(relaxation: float, step: int, yours: Method | None) -> Comparison:
    scan = measured("walnut").select_views(slice(None, None, step))
    A, y = ct.Projector(scan.geometry), scan.sinogram
    methods: Methods = {
        "FBP": ct.fbp(scan.geometry, y),
        "SART": ct.sart(A, y, relaxation=relaxation),
    }
    if yours:
        methods["yours"] = yours(A, y)
    return Comparison(methods, 20, window=measured_window("walnut"), note=scan.credit)
