"""ADMM-Lp (Song, Chen and Pan, 2018), and split Bregman, which is ADMM less one multiplier."""

import math
from collections.abc import Callable, Iterator
from typing import Annotated, Any

import numpy as np

from .._support import _checks
from .._support._arrays import Array, Image, Sinogram, norm
from ..noise import estimate_noise
from ..priors import gradient as D
from ..priors import gradient_transpose as Dt
from ..priors import gst
from ..projection import Projector
from ._volumes import on_volumes
from .quadratic import BarzilaiBorwein
from .scale import Scale, image_scale
from .steps import Count, Flag, Fraction, Positive, Step, solver

_ETA, _SIGMA = 0.9995, 0.6  # the paper's, for the safeguard of `BarzilaiBorwein`


def _noise(name: str, value: Any) -> Any:
    if isinstance(value, str) and value != "auto":
        raise ValueError(f"{name} must be a standard deviation or 'auto', got {value!r}.")
    return value if isinstance(value, str) else _checks.non_negative(name, value)


@solver
@on_volumes(volumes=29, scans=11)
def admm_lp(
    A: Projector,
    sinogram: Sinogram,
    *,
    p: Fraction = 0.7,
    mu: Positive = 2.0**12,
    rho: Positive = 2.0**6,
    noise: Annotated[float | str, _noise] = 0.0,
    inner_steps: Count = 5,
    isotropic: Flag = True,
    nonnegative: Flag = True,
    eta: Annotated[float, _checks.share] = _ETA,
    sigma: Annotated[float, _checks.below_one] = _SIGMA,
    scale: Scale = None,
) -> Iterator[Step]:
    """Find the sparsest gradient that fits the data: min ‖D x‖ₚᵖ subject to ‖A x − y‖ ≤ ε.

    ε is ``noise``·√rays, where ``noise`` is each ray's standard deviation or ``"auto"``. The paper
    has ε = 0, which forces the image to explain the noise too.

    The penalties μ (on the data) and ρ (on z = D x) apply once A is divided by ‖A‖₂ and x by
    ``scale``, its peak, which is estimated unless it is given. x takes ``inner_steps`` of
    `BarzilaiBorwein`, with ``eta`` and ``sigma``. ``isotropic`` is as in `gst`.

    z stands in for D x, and e for A x − y; their multipliers are λ and v. The history gains
    ``"primal_residual"``, ``"dual_residual"`` and ``"data_residual"``.
    """
    level = estimate_noise(sinogram) if isinstance(noise, str) else noise
    scale, gain = scale or image_scale(A, sinogram), 1 / (A.norm or 1)  # gain·A has the norm 1
    y, epsilon = gain / scale * sinogram, gain / scale * level * math.sqrt(sinogram.size)
    descent = BarzilaiBorwein(_H(A, mu * gain**2, rho), A.image_shape, eta, sigma, nonnegative)
    z = lam = D(np.zeros(A.image_shape, np.float32))
    e = v = np.zeros_like(y)
    while True:
        # 1. The image: towards H x = b.
        x = descent.minimise(gain * A.T(mu * (y + e) + v) + Dt(rho * z + lam), inner_steps)
        Dx, misfit = D(x), gain * A(x) - y
        # 2. The gradient is shrunk, and e takes up as much of the misfit as it may.
        before, z = z, gst(Dx - lam / rho, 1 / rho, p, isotropic=isotropic)
        e = _into_ball(misfit - v / mu, epsilon)
        # 3. The multipliers.
        lam, v = lam - rho * (Dx - z), v - mu * (misfit - e)
        residuals = _residuals(Dx, z, before, rho, misfit - e)
        yield scale * x, residuals | {"z": z, "lam": lam, "v": v}


@solver
@on_volumes(volumes=29, scans=11)
def split_bregman_lp(
    A: Projector,
    sinogram: Sinogram,
    *,
    p: Fraction = 0.7,
    mu: Positive = 2.0**14,
    rho: Positive = 2.0**6,
    inner_steps: Count = 5,
    isotropic: Flag = True,
    nonnegative: Flag = True,
    scale: Scale = None,
) -> Iterator[Step]:
    """min ‖D x‖ₚᵖ + μ/2 ‖A x − y‖², by the iteration of `admm_lp` without v and e.

    Here μ is part of the problem and not just of the method: noisier data need a smaller one.
    """
    scale, gain = scale or image_scale(A, sinogram), 1 / (A.norm or 1)
    y = gain / scale * sinogram
    descent = BarzilaiBorwein(_H(A, mu * gain**2, rho), A.image_shape, _ETA, _SIGMA, nonnegative)
    z = lam = D(np.zeros(A.image_shape, np.float32))
    v = np.zeros_like(y)  # it stays so, and is only reported
    while True:
        x = descent.minimise(gain * A.T(mu * y) + Dt(rho * z + lam), inner_steps)
        Dx, misfit = D(x), gain * A(x) - y
        before, z = z, gst(Dx - lam / rho, 1 / rho, p, isotropic=isotropic)
        lam = lam - rho * (Dx - z)
        residuals = _residuals(Dx, z, before, rho, misfit)
        yield scale * x, residuals | {"z": z, "lam": lam, "v": v}


def _H(A: Projector, mu: float, rho: float) -> Callable[[Image], Image]:
    """H = μ AᵀA + ρ DᵀD."""
    return lambda x: mu * A.normal(x) + rho * Dt(D(x))


def _residuals(Dx: Array, z: Array, before: Array, rho: float, misfit: Sinogram) -> dict[str, Any]:
    """How far each constraint is from being met, and how far z still moves."""
    return {
        "primal_residual": norm(Dx - z),
        "dual_residual": rho * norm(Dt(z - before)),
        "data_residual": norm(misfit),
    }


def _into_ball(point: Sinogram, radius: float) -> Sinogram:
    return point if (length := norm(point)) <= radius else point * (radius / length)
