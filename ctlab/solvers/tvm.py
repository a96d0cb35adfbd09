"""SART with total-variation minimisation (Wang, Cheng, Cai and Wang, 2016)."""

from collections.abc import Iterator

import numpy as np

from .._support._arrays import Image
from ..priors import tv_gradient
from ..projection import Projector
from ..projection.sweeps import sart_sweep
from ._volumes import on_volumes
from .scale import Scale, image_scale
from .steps import CountOrZero, NonNegative, Positive, _NonNegativeData, solver
from .subsets import Order, ordered_subsets

_UPDATES_PER_SWEEP = 22  # λ times the number of views


def _for_volumes(views: int) -> dict[str, float]:
    """A cone leaves a shadow however many views there are, so more must not outvote the prior."""
    return {"relaxation": min(_UPDATES_PER_SWEEP / views, 0.6), "time_step": 3e-3, "epsilon": 0.018}


@solver
@on_volumes(defaults=_for_volumes)
def sart_tvm(
    A: Projector,
    sinogram: _NonNegativeData,
    *,
    relaxation: Positive = 0.3,
    alpha: NonNegative = 0.3,
    tv_steps: CountOrZero = 10,
    time_step: Positive = 1e-3,
    epsilon: Positive = 4e-3,
    order: Order = "spread",
    scale: Scale = None,
) -> Iterator[Image]:
    """A sweep of `sart` (eq. 1), then ``tv_steps`` steps of a flow that flattens x (eq. 2):

        u ← u + Δt [ div(∇u / √(|∇u|² + ε²)) − α (u − x) ],   from u = x

    α pulls u back towards x. The flow is stable for a ``time_step`` Δt of at most ε/4. Δt and ε
    are fractions of ``scale``, the image's peak, which is estimated unless it is given.

    In a volume the bound is ε/6, and the defaults smooth more: Δt = 0.003, ε = 0.018, and
    λ = 22 / views, or at most 0.6.
    """
    scale = scale or image_scale(A, sinogram)
    y, views = sinogram / scale, ordered_subsets(A.geometry, None, order)
    u: Image = np.zeros(A.image_shape, np.float32)
    while True:
        u = x = sart_sweep(A, y, u, views, relaxation)
        for _ in range(tv_steps):
            u = u - time_step * (tv_gradient(u, epsilon=epsilon) + alpha * (u - x))
        yield scale * u
