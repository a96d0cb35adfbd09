"""Flat fields and the rotation axis."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .._arrays import Array
from ._cases import noise
from ._exercise import Exercise, unusable


def _frames() -> Iterator[tuple[Array, ...]]:
    for views, bins in ((2, 3), (6, 5)):
        yield 100 + 800 * noise(views, bins), 900 + 200 * noise(3, bins), 80 * noise(4, bins)


def _transmission(counts: Array, flats: Array, darks: Array) -> Array:
    return (counts - darks.mean(axis=0)) / (flats.mean(axis=0) - darks.mean(axis=0))


def _opposite_views() -> Iterator[tuple[Array, Array]]:
    for bins, axis in ((40, 22.0), (64, 27.5), (101, 58.0)):
        s = np.arange(bins) - axis
        front, back = (
            np.exp(-((x - 5) ** 2) / 8) + 2 * np.exp(-((x + 2) ** 2) / 3) for x in (s, -s)
        )
        yield front, back


def _centre(view: Array) -> float:
    return float(np.average(np.arange(len(view)), weights=view))


def _axis(front: Array, back: Array) -> float:
    return (_centre(front) + _centre(back)) / 2


def _near_the_axis(result: Any, front: Array, back: Array) -> str | None:
    if complaint := unusable(result, ()):
        return complaint
    due, middle = _axis(front, back), (len(front) - 1) / 2
    readings = {
        None: due,
        "That is the offset from the detector's middle. Return the column.": due - middle,
        "Your sign is flipped: the axis is on the other side of the middle.": 2 * middle - due,
        "Mirroring doubles the shift. Halve it.": 2 * due - middle,
        "That is one view's centre, which moves as the object turns. Use both.": _centre(front),
    }
    near = (advice for advice, value in readings.items() if abs(result - value) < 0.3)
    return next(near, f"It gives {result:.2f} where the axis is at column {due:.2f}.")


EXERCISES = [
    Exercise(
        "line_integrals",
        _frames,
        lambda *frames: -np.log(_transmission(*frames)),
        {
            "That is the transmission. Now take −ln of it.": _transmission,
            "The dark field is missing.": lambda c, f, d: -np.log(_transmission(c, f, 0 * d)),
            "Subtract the dark field from the flat field too.": lambda c, f, d: (
                -np.log(_transmission(c, f + d.mean(axis=0), d))
            ),
            "Average with axis=0: each column has its own gain.": lambda c, f, d: (
                -np.log((c - d.mean()) / (f.mean() - d.mean()))
            ),
        },
    ),
    Exercise("find_axis", _opposite_views, _axis, judge=_near_the_axis),
]
