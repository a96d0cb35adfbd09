"""Lesson 3: SART+TVM with each of the three weight models."""

from dataclasses import replace
from functools import partial
from typing import Any

import ctlab as ct

from ...papers import sart_tvm as paper
from .. import Comparison, Frame, Panel, Snapshot, controls, inspection, solver_panel
from ..comparison import Methods
from ._shared import Method

_WINDOWS = {"head": (0.1, 0.4), "bar card": (0.0, 1.1), "cylinders": (0.3, 0.7)}


def panel(method: Method | None = None) -> Panel:
    """``method(A, sinogram)`` is a solver of your own, to run on the exact weights."""
    usual = paper.PARAMETERS
    settings = {
        "Method": {
            "relaxation": controls.relaxation(usual["relaxation"]),
            "tv_steps": controls.slider("TV steps", (0, 1, 2, 5, 20, 50, 100), usual["tv_steps"]),
            "time_step": controls.slider(
                "Δt time step", controls.logarithmic(1e-4, 0.03), usual["time_step"]
            ),
            "alpha": controls.slider(
                "α pull to the data", (0, 1, 10, 30, 100, 300, 1000), usual["alpha"]
            ),
        },
        "Scan": {
            "analytic": controls.choice("data", {"matrix": False, "analytic": True}, False),
            "phantom": controls.choice("object", list(paper.PHANTOMS), "head"),
            "views": controls.slider("views", (8, 16, 32, 64, 128, 256), 64),
            "size": controls.slider("size", (64, 128, paper.SIZE), 128, "²"),
        },
    }
    view = inspection.view_controls(row=80)
    del view["column"]
    view = {
        "region": controls.choice("errors over", ["flat region", "whole image"], "flat region")
    } | view
    preset = usual | {
        "analytic": False,
        "phantom": "head",
        "views": paper.VIEWS,
        "size": paper.SIZE,
    }
    experiment, columns = partial(_experiment, yours=method), 4 if method else 3
    return solver_panel(
        experiment,
        settings,
        draw=_draw,
        view=view,
        preset=preset,
        columns=columns,
        data=["phantom"],
    )


def _experiment(
    analytic: bool, phantom: str, views: int, size: int, yours: Method | None, **parameters: Any
) -> Comparison:
    geometry = paper.geometry(size, views)
    truth, y = paper.data(geometry, phantom, analytic)
    methods: Methods = {}
    for name, weights in paper.MODELS.items():
        A = ct.Projector(geometry, weights)
        methods[name] = ct.sart_tvm(A, y, order="sequential", scale=1, **parameters)
    if yours:
        methods["yours"] = yours(ct.Projector(geometry), y)

    flat = paper.flat_region(size, phantom)
    metrics = {
        "PSNR flat region": lambda x: ct.psnr(x[flat], truth[flat], peak=1),
        "PSNR whole image": lambda x: ct.psnr(x, truth, peak=1),
        "MSE flat region": lambda x: ct.rmse(x[flat], truth[flat]) ** 2,
        "MSE whole image": lambda x: ct.rmse(x, truth) ** 2,
    }
    note = "PSNR is in dB with a peak of 1."
    if size < paper.SIZE:
        note += f" Reduced from {paper.SIZE}²."
    window = _WINDOWS[phantom]
    return Comparison(methods, paper.SWEEPS, truth, window=window, metrics=metrics, note=note)


def _draw(snapshot: Snapshot, region: str, difference: bool, zoom: int, row: int) -> Frame:
    by_psnr = replace(snapshot.comparison, curve=f"PSNR {region}", curve_label="PSNR")
    snapshot = replace(snapshot, comparison=by_psnr)
    images = inspection.pictures(snapshot, difference, zoom, row)
    plots = [
        inspection.error_curves(snapshot, f"MSE {region}", "MSE"),
        inspection.error_curves(snapshot, f"PSNR {region}", "PSNR", logy=False),
        inspection.profile(snapshot.images, snapshot.window, row, snapshot.comparison.truth),
    ]
    return inspection.frame(snapshot, [*images, *(replace(plot, low=True) for plot in plots)])
