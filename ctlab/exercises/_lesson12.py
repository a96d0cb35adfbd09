"""Tikhonov's filter, and a rule for stopping that does not know the truth."""

from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any

import numpy as np

from .._support._arrays import Array, Sinogram, distance
from ..geometry import ParallelBeam
from ..metrics import relative_error
from ..noise import gaussian_noise
from ..projection import Projector
from ..solvers import cgls, cross_validate
from ._cases import Random, new_seed, unseen_head
from ._exercise import Exercise, Outcome
from ._results import unusable

_MOST, _PASS = 40, 1.15  # iterations; times the least error
_SIGMAS = {"cleanest": 0.05, "middling": 0.4, "noisiest": 2.5}


def _systems(random: Random) -> Iterator[tuple[Array, Array, float]]:
    yield np.diag([2.0, 0.1]), np.array([2.0, 0.3]), 0.5
    for rays, pixels, gamma in ((3, 3, 0.2), (7, 4, 3.0), (4, 6, 0.05)):
        yield random.random((rays, pixels)), random.random(rays), gamma


def _regularised(A: Array, y: Array, weight: float) -> Array:
    return np.linalg.solve(A.T @ A + weight * np.eye(A.shape[1]), A.T @ y)


def _scan(random: Random, sigma: float, size: int = 48, views: int = 90) -> tuple[Any, ...]:
    """A, y, and the truth."""
    angles = np.linspace(0, 180, views, endpoint=False)
    A = Projector(ParallelBeam(size=size, angles_deg=angles, detectors=size))
    truth = unseen_head(random).rasterize(A.geometry, 4)
    return A, gaussian_noise(A(truth), sigma, seed=new_seed(random)), truth


def _is_a_count(result: Any, *_: Any) -> str | None:
    if complaint := unusable(result, ()):
        return f"{complaint} Return one whole number."
    if result % 1 or not 1 <= result <= _MOST:
        return f"It gives {result}, and a whole number from 1 to {_MOST} is due."
    return None


def _against_the_best(rule: Callable[..., Any], random: Random) -> Outcome:
    found = []  # for each scan, its error over the least, and what there is to say
    for which, sigma in _SIGMAS.items():
        A, y, truth = _scan(random, sigma)
        if complaint := _is_a_count(result := rule(A, y)):
            return False, complaint
        errors = np.array([100 * relative_error(x, truth) for x in islice(cgls(A, y), _MOST)])
        k = int(result)
        when = "early" if k <= errors.argmin() else "late"
        words = (
            f"On the {which} of three scans it stops too {when}: after {k} iterations the error "
            f"is {errors[k - 1]:.1f} %, and the least is {errors.min():.1f} %."
        )
        found.append((errors[k - 1] / errors.min(), words))
    worst, words = max(found)
    if worst <= _PASS:
        words = "On all three scans, your error is within 15 % of the least."
    score = f"Your score is the least error over yours on the worst scan, {1 / worst:.2f}."
    return worst <= _PASS, f"{words} {score}", 1 / worst


def _by_held_out_views(A: Projector, y: Sinogram) -> int:
    squares = np.zeros(_MOST)
    for fold in range(5):
        out = np.arange(len(y)) % 5 == fold
        steps, unseen = cgls(A.select_views(~out), y[~out]), A.select_views(out)
        squares += [distance(unseen(x), y[out]) ** 2 for x in islice(steps, _MOST)]
    return int(squares.argmin()) + 1


EXERCISES = [
    Exercise(
        "tikhonov",
        _systems,
        lambda A, y, gamma: _regularised(A, y, gamma**2),
        {
            "γ enters squared.": _regularised,
            "That is plain least squares, with no γ in it.": lambda A, y, gamma: (
                np.linalg.pinv(A) @ y
            ),
        },
    ),
    Exercise(
        "my_stop",
        lambda random: [_scan(random, 0.4, size=16, views=30)[:2]],
        _by_held_out_views,
        judge=_is_a_count,
        trial=_against_the_best,
        forbids=[cross_validate],
    ),
]
