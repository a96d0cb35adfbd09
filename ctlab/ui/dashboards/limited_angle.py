"""Lesson 9: a measured scan that covers only 60°."""

import numpy as np

from ... import Projector, admm_lp, fbp, sart
from .. import Comparison, Panel, controls, solver_panel
from ..comparison import Methods
from ..views import window_of
from ._shared import FBP_CALL, measured


def panel() -> Panel:
    settings = {
        "arc": controls.slider("arc", range(10, 61, 10), 60, "°"),
        "level": controls.slider("noise allowed, of the RMS", (0.25, 0.5, 1, 2, 4), 1, " %"),
        "p": controls.exponent(1),
    }
    return solver_panel(_setup, settings)


def _setup(arc: float, level: float, p: float) -> Comparison:
    whole, credit, call = measured("htc2022")
    factor, angles = whole.geometry.size // 128, whole.geometry.angles_deg
    used = slice(0, int(np.count_nonzero(angles <= arc)), max(round(1 / angles[1]), 1))  # 1° apart
    scan = whole.binned(factor).select_views(used)
    A, y = Projector(scan.geometry), scan.sinogram
    noise = level / 100 * float(np.sqrt(np.mean(y**2)))
    methods: Methods = {
        "FBP": fbp(scan.geometry, y),
        "SART": sart(A, y),
        "ADMM-Lp": admm_lp(A, y, p=p, noise=noise),
    }
    window = (0, 1.2 * window_of(next(sart(A, y)))[1])
    code = f"sinogram = {call}.binned({factor}).sinogram[{used}]"
    return Comparison(
        methods,
        100,
        window=window,
        note=f"Reduced to {scan.geometry.size}². {credit}",
        data_code=code,
        calls=FBP_CALL,
    )
