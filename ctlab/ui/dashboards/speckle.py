"""Lesson 6: what noise does to the paper's constraint A x = y, and to the relaxed one."""

from typing import Any

import numpy as np
from ipywidgets import dlink

import ctlab as ct

from ...papers import admm_lp as paper
from .. import Comparison, Panel, controls, solver_panel
from ._shared import measured, measured_window, noisy_head, prediction_error, split

_LEVELS = {"auto": "auto"} | {f"{v:g} % of the RMS": v / 100 for v in (0.25, 0.5, 1, 2, 4, 8, 16)}


def panel() -> Panel:
    settings = {
        "walnut": controls.choice("data", {"head": False, "walnut": True}, False),
        "sigma": controls.slider("σ noise (head)", controls.logarithmic(0.01, 1), 0.3),
        "level": controls.slider("noise allowed", _LEVELS, "auto"),
        "p": controls.exponent(paper.PARAMETERS["p"]),
    }
    dlink((settings["walnut"], "value"), (settings["sigma"], "disabled"))  # it has its own noise
    return solver_panel(_experiment, settings, data=["walnut"])


def _experiment(walnut: bool, sigma: float, level: Any, p: float) -> Comparison:
    if walnut:
        few, rest = split(measured("walnut"), 6)
        A, y = ct.Projector(few.geometry), few.sinogram
    else:
        A, truth, y = noisy_head(paper.geometry(), sigma)
    rms = float(np.sqrt(np.mean(y**2)))
    noise = ct.estimate_noise(y) if level == "auto" else level * rms
    methods = {
        "SIRT": ct.sirt(A, y),
        "A x = y": ct.admm_lp(A, y, p=p),
        "relaxed": ct.admm_lp(A, y, p=p, noise=noise),
    }
    note = f"The relaxed method allows noise={noise:.3g}, {noise / rms:.1%} of the data's RMS."
    if not walnut:
        return Comparison(methods, paper.ITERATIONS["noisy"], truth, window=(0.1, 0.4), note=note)
    return Comparison(
        methods,
        paper.ITERATIONS["noisy"],
        window=measured_window("walnut"),
        metrics={"held out": prediction_error(rest)},
        curve="held out",
        every=5,
        note=f"{note} From every sixth view. {few.credit}",
    )
