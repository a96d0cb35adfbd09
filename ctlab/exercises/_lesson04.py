"""Expectation maximisation and smoothness constraints."""

from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any

import numpy as np

from .. import ParallelBeam, Projector, relative_error, sc_osem, solve
from .._support._arrays import Array, divide
from ..papers import sc_osem as paper
from ..priors import median_filter, total_variation, tv_descent, tv_gradient
from ._cases import SOLVING, Random, new_seed, sparse_system, unseen_head
from ._exercise import Exercise, Outcome, goes_on, yields
from ._results import unusable


def _mlem(A: Array, y: Array, x: Array) -> Array:
    return x * divide(A.T @ divide(y, A @ x), A.sum(axis=0))


def _finite_differences(x: Array, epsilon: float) -> Array:
    nudges = 2e-3 * np.eye(x.size).reshape(-1, *x.shape)
    up, down = ([total_variation(x + s * n, epsilon=epsilon) for n in nudges] for s in (1, -1))
    return np.subtract(up, down).reshape(x.shape) / 4e-3


def _wrapped_around(x: Array, epsilon: float) -> Array:
    return _finite_differences(np.pad(x, 2, "wrap"), epsilon)[2:-2, 2:-2]


@cache
def _scanner() -> Projector:
    return Projector(paper.geometry(128))


def _error(smoothing: Any, truth: Array, y: Array) -> float:
    result = solve(sc_osem(_scanner(), y, smoothing=smoothing), 20, progress=False)
    return round(relative_error(result.image, truth), 3)


@cache
def _papers_errors() -> list[float]:
    return [_error(each, *paper.data(_scanner(), "noise")) for each in paper.METHODS.values()]


def _against_plain(smoothing: Callable[[Array], Array], random: Random) -> Outcome:
    A, (plain, median, tv) = _scanner(), _papers_errors()
    own = _error(smoothing, *paper.data(A, "noise"))
    unseen = unseen_head(random).rasterize(A.geometry)
    y = paper._with_noise(A(unseen), new_seed(random))
    gain = 100 * (1 - _error(smoothing, unseen, y) / _error(None, unseen, y))
    words = (
        f"After 20 sweeps of the noise case at 128², J is {own:.3f}. It must be under the "
        f"{plain:.3f} of no constraint. MF gives {median:.3f}, and TVM {tv:.3f}. On a head that "
        f"you have not seen, it lowers J by {gain:.1f} %. That is your score, which must be "
        "above 0."
    )
    return own < plain and gain > 0, words, gain


def _scans(random: Random) -> Iterator[tuple[Projector, Array, int]]:
    """A wide detector has rays that miss, and a narrow one leaves pixels out of a view."""
    for size, views, bins, subsets in ((2, 2, 2, 2), (4, 6, 8, 1), (6, 4, 2, 4), (8, 7, 8, 3)):
        angles = 90 * np.arange(views) / max(views // 2, 1)
        A = Projector(ParallelBeam(size=size, angles_deg=angles, detectors=bins))
        y = A(0.2 + random.random((size, size)))
        y[-1, 0] = -0.5 if size == 8 else y[-1, 0]
        yield A, y, subsets


def _osem(
    A: Projector, y: Array, subsets: int, unseen: float = 1, floor: float = 0, deal: bool = True
) -> Iterator[Array]:
    views, x = np.arange(len(y)), np.ones(A.image_shape)
    groups = [views[k::subsets] for k in range(subsets)] if deal else np.array_split(views, subsets)
    while True:
        for group in groups:
            S = A.select_views(group)
            back = S.T(divide(np.maximum(y[group], floor), S(x)))
            x = x * np.where(S.column_sums > 0, divide(back, S.column_sums), unseen)
        yield x


EXERCISES = [
    Exercise(
        "mlem_update",
        lambda random: [
            (1 + np.eye(2), np.array([4.0, 5.0]), np.ones(2)),
            *(sparse_system(random, *shape) for shape in ((3, 3), (6, 4), (5, 9))),
        ],
        _mlem,
        {
            "0/0 gave NaN. It must count as 0, for rays and for pixels.": lambda A, y, x: (
                x * (A.T @ (y / (A @ x))) / A.sum(axis=0)
            ),
            "Divide by Aᵀ·1, each pixel's sensitivity.": lambda A, y, x: (
                x * (A.T @ divide(y, A @ x))
            ),
            "The ratio is upside down: it is measured over predicted.": lambda A, y, x: (
                x * divide(A.T @ divide(A @ x, y), A.sum(axis=0))
            ),
            "That is only the factor. Multiply x by it.": lambda A, y, x: _mlem(A, y, x) / x,
        },
        forbids=SOLVING,
    ),
    Exercise(
        "tv_gradient",
        lambda random: [(random.random((n, n + 1)), 0.1 * n) for n in (1, 3, 5)],
        _finite_differences,
        {
            "It is ε² that goes under the root.": lambda x, e: _finite_differences(x, np.sqrt(e)),
            "The image wraps around, as with np.roll. A step out of it is 0.": _wrapped_around,
            "Those are the paper's backward steps. Here they go forward.": lambda x, e: np.flip(
                _finite_differences(np.flip(x), e)
            ),
        },
        tolerance=3e-3,
        forbids=[tv_gradient, tv_descent],
    ),
    Exercise(
        "my_constraint",
        lambda random: [(random.random((size, size)),) for size in (32, 128)],
        lambda x: (x + median_filter(x, 3)) / 2,
        judge=lambda result, x: unusable(result, x.shape),
        trial=_against_plain,
    ),
    Exercise(
        "my_osem",
        _scans,
        _osem,
        {
            "A pixel that a subset does not see is set to 0, for ever. It must keep its value.": (
                partial(_osem, unseen=0)
            ),
            "A negative measurement makes pixels negative. Count it as 0.": partial(
                _osem, floor=-np.inf
            ),
            "Your subsets are blocks of neighbouring views. Deal the views out in turn.": (
                partial(_osem, deal=False)
            ),
            "That is MLEM. Take a step after each subset.": lambda A, y, _: _osem(A, y, 1),
        },
        tolerance=1e-3,
        read=yields(3),
        trial=goes_on(_scans),
        forbids=SOLVING,
    ),
]
