"""Lesson 1: a sinogram, drawn view by view."""

from collections.abc import Iterator

import numpy as np
from scipy.special import cosdg, sindg

from ... import ParallelBeam
from ..._support._arrays import Array
from .. import Curve, Frame, Panel, Picture, Plot, controls
from ..views import ORANGE, SKY, window_of
from ._shared import OBJECTS, sinogram_axes


def panel() -> Panel:
    settings = {
        "views": controls.views(90, most=180),
        "name": controls.choice("object", list(OBJECTS), "head"),
    }
    return Panel(_run, settings, draw=_draw, pace=0.06)


def _run(views: int, name: str) -> Iterator[tuple[ParallelBeam, Array, Array, int]]:
    geometry = ParallelBeam(size=128, angles_deg=np.arange(views) * 180 / views, detectors=128)
    image, sinogram = OBJECTS[name].rasterize(geometry, 2), OBJECTS[name].project(geometry)
    return ((geometry, image, sinogram, view) for view in range(views))


def _draw(state: tuple[ParallelBeam, Array, Array, int]) -> Frame:
    geometry, image, sinogram, view = state
    angle, top = geometry.angles_deg[view], window_of(1.1 * sinogram)[1]
    s, t = np.meshgrid(np.linspace(-56, 56, 9), [-64, 64, np.nan], indexing="ij")
    cos, sin = cosdg(angle), sindg(angle)
    rays = Curve(s * cos - t * sin, s * sin + t * cos, "rays", ORANGE, width=0.8)
    axis = Curve([0, 62 * cos], [0, 62 * sin], "direction of s", SKY, width=2)
    so_far = np.where(np.arange(geometry.views)[:, None] <= view, sinogram, np.nan)
    one_view = [Curve(geometry.detector_positions, sinogram[view], colour=ORANGE)]
    views = [
        Picture(
            "The object",
            image,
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
        Picture("The sinogram", so_far, (0, top), **sinogram_axes(geometry)),
    ]
    return Frame(
        views, f"View {view + 1} of {geometry.views}.", progress=(view + 1) / geometry.views
    )
