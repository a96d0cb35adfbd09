"""Weight matrices."""

from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from .. import projection
from .._support._arrays import Array
from ._cases import Random
from ._exercise import Exercise
from ._results import Unfit, numbers


def _rays(random: Random) -> Iterator[tuple[Array, Array]]:
    yield np.array([-1, 0.2]), np.array([0.96, 0.28])
    yield np.array([1.2, 1.1]), np.array([0.6, -0.8])  # it misses
    for angle in range(10, 360, 23):
        yield 1.8 * random.random(2) - 0.4, np.array([np.cos(angle), np.sin(angle)])


def _times(start: Array, step: Array) -> tuple[Array, Array]:
    t = np.array([-start, 1 - start]) / step
    return t.min(axis=0), t.max(axis=0)


def _overlap(start: Array, step: Array) -> float:
    enters, leaves = _times(start, step)
    return leaves.min() - enters.max()


def _lists(random: Random) -> Iterator[tuple[Any, ...]]:
    for rays, pixels in ((2, 3), (5, 6), (9, 8)):
        A = random.random((rays, pixels)) * (random.random((rays, pixels)) > 0.3)
        yield [(np.flatnonzero(row), row[row > 0]) for row in A], random.random(rays), pixels


def _back(rays: list[Any], y: Array, size: int, keep: int = 1, power: int = 1) -> Array:
    x = np.zeros(size)
    for (pixels, weights), value in zip(rays, y, strict=True):
        x[pixels] = keep * x[pixels] + weights**power * value
    return x


def _long_rays(random: Random) -> Iterator[tuple[Array, Array, int]]:
    for start, step in (
        *(([-1, 0.1], [0.96, 0.28]), ([3, 2.1], [-0.8, -0.6]), ([0.5, 9], [0, -1])),
        *(([0.2, 1.5], [1, 0]), ([5, 0], [0.6, 0.8]), ([-1, 2.5], [1, 0])),
    ):
        yield np.array(start, float), np.array(step, float), 2
    yield np.zeros(2), np.full(2, np.sqrt(0.5)), 3  # through corners
    yield np.array([-2, 3]), np.array([0.96, -0.28]), 5  # whole numbers, as in the lesson's picture
    for angle in range(1, 14):
        yield 9 * random.random(2) - 1, np.array([np.cos(angle), np.sin(angle)]), 7


def _every_pixel(start: Array, step: Array, size: int) -> list[tuple[int, int, float]]:
    """The slab test on each pixel, and then a sort."""
    with np.errstate(divide="ignore"):
        times = {pixel: _times(start - pixel, step) for pixel in np.ndindex(size, size)}
    met = sorted((enters.max(), leaves.min(), i, j) for (i, j), (enters, leaves) in times.items())
    return [(i, j, far - near) for near, far, i, j in met if far > near]


def _as_table(result: Any, start: Array, step: Array, size: int) -> Array:
    """A pixel that the ray only touches may be listed or not."""
    table = numbers(list(islice(result, 1000)) if isinstance(result, Iterator) else result)
    if table is None or (table.size and table.shape[1:] != (3,)):
        raise Unfit("It should return a list with one (i, j, length) for each pixel.")
    table = table.reshape(-1, 3)
    is_touched = np.abs(table[:, 2]) < 1e-6
    if np.any((table[is_touched, :2] < 0) | (table[is_touched, :2] >= size)):
        raise Unfit("It lists a pixel outside the grid, with the length 0. Leave those out.")
    return table[~is_touched]


EXERCISES = [
    Exercise(
        "slab_length",
        _rays,
        lambda start, step: max(_overlap(start, step), 0),
        {
            "A ray that misses has T_far < T_near, and its length is 0, not negative.": _overlap,
            "That is the flawed test. T_near and T_far each need both slabs.": lambda *ray: max(
                _times(*ray)[1][1] - _times(*ray)[0][0], 0
            ),
            "That is the time in either slab. It must be in both.": lambda *ray: (
                _times(*ray)[1].max() - _times(*ray)[0].min()
            ),
            "A ray may run backwards: sort each slab's two times.": lambda r, d: max(
                np.min((1 - r) / d) - np.max(-r / d), 0
            ),
        },
        forbids=[projection],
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
    Exercise(
        "walk",
        _long_rays,
        _every_pixel,
        {
            "i and j are swapped: i counts along x, and j along y.": lambda *ray: [
                (j, i, length) for i, j, length in _every_pixel(*ray)
            ],
            "The pixels are right. List them in the order in which the ray meets them.": (
                lambda *ray: sorted(_every_pixel(*ray))
            ),
        },
        read=_as_table,
        forbids=[projection],
    ),
]
