"""Lesson 16: FBP's filter, found by least squares from pairs of sinograms and images."""

from functools import cache
from typing import Any

import numpy as np

import ctlab as ct

from ...analytic.filters import FILTERS
from .. import Curve, Frame, Panel, Picture, Plot, Points, controls
from ..views import BLACK, BLUE, GREY, View

_KNOTS = np.linspace(0, 0.5, 11)  # frequencies, in cycles per bin
_PADDED = 512  # bins, so that the filter does not wrap around


def panel() -> Panel:
    settings = {
        "sigma": controls.slider("σ noise", (0, 0.2, 0.5, 1, 2, 3, 5), 0),
        "views": controls.views(90, 8, 180),
        "examples": controls.slider("examples", (1, 2, 4, 8, 16), 4),
    }
    return Panel(_experiment, settings, draw=_draw)


def _experiment(sigma: float, views: int, examples: int) -> dict[str, Any]:
    geometry = _geometry(views)
    seeds = range(1, examples + 1)
    images = np.vstack([_band_images(geometry, _scan(geometry, k, sigma)) for k in seeds])
    truths = np.concatenate([_truth(k).ravel() for k in seeds])
    weights = np.linalg.lstsq(images, truths)[0]

    truth, y = _truth(0), _scan(geometry, 0, sigma)  # a head that was no example
    found = {
        "Learned": (_band_images(geometry, y) @ weights).reshape(truth.shape),
        "Ramp": ct.fbp(geometry, y),
        "Hann": ct.fbp(geometry, y, "hann"),
    }
    return {"weights": weights, "truth": truth, "images": found}


def _geometry(views: int) -> ct.ParallelBeam:
    return ct.ParallelBeam(size=64, angles_deg=np.arange(views) * 180 / views, detectors=91)


@cache
def _truth(seed: int) -> np.ndarray:
    return ct.random_phantom(seed).rasterize(_geometry(1), 4)


def _scan(geometry: ct.ParallelBeam, seed: int, sigma: float) -> np.ndarray:
    return ct.gaussian_noise(ct.random_phantom(seed).project(geometry), sigma, seed=seed)


def _band_images(geometry: ct.ParallelBeam, y: np.ndarray) -> np.ndarray:
    """A column for each knot: the back-projection of the frequencies around it."""
    spectrum, frequencies = np.fft.rfft(y, _PADDED), np.fft.rfftfreq(_PADDED)
    columns = []
    for heights in np.eye(len(_KNOTS)):
        views = np.fft.irfft(spectrum * np.interp(frequencies, _KNOTS, heights))
        columns.append(ct.fbp(geometry, views[:, : geometry.detectors], filter=None).ravel())
    return np.column_stack(columns)


def _draw(result: dict[str, Any]) -> Frame:
    f, weights = np.linspace(0, 0.5, 51), result["weights"]
    curves = [
        Curve(f, f, "ramp", BLACK, style="--", width=1),
        Curve(f, f * FILTERS["hann"](f), "Hann", GREY, width=1),
        Curve(_KNOTS, weights, "learned", BLUE),
        Points(_KNOTS, weights, colour=BLUE),
    ]
    labels: dict[str, Any] = {"xlabel": "frequency (cycles per bin)", "ylabel": "weight", "span": 3}
    views: list[View] = [Plot("The filter", curves, xlim=(0, 0.5), ylim=(-0.1, 0.6), **labels)]
    for name, image in result["images"].items():
        views.append(
            Picture(f"{name}: RMSE {ct.rmse(image, result['truth']):.3f}", image, (0, 0.6))
        )
    return Frame(views, "The heads have only 64² pixels. The one that is shown was no example.")
