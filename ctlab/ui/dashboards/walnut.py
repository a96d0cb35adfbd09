"""Lesson 1: the measured walnut, by FBP and by SART."""

from functools import partial

from ... import Projector, fbp, sart
from .. import Comparison, Panel, controls, solver_panel
from ..comparison import Methods
from ._shared import FBP_CALL, Method, measured, measured_window, yours


def panel(method: Method | None = None) -> Panel:
    """``method(A, sinogram)`` is a solver of your own, to run beside SART."""
    settings = {
        "relaxation": controls.relaxation(0.1),
        "step": controls.slider("views", {str(120 // k): k for k in (12, 8, 6, 4, 3, 2, 1)}, 1),
    }
    return solver_panel(partial(_setup, method), settings, pace=0.12)


def _setup(method: Method | None, relaxation: float, step: int) -> Comparison:
    whole, note, call = measured("walnut")
    scan = whole.select_views(slice(None, None, step))
    A, y = Projector(scan.geometry), scan.sinogram
    methods: Methods = {"FBP": fbp(scan.geometry, y), "SART": sart(A, y, relaxation=relaxation)}
    window = measured_window("walnut")
    code = f"sinogram = {call}.sinogram[::{step}]"
    return Comparison(
        methods | yours(method, A, y), 20, window=window, note=note, data_code=code, calls=FBP_CALL
    )
