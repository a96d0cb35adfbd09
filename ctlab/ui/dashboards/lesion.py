"""Lesson 12: a prior that lowers the RMSE, and erases what the scan was for."""

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ... import fbp, physics, poisson_noise, pwls, rmse
from ..._support._arrays import Image
from ...solvers.solve import Run
from .. import Curve, Frame, Panel, Plot, Points, controls
from ..views import BLACK, BLUE, GREY
from . import _beam
from ._test_object import BODY, CODE, GEOMETRY, LESION, LESION_HU, WINDOW, mm_outside, problem

_BETAS = (1e-5, 3e-5, 1e-4, 3e-4, 1e-3, 3e-3, 1e-2)
_SETTINGS: dict[str, Any] = {"weights": "counts", "epsilon": 0.001}
_ITERATIONS, _RIM = 40, 8  # mm of the body's rim are not scored


def panel() -> Panel:
    settings = {
        "beta": controls.slider("β weight of the prior", _BETAS, 1e-4),
        "photons": _beam.photons(3e5, fewest=3e4),
    }
    return Panel(partial(_run, {}), settings, draw=_draw)


class _State(NamedTuple):
    beta: float
    photons: float
    plain: Image
    image: Image
    finished: dict[float, tuple[float, float]]  # the scores, by β
    progress: float


def _run(kept: dict[float, dict[float, Run]], beta: float, photons: float) -> Iterator[_State]:
    """The chosen β first, and then the others. Runs are kept, so a known β answers at once."""
    A, truth = problem()
    y = poisson_noise(A(truth), photons)
    if photons not in kept:
        kept[photons] = {b: Run(pwls(A, y, beta=b, **_SETTINGS)) for b in _BETAS}
    runs, plain = kept[photons], fbp(GEOMETRY, y, "hann")
    finished: dict[float, tuple[float, float]] = {}

    def state() -> _State:
        for b, run in runs.items():
            if run.iterations == _ITERATIONS and b not in finished:
                finished[b] = _scores(np.asarray(run.image))
        done = sum(run.iterations for run in runs.values()) / (_ITERATIONS * len(runs))
        return _State(beta, photons, plain, np.asarray(runs[beta].image), dict(finished), done)

    for b in sorted(_BETAS, key=lambda b: b != beta):
        while runs[b].iterations < _ITERATIONS and runs[b].advance(record=False):
            yield state()
    yield state()


def _scores(image: Image) -> tuple[float, float]:
    """The RMSE within the body, and the lesion's contrast with the water round it, in HU."""
    hu, inside, mm = physics.hounsfield(image), mm_outside(BODY) < -_RIM, mm_outside(LESION)
    error = rmse(hu[inside], physics.hounsfield(problem()[1])[inside])
    return error, float(hu[mm < -1].mean() - hu[(mm > 3) & (mm < 15)].mean())


def _draw(state: _State) -> Frame:
    beta, photons, plain, shown, finished, progress = state
    views: list[Any] = [_beam.in_hu(f"Truth: lesion {LESION_HU} HU", problem()[1], WINDOW)]
    for name, image in {"FBP": plain, "PWLS": shown}.items():
        title = "{}: RMSE {:.1f}, lesion {:.0f} HU".format(name, *_scores(image))
        views.append(_beam.in_hu(title, image, WINDOW))
    scores, ends = (
        dict(sorted((finished | {beta: _scores(shown)}).items())),
        (_BETAS[0], _BETAS[-1]),
    )
    for k, (title, label) in enumerate((("Error", "RMSE (HU)"), ("The lesion", "contrast (HU)"))):
        values = [both[k] for both in scores.values()]
        marks = [
            Curve(ends, _scores(plain)[k], "FBP", GREY, style="--"),
            Curve(list(scores), values, "PWLS", BLUE),
            Points(list(scores), values, colour=BLUE, size=4),
            Points(beta, scores[beta][k], colour=BLACK, size=9),
        ]
        axes: Any = {"xlim": ends, "ylim": (0, max(30, 1.1 * max(values))), "logx": True}
        views.append(Plot(title, marks, xlabel="β", ylabel=label, span=1.5, **axes))
    code = (
        f"sinogram = ct.poisson_noise(A(truth), {photons:g})\n"
        f"steps = ct.pwls(A, sinogram, beta={beta}, **{_SETTINGS})\n"
        f"found = ct.fbp(geometry, sinogram, 'hann'), ct.solve(steps, {_ITERATIONS}).image\n"
        "images = [physics.hounsfield(x) for x in (truth, *found)]"
    )
    note = f"FBP has Hann's filter. The RMSE is that of the body, without its outer {_RIM} mm."
    return Frame(views, note, progress=progress, code=_beam.IMPORTS + CODE + code)
