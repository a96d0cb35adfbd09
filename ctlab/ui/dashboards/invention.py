"""Lesson 16: paint what a network never saw, and split its error by what the scan can see."""

from typing import Any

import numpy as np

import ctlab as ct

from .. import Canvas, Frame, Panel, Picture, controls
from ..inspection import difference_picture
from ._canvas import painting_controls, run_on_painting
from ._networks import ITERATIONS, OBJECTS, WINDOW, object_named, scan_controls, tuned_methods
from ._shared import sinogram_axes

_CGLS_STEPS = 100
_PARTS = {"error": "Its error", "seen": "What the scan sees", "null": "The null part"}


def panel() -> Panel:
    settings = {
        **scan_controls(),
        "method": controls.choice("method", ["Cleaner", "PnP", "ADMM-Lp"], "Cleaner"),
        **painting_controls(OBJECTS, "Shepp-Logan head", _start),
    }
    return Panel(_run, settings, data=["start"])


def _experiment(views: int, sigma: float, method: str, truth: np.ndarray) -> dict[str, np.ndarray]:
    A = ct.learned.scanner(views)
    y = ct.gaussian_noise(A(truth), sigma)
    image = tuned_methods(A, y, sigma)[method]
    if not isinstance(image, np.ndarray):
        image = ct.solve(image, ITERATIONS, progress=False).image
    error = image - truth
    # From a start at 0, CGLS builds the smallest image that has the same scan as the error.
    seen = ct.solve(ct.cgls(A, A(error)), _CGLS_STEPS, progress=False).image
    parts = {"error": error, "seen": seen, "null": error - seen}
    return {"truth": truth, "image": image, "residual": A(image) - y} | parts


def _start(name: str) -> np.ndarray:
    return object_named(name)[0]


def _run(start: str, image: np.ndarray, **settings: Any) -> Frame:
    result, code = run_on_painting(_experiment, settings, image, _start, start)
    residual, sigma = result["residual"], settings["sigma"]
    axes = sinogram_axes(ct.learned.scanner(settings["views"]).geometry)
    del axes["domain"]  # no picture here has the axes that its rays would be drawn on
    title, window = f"Residual: {_rms(residual):.3g}", (-4 * sigma, 4 * sigma)
    shown = [
        Canvas("Your object", image, WINDOW, control="image"),
        Picture(settings["method"], result["image"], WINDOW),
        Picture(title, residual, window, cmap="RdBu_r", **axes),
    ]
    for part, words in _PARTS.items():
        shown.append(difference_picture(f"{words}: {_rms(result[part]):.4f}", result[part], WINDOW))
    note = f"{_verdict(residual, sigma)} Each figure is an RMS. {object_named(start)[1]}"
    return Frame(shown, note.strip(), code=code)


def _rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def _verdict(residual: np.ndarray, sigma: float) -> str:
    """The RMS of m values of noise is σ, give or take σ / √(2m). Three times that is no chance."""
    limit = sigma * (1 + 3 / np.sqrt(2 * residual.size))
    noise = f"noise of σ = {sigma:g} explains up to {limit:.3g}"
    if _rms(residual) > limit:
        return f"The data refute this image: {noise}."
    return f"The residual's size gives nothing away: {noise}."
