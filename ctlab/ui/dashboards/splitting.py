"""Lesson 6: ADMM's variables, iteration by iteration."""

from dataclasses import replace
from typing import Any

import numpy as np

from ... import Projector, admm_lp, gaussian_noise, shepp_logan
from ..._support._arrays import Image, Sinogram
from ...papers import admm_lp as paper
from .. import (
    Comparison,
    Curve,
    Frame,
    Panel,
    Picture,
    Plot,
    Snapshot,
    controls,
    inspection,
    solver_panel,
)
from ._shared import head_code

_HELPERS = """\
z, lam = (np.hypot(*steps.details[name]) for name in ("z", "lam"))
v = steps.details["v"]"""


def panel() -> Panel:
    settings = {
        "Method": {
            "p": controls.exponent(paper.PARAMETERS["p"]),
            "mu": controls.penalty("μ weight of the data", 2.0**12),
            "rho": controls.penalty("ρ weight of z = D x", 2.0**6),
            "inner_steps": controls.slider("inner steps", (1, 2, 3, 5, 10, 20), 5),
            "isotropic": controls.switch("isotropic", True),
        },
        "Scan": {"views": controls.views(paper.VIEWS, most=90), "sigma": controls.noise(most=1)},
    }
    view = inspection.view_controls(profile=False)
    preset = paper.PARAMETERS | {"views": paper.VIEWS, "inner_steps": 5}
    return solver_panel(
        _setup, settings, draw=_draw, view=view, preset=preset, columns=4, pace=0.02
    )


def problem(views: int, sigma: float) -> tuple[Projector, Image, Sinogram, str]:
    """The paper's head at any views and noise: A, the truth, the data, and the code for them."""
    A = Projector(paper.geometry(views=views))
    truth = shepp_logan().rasterize(A.geometry)
    return A, truth, gaussian_noise(A(truth), sigma), head_code(sigma)


def _setup(views: int, sigma: float, **parameters: Any) -> Comparison:
    A, truth, y, code = problem(views, sigma)
    return Comparison(
        {"x": admm_lp(A, y, **parameters)}, 100, truth, window=(0, 0.6), data_code=code
    )


def _draw(snapshot: Snapshot, difference: bool, zoom: int, row: int, column: int) -> Frame:
    state, history = snapshot.details["x"], snapshot.histories["x"]
    helpers = [
        Picture("|z|, the sparse gradient", np.hypot(*state["z"]), (0, 0.3)),
        Picture("|λ|, its multiplier", np.hypot(*state["lam"]), (0, 3)),
    ]
    residuals = [
        Curve(history["iteration"], history[f"{name}_residual"], label)
        for name, label in (
            ("primal", "‖D x − z‖"),
            ("data", "‖A x − y‖"),
            ("dual", "ρ‖Dᵀ(z − z before)‖"),
        )
    ]
    views = [
        *inspection.pictures(snapshot, difference, zoom, row, column, line=False),
        *inspection.zoomed(helpers, zoom, row, column, line=False),
        Picture(
            "v, the data's multiplier",
            state["v"],
            (-100, 100),
            cmap="RdBu_r",
            xlabel="bin",
            ylabel="view",
        ),
        inspection.error_curves(snapshot, span=2),
        Plot(
            "Residuals",
            residuals,
            xlabel="iteration",
            ylabel="norm",
            xlim=(0, 100),
            logy=True,
            span=2,
        ),
    ]
    frame = inspection.frame(snapshot, views)
    return replace(frame, code=frame.code.replace("\nshow(", f"\n{_HELPERS}\nshow("))
