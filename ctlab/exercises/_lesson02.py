"""Weight matrices."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from .._arrays import Array
from ._cases import noise
from ._exercise import Exercise


def _rays() -> Iterator[tuple[Array, Array]]:
    yield np.array([-1, 0.2]), np.array([0.96, 0.28])
    for angle in range(10, 360, 23):
        yield 1.8 * noise(2, seed=angle) - 0.4, np.array([np.cos(angle), np.sin(angle)])


def _times(start: Array, step: Array) -> tuple[Array, Array]:
    t = np.array([-start, 1 - start]) / step
    return t.min(axis=0), t.max(axis=0)


def _overlap(start: Array, step: Array) -> float:
    enters, leaves = _times(start, step)
    return leaves.min() - enters.max()


def _lists() -> Iterator[tuple[Any, ...]]:
    for rays, pixels in ((2, 3), (5, 6), (9, 8)):
        A = noise(rays, pixels) * (noise(rays, pixels, seed=1) > 0.3)
        yield [(np.flatnonzero(row), row[row > 0]) for row in A], noise(rays), pixels


def _back(rays: list[Any], y: Array, size: int, keep: int = 1, power: int = 1) -> Array:
    x = np.zeros(size)
    for (pixels, weights), value in zip(rays, y, strict=True):
        x[pixels] = keep * x[pixels] + weights**power * value
    return x


EXERCISES = [
    Exercise(
        "slab_length",
        _rays,
        lambda start, step: max(_overlap(start, step), 0),
        {
            "A ray that misses has T_far < T_near, and its length is 0, not negative.": _overlap,
            "That is eqs 6 and 7. T_near and T_far each need both slabs.": lambda *ray: max(
                _times(*ray)[1][1] - _times(*ray)[0][0], 0
            ),
            "That is the time in either slab. It must be in both.": lambda *ray: (
                _times(*ray)[1].max() - _times(*ray)[0].min()
            ),
            "A ray may run backwards: sort each slab's two times.": lambda r, d: max(
                np.min((1 - r) / d) - np.max(-r / d), 0
            ),
        },
    ),
    Exercise(
        "back_project",
        _lists,
        _back,
        {
            "Later rays overwrite earlier ones. Add with +=.": partial(_back, keep=0),
            "The transpose uses the same weights; yours has none.": partial(_back, power=0),
            "The transpose is not the inverse: multiply by the weights.": partial(_back, power=-1),
        },
    ),
]
