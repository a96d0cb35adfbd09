"""Total variation, its p-th power cousin, and the way downhill on them."""

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._arrays import Array, Image
from .._compiled import kernel
from .differences import gradient


def total_variation(image: ArrayLike, *, epsilon: float = 0.0, p: float = 1.0) -> float:
    """Σ (|D x|² + ε²)^(p/2) over the pixels. ε, in the image's units, rounds the corner at 0."""
    epsilon, p = _checks.non_negative("epsilon", epsilon), _checks.fraction("p", p)
    squared = (gradient(image).astype(float) ** 2).sum(axis=0)
    return float(((squared + epsilon**2) ** (p / 2)).sum())


def tv_gradient(image: ArrayLike, *, epsilon: float, p: float = 1.0) -> Image:
    """The derivative of `total_variation` by each pixel: p Dᵀ(D x · (|D x|² + ε²)^(p/2 − 1))."""
    epsilon, p = _checks.positive("epsilon", epsilon), _checks.fraction("p", p)
    x = _checks.image("image", image)
    g = np.empty_like(x)
    _variation(x / np.float32(epsilon), np.float32(p), g)
    return g * epsilon ** (p - 1)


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
    decay, tolerance = (
        _checks.fraction("decay", decay),
        _checks.non_negative("tolerance", tolerance),
    )
    x = _checks.image("image", image) / np.float32(epsilon)
    _descend(x, length / epsilon, steps, np.float32(p), decay, tolerance)
    return x * np.float32(epsilon)


@kernel
def _descend(x: Array, beta: float, steps: int, p: float, decay: float, tolerance: float) -> None:
    g, previous = np.empty_like(x), np.inf
    flat_x, flat_g = x.ravel(), g.ravel()
    for _ in range(steps):
        variation, squared = _variation(x, p, g)
        if squared == 0 or abs(variation - previous) < tolerance * variation:
            return
        step = np.float32(beta / np.sqrt(squared))
        for j in range(len(flat_x)):
            flat_x[j] -= step * flat_g[j]
        beta, previous = beta * decay, variation


@kernel
def _variation(x: Array, p: float, g: Array) -> tuple[float, float]:
    """Fill ``g`` with the gradient, and return the total variation and ‖g‖², all for ε = 1.

    Callers measure the image in units of ε, so float32 has room for its squares in any units.
    """
    rows, cols = x.shape
    one = np.float32(1)
    down, above = np.zeros(cols, np.float32), np.zeros(cols, np.float32)
    across, weight = np.zeros(cols + 1, np.float32), np.empty(cols, np.float32)
    left, right = across[:-1], across[1:]  # the steps into and out of each pixel
    variation = squared = 0.0
    for row in range(rows):
        here, below, out = x[row], x[min(row + 1, rows - 1)], g[row]
        for col in range(cols - 1):
            right[col] = here[col + 1] - here[col]
        for col in range(cols):
            down[col] = below[col] - here[col]
            weight[col] = down[col] * down[col] + right[col] * right[col] + one
        in_row = np.float32(0)
        if p == 1:  # a root is ten times as quick as a power
            for col in range(cols):
                root = np.sqrt(weight[col])
                in_row += root
                weight[col] = one / root
        else:
            for col in range(cols):
                power = np.exp2(np.log2(weight[col]) * (p * np.float32(0.5)))
                in_row += power
                weight[col] = p * power / weight[col]
        variation += float(in_row)
        for col in range(cols):
            right[col] *= weight[col]
            down[col] *= weight[col]
        in_row = np.float32(0)
        for col in range(cols):
            out[col] = above[col] - down[col] + left[col] - right[col]
            in_row += out[col] * out[col]
        squared += float(in_row)
        above, down = down, above
    return variation, squared
