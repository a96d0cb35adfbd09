"""ADMM's z-update and its multiplier."""

from .._arrays import Array
from ..priors import gst
from ._cases import noise
from ._exercise import Exercise


def _fields(size: int, count: int) -> list[Array]:
    return [2 * noise(2, size, size, seed=seed) - 1 for seed in range(count)]


def _z(Dx: Array, lam: Array, rho: float, p: float) -> Array:
    return gst(Dx - lam / rho, 1 / rho, p, isotropic=True)


EXERCISES = [
    Exercise(
        "z_update",
        lambda: [
            (*_fields(size, 2), rho, p)
            for size, rho, p in ((2, 4.0, 1.0), (4, 8.0, 0.7), (5, 3.0, 0.5))
        ],
        _z,
        {
            "That is eq. 12's misprint. The argument is D x − λ/ρ.": lambda Dx, lam, rho, p: _z(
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
        lambda: [(*_fields(size, 3), rho) for size, rho in ((1, 2.0), (3, 64.0), (4, 0.5))],
        lambda lam, Dx, z, rho: lam - rho * (Dx - z),
        {
            "Your sign is flipped: eq. 4 subtracts λᵀ(D x − z).": lambda lam, Dx, z, rho: (
                lam + rho * (Dx - z)
            ),
            "The step is ρ times the violation.": lambda lam, Dx, z, rho: lam - (Dx - z),
            "The multiplier must keep its old value and add to it.": lambda lam, Dx, z, rho: (
                -rho * (Dx - z)
            ),
        },
    ),
]
