"""Lesson 3: SART+TVM with each of the three weight models."""

from dataclasses import replace
from functools import partial
from typing import Any

from ... import Projector, psnr, rmse, sart_tvm
from ...papers import sart_tvm as paper
from .. import Comparison, Frame, Panel, Snapshot, controls, inspection, solver_panel
from ._shared import Method, yours

_WINDOWS = {"head": (0.1, 0.4), "bar card": (0.0, 1.1), "cylinders": (0.3, 0.7)}
_CALLS = {"head": "shepp_logan", "bar card": "bar_card", "cylinders": "cylinders"}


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
    options: Any = {"draw": _draw, "view": view, "preset": preset, "columns": 3 + bool(method)}
    return solver_panel(partial(_setup, method), settings, **options)


def _setup(
    method: Method | None, analytic: bool, phantom: str, views: int, size: int, **parameters: Any
) -> Comparison:
    geometry = paper.geometry(size, views)
    truth, y = paper.data(geometry, phantom, analytic)
    methods = {
        name: sart_tvm(Projector(geometry, weights), y, order="sequential", scale=1, **parameters)
        for name, weights in paper.MODELS.items()
    }
    metrics = {}
    for region, part in (("flat region", paper.flat_region(size, phantom)), ("whole image", ...)):
        metrics[f"PSNR {region}"] = partial(
            lambda x, part: psnr(x[part], truth[part], peak=1), part=part
        )
        metrics[f"MSE {region}"] = partial(
            lambda x, part: rmse(x[part], truth[part]) ** 2, part=part
        )
    shape = f"ct.{_CALLS[phantom]}()"
    return Comparison(
        methods | yours(method, Projector(geometry), y),
        paper.SWEEPS,
        truth,
        window=_WINDOWS[phantom],
        metrics=metrics,
        note="PSNR is in dB with a peak of 1."
        + f" Reduced from {paper.SIZE}²." * (size < paper.SIZE),
        data_code=f"truth = {shape}.rasterize(geometry)\n"
        f"sinogram = {f'{shape}.project(geometry)' if analytic else 'A(truth)'}\n"
        f"flat = {paper.flat_region(size, phantom)}",
        score_code="[ct.psnr(x[part], truth[part], peak=1) for part in (flat, ...)]",
    )


def _draw(snapshot: Snapshot, region: str, difference: bool, zoom: int, row: int) -> Frame:
    by_psnr = replace(snapshot.comparison, curve=f"PSNR {region}", curve_label="PSNR")
    images = inspection.pictures(replace(snapshot, comparison=by_psnr), difference, zoom, row)
    plots = [
        inspection.error_curves(snapshot, f"MSE {region}", "MSE"),
        inspection.error_curves(snapshot, f"PSNR {region}", "PSNR", logy=False),
        inspection.profile(snapshot.images, snapshot.window, row, snapshot.comparison.truth),
    ]
    return inspection.frame(snapshot, [*images, *(replace(plot, low=True) for plot in plots)])
