"""Expectation maximisation and smoothness constraints."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .. import Projector, sc_osem, solve
from .._arrays import Array, divide
from ..papers import sc_osem as paper
from ..priors import total_variation
from ._cases import noise, sparse_system
from ._exercise import Exercise, unusable


def _mlem(A: Array, y: Array, x: Array) -> Array:
    return x * divide(A.T @ divide(y, A @ x), A.sum(axis=0))


def _finite_differences(x: Array, epsilon: float) -> Array:
    nudges = 2e-3 * np.eye(x.size).reshape(-1, *x.shape)
    up, down = ([total_variation(x + s * n, epsilon=epsilon) for n in nudges] for s in (1, -1))
    return np.subtract(up, down).reshape(x.shape) / 4e-3


def _smooths(result: Any, image: Array) -> str | None:
    if complaint := unusable(result, image.shape):
        return complaint
    if abs(np.mean(result) / image.mean() - 1) > 0.05:
        return "It changes the image's mean by more than 5 %. A filter's weights must add up to 1."
    if np.ptp(image) and total_variation(result) > 0.99 * total_variation(image):
        return "It leaves a noisy image as rough as it was."
    return None


def _score(smoothing: Callable[[Array], Array]) -> str:
    A = Projector(paper.geometry(128))
    truth, y = paper.data(A, "noise")
    runs = (solve(sc_osem(A, y, smoothing=s), 20, truth) for s in (smoothing, None, "median"))
    own, plain, median = (run.history["relative_error"][-1] for run in runs)
    return (
        f"In the noise case at 128², J is {own:.3f}; plain gives {plain:.3f} and MF {median:.3f}."
    )


EXERCISES = [
    Exercise(
        "mlem_update",
        lambda: [sparse_system(*shape) for shape in ((3, 3), (6, 4), (5, 9))],
        _mlem,
        {
            "0/0 gave NaN. It must count as 0, for rays and for pixels.": lambda A, y, x: (
                np.full_like(x, np.nan)
            ),
            "Divide by Aᵀ·1, each pixel's sensitivity.": lambda A, y, x: (
                x * (A.T @ divide(y, A @ x))
            ),
            "The ratio is upside down: it is measured over predicted.": lambda A, y, x: (
                x * divide(A.T @ divide(A @ x, y), A.sum(axis=0))
            ),
            "That is only the factor. Multiply x by it.": lambda A, y, x: _mlem(A, y, x) / x,
        },
    ),
    Exercise(
        "tv_gradient",
        lambda: [(noise(n, n + 1), 0.1 * n) for n in (1, 3, 5)],
        _finite_differences,
        {
            "It is ε² that goes under the root.": lambda x, e: _finite_differences(x, np.sqrt(e)),
            "Those are the paper's backward steps. Here they go forward.": lambda x, e: np.flip(
                _finite_differences(np.flip(x), e)
            ),
        },
        tolerance=3e-3,
    ),
    Exercise(
        "my_constraint",
        lambda: [(np.ones((16, 16)),), (1 + noise(32, 32),), (1000 + 500 * noise(25, 25),)],
        lambda x: (x + np.roll(x, 1, 0) + np.roll(x, 1, 1)) / 3,
        judge=_smooths,
        score=_score,
    ),
]
