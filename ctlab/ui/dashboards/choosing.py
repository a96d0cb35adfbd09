"""Lesson 12: when to stop CGLS, by three rules that do not know the truth, and by the truth."""

from functools import cache
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter

import ctlab as ct

from .. import Curve, Frame, Panel, Picture, Plot, Points, controls
from ..views import BLACK, BLUE, GREEN, GREY, ORANGE

_SIZE, _ITERATIONS = 64, 40
_WINDOW = (0, 0.6)
_COLOURS = {"True best": BLACK, "Discrepancy": BLUE, "L-curve": ORANGE, "Held out": GREEN}


class _Case(NamedTuple):
    views: int
    sigma: float
    note: str
    exact: bool = False  # whether the data are the head's own line integrals, and not A's
    drift: float = 0  # over how many views the noise is smeared


_CASES = {
    "plain noise": _Case(120, 0.8, "A explains the data but for their noise."),
    "imperfect model": _Case(120, 0.1, "The data are the real head's, not its pixels'.", True),
    "fewer views": _Case(60, 0.8, "The same noise, in half as many views."),
    "drifting noise": _Case(
        240, 0.8, "Each bin's noise changes only slowly with the view.", drift=4
    ),
}


def panel() -> Panel:
    settings = {
        "case": controls.choice("scan", list(_CASES), "plain noise"),
        "belief": controls.slider("your σ over the true one", (0.5, 0.7, 1.5, 2, 3), 1),
    }
    view = {"show_truth": controls.switch("show the truth")}
    return Panel(_experiment, settings, draw=_draw, view=view, columns=4, data=["case"])


def _experiment(case: str, belief: float) -> dict[str, Any]:
    run, sigma = _iterates(case), belief * _CASES[case].sigma
    fits = np.flatnonzero(run["misfits"] <= sigma)
    stops = {
        "True best": run["errors"].argmin(),
        "Discrepancy": fits[0] if fits.size else _ITERATIONS - 1,
        "L-curve": _corner(run["misfits"], run["sizes"]),
        "Held out": run["held_out"].argmin(),
    }
    return run | {"sigma": sigma, "stops": stops}


@cache
def _iterates(case: str) -> dict[str, Any]:
    """Every image of CGLS, and what the rules know of each."""
    views, sigma, _, exact, drift = _CASES[case]
    g = ct.ParallelBeam(size=_SIZE, angles_deg=np.arange(views) * 180 / views, detectors=_SIZE)
    A, truth = ct.Projector(g), ct.shepp_logan().rasterize(g, 4)
    clean = ct.shepp_logan().project(g) if exact else A(truth)
    noise = gaussian_filter(ct.gaussian_noise(np.zeros(A.sinogram_shape), 1), (drift, 0))
    y = clean + sigma * noise / noise.std()
    images = list(islice(ct.cgls(A, y), _ITERATIONS))
    folds = ct.cross_validate(ct.cgls, A, y, range(1, _ITERATIONS + 1), progress=False)
    return {
        "truth": truth,
        "images": images,
        "errors": np.array([100 * ct.relative_error(x, truth) for x in images]),
        "misfits": np.array([ct.rmse(A(x), y) for x in images]),
        "sizes": np.array([np.sqrt(np.sum(x**2, dtype=float)) for x in images]),
        "held_out": 100 * folds.errors,
    }


def _corner(misfits: np.ndarray, sizes: np.ndarray) -> int:
    """The point that lies farthest below the line between the curve's ends, on log scales."""
    x, y = np.log(misfits / misfits[-1]), np.log(sizes / sizes[-1])
    return int(np.argmax(x * y[0] - y * x[0]))


def _draw(result: dict[str, Any], case: str, show_truth: bool) -> Frame:
    pictures = [Picture("Truth", result["truth"], _WINDOW)] if show_truth else []
    for rule, at in result["stops"].items():
        title = f"{rule}: k = {at + 1}, error {result['errors'][at]:.0f} %"
        pictures.append(Picture(title, result["images"][at], _WINDOW))
    about = _CASES[case]
    note = f"{about.note} {_SIZE}², {about.views} views, σ = {about.sigma}."
    if result["misfits"].min() > result["sigma"]:
        note += " The misfit never gets down to your σ."
    return Frame([*pictures, *_plots(result)], note)


def _plots(result: dict[str, Any]) -> list[Plot]:
    k, misfits, sizes = np.arange(1, _ITERATIONS + 1), result["misfits"], result["sizes"]

    def stop(rule: str, x: np.ndarray, y: np.ndarray) -> Points:
        at = result["stops"][rule]
        return Points(x[at], y[at], colour=_COLOURS[rule], size=9)

    misfit = [
        Curve(k, misfits, colour=GREY),
        stop("Discrepancy", k, misfits),
        Curve([0, _ITERATIONS], result["sigma"], "your σ", BLUE, style="--"),
    ]
    errors = [
        Curve(k, result["errors"], "true error", BLACK),
        stop("True best", k, result["errors"]),
        Curve(k, result["held_out"], "held-out error", GREEN),
        stop("Held out", k, result["held_out"]),
    ]
    by_k: dict[str, Any] = {"xlabel": "iteration k", "xlim": (0, _ITERATIONS)}
    return [
        Plot(
            "The misfit", misfit, ylabel="RMS of A x − y", ylim=(0, 3), span=4 / 3, low=True, **by_k
        ),
        Plot(
            "The L-curve",
            [Curve(misfits, sizes, colour=GREY), stop("L-curve", misfits, sizes)],
            xlabel="RMS of A x − y",
            ylabel="‖x‖",
            xlim=(misfits.min() / 1.15, misfits.max() * 1.15),
            ylim=(sizes.min() / 1.15, sizes.max() * 1.15),
            logx=True,
            logy=True,
            span=4 / 3,
            low=True,
        ),
        Plot("The errors", errors, ylabel="%", ylim=(0, 80), span=4 / 3, low=True, **by_k),
    ]
