"""ADMM's three steps."""

from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any

import numpy as np

from .. import ParallelBeam, Phantom, Projector, rmse, shepp_logan, solvers
from .._support._arrays import Array, inner
from ..priors import gradient, gradient_transpose, gst
from ._cases import Random, unseen_head
from ._exercise import Exercise, Outcome
from ._results import both, shown, unusable

Quadratic = Callable[[Array], Array]  # x → H x

_STEPS, _FIXED_STEPS = 30, 100
_MU, _RHO = 2**12, 2**6  # within ADMM


def _fields(random: Random, size: int, count: int) -> Array:
    return random.uniform(-1, 1, (count, 2, size, size))


def _z(Dx: Array, lam: Array, rho: float, p: float) -> Array:
    return gst(Dx - lam / rho, 1 / rho, p, isotropic=True)


def _hessian(A: Projector, mu: float, rho: float) -> Quadratic:
    """H of ADMM's image step. Its largest eigenvalue is under μ + 8ρ."""
    return lambda x: mu / A.norm**2 * A.normal(x) + rho * gradient_transpose(gradient(x))


def _fixed(H: Quadratic, b: Array, x: Array, steps: int, *, bound: float) -> Array:
    for _ in range(steps):
        x = np.maximum(x - (H(x) - b) / bound, 0)
    return x


def _quadratics() -> Iterator[tuple[Quadratic, Array, float]]:
    """H and b of ADMM's first image step, and a bound on H's largest eigenvalue."""
    for size, views, mu, rho in ((16, 8, 2**12, 16), (24, 12, 2**10, 2), (32, 10, 1, 2**-9)):
        angles = np.arange(views) * 180 / views
        A = Projector(ParallelBeam(size=size, angles_deg=angles, detectors=3 * size // 2))
        b = mu / A.norm**2 * A.normal(shepp_logan().rasterize(A.geometry, 2))
        yield _hessian(A, mu, rho), b, mu + 8 * rho


def _height(H: Quadratic, b: Array, x: Array) -> float:
    return inner(x, H(x)) / 2 - inner(b, x)


@cache
def _by_fixed_steps() -> list[list[float]]:
    """For each quadratic, its height after each of many steps of the safe length."""
    heights: list[list[float]] = []
    for H, b, bound in _quadratics():
        x = np.zeros(b.shape)
        steps = (x := _fixed(H, b, x, 1, bound=bound) for _ in range(_FIXED_STEPS))
        heights.append([_height(H, b, x) for x in steps])
    return heights


def _descend(H: Quadratic, b: Array, x: Array, steps: int) -> Array:
    g = H(x) - b
    a = inner(g, g) / (inner(g, H(g)) or 1)
    for _ in range(steps):
        s = np.maximum(x - a * g, 0) - x
        Hs = H(s)
        x, g, a = x + s, g + Hs, inner(s, Hs) / (inner(Hs, Hs) or 1)
    return x


def _counted(descend: Callable[..., Any], H: Quadratic, b: Array) -> tuple[Any, int]:
    """Its result from x = 0, and how often it applied H."""
    calls = 0

    def counting(x: Array) -> Array:
        nonlocal calls
        calls += 1
        return H(x)

    return descend(counting, b, 0 * b, _STEPS), calls


def _against_fixed_steps(descend: Callable[..., Any], random: Random) -> Outcome:
    """The quadratics are the same for all: a good descent zigzags, so elsewhere luck counts."""
    for k, ((H, b, _), fixed) in enumerate(zip(_quadratics(), _by_fixed_steps(), strict=True)):
        x, calls = _counted(descend, H, b)
        if complaint := unusable(x, b.shape) or _negative(x):
            return False, complaint
        if calls > _STEPS + 2:
            return (
                False,
                f"For {_STEPS} steps it applies H {calls} times. {_STEPS + 2} are allowed.",
            )
        if (worth := sum(np.greater(fixed, _height(H, b, x)))) < _FIXED_STEPS:
            return False, (
                f"On problem {k + 1} of 3, your {_STEPS} steps get as far down as {worth} of the "
                f"fixed length. They must beat {_FIXED_STEPS}."
            )
    head, safe = unseen_head(random), partial(_fixed, bound=_MU + 8 * _RHO)
    yours, usual = _in_admm(descend, head), _in_admm(safe, head)
    words = (
        f"On all three problems, {_STEPS} of your steps beat {_FIXED_STEPS} fixed ones. In ADMM, "
        f"on a head that you have not seen, they give an RMSE of {yours:.2g}, which must be under "
        f"the fixed steps' {usual:.2g}. The ratio, {usual / yours:.3g}, is your score."
    )
    return yours < usual, words, usual / yours


def _in_admm(descend: Callable[..., Any], head: Phantom) -> float:
    """The error after 80 iterations, each with five of these steps."""
    A = Projector(ParallelBeam(size=48, angles_deg=np.arange(0, 180, 9), detectors=68))
    truth, H, mu = head.rasterize(A.geometry), _hessian(A, _MU, _RHO), _MU / A.norm**2
    x, y = 0 * truth, A(truth)
    v, z, lam = 0 * y, gradient(x), gradient(x)
    for _ in range(80):
        x = descend(H, A.T(mu * y + v) + gradient_transpose(_RHO * z + lam), x, 5)
        Dx = gradient(x)
        z = _z(Dx, lam, _RHO, 0.7)
        lam, v = lam - _RHO * (Dx - z), v - mu * (A(x) - y)
    return rmse(x, truth)


def _negative(x: Array) -> str | None:
    lowest = np.min(x)
    return f"It has the value {lowest:.3g}. Keep x ≥ 0." if lowest < -1e-6 else None


def _stays_at_the_minimum(result: Any, H: Any, b: Array, x: Array, steps: int) -> str | None:
    if complaint := unusable(result, b.shape):
        return f"On a small problem that is solved before the steps run out: {complaint}"
    if not np.allclose(result, due := np.maximum(b, 0) / 2, atol=1e-3):
        return f"With H x = 2 x, it misses the minimum.\n{shown('b', b)}\n{both(result, due)}"
    return None


EXERCISES = [
    Exercise(
        "z_update",
        lambda random: [
            (*_fields(random, size, 2), rho, p)
            for size, rho, p in ((2, 4.0, 1.0), (4, 8.0, 0.7), (5, 3.0, 0.5))
        ],
        _z,
        {
            "That is the paper's misprint. The argument is D x − λ/ρ.": lambda Dx, lam, rho, p: _z(
                Dx, -lam, rho, p
            ),
            "Divide the multiplier by ρ.": lambda Dx, lam, rho, p: _z(Dx, rho * lam, rho, p),
            "The weight is 1/ρ, not ρ.": lambda Dx, lam, rho, p: gst(
                Dx - lam / rho, rho, p, isotropic=True
            ),
            "Shrink the gradient's length: pass isotropic=True.": lambda Dx, lam, rho, p: gst(
                Dx - lam / rho, 1 / rho, p
            ),
        },
    ),
    Exercise(
        "multiplier_update",
        lambda random: [
            (*_fields(random, size, 3), rho) for size, rho in ((1, 2.0), (3, 64.0), (4, 0.5))
        ],
        lambda lam, Dx, z, rho: lam - rho * (Dx - z),
        {
            "Your sign is flipped: L subtracts λᵀ(D x − z).": lambda lam, Dx, z, rho: (
                lam + rho * (Dx - z)
            ),
            "The step is ρ times the violation.": lambda lam, Dx, z, rho: lam - (Dx - z),
            "The multiplier must keep its old value and add to it.": lambda lam, Dx, z, rho: (
                -rho * (Dx - z)
            ),
        },
    ),
    Exercise(
        "descend",
        lambda: [(lambda x: 2 * x, np.array([[2.0, -4], [6, 1]]), np.ones((2, 2)), _STEPS)],
        _descend,
        judge=_stays_at_the_minimum,
        trial=_against_fixed_steps,
        forbids=[solvers],
    ),
]
