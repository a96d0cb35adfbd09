"""Tikhonov's filter, and a rule for stopping that does not know the truth."""

from collections.abc import Iterator
from functools import cache
from itertools import islice
from typing import Any

import numpy as np

from .._support._arrays import Array, Sinogram, distance
from ..geometry import ParallelBeam
from ..metrics import relative_error
from ..noise import gaussian_noise
from ..phantoms import shepp_logan
from ..projection import Projector
from ..solvers import cgls
from ._cases import noise
from ._exercise import Exercise
from ._results import unusable

_MOST, _PASS = 40, 1.15  # iterations; times the least error
_GEOMETRY = ParallelBeam(size=48, angles_deg=np.arange(0, 180, 2), detectors=48)
_SIGMAS = (0.05, 0.4, 2.5)


def _systems() -> Iterator[tuple[Array, Array, float]]:
    yield np.diag([2.0, 0.1]), np.array([2.0, 0.3]), 0.5
    for rays, pixels, gamma in ((3, 3, 0.2), (7, 4, 3.0), (4, 6, 0.05)):
        yield noise(rays, pixels), noise(rays), gamma


def _regularised(A: Array, y: Array, weight: float) -> Array:
    return np.linalg.solve(A.T @ A + weight * np.eye(A.shape[1]), A.T @ y)


@cache
def _scan(sigma: float) -> tuple[Projector, Sinogram, Array]:
    """A, y, and the true error after each iteration."""
    A, truth = Projector(_GEOMETRY), shepp_logan().rasterize(_GEOMETRY, 4)
    y = gaussian_noise(A(truth), sigma)
    return A, y, np.array([relative_error(x, truth) for x in islice(cgls(A, y), _MOST)])


def _stops_well(result: Any, A: Projector, y: Sinogram) -> str | None:
    if complaint := unusable(result, ()):
        return f"{complaint} Return one whole number."
    if result % 1 or not 1 <= result <= _MOST:
        return f"It gives {result}, and a whole number from 1 to {_MOST} is due."
    sigma = next(sigma for sigma in _SIGMAS if np.array_equal(_scan(sigma)[1], y))
    errors, k = _scan(sigma)[2], int(result)
    if errors[k - 1] <= _PASS * errors.min():
        return None
    return (
        f"On the {['cleanest', 'middling', 'noisiest'][_SIGMAS.index(sigma)]} of three scans it "
        f"stops too {'early' if k <= errors.argmin() else 'late'}: after {k} iterations the error "
        f"is {100 * errors[k - 1]:.1f} %, and the least is {100 * errors.min():.1f} %."
    )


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
        lambda: [_scan(sigma)[:2] for sigma in _SIGMAS],
        _by_held_out_views,
        judge=_stops_well,
        trial=lambda _: (True, "On all three scans, your error is within 15 % of the least."),
    ),
]
