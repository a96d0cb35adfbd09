"""Lesson 6: a map of ADMM-Lp's error over the number of views and p."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from ... import Projector, admm_lp, gaussian_noise, rmse, shepp_logan
from ..._support._arrays import Image
from ...papers import admm_lp as paper
from .. import Curve, Frame, Handle, Panel, Picture, Text, controls
from ..views import BLACK, RED, WHITE, Mark
from ._shared import nearest_index

_SIZE, _VIEWS, _EXPONENTS = 64, (8, 10, 12, 15), (1.0, 0.7, 0.5, 0.3)
_STRIDE, _SETTLED = 10, 2e-4  # a run ends early once this many iterations move it by this little

_Results = dict[tuple[int, float], tuple[Image, float]]


def panel() -> Panel:
    cell = {
        "views": controls.Place("views", _VIEWS, 10),
        "p": controls.Place("p exponent", _EXPONENTS, 0.7),
    }
    runs = {
        "iterations": controls.slider("iterations, at most", (30, 100, 300, 1000), 300),
        "sigma": controls.noise(most=1),
    }
    view = cell | {"show_truth": controls.switch("show the truth")}
    return Panel(_run, {"The image shown": cell, "Every run": runs}, draw=_draw, view=view)


def _run(iterations: int, sigma: float) -> Iterator[_Results]:
    results: _Results = {}
    yield {}
    for views, p in sorted(
        itertools.product(_VIEWS, _EXPONENTS), key=lambda cell: abs(cell[0] - 10)
    ):
        A = Projector(paper.geometry(_SIZE, views))
        truth = shepp_logan().rasterize(A.geometry)
        steps = admm_lp(A, gaussian_noise(A(truth), sigma), p=p, noise=sigma)
        image, done, settled = truth * 0, 0, False
        while done < iterations and not settled:
            before, (*_, image) = image, itertools.islice(steps, _STRIDE)
            done, settled = done + _STRIDE, rmse(image, before) < _SETTLED
            if done % 100 == 0:
                yield dict(results)
        results[views, p] = image, rmse(image, truth)
        yield dict(results)


def _draw(results: _Results, views: int, p: float, show_truth: bool) -> Frame:
    errors = np.full((len(_EXPONENTS), len(_VIEWS)), np.nan)
    marks: list[Mark] = []
    for (count, exponent), (_, error) in results.items():
        row, col = _EXPONENTS.index(exponent), _VIEWS.index(count)
        errors[row, col] = np.log10(max(error, 1e-9))
        marks.append(Text(col, row, f"{error:.4f}", WHITE if error < 0.01 else BLACK))
    box = np.array([[-1, 1, 1, -1, -1], [-1, -1, 1, 1, -1]]) * 0.47
    col, row = _VIEWS.index(views), _EXPONENTS.index(p)
    cell = {
        "views": lambda x, _: _VIEWS[nearest_index(x, len(_VIEWS))],
        "p": lambda _, y: _EXPONENTS[nearest_index(y, len(_EXPONENTS))],
    }
    marks.append(Curve(box[0] + col, box[1] + row, colour=RED, width=2.5))
    marks.append(Handle(col - 0.33, row - 0.3, "the cell shown", RED, sets=cell, anywhere=True))
    ticks: Any = {
        "xticks": dict(enumerate(map(str, _VIEWS))),
        "yticks": dict(enumerate(map(str, _EXPONENTS))),
    }
    image, _ = results.get((views, p), (np.full((_SIZE, _SIZE), np.nan), 0))
    shown = [
        Picture(
            "RMSE",
            errors,
            (-3.5, -0.5),
            cmap="viridis",
            unit="log₁₀",
            marks=marks,
            xlabel="views",
            ylabel="p",
            **ticks,
        ),
        Picture(f"{views} views, p = {p:g}", image, (0, 0.6)),
    ]
    if show_truth:
        shown.append(Picture("Truth", shepp_logan().rasterize(paper.geometry(_SIZE)), (0, 0.6)))
    note = f"{len(results)} of {errors.size} runs. Matrix data, reduced to {_SIZE}²."
    return Frame(shown, note, progress=len(results) / errors.size)
