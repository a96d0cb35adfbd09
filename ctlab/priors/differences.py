"""The discrete gradient D and its exact transpose, for images and volumes."""

import math

import numpy as np
from numpy.typing import ArrayLike

from .._support import _checks
from .._support._arrays import Array, Image
from .._support._compiled import kernel


def gradient(image: ArrayLike) -> Array:
    """D x: ``[k]`` is each pixel's step to the next along axis k. The step out of the image is 0.

    So in an image ``[0]`` goes to the next row and ``[1]`` to the next column.
    """
    x = _checks.image_or_volume("image", image)
    z = np.empty((x.ndim, *x.shape), np.float32)
    for axis in range(x.ndim):
        _steps(_lines(x, axis), math.prod(x.shape[axis + 1 :]), _lines(z[axis], axis))
    return z


def gradient_transpose(steps: ArrayLike) -> Image:
    """Dᵀ z, which is minus the divergence."""
    z = _checks.array("steps", steps)
    if z.ndim not in (3, 4) or len(z) != z.ndim - 1:
        raise ValueError(
            "steps must have a gradient's shape, (2, rows, columns) or (3, slices, rows, columns); "
            f"got {z.shape}."
        )
    x = np.zeros(z.shape[1:], np.float32)
    for axis in range(x.ndim):
        _add_steps(_lines(z[axis], axis), math.prod(x.shape[axis + 1 :]), _lines(x, axis))
    return x


def _lines(x: Array, axis: int) -> Array:
    """A view in which the next pixel along the axis lies a fixed way on, in the same line."""
    return x.reshape(-1, math.prod(x.shape[axis:]))


@kernel
def _steps(x: Array, apart: int, z: Array) -> None:
    for line in range(len(x)):
        here, following, steps = x[line], x[line, apart:], z[line]
        for j in range(len(following)):
            steps[j] = following[j] - here[j]
        steps[len(following) :] = 0


@kernel
def _add_steps(z: Array, apart: int, x: Array) -> None:
    """Each step is added to the pixel where it ends, and taken from the one where it starts."""
    for line in range(len(x)):
        here, following, steps = x[line], x[line, apart:], z[line]
        for j in range(len(following)):
            following[j] += steps[j]
        for j in range(len(following)):
            here[j] -= steps[j]
