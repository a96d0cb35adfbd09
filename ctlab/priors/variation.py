"""Total variation, its p-th power cousin, and the direction in which they fall fastest."""

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._arrays import Image
from .differences import gradient, gradient_transpose


def total_variation(image: ArrayLike, *, epsilon: float = 0.0, p: float = 1.0) -> float:
    """Σ (|D x|² + ε²)^(p/2) over the pixels. ε, in the image's units, rounds the corner at 0."""
    epsilon, p = _checks.non_negative("epsilon", epsilon), _checks.fraction("p", p)
    squared = (gradient(image).astype(float) ** 2).sum(axis=0)
    return float(((squared + epsilon**2) ** (p / 2)).sum())


def tv_gradient(image: ArrayLike, *, epsilon: float, p: float = 1.0) -> Image:
    """The derivative of `total_variation` by each pixel: p Dᵀ(D x · (|D x|² + ε²)^(p/2 − 1))."""
    epsilon, p = _checks.positive("epsilon", epsilon), _checks.fraction("p", p)
    steps = gradient(image)
    return p * gradient_transpose(steps * (np.sum(steps**2, axis=0) + epsilon**2) ** (p / 2 - 1))
