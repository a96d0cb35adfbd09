"""Lesson 6: what noise does to the paper's constraint A x = y, and to the relaxed one."""

from typing import Any

import numpy as np

from ... import Projector, admm_lp, estimate_noise, sirt
from ...papers import admm_lp as paper
from .. import Comparison, Panel, controls, solver_panel
from ._shared import every, held_out, measured, measured_window, split_code
from .splitting import problem

_LEVELS = {"auto": "auto"} | {f"{v:g} % of the RMS": v / 100 for v in (0.25, 0.5, 1, 2, 4, 8, 16)}


def panel() -> Panel:
    settings = {
        "walnut": controls.choice("data", {"head": False, "walnut": True}, False),
        "sigma": controls.slider("σ noise (head)", controls.logarithmic(0.01, 1), 0.3),
        "level": controls.slider("noise allowed", _LEVELS, "auto"),
        "p": controls.exponent(paper.PARAMETERS["p"]),
    }
    return solver_panel(_setup, settings)


def _setup(walnut: bool, sigma: float, level: Any, p: float) -> Comparison:
    if walnut:
        scan, credit, call = measured("walnut")
        used = every(6, scan)
        A, y = Projector(scan.geometry).select_views(used), scan.sinogram[used]
        note = f"From every sixth view. {credit}"
        judged: Any = {
            "metrics": held_out(scan, used),
            "curve": "held out",
            "every": 5,
            "data_code": split_code(call, 6),
            "window": measured_window("walnut"),
        }
    else:
        A, truth, y, code = problem(paper.VIEWS, sigma)
        judged, note = {"truth": truth, "window": (0.1, 0.4), "data_code": code}, ""
    rms = float(np.sqrt(np.mean(y**2)))
    noise = estimate_noise(y) if level == "auto" else level * rms
    methods = {
        "SIRT": sirt(A, y),
        "A x = y": admm_lp(A, y, p=p),
        "relaxed": admm_lp(A, y, p=p, noise=noise),
    }
    note = (
        f"The relaxed method allows noise={noise:.3g}, {noise / rms:.1%} of the data's RMS. {note}"
    )
    return Comparison(methods, paper.ITERATIONS["noisy"], note=note, **judged)
