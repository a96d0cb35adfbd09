"""Soft and generalised thresholding."""

from collections.abc import Callable, Iterator

import numpy as np

from .._support._arrays import Array
from ..metrics import relative_error
from ..priors import gst, gst_threshold
from ._cases import Random, near
from ._exercise import Exercise, Outcome
from ._results import unusable

_EASY, _HARD, _EXACT = 3, 17, 0.02  # vectors that p = 1 finds, and does not; the error of a find


def _inputs(random: Random) -> Array:
    return np.linspace(-3, 3, 61) + round(random.uniform(-0.05, 0.05), 3)


def _shrinkages(random: Random) -> Iterator[tuple[Array, float, float]]:
    """At the threshold two minima are equally deep, so no input is right beside it."""
    yield np.array([3.0, -2.0, 1.4, -0.3, 0.0]), 1.0, 0.5
    for usual, p in ((1.0, 0.5), (0.3, 0.7), (1.5, 0.2), (0.8, 0.9)):
        q, w = _inputs(random), near(random, usual)
        yield q[np.abs(np.abs(q) - gst_threshold(w, p)) > 0.002], w, p


def _brute_force(q: Array, w: float, p: float) -> Array:
    z = np.arange(-3500, 3501)[:, None] / 1000
    return z[np.argmin(w * np.abs(z) ** p + (z - q) ** 2 / 2, axis=0), 0]


def _one_round(q: Array, w: float, p: float) -> Array:
    return np.where(gst(q, w, p) != 0, q - np.sign(q) * w * p * np.abs(q) ** (p - 1), 0)


def _problem(random: Random, rays: int = 40, size: int = 100, stars: int = 16) -> tuple[Array, ...]:
    """A, y, and an x of which only ``stars`` entries are not 0."""
    A, x = random.normal(size=(rays, size)) / np.sqrt(rays), np.zeros(size)
    x[random.choice(size, stars, replace=False)] = random.normal(size=stars)
    return A, A @ x, x


def _least_l1(A: Array, y: Array) -> Array:
    from scipy.optimize import linprog

    parts = linprog(np.ones(2 * A.shape[1]), A_eq=np.hstack([A, -A]), b_eq=y).x
    return np.subtract(*np.split(parts, 2))


def _recover(A: Array, y: Array) -> Array:
    x, inverse = np.zeros(A.shape[1]), np.linalg.pinv(A)
    for w in np.geomspace(1, 1e-4, 1000):
        x = gst(x + inverse @ (y - A @ x), w, 0.5)
    return x


def _finds(method: Callable[..., Array], A: Array, y: Array, x: Array) -> bool:
    z = method(A, y)
    return not unusable(z, x.shape) and relative_error(z, x) < _EXACT


def _against_l1(method: Callable[..., Array], random: Random) -> Outcome:
    """Every seed has as many vectors that p = 1 finds, so the bar is the same for all."""
    easy: list[tuple[Array, ...]] = []
    hard: list[tuple[Array, ...]] = []
    while len(easy) < _EASY or len(hard) < _HARD:
        problem = _problem(random)
        (easy if _finds(_least_l1, *problem) else hard).append(problem)
    found = sum(_finds(method, *problem) for problem in [*easy[:_EASY], *hard[:_HARD]])
    words = (
        f"It finds {found} of the {_EASY + _HARD} vectors to within {_EXACT:.0%}, which is your "
        f"score. The exact minimum for p = 1 finds {_EASY}, and twice as many pass."
    )
    return found >= 2 * _EASY, words, found


EXERCISES = [
    Exercise(
        "soft",
        lambda random: [
            (np.array([2.0, -2.0, 0.5]), 1.0),
            *((_inputs(random), near(random, w)) for w in (0.4, 2.0)),
        ],
        lambda q, w: gst(q, w, 1),
        {
            "That is hard thresholding. What survives must also move towards 0.": lambda q, w: (
                q * (np.abs(q) > w)
            ),
            "The sign of q is lost.": lambda q, w: np.abs(gst(q, w, 1)),
            "Negative values need shrinking too.": lambda q, w: np.maximum(q - w, 0),
            "Small values cross zero. They must stop there.": lambda q, w: q - np.sign(q) * w,
        },
        forbids=[gst],
    ),
    Exercise(
        "gst",
        _shrinkages,
        _brute_force,
        {
            "The sign of q is lost.": lambda q, w, p: np.abs(gst(q, w, p)),
            "One round is not enough. Repeat s = |q| − w p s^(p−1).": _one_round,
            "That is soft thresholding, which is right only for p = 1.": lambda q, w, p: gst(
                q, w, 1
            ),
        },
        tolerance=5e-3,
        forbids=[gst],
    ),
    Exercise(
        "recover",
        lambda random: [_problem(random)[:2], _problem(random, 160, 400, 56)[:2]],  # as the picture
        _recover,
        judge=lambda result, A, y: unusable(result, A.shape[1:]),
        trial=_against_l1,
        seconds=20,
    ),
]
