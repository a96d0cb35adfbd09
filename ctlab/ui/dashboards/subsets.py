"""Lesson 4: from MLEM to ordered subsets to the paper's additive update."""

from functools import partial

import ctlab as ct

from ...papers import sc_osem as paper
from .. import Comparison, Panel, controls, solver_panel
from ..comparison import Methods
from ._shared import Method


def panel(method: Method | None = None) -> Panel:
    """``method(A, sinogram)`` is a solver of your own, to run beside the three."""
    settings = {
        "subsets": controls.slider("subsets", (1, 2, 3, 4, 6, 9, 12, 18, paper.VIEWS), 6),
        "order": controls.choice("order", ["spread", "sequential"], "spread"),
        "sigma": controls.noise(),
    }
    experiment = partial(_experiment, yours=method)
    return solver_panel(experiment, settings, columns=4 if method else 3, pace=0.02)


def _experiment(subsets: int, order: str, sigma: float, yours: Method | None) -> Comparison:
    A = ct.Projector(paper.geometry(128))
    truth, clean = paper.data(A, "ideal")
    y = ct.gaussian_noise(clean, sigma)
    methods: Methods = {
        "MLEM": ct.osem(A, y, subsets=1),
        "OSEM": ct.osem(A, y, subsets=subsets, order=order),
        "additive": ct.sc_osem(A, y, subsets=subsets, order=order, relaxation_decay=1),
    }
    if yours:
        methods["yours"] = yours(A, y)
    return Comparison(
        methods,
        paper.SWEEPS,
        truth,
        window=(0, 0.6),
        curve="relative_error",
        curve_label="J",
        note=f"Reduced from {paper.SIZE}² to 128².",
    )
