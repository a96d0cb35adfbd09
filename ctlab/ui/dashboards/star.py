"""Lesson 14: a star pattern from too few views, or too few bins."""

from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

import ctlab as ct

from .. import Curve, Frame, Panel, Picture, Plot, Points, controls
from ..views import BLUE, ORANGE

_SIZE, _FINE, _PLENTY = 192, 384, 720  # pixels of the image, and of the object; views
_VIEWS = (25, 35, 50, 75, 100, 125, 150, 175, 200, 250, 300, 400)
_POINTS, _RADIUS = 23, 0.9


def panel() -> Panel:
    settings = {
        "views": controls.slider("views", _VIEWS, 75),
        "bins": controls.slider("bins", (32, 48, 64, 96, 128, 192), 128),
    }
    return Panel(_experiment, settings, draw=_draw)


def _experiment(views: int, bins: int) -> dict[str, Any]:
    """What the views do is the difference from plenty of them. The rest is the bins' doing."""
    truth = _star().reshape(_SIZE, 2, _SIZE, 2).mean(axis=(1, 3))
    image, plenty = _image(views, bins), _from_plenty(bins)
    return {
        "truth": truth,
        "image": image,
        "by_views": image - plenty,
        "by_bins": plenty - truth,
        "streaks": _streaks(bins),
    }


def _places(size: int) -> tuple[np.ndarray, np.ndarray]:
    """Each pixel's distance from the axis, in shares of the half-width, and its angle."""
    x = (np.arange(size) + 0.5) * 2 / size - 1
    return np.hypot(x, x[:, None]), np.arctan2(-x[:, None], x)


@cache
def _star() -> np.ndarray:
    radius, angle = _places(3 * _FINE)
    is_inside = (np.cos(_POINTS * angle) > 0) & (radius < _RADIUS)
    return is_inside.reshape(_FINE, 3, _FINE, 3).mean(axis=(1, 3), dtype=np.float32)


@cache
def _fine_scan(views: int) -> tuple[ct.ParallelBeam, np.ndarray]:
    g = ct.ParallelBeam(size=_FINE, angles_deg=np.arange(views) * 180 / views, detectors=_FINE)
    return g, ct.Projector(g)(_star())


def _image(views: int, bins: int) -> np.ndarray:
    """A bin gives the mean of the fine rays that fall on it."""
    fine, y = _fine_scan(views)
    g = replace(fine, size=_SIZE, pixel_size=2, detectors=bins, detector_pitch=_FINE / bins)
    return ct.fbp(g, y.reshape(views, bins, -1).mean(axis=2), extend=False)


@cache
def _from_plenty(bins: int) -> np.ndarray:
    return _image(_PLENTY, bins)


@cache
def _streaks(bins: int) -> np.ndarray:
    """For each number of views, the RMSE against plenty, within the scanned circle."""
    plenty, inside = _from_plenty(bins), _places(_SIZE)[0] < 1
    return np.array([ct.rmse(_image(views, bins), plenty, mask=inside) for views in _VIEWS])


def _draw(result: dict[str, Any], views: int, bins: int) -> Frame:
    streaks = result["streaks"]
    marks = [
        Curve(_VIEWS, streaks, f"{bins} bins", BLUE),
        Points(views, streaks[_VIEWS.index(views)], "this scan", ORANGE, size=10),
    ]
    shown = [
        Picture("Truth", result["truth"], (-0.2, 1.2), is_truth=True),
        Picture(f"FBP: {views / bins:.2f} views a bin", result["image"], (-0.2, 1.2)),
        Plot(
            "The views' error", marks, xlabel="views", ylabel="RMSE", xlim=(0, 410), ylim=(0, 0.15)
        ),
        Picture("Error from the views", result["by_views"], (-0.2, 0.2), cmap="RdBu_r"),
        Picture("Error from the bins", result["by_bins"], (-0.2, 0.2), cmap="RdBu_r"),
    ]
    return Frame(shown, f"The views' error is the difference from a scan with {_PLENTY} views.")
