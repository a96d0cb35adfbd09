"""The primal-dual method of Chambolle and Pock (2011), which needs no rounding of TV's corner."""

from collections.abc import Callable, Iterator
from typing import Annotated

import numpy as np

from .._support import _checks
from .._support._arrays import Image
from ..priors import gradient, gradient_transpose
from ..projection import Operator
from ._bounds import first_image, limits_of
from ._memory import holds
from ._parameters import Data, function_or
from .scale import Scale, image_scale
from .steps import Bounds, Count, Mask, NonNegative, Positive, Start, solver

# It converges if τ (σ_data ‖A‖² + σ_edges ‖D‖²) < 1. These are the two terms' shares of that 1.
# The rest is for the penalty, which needs τ times half of its curvature.
_FOR_DATA, _FOR_EDGES = 0.7, 0.25


@solver
@holds(volumes=19, scans=8)
def primal_dual(
    A: Operator,
    sinogram: Data,
    *,
    beta: NonNegative = 1e-4,
    penalty_gradient: Annotated[Callable[[Image], Image] | None, function_or(None)] = None,
    tau: Positive = 10.0,
    inner_steps: Count = 5,
    scale: Scale = None,
    x0: Start = None,
    mask: Mask = None,
    bounds: Bounds = None,
) -> Iterator[Image]:
    """min ½ ‖A x − y‖² + β TV(x) + g(x), subject to x ≥ 0, or to the ``bounds``.

    That is with A and y divided by ‖A‖₂, and x by ``scale``, its peak, which is estimated unless it
    is given. Each of the first two terms has a dual variable, which starts at 0 and climbs while x
    descends. With x̄ = 2 x − the x before, an iteration takes ``inner_steps`` of

        u ← (u + σ (A x̄ − y)) / (1 + σ)
        z ← z + σ' D x̄, shortened to the length β in each pixel
        x ← x − τ (Aᵀ u + Dᵀ z + ∇g(x)), clipped to the bounds.

    σ and σ' follow from ``tau``. A small β converges sooner with a large τ.

    g is a smooth penalty of your own, or none: ``penalty_gradient(x)`` gives ∇g (Condat, 2013).
    Keep τ times its curvature below 0.1.
    """
    A, limits = A.masked(mask), limits_of(bounds)
    scale, gain = scale or image_scale(A, sinogram), 1 / (A.norm or 1)
    y, x = gain / scale * sinogram, first_image(A, x0, limits) / scale
    lower, upper = limits[0] / scale, limits[1] / scale
    sigma_data = _FOR_DATA / tau
    sigma_edges = _FOR_EDGES / (tau * 4 * x.ndim)  # ‖D‖² is at most 4 for each axis

    ahead, u, z = x, np.zeros_like(y), np.zeros((x.ndim, *x.shape), np.float32)
    while True:
        for _ in range(inner_steps):
            u = (u + sigma_data * (gain * A(ahead) - y)) / (1 + sigma_data)
            slope = gain * A.T(u)
            if beta:
                z += sigma_edges * gradient(ahead)
                z *= beta / np.maximum(beta, np.sqrt(np.sum(z * z, axis=0)))
                slope += gradient_transpose(z)
            if penalty_gradient:
                slope += _checks.array("penalty_gradient(x)", penalty_gradient(x.copy()), x.shape)
            before, x = x, np.clip(x - tau * slope, lower, upper)
            ahead = 2 * x - before
        yield np.clip(scale * x, *limits)
