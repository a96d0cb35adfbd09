"""Total variation, its p-th power cousin, and the way downhill on them."""

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._arrays import Array, Image
from .._compiled import inlined, kernel
from .differences import gradient


def total_variation(image: ArrayLike, *, epsilon: float = 0.0, p: float = 1.0) -> float:
    """Σ (|D x|² + ε²)^(p/2) over the pixels. ε, in the image's units, rounds the corner at 0."""
    epsilon, p = _checks.non_negative("epsilon", epsilon), _checks.fraction("p", p)
    squared = (gradient(image).astype(float) ** 2).sum(axis=0)
    return float(((squared + epsilon**2) ** (p / 2)).sum())


def tv_gradient(image: ArrayLike, *, epsilon: float, p: float = 1.0) -> Image:
    """The derivative of `total_variation` by each pixel: p Dᵀ(D x · (|D x|² + ε²)^(p/2 − 1))."""
    epsilon, p = _checks.positive("epsilon", epsilon), _checks.fraction("p", p)
    x = _in_units_of(epsilon, image)
    g = np.empty_like(x)
    _variation(*_slices(x), np.float32(p), g.reshape(-1, g.shape[-1]))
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
    decay, tolerance = (
        _checks.fraction("decay", decay),
        _checks.non_negative("tolerance", tolerance),
    )
    x = _in_units_of(epsilon, image)
    _descend(*_slices(x), length / epsilon, steps, np.float32(p), decay, tolerance)
    return x[..., :-1] * np.float32(epsilon)


def _in_units_of(epsilon: float, image: ArrayLike) -> Array:
    """x/ε, in which float32 has room for the squares in any units, with a spare last column."""
    x = _checks.image_or_volume("image", image)
    wider = np.empty((*x.shape[:-1], x.shape[-1] + 1), np.float32)
    np.divide(x, np.float32(epsilon), out=wider[..., :-1])
    return wider


def _slices(x: Array) -> tuple[Array, int | None]:
    """All rows one after another, and how many make a slice. None compiles the third axis away."""
    return x.reshape(-1, x.shape[-1]), x.shape[1] if x.ndim == 3 else None


@kernel
def _descend(
    x: Array,
    in_slice: int | None,
    beta: float,
    steps: int,
    p: float,
    decay: float,
    tolerance: float,
) -> None:
    g, previous = np.zeros_like(x), np.inf
    flat_x, flat_g = x.ravel(), g.ravel()
    for _ in range(steps):
        variation, squared = _variation(x, in_slice, p, g)
        if squared == 0 or abs(variation - previous) < tolerance * variation:
            return
        step = np.float32(beta / np.sqrt(squared))
        for j in range(len(flat_x)):
            flat_x[j] -= step * flat_g[j]
        beta, previous = beta * decay, variation


@kernel
def _variation(x: Array, in_slice: int | None, p: float, g: Array) -> tuple[float, float]:
    """Fill ``g`` with the gradient, and return the total variation and ‖g‖², all for ε = 1."""
    if p == 1:  # compiled apart, with no power to keep its loops from vectorising
        return _go_through(x, in_slice, np.float32(1), g)
    return _go_through(x, in_slice, p, g)


@inlined
def _go_through(x: Array, in_slice: int | None, p: float, g: Array) -> tuple[float, float]:
    cols, one = x.shape[1] - 1, np.float32(1)
    rows = len(x) if in_slice is None else in_slice
    down, above = np.zeros(cols, np.float32), np.zeros(cols, np.float32)
    across = np.zeros(cols + 1, np.float32)  # the weighted step into each pixel from the left
    if in_slice is not None:  # the same out of each voxel, and into it from the slice before
        onward, before = np.zeros(cols, np.float32), np.zeros((rows, cols), np.float32)
    variation = squared = 0.0
    for row in range(len(x)):
        x[row, cols] = x[row, cols - 1]  # so the step out of the image is 0, with no test
    for row in range(len(x)):
        below, in_row = row if (row + 1) % rows == 0 else row + 1, np.float32(0)
        if in_slice is not None:
            beyond = row + rows if row + rows < len(x) else row
            for col in range(cols):
                onward[col] = x[beyond, col] - x[row, col]
        for col in range(cols):
            dv, du = x[below, col] - x[row, col], x[row, col + 1] - x[row, col]
            length2 = dv * dv + du * du + one
            if in_slice is not None:
                length2 += onward[col] * onward[col]
            if p == 1:  # a root is ten times as quick as a power
                power = np.sqrt(length2)
                weight = one / power
            else:
                power = np.exp2(np.log2(length2) * (p * np.float32(0.5)))
                weight = p * power / length2
            down[col], across[col + 1] = dv * weight, du * weight
            if in_slice is not None:
                onward[col] *= weight
            in_row += power
        variation, in_row = variation + float(in_row), np.float32(0)
        if in_slice is not None:
            for col in range(cols):
                above[col] += before[row % rows, col] - onward[col]
                before[row % rows, col] = onward[col]
        for col in range(cols):
            slope = above[col] - down[col] + across[col] - across[col + 1]
            g[row, col], above[col] = slope, down[col]
            in_row += slope * slope
        squared += float(in_row)
    return variation, squared
