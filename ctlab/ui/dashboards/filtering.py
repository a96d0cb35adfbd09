"""Lesson 1: plain against filtered back-projection."""

from typing import Any

import numpy as np

import ctlab as ct

from ...analytic.filters import FILTERS, frequency_response
from .. import Comparison, Curve, Frame, Panel, Picture, Plot, Snapshot, controls, inspection
from .._running.program import Call
from .._running.snapshots import compared, snapshots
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


def _experiment(views: int, arc: float, sigma: float, filter: str) -> Comparison:
    geometry = ct.ParallelBeam(size=256, angles_deg=np.arange(views) * arc / views, detectors=256)
    y = ct.gaussian_noise(ct.shepp_logan().project(geometry), sigma)
    plain, filtered = ct.fbp(geometry, y, filter=None), ct.fbp(geometry, y, filter=filter)
    return Comparison(
        {"Filtered": filtered},
        1,
        ct.shepp_logan().rasterize(geometry, 2),
        window=(0, 0.6),
        geometry=geometry,
        extras=lambda: {"sinogram": y, "plain": plain, "gains": frequency_response(256, filter)},
    )


def _run(**settings: Any) -> Snapshot:
    """Nothing iterates, so the first snapshot is the only one."""
    return next(snapshots(compared(Call(_experiment, settings))))


def _draw(
    snapshot: Snapshot,
    filter: str,
    difference: bool,
    zoom: int,
    row: int,
    column: int,
    show_truth: bool,
) -> Frame:
    omega, comparison, extras = np.fft.rfftfreq(256), snapshot.comparison, snapshot.extras
    blur = Picture("Plain back-projection", extras["plain"], window_of(extras["plain"]))
    views = [
        Picture("The sinogram", extras["sinogram"], (0, 70), **sinogram_axes(comparison.geometry)),
        *inspection.zoomed([blur], zoom, row, column, line=False),
        *inspection.pictures(snapshot, difference, zoom, row, column, with_truth=show_truth),
        Plot(
            "The filter",
            [Curve(omega, omega, "|ω|", GREY, "--"), Curve(omega, extras["gains"], filter)],
            xlabel="ω (cycles per bin)",
            ylabel="gain",
            xlim=(0, 0.5),
            ylim=(0, 0.52),
            span=1.5,
        ),
        inspection.profile(snapshot.images, snapshot.window, row, comparison.truth, 1.5),
    ]
    return inspection.frame(snapshot, views)
