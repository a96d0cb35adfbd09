"""The discrete gradient D and its exact transpose."""

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._arrays import Array, Image
from .._compiled import kernel


def gradient(image: ArrayLike) -> Array:
    """D x: ``[0]`` is each pixel's step to the next row and ``[1]`` to the next column.

    The step out of the image is 0.
    """
    return _gradient(_checks.image("image", image))


def gradient_transpose(steps: ArrayLike) -> Image:
    """Dᵀ z, which is minus the divergence."""
    z = _checks.array("steps", steps)
    if z.ndim != 3 or len(z) != 2:
        raise ValueError(f"steps must have a gradient's shape, (2, rows, columns); got {z.shape}.")
    return _gradient_transpose(z)


@kernel
def _gradient(x: Array) -> Array:
    rows, cols = x.shape
    z = np.zeros((2, rows, cols), np.float32)
    for row in range(rows):
        here, below = x[row], x[min(row + 1, rows - 1)]
        for col in range(cols):
            z[0, row, col] = below[col] - here[col]
        for col in range(cols - 1):
            z[1, row, col] = here[col + 1] - here[col]
    return z


@kernel
def _gradient_transpose(z: Array) -> Array:
    """Each step is added to the pixel where it ends, and taken from the one where it starts."""
    _, rows, cols = z.shape
    x = np.zeros((rows, cols), np.float32)
    for row in range(rows):
        for col in range(cols if row < rows - 1 else 0):
            x[row + 1, col] = z[0, row, col]
        for col in range(cols if row < rows - 1 else 0):
            x[row, col] -= z[0, row, col]
        for col in range(cols - 1):
            x[row, col + 1] += z[1, row, col]
        for col in range(cols - 1):
            x[row, col] -= z[1, row, col]
    return x
