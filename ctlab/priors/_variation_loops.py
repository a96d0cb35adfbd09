"""The loops behind `variation.py`: one pass finds the total variation and its gradient."""

import numpy as np

from .._support._arrays import Array, Image
from .._support._compiled import inlined, kernel


def in_units_of(epsilon: float, x: Image) -> Array:
    """x/ε, in which float32 has room for the squares in any units, with a spare last column."""
    wider = np.empty((*x.shape[:-1], x.shape[-1] + 1), np.float32)
    np.divide(x, np.float32(epsilon), out=wider[..., :-1])
    return wider


def slices(x: Array) -> tuple[Array, int | None]:
    """All rows one after another, and how many make a slice. None compiles the third axis away."""
    return x.reshape(-1, x.shape[-1]), x.shape[1] if x.ndim == 3 else None


@kernel
def descend(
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
        variation, squared = slopes(x, in_slice, p, g)
        if squared == 0 or abs(variation - previous) < tolerance * variation:
            return
        step = np.float32(beta / np.sqrt(squared))
        for j in range(len(flat_x)):
            flat_x[j] -= step * flat_g[j]
        beta, previous = beta * decay, variation


@kernel
def slopes(x: Array, in_slice: int | None, p: float, g: Array) -> tuple[float, float]:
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
