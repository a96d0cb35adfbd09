"""Lesson 1: plain against filtered back-projection."""

from typing import Any

import numpy as np

from ... import ParallelBeam, fbp, gaussian_noise, shepp_logan
from ...analytic.filters import FILTERS, frequency_response
from .. import Comparison, Curve, Frame, Panel, Picture, Plot, controls, inspection
from ..comparison import snapshots
from ..views import GREY, window_of
from ._shared import sinogram_axes


def panel() -> Panel:
    settings = {
        "views": controls.views(180, 1),
        "arc": controls.slider("arc", range(30, 181, 15), 180, "°"),
        "sigma": controls.noise(),
        "filter": controls.choice("filter", list(FILTERS), "ramp"),
    }
    view = inspection.view_controls(row=80) | {"show_truth": controls.switch("show the truth")}
    return Panel(_run, settings, draw=_draw, view=view)


def _run(views: int, arc: float, sigma: float, filter: str) -> tuple[Any, ...]:
    geometry = ParallelBeam(size=256, angles_deg=np.arange(views) * arc / views, detectors=256)
    y = gaussian_noise(shepp_logan().project(geometry), sigma)
    code = (
        "truth = ct.shepp_logan().rasterize(geometry, 2)\n"
        f"sinogram = ct.gaussian_noise(ct.shepp_logan().project(geometry), {sigma})\n"
        "plain = ct.fbp(geometry, sinogram, filter=None)\n"
        f"image = ct.fbp(geometry, sinogram, filter={filter!r})"
    )
    images, truth = {"Filtered": fbp(geometry, y, filter)}, shepp_logan().rasterize(geometry, 2)
    comparison = Comparison(
        images,
        1,
        truth,
        window=(0, 0.6),
        data_code=code,
        calls={"Filtered": "image"},
        geometry=geometry,
    )
    return next(snapshots(comparison)), y, fbp(geometry, y, None), filter


def _draw(
    state: tuple[Any, ...], difference: bool, zoom: int, row: int, column: int, show_truth: bool
) -> Frame:
    snapshot, y, plain, filter = state
    omega, comparison = np.fft.rfftfreq(256), snapshot.comparison
    gains = [
        Curve(omega, omega, "|ω|", GREY, "--"),
        Curve(omega, frequency_response(256, filter), filter),
    ]
    blur = Picture("Plain back-projection", plain, window_of(plain))
    views = [
        Picture("The sinogram", y, (0, 70), **sinogram_axes(comparison.geometry)),
        *inspection.zoomed([blur], zoom, row, column, line=False),
        *inspection.pictures(snapshot, difference, zoom, row, column, with_truth=show_truth),
        Plot(
            "The filter",
            gains,
            xlabel="ω (cycles per bin)",
            ylabel="gain",
            xlim=(0, 0.5),
            ylim=(0, 0.52),
            span=1.5,
        ),
        inspection.profile(snapshot.images, snapshot.window, row, comparison.truth, 1.5),
    ]
    return inspection.frame(snapshot, views)
