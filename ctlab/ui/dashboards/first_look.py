"""Lesson 0: the same few views, reconstructed in one pass and by iteration."""

import numpy as np

from ... import ParallelBeam, Projector, fbp, gaussian_noise, sart_tvm, shepp_logan
from .. import Comparison, Panel, controls, solver_panel
from ..comparison import Methods
from ._shared import FBP_CALL


def panel() -> Panel:
    return solver_panel(_setup, {"views": controls.views(30, most=180), "sigma": controls.noise()})


def _setup(views: int, sigma: float) -> Comparison:
    geometry = ParallelBeam(size=128, angles_deg=np.arange(views) * 180 / views, detectors=183)
    truth = shepp_logan().rasterize(geometry, 2)
    y = gaussian_noise(shepp_logan().project(geometry), sigma)
    methods: Methods = {
        "FBP": fbp(geometry, y),
        "SART+TVM": sart_tvm(Projector(geometry), y, relaxation=1),
    }
    code = "truth = ct.shepp_logan().rasterize(geometry, 2)\n"
    code += f"sinogram = ct.gaussian_noise(ct.shepp_logan().project(geometry), {sigma})"
    return Comparison(methods, 30, truth, window=(0, 0.6), data_code=code, calls=FBP_CALL)
