"""Total variation, its p-th power cousin, and the way downhill on them."""

import numpy as np
from numpy.typing import ArrayLike

from .._support import _checks
from .._support._arrays import Image
from . import _variation_loops as loops
from .differences import gradient


def total_variation(image: ArrayLike, *, epsilon: float = 0.0, p: float = 1.0) -> float:
    """Σ (|D x|² + ε²)^(p/2) over the pixels. ε, in the image's units, rounds the corner at 0."""
    epsilon, p = _checks.non_negative("epsilon", epsilon), _checks.fraction("p", p)
    squared = (gradient(image).astype(float) ** 2).sum(axis=0)
    return float(((squared + epsilon**2) ** (p / 2)).sum())


def tv_gradient(image: ArrayLike, *, epsilon: float, p: float = 1.0) -> Image:
    """The derivative of `total_variation` by each pixel: p Dᵀ(D x · (|D x|² + ε²)^(p/2 − 1))."""
    epsilon, p = _checks.positive("epsilon", epsilon), _checks.fraction("p", p)
    x = loops.in_units_of(epsilon, _checks.image_or_volume("image", image))
    g = np.empty_like(x)
    loops.slopes(*loops.slices(x), np.float32(p), g.reshape(-1, g.shape[-1]))
    return g[..., :-1] * epsilon ** (p - 1)


def tv_descent(
    image: ArrayLike,
    length: float,
    steps: int,
    *,
    epsilon: float,
    p: float = 1.0,
    decay: float = 1.0,
    tolerance: float = 0.0,
) -> Image:
    """Take up to ``steps`` steps x ← x − β g/‖g‖, where g is `tv_gradient`.

    β starts at ``length`` and is multiplied by ``decay`` after each step. The descent ends early
    once a step changes the total variation by less than the fraction ``tolerance``.
    """
    epsilon, p = _checks.positive("epsilon", epsilon), _checks.fraction("p", p)
    length, steps = _checks.non_negative("length", length), _checks.count("steps", steps, least=0)
    decay = _checks.fraction("decay", decay)
    tolerance = _checks.non_negative("tolerance", tolerance)
    x = loops.in_units_of(epsilon, _checks.image_or_volume("image", image))
    loops.descend(*loops.slices(x), length / epsilon, steps, np.float32(p), decay, tolerance)
    return x[..., :-1] * np.float32(epsilon)
