"""Soft and generalised thresholding."""

from collections.abc import Callable
from functools import cache

import numpy as np

from .._support._arrays import Array
from ..metrics import relative_error
from ..priors import gst
from ._exercise import Exercise
from ._results import unusable

_INPUTS = np.linspace(-3, 3, 61) + 0.013
_PROBLEMS, _EXACT = 20, 0.02


def _brute_force(q: Array, w: float, p: float) -> Array:
    z = np.arange(-3500, 3501)[:, None] / 1000
    return z[np.argmin(w * np.abs(z) ** p + (z - q) ** 2 / 2, axis=0), 0]


def _one_round(q: Array, w: float, p: float) -> Array:
    return np.where(gst(q, w, p) != 0, q - np.sign(q) * w * p * np.abs(q) ** (p - 1), 0)


def _problem(seed: int) -> tuple[Array, Array, Array]:
    """A, y, and an x of which 16 entries in 100 are not 0."""
    random, x = np.random.default_rng([seed, 16]), np.zeros(100)
    A = random.normal(size=(40, 100)) / np.sqrt(40)
    x[random.choice(100, 16, replace=False)] = random.normal(size=16)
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


def _found(method: Callable[..., Array]) -> int:
    results = ((method(A, y), x) for A, y, x in map(_problem, range(_PROBLEMS)))
    return sum(not unusable(z, x.shape) and relative_error(z, x) < _EXACT for z, x in results)


_found_by_l1 = cache(lambda: _found(_least_l1))


def _against_l1(method: Callable[..., Array]) -> tuple[bool, str]:
    yours, l1 = _found(method), _found_by_l1()
    return yours >= 2 * l1, (
        f"It finds {yours} of the {_PROBLEMS} vectors to within {_EXACT:.0%}. The exact minimum "
        f"for p = 1 finds {l1}, and twice as many pass."
    )


EXERCISES = [
    Exercise(
        "soft",
        lambda: [(np.array([2.0, -2.0, 0.5]), 1.0), (_INPUTS, 0.4), (_INPUTS, 2.0)],
        lambda q, w: gst(q, w, 1),
        {
            "That is hard thresholding. What survives must also move towards 0.": lambda q, w: (
                q * (np.abs(q) > w)
            ),
            "The sign of q is lost.": lambda q, w: np.abs(gst(q, w, 1)),
            "Negative values need shrinking too.": lambda q, w: np.maximum(q - w, 0),
            "Small values cross zero. They must stop there.": lambda q, w: q - np.sign(q) * w,
        },
    ),
    Exercise(
        "gst",
        lambda: [
            (np.array([3.0, -2.0, 1.4, -0.3, 0.0]), 1.0, 0.5),
            *((_INPUTS, w, p) for w, p in ((1.0, 0.5), (0.3, 0.7), (1.5, 0.2), (0.8, 0.9))),
        ],
        _brute_force,
        {
            "The sign of q is lost.": lambda q, w, p: np.abs(gst(q, w, p)),
            "One round is not enough. Repeat s = |q| − w p s^(p−1).": _one_round,
            "That is soft thresholding, which is right only for p = 1.": lambda q, w, p: gst(
                q, w, 1
            ),
        },
        tolerance=5e-3,
    ),
    Exercise(
        "recover",
        lambda: [_problem(0)[:2]],
        _recover,
        judge=lambda result, A, y: unusable(result, A.shape[1:]),
        trial=_against_l1,
    ),
]
