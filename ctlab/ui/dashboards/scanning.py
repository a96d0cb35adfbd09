"""Lesson 1: a sinogram, drawn view by view."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.special import cosdg, sindg

import ctlab as ct

from .. import Curve, Frame, Panel, Picture, Plot, controls
from ..views import ORANGE, SKY, window_of
from ._shared import OBJECTS, sinogram_axes


def panel() -> Panel:
    settings = {
        "views": controls.views(90, most=180),
        "name": controls.choice("object", list(OBJECTS), "head"),
    }
    return Panel(_experiment, settings, draw=_draw, pace=0.06, data=["name"])


def _experiment(views: int, name: str) -> Iterator[dict[str, Any]]:
    """It yields after each view."""
    geometry = ct.ParallelBeam(size=128, angles_deg=np.arange(views) * 180 / views, detectors=128)
    image, sinogram = OBJECTS[name].rasterize(geometry, 2), OBJECTS[name].project(geometry)
    scan = {"geometry": geometry, "image": image, "sinogram": sinogram}
    for view in range(views):
        so_far = sinogram.copy()
        so_far[view + 1 :] = np.nan
        yield scan | {"view": view, "so_far": so_far}


def _draw(result: dict[str, Any]) -> Frame:
    geometry, sinogram, view = result["geometry"], result["sinogram"], result["view"]
    angle, top = geometry.angles_deg[view], window_of(1.1 * sinogram)[1]
    s, t = np.meshgrid(np.linspace(-56, 56, 9), [-64, 64, np.nan], indexing="ij")
    cos, sin = cosdg(angle), sindg(angle)
    rays = Curve(s * cos - t * sin, s * sin + t * cos, "rays", ORANGE, width=0.8)
    axis = Curve([0, 62 * cos], [0, 62 * sin], "direction of s", SKY, width=2)
    one_view = [Curve(geometry.detector_positions, sinogram[view], colour=ORANGE)]
    views = [
        Picture(
            "The object",
            result["image"],
            (0, 1),
            marks=[rays, axis],
            extent=(-64, 64, -64, 64),
            domain="object",
        ),
        Plot(
            f"The view at θ = {angle:.0f}°",
            one_view,
            xlabel="detector s",
            ylabel="line integral",
            xlim=(-64, 64),
            ylim=(0, top),
        ),
        Picture("The sinogram", result["so_far"], (0, top), **sinogram_axes(geometry)),
    ]
    return Frame(
        views, f"View {view + 1} of {geometry.views}.", progress=(view + 1) / geometry.views
    )
