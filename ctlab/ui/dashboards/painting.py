"""Lesson 1: paint an object, and watch its sinogram and its reconstruction follow the brush."""

from functools import cache, lru_cache
from typing import Any

import numpy as np

import ctlab as ct

from ...analytic.filters import FILTERS
from .. import Canvas, Frame, Panel, Picture, controls
from ..views import window_of
from ._canvas import painting_controls, run_on_painting
from ._shared import OBJECTS, sinogram_axes

_SIZE, _BINS = 128, 183  # the detector sees the corners too
_EXTENT = (-_SIZE / 2, _SIZE / 2, -_SIZE / 2, _SIZE / 2)


def panel() -> Panel:
    settings = {
        "views": controls.views(90, 1, 180),
        "sigma": controls.noise(),
        "filter": controls.choice("filter", list(FILTERS), "ramp"),
        **painting_controls([*OBJECTS, "nothing"], "two dots", _object),
    }
    return Panel(_run, settings, data=["start"])


def _experiment(views: int, sigma: float, filter: str, truth: np.ndarray) -> dict[str, np.ndarray]:
    A = _scanner(views)
    clean = A(truth)
    y = ct.gaussian_noise(clean, sigma)
    return {"truth": truth, "clean": clean, "sinogram": y, "image": ct.fbp(A.geometry, y, filter)}


@lru_cache(2)
def _scanner(views: int) -> ct.Projector:
    angles = np.arange(views) * 180 / views
    return ct.Projector(ct.ParallelBeam(size=_SIZE, angles_deg=angles, detectors=_BINS))


@cache
def _object(name: str) -> np.ndarray:
    if name not in OBJECTS:
        return np.zeros((_SIZE, _SIZE), np.float32)
    return OBJECTS[name].rasterize(_scanner(1).geometry, 2)


def _run(start: str, image: np.ndarray, **settings: Any) -> Frame:
    result, code = run_on_painting(_experiment, settings, image, _object, start)
    geometry = _scanner(settings["views"]).geometry
    y, found = result["sinogram"], result["image"]
    score = f"FBP: RMSE {ct.rmse(found, image):.3f}"
    shown = [
        Canvas("Your object", image, (0, 1), extent=_EXTENT, domain="object", control="image"),
        Picture("Its sinogram", y, window_of(1.1 * result["clean"]), **sinogram_axes(geometry)),
        Picture(score, found, (0, 1), extent=_EXTENT, domain="object"),
    ]
    return Frame(shown, f"{_SIZE}² pixels from {geometry.views} views.", code=code)
