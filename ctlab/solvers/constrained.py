"""Smoothness-constrained "OSEM" (Zhang et al., 2017), whose update is ordered-subset SART."""

import itertools
from collections.abc import Callable, Iterator
from typing import Annotated, Any

import numpy as np

from .._support import _checks
from .._support._arrays import Image, Sinogram, norm
from ..priors import median_filter, tv_descent
from ..projection import Projector
from ..projection.sweeps import sart_sweep
from .scale import SMOOTH_CORNER, Scale, image_scale
from .steps import CountOrZero, Flag, Fraction, NonNegative, Positive, solver
from .subsets import Order, Subsets, ordered_subsets


def _smoothing(name: str, value: Any) -> Any:
    return value if callable(value) else _checks.one_of(name, value, (None, "median", "tv"))


@solver
def sc_osem(
    A: Projector,
    sinogram: Sinogram,
    *,
    smoothing: Annotated[str | Callable[[Image], Image] | None, _smoothing] = None,
    relaxation: Positive = 0.95,
    relaxation_decay: Fraction = 0.95,
    subsets: Subsets = None,
    order: Order = "spread",
    nonnegative: Flag = True,
    window: Annotated[int, _checks.odd] = 3,
    alpha: NonNegative = 0.2,
    alpha_decay: Fraction = 0.95,
    tv_steps: CountOrZero = 1000,
    scale: Scale = None,
) -> Iterator[Image]:
    """A sweep of `sart` (eq. 2), then a smoothing. λ shrinks by λ_red, ``relaxation_decay``.

    ``smoothing`` is None, a function of the image, or one of the paper's two:

    - ``"median"`` (MF-OSEM): the median over a square, or a cube, of side ``window``.
    - ``"tv"`` (TVM-OSEM), from the second sweep on: up to ``tv_steps`` of `tv_descent` (eq. 8).
      The first is α times as long as the sweep's own move, and α shrinks by ``alpha_decay``.
    """
    groups = ordered_subsets(A.geometry, subsets, order)
    epsilon = SMOOTH_CORNER * (scale or image_scale(A, sinogram)) if smoothing == "tv" else 0.0
    x: Image = np.zeros(A.image_shape, np.float32)
    for sweep in itertools.count(1):
        before, x = x, sart_sweep(A, sinogram, x, groups, relaxation, nonnegative)
        relaxation *= relaxation_decay
        if smoothing == "median":
            x = median_filter(x, window)
        elif smoothing == "tv" and sweep >= 2:
            beta = alpha * norm(x - before)
            x = tv_descent(x, beta, tv_steps, epsilon=epsilon, decay=0.95, tolerance=1e-4)
            alpha *= alpha_decay
        elif callable(smoothing):
            x = _checks.array("what smoothing returned", smoothing(x), A.image_shape)
        x = np.maximum(x, 0) if nonnegative else x
        yield x
