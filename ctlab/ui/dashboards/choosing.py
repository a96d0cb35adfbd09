"""Lesson 12: when to stop CGLS, by three rules that do not know the truth, and by the truth."""

from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter

from ... import (
    ParallelBeam,
    Projector,
    cgls,
    cross_validate,
    gaussian_noise,
    relative_error,
    rmse,
    shepp_logan,
)
from ..._support._arrays import Array, Image, norm
from .. import Curve, Frame, Panel, Picture, Plot, Points, controls
from ..views import BLACK, BLUE, GREEN, GREY, ORANGE, Mark

_SIZE, _ITERATIONS, _WINDOW = 64, 40, (0, 0.6)
_RULES = {"True best": BLACK, "Discrepancy": BLUE, "L-curve": ORANGE, "Held out": GREEN}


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
    settings = {"case": controls.choice("scan", list(_CASES), "plain noise")}
    view = {
        "belief": controls.slider("your σ over the true one", (0.5, 0.7, 1.5, 2, 3), 1),
        "show_truth": controls.switch("show the truth"),
    }
    return Panel(_run, settings, draw=_draw, view=view, columns=4)


class _Runs(NamedTuple):
    case: _Case
    truth: Image
    images: list[Image]
    misfits: Array  # the RMS of A x − y
    held_out: Array
    code: str


def _run(case: str) -> _Runs:
    views, sigma, _, exact, drift = about = _CASES[case]
    g = ParallelBeam(size=_SIZE, angles_deg=np.arange(views) * 180 / views, detectors=_SIZE)
    A, truth = Projector(g), shepp_logan().rasterize(g, 4)
    noise = gaussian_filter(gaussian_noise(np.zeros(A.sinogram_shape), 1), (drift, 0))
    y = (shepp_logan().project(g) if exact else A(truth)) + sigma * noise / noise.std()
    images = list(islice(cgls(A, y), _ITERATIONS))
    code = (
        "import numpy as np\nfrom scipy.ndimage import gaussian_filter\nimport ctlab as ct\n\n"
        f"geometry = ct.{g!r}\n"
        "A, head = ct.Projector(geometry), ct.shepp_logan()\n"
        "truth = head.rasterize(geometry, 4)\n"
        f"y = {'head.project(geometry)' if exact else 'A(truth)'}\n"
        f"noise = gaussian_filter(ct.gaussian_noise(0 * y, 1), ({drift}, 0))\n"
        f"y = y + {sigma} * noise / noise.std()\n"
    )
    held_out = cross_validate(cgls, A, y, range(1, _ITERATIONS + 1), progress=False).errors
    return _Runs(about, truth, images, np.array([rmse(A(x), y) for x in images]), held_out, code)


def _corner(misfits: Array, sizes: Array) -> int:
    """The point that lies farthest below the line between the curve's ends, on log scales."""
    x, y = np.log(misfits / misfits[-1]), np.log(sizes / sizes[-1])
    return int(np.argmax(x * y[0] - y * x[0]))


def _draw(runs: _Runs, belief: float, show_truth: bool = False) -> Frame:
    errors = np.array([100 * relative_error(x, runs.truth) for x in runs.images])
    sizes, sigma = np.array([norm(x) for x in runs.images]), belief * runs.case.sigma
    fits = np.flatnonzero(runs.misfits <= sigma)
    stops = (
        errors.argmin(),
        fits[0] if fits.size else _ITERATIONS - 1,
        _corner(runs.misfits, sizes),
        runs.held_out.argmin(),
    )
    chosen, k = dict(zip(_RULES, stops, strict=True)), np.arange(1, _ITERATIONS + 1)

    def curve(x: Array, y: Array, *rules: str, label: str = "", colour: str = GREY) -> list[Mark]:
        dots = [Points(x[chosen[r]], y[chosen[r]], colour=_RULES[r], size=9) for r in rules]
        return [Curve(x, y, label, colour), *dots]

    line = Curve([0, _ITERATIONS], sigma, "your σ", BLUE, style="--")
    both = curve(k, errors, "True best", label="true error", colour=BLACK)
    both += curve(k, 100 * runs.held_out, "Held out", label="held-out error", colour=GREEN)
    wide: Any = {"span": 4 / 3, "low": True}
    by_k = wide | {"xlabel": "iteration k", "xlim": (0, _ITERATIONS)}
    logs = wide | {"xlabel": "RMS of A x − y", "ylabel": "‖x‖", "logx": True, "logy": True}
    logs |= {"xlim": _snug(runs.misfits), "ylim": _snug(sizes)}
    misfit = [*curve(k, runs.misfits, "Discrepancy"), line]
    plots = [
        Plot("The misfit", misfit, ylabel="RMS of A x − y", ylim=(0, 3), **by_k),
        Plot("The L-curve", curve(runs.misfits, sizes, "L-curve"), **logs),
        Plot("The errors", both, ylabel="%", ylim=(0, 80), **by_k),
    ]
    pictures = [
        Picture(f"{rule}: k = {at + 1}, error {errors[at]:.0f} %", runs.images[at], _WINDOW)
        for rule, at in chosen.items()
    ]
    if show_truth:
        pictures.insert(0, Picture("Truth", runs.truth, _WINDOW))
    note = f"{runs.case.note} {_SIZE}², {runs.case.views} views, σ = {runs.case.sigma}."
    note += " The misfit never gets down to your σ." * (not fits.size)
    code = f"images = [ct.solve(ct.cgls(A, y), k).image for k in {[int(at) + 1 for at in stops]}]"
    return Frame([*pictures, *plots], note, code=runs.code + code)


def _snug(values: Array) -> tuple[float, float]:
    return float(values.min() / 1.15), float(values.max() * 1.15)
