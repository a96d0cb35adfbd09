"""ART and a descent on the image's gradient, in turns (Sidky, Kao and Pan, 2006)."""

from collections.abc import Iterator

import numpy as np

from .._support._arrays import Image, Sinogram, norm
from ..priors import tv_descent
from ..projection import Projector
from ..projection.sweeps import art_sweep
from .scale import SMOOTH_CORNER, Scale, image_scale
from .steps import CountOrZero, Fraction, NonNegative, Positive, _NonNegativeData, solver
from .subsets import Order, ordered_subsets

_MOST_UNDONE = 0.95


@solver
def art_lp(
    A: Projector,
    sinogram: _NonNegativeData,
    *,
    p: Fraction = 0.7,
    relaxation: Positive = 1.0,
    alpha: NonNegative = 0.2,
    alpha_decay: Fraction = 1.0,
    tv_steps: CountOrZero = 20,
    order: Order = "spread",
    scale: Scale = None,
) -> Iterator[Image]:
    """A sweep of `art`, then ``tv_steps`` steps of `tv_descent` on Σ |D x|ᵖ.

    Each step is α times as long as the sweep's own move, so the two stay in balance. Whenever
    the descent goes nearly as far as the sweep did, α shrinks by ``alpha_decay`` (Sidky and Pan,
    2008); otherwise the two can undo each other for ever.
    """
    epsilon = SMOOTH_CORNER * (scale or image_scale(A, sinogram))
    views = np.concatenate(ordered_subsets(A.geometry, None, order))
    x: Image = np.zeros(A.image_shape, np.float32)
    while True:
        before, x = x, np.maximum(art_sweep(A, sinogram, x, views, relaxation), 0)
        fitted, moved = x, norm(x - before)
        x = np.maximum(tv_descent(x, alpha * moved, tv_steps, epsilon=epsilon, p=p), 0)
        if norm(x - fitted) > _MOST_UNDONE * moved:
            alpha *= alpha_decay
        yield x


@solver
def tv_pocs(
    A: Projector,
    sinogram: Sinogram,
    *,
    relaxation: Positive = 1.0,
    alpha: NonNegative = 0.2,
    alpha_decay: Fraction = 0.95,
    tv_steps: CountOrZero = 20,
    order: Order = "spread",
    scale: Scale = None,
) -> Iterator[Image]:
    """`art_lp` with p = 1: the descent is on the total variation."""
    return art_lp(
        A,
        sinogram,
        p=1,
        relaxation=relaxation,
        alpha=alpha,
        alpha_decay=alpha_decay,
        tv_steps=tv_steps,
        order=order,
        scale=scale,
    )
