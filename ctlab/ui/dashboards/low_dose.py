"""Lesson 12: a real slice at a low dose, with and without the counts as weights."""

from typing import Any

import numpy as np

from ... import ParallelBeam, Projector, datasets, fbp, physics, poisson_noise, pwls, rmse
from .. import Comparison, Frame, Panel, Snapshot, controls, inspection, solver_panel
from ..comparison import Methods
from . import _beam

_SIZE, _VIEWS = 128, 180


def panel() -> Panel:
    betas = [1e-5, 3e-5, 1e-4, 3e-4, 5e-4, 7e-4, 1e-3, 1.5e-3, 2e-3, 3e-3, 5e-3, 1e-2]
    settings = {
        "beta": controls.slider("β weight of the prior", betas, 1e-3),
        "photons": _beam.photons(3e3),
    }
    return solver_panel(_setup, settings, draw=_draw, view={"window": _beam.window()})


def _setup(beta: float, photons: float) -> Comparison:
    hounsfield, pixel, credit = datasets.patient(_SIZE)
    lengths = {"pixel_size": pixel, "detector_pitch": pixel}
    g = ParallelBeam(size=_SIZE, angles_deg=np.arange(_VIEWS), detectors=183, **lengths)
    A, truth = Projector(g), physics.attenuation("water", 70) * (1 + hounsfield / 1000)
    y = poisson_noise(A(truth), photons)
    methods: Methods = {
        "FBP": fbp(g, y, "hann"),
        "Equal weights": pwls(A, y, beta=beta),
        "Counts": pwls(A, y, beta=beta, weights="counts"),
    }
    return Comparison(
        methods,
        20,
        truth,
        metrics={"error": lambda x: rmse(physics.hounsfield(x), hounsfield)},
        note=f"{_SIZE}², {_VIEWS} views. FBP has Hann's filter. {credit}",
        data_code=f"hounsfield = ct.datasets.patient({_SIZE}).hounsfield\n"
        "truth = ct.physics.attenuation('water', 70) * (1 + hounsfield / 1000)\n"
        f"sinogram = ct.poisson_noise(A(truth), {photons:g})",
        calls={"FBP": "ct.fbp(geometry, sinogram, 'hann')"},
        score_code="ct.rmse(ct.physics.hounsfield(x), hounsfield)",
    )


def _draw(snapshot: Snapshot, window: str) -> Frame:
    limits = _beam.WINDOWS[window]
    views: list[Any] = [
        _beam.in_hu(f"{name}: RMSE {snapshot.histories[name]['error'][-1]:.0f} HU", image, limits)
        for name, image in snapshot.images.items()
    ]
    views.append(_beam.in_hu("Truth", np.asarray(snapshot.comparison.truth), limits))
    views.append(inspection.error_curves(snapshot, "error", "RMSE (HU)", logy=False))
    return inspection.frame(snapshot, views)
