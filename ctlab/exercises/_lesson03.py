"""SART and the TV flow."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from .. import Projector, psnr, sart_tvm, solve
from .._support._arrays import Array, divide
from ..papers import sart_tvm as paper
from ..priors import gradient, gradient_transpose, tv_descent, tv_gradient
from ._cases import SOLVING, Random, sparse_system, unseen_head
from ._exercise import Exercise, Outcome, yields
from ._results import Unfit, unusable

_SWEEPS = 3


def _correction(S: Array, y: Array, x: Array, lengths: Array) -> Array:
    return divide(S.T @ divide(y - S @ x, lengths), S.sum(axis=0))


def _sart(S: Array, y: Array, x: Array, relaxation: float) -> Array:
    return x + relaxation * _correction(S, y, x, S.sum(axis=1))


def _flow(u: Array, x: Array, dt: float, alpha: float, epsilon: float) -> Array:
    return u - dt * (tv_gradient(u, epsilon=epsilon) + alpha * (u - x))


def _with_length(length: Callable[[Array], Any]) -> Callable[..., Array]:
    """The flow, with another meaning of |D u|²."""

    def flow(u: Array, x: Array, dt: float, alpha: float, epsilon: float) -> Array:
        unit = gradient(u) / np.sqrt(length(gradient(u) ** 2) + epsilon**2)
        return u - dt * (gradient_transpose(unit) + alpha * (u - x))

    return flow


@cache
def _scan(size: int, views: int) -> tuple[Projector, Array, Array]:
    geometry = paper.geometry(size, views)
    return Projector(geometry), *paper.data(geometry)


def _images(method: Callable[..., Any], A: Projector, y: Array) -> tuple[Array, Array]:
    """The student's after a few sweeps, and the paper's after twice as many."""
    yours = yields(_SWEEPS)(method(A, y))[-1]
    if complaint := unusable(yours, A.image_shape):
        raise Unfit(complaint)
    steps = sart_tvm(A, y, order="sequential", scale=1)
    return np.asarray(yours), solve(steps, paper.SWEEPS, progress=False).image


def _against_the_paper(method: Callable[..., Any], random: Random) -> Outcome:
    (A, truth, y), flat = _scan(128, paper.VIEWS), paper.flat_region(128)
    yours, theirs = (
        [psnr(x[at], truth[at], peak=1) for at in (..., flat)] for x in _images(method, A, y)
    )
    unseen = unseen_head(random).rasterize(A.geometry)
    own, usual = (psnr(x, unseen, peak=1) for x in _images(method, A, A(unseen)))
    gain = own - usual
    words = (
        f"After {_SWEEPS} sweeps your PSNR is {yours[0]:.1f} dB over the whole image, and "
        f"{yours[1]:.1f} dB in the flat patch. After {paper.SWEEPS}, the paper's is "
        f"{theirs[0]:.1f} and {theirs[1]:.1f} dB. On a head that you have not seen, your PSNR less "
        f"the paper's is {gain:+.1f} dB. That is your score, and it must be above 0."
    )
    return yours[0] > theirs[0] and yours[1] > theirs[1] and gain > 0, words, gain


EXERCISES = [
    Exercise(
        "sart_update",
        lambda random: [
            (*sparse_system(random, n, 2 * n), k) for n, k in ((3, 1.0), (4, 0.3), (6, 1.5))
        ],
        _sart,
        {
            "That is the misprint: divide by Σ a, and not by Σ a·x.": lambda S, y, x, k: (
                x + k * _correction(S, y, x, S @ x)
            ),
            "Your sign is flipped: the residual is y − S x.": lambda S, y, x, k: _sart(S, y, x, -k),
            "The relaxation λ is missing.": lambda S, y, x, k: _sart(S, y, x, 1),
            "Σ a² is ART's divisor. SART's is Σ a.": lambda S, y, x, k: (
                x + k * _correction(S, y, x, (S * S).sum(axis=1))
            ),
        },
        forbids=SOLVING,
    ),
    Exercise(
        "tv_step",
        lambda random: [
            (*random.random((2, n, n + 1)), 0.1 / n, float(n), 0.1 * n) for n in (2, 4, 7)
        ],
        _flow,
        {
            "The flow runs uphill. The divergence is −Dᵀ.": lambda u, x, dt, a, e: _flow(
                u, x, -dt, -a, e
            ),
            "The pull α (u − x) is missing.": lambda u, x, dt, a, e: _flow(u, x, dt, 0, e),
            "The pull has the wrong sign: it must bring u back to x.": lambda u, x, dt, a, e: _flow(
                u, x, dt, -a, e
            ),
            "|D u|² adds the squares of each pixel's two steps. Yours keeps them apart.": (
                _with_length(np.positive)
            ),
            "|D u| is one length for each pixel, not one for the image.": _with_length(np.sum),
            "It is ε² that goes under the root.": lambda u, x, dt, a, e: _flow(
                u, x, dt, a, np.sqrt(e)
            ),
        },
        forbids=[tv_descent],
    ),
    Exercise(
        "quick_sart",
        lambda: [_scan(16, 8)[::2]],
        lambda A, y: sart_tvm(A, y, relaxation=1, tv_steps=20, scale=1),
        read=yields(_SWEEPS),
        judge=lambda images, A, y: unusable(images[-1], A.image_shape),
        trial=_against_the_paper,
        forbids=SOLVING,
    ),
]
