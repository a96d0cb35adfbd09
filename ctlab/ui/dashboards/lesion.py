"""Lesson 12: a prior that lowers the RMSE, and erases what the scan was for."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

import ctlab as ct

from ... import physics
from .. import Comparison, Curve, Frame, Panel, Plot, Points, Snapshot, controls, inspection
from .._running.program import Call, extended
from .._running.snapshots import Methods, compared, snapshots
from ..views import BLACK, BLUE, GREY, View
from . import _beam
from ._test_object import BODY, GEOMETRY, LESION, LESION_HU, WINDOW, mm_outside, true_image

_BETAS = (1e-5, 3e-5, 1e-4, 3e-4, 1e-3, 3e-3, 1e-2)
_ITERATIONS, _RIM = 40, 8  # mm of the body's rim are not scored


def panel() -> Panel:
    settings = {
        "beta": controls.slider("β weight of the prior", _BETAS, 1e-4),
        "photons": _beam.photons(3e5, fewest=3e4),
    }
    return Panel(_Runs().advance, settings, draw=_draw)


def _experiment(beta: float, photons: float) -> Comparison:
    A, truth = ct.Projector(GEOMETRY), true_image()
    y = ct.poisson_noise(A(truth), photons)
    methods: Methods = {
        "FBP": ct.fbp(GEOMETRY, y, "hann"),
        "PWLS": ct.pwls(A, y, beta=beta, weights="counts", epsilon=0.001),
    }
    body, mm = mm_outside(BODY) < -_RIM, mm_outside(LESION)
    lesion, around = mm < -1, (mm > 3) & (mm < 15)

    def error(image: np.ndarray) -> float:
        return ct.rmse(physics.hounsfield(image)[body], physics.hounsfield(truth)[body])

    def contrast(image: np.ndarray) -> float:
        hu = physics.hounsfield(image)
        return hu[lesion].mean() - hu[around].mean()

    metrics = {"error": error, "contrast": contrast}
    return Comparison(methods, _ITERATIONS, truth, metrics=metrics, curve="error")


class _Runs:
    """The experiment at every β. Runs are kept, so a known β answers at once."""

    def __init__(self) -> None:
        self._runs: dict[tuple[float, float], Iterator[Snapshot]] = {}
        self._latest: dict[float, dict[float, Snapshot]] = {}  # by photons, and then by β

    def advance(self, beta: float, photons: float) -> Iterator[dict[float, Snapshot]]:
        """The chosen β first, and then the others. It yields the latest snapshot of each."""
        latest = self._latest.setdefault(photons, {})
        if beta in latest:
            yield dict(latest)
        for b in [beta, *_BETAS]:
            if (b, photons) not in self._runs:
                call = Call(_experiment, {"beta": b, "photons": photons})
                self._runs[b, photons] = snapshots(compared(call))
            for snapshot in self._runs[b, photons]:
                latest[b] = snapshot
                yield dict(latest)


def _draw(latest: dict[float, Snapshot], beta: float, photons: float) -> Frame:
    def score(b: float, method: str, name: str) -> float:
        return latest[b].histories[method][name][-1]

    views: list[View] = [_beam.in_hu(f"Truth: lesion {LESION_HU} HU", true_image(), WINDOW)]
    for method, image in latest[beta].images.items():
        error, contrast = score(beta, method, "error"), score(beta, method, "contrast")
        title = f"{method}: RMSE {error:.1f}, lesion {contrast:.0f} HU"
        views.append(_beam.in_hu(title, image, WINDOW))

    betas = [b for b in sorted(latest) if b == beta or latest[b].iteration == _ITERATIONS]
    ends = _BETAS[0], _BETAS[-1]
    for name, title, label in (
        ("error", "Error", "RMSE (HU)"),
        ("contrast", "The lesion", "contrast (HU)"),
    ):
        values = [score(b, "PWLS", name) for b in betas]
        marks = [
            Curve(ends, score(beta, "FBP", name), "FBP", GREY, style="--"),
            Curve(betas, values, "PWLS", BLUE),
            Points(betas, values, colour=BLUE, size=4),
            Points(beta, score(beta, "PWLS", name), colour=BLACK, size=9),
        ]
        ylim = 0, max(30, 1.1 * max(values))
        views.append(
            Plot(title, marks, xlabel="β", ylabel=label, xlim=ends, ylim=ylim, logx=True, span=1.5)
        )
    note = f"FBP has Hann's filter. The RMSE is that of the body, without its outer {_RIM} mm."
    done = sum(snapshot.iteration for snapshot in latest.values()) / (_ITERATIONS * len(_BETAS))
    frame = inspection.frame(latest[beta], views, note)
    sweep = f"sweep = {{b: _experiment(b, {photons}).solve({_ITERATIONS}) for b in {betas}}}"
    return replace(frame, progress=done, code=extended(frame.code, f"{sweep}  # for the plots"))
