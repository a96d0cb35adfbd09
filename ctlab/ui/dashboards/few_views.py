"""Lesson 6: a map of ADMM-Lp's error over the number of views and p."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

import ctlab as ct

from ...papers import admm_lp as paper
from .. import Curve, Frame, Handle, Panel, Picture, Text, controls
from ..views import BLACK, RED, WHITE, Mark
from ._shared import nearest_index, noisy_head

_SIZE, _VIEWS, _EXPONENTS = 64, (8, 10, 12, 15), (1.0, 0.7, 0.5, 0.3)
_STRIDE, _SETTLED = 10, 2e-4  # a run ends early once this many iterations move it by this little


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
    return Panel(_experiment, {"The image shown": cell, "Every run": runs}, draw=_draw, view=view)


def _experiment(iterations: int, sigma: float) -> Iterator[dict[str, Any]]:
    """A run for each number of views and each p. It yields all that is known as it goes."""
    truth = ct.shepp_logan().rasterize(paper.geometry(_SIZE))
    images: dict[tuple[int, float], np.ndarray] = {}
    errors = np.full((len(_EXPONENTS), len(_VIEWS)), np.nan)

    def so_far() -> dict[str, Any]:
        return {"truth": truth, "images": dict(images), "errors": errors.copy()}

    yield so_far()
    for views, p in itertools.product((10, 8, 12, 15), _EXPONENTS):  # 10 views are shown first
        A, _, y = noisy_head(paper.geometry(_SIZE, views), sigma)
        steps, image = ct.admm_lp(A, y, p=p, noise=sigma), np.zeros_like(truth)
        for done in range(_STRIDE, iterations + 1, _STRIDE):
            before = image
            for _ in range(_STRIDE):
                image = next(steps)
            if done % 100 == 0:
                yield so_far()
            if ct.rmse(image, before) < _SETTLED:
                break
        images[views, p] = image
        errors[_EXPONENTS.index(p), _VIEWS.index(views)] = ct.rmse(image, truth)
        yield so_far()


def _draw(result: dict[str, Any], views: int, p: float, show_truth: bool) -> Frame:
    images, errors = result["images"], result["errors"]
    marks: list[Mark] = []
    for count, exponent in images:
        row, col = _EXPONENTS.index(exponent), _VIEWS.index(count)
        error = errors[row, col]
        marks.append(Text(col, row, f"{error:.4f}", WHITE if error < 0.01 else BLACK))
    box = np.array([[-1, 1, 1, -1, -1], [-1, -1, 1, 1, -1]]) * 0.47
    col, row = _VIEWS.index(views), _EXPONENTS.index(p)
    cell = {
        "views": lambda x, _: _VIEWS[nearest_index(x, len(_VIEWS))],
        "p": lambda _, y: _EXPONENTS[nearest_index(y, len(_EXPONENTS))],
    }
    marks.append(Curve(box[0] + col, box[1] + row, colour=RED, width=2.5))
    marks.append(Handle(col - 0.33, row - 0.3, "the cell shown", RED, sets=cell, anywhere=True))
    image = images.get((views, p), np.full((_SIZE, _SIZE), np.nan))
    shown = [
        Picture(
            "RMSE",
            errors,
            (0.0003, 0.3),
            cmap="viridis",
            log=True,
            marks=marks,
            xlabel="views",
            ylabel="p",
            xticks={col: str(count) for col, count in enumerate(_VIEWS)},
            yticks={row: str(exponent) for row, exponent in enumerate(_EXPONENTS)},
        ),
        Picture(f"{views} views, p = {p:g}", image, (0, 0.6)),
    ]
    if show_truth:
        shown.append(Picture("Truth", result["truth"], (0, 0.6)))
    note = f"{len(images)} of {errors.size} runs. Matrix data, reduced to {_SIZE}²."
    return Frame(shown, note, progress=len(images) / errors.size)
