"""The discrete gradient D and its exact transpose."""

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._arrays import Array, Image


def gradient(image: ArrayLike) -> Array:
    """D x: ``[0]`` is each pixel's step to the next row and ``[1]`` to the next column.

    The step out of the image is 0.
    """
    x = _checks.image("image", image)
    steps = np.zeros((2, *x.shape), np.float32)
    steps[0, :-1] = x[1:] - x[:-1]
    steps[1, :, :-1] = x[:, 1:] - x[:, :-1]
    return steps


def gradient_transpose(steps: ArrayLike) -> Image:
    """Dᵀ z, which is minus the divergence."""
    z = _checks.array("steps", steps)
    if z.ndim != 3 or len(z) != 2:
        raise ValueError(f"steps must have a gradient's shape, (2, rows, columns); got {z.shape}.")
    down, right = z[0, :-1], z[1, :, :-1]
    x = np.zeros(z.shape[1:], np.float32)
    x[1:] += down
    x[:-1] -= down
    x[:, 1:] += right
    x[:, :-1] -= right
    return x
