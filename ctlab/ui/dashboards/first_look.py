"""Lesson 0: the same few views, reconstructed in one pass and by iteration."""

import numpy as np

import ctlab as ct

from .. import Comparison, Panel, controls, solver_panel
from ..comparison import Methods


def panel() -> Panel:
    settings = {"views": controls.views(30, most=180), "sigma": controls.noise()}
    return solver_panel(_experiment, settings)


def _experiment(views: int, sigma: float) -> Comparison:
    geometry = ct.ParallelBeam(size=128, angles_deg=np.arange(views) * 180 / views, detectors=183)
    truth = ct.shepp_logan().rasterize(geometry, 2)
    y = ct.gaussian_noise(ct.shepp_logan().project(geometry), sigma)
    methods: Methods = {
        "FBP": ct.fbp(geometry, y),
        "SART+TVM": ct.sart_tvm(ct.Projector(geometry), y, relaxation=1),
    }
    return Comparison(methods, 30, truth, window=(0, 0.6))
