"""Reading a detector between its rows and bins, and turning a rolled one's pictures upright."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from .._support._arrays import Array, Sinogram

_TAPS = np.arange(-2, 4)  # the six samples around a place


class Roll(NamedTuple):
    """A detector that is turned in its plane about the middle of the row ``pivot``.

    The angle is positive if the rotation axis's column grows with the row.
    """

    degrees: float
    rows: int
    bins: int
    aspect: float  # a bin's height over its width
    pivot: float

    def places(self, rows: Array | float, bins: Array) -> tuple[Array, Array]:
        """The rows and the bins that have seen what an upright detector sees at these."""
        cos, sin = math.cos(math.radians(self.degrees)), math.sin(math.radians(self.degrees))
        middle = (self.bins - 1) / 2
        v, u = rows - self.pivot, bins - middle
        return (
            self.pivot + v * cos - u * sin / self.aspect,
            middle + u * cos + v * sin * self.aspect,
        )

    def needed_for(self, row: int) -> range:
        """The rows that an upright row is made from."""
        nearby = _taps(self.places(row, np.array([0, self.bins - 1]))[0], self.rows)[0]
        return range(nearby.min(), nearby.max() + 1)

    def undone(self, sinograms: Iterable[Sinogram], wanted: range) -> Iterator[Sinogram]:
        """The ``wanted`` upright rows, from the detector's rows that they need, in order.

        Only a band of those is held at a time.
        """
        needs = [self.needed_for(row) for row in wanted]
        given, read, held, band = iter(sinograms), needs[0].start, max(map(len, needs)), None
        for row, needed in zip(wanted, needs, strict=True):
            while read < needed.stop:
                y = next(given)
                if band is None:
                    band = np.zeros((held, *y.T.shape), np.float32)
                band[read % held], read = y.T, read + 1
            assert band is not None
            yield sampled(band, *self.places(row, np.arange(self.bins)), self.rows).T.copy()

    def undo_in_place(self, views: Array) -> None:
        """Of ``views[view, row, bin]``. Each row has been read before it is written."""
        for row, y in enumerate(self.undone(views.swapaxes(0, 1), range(self.rows))):
            views[:, row] = y


def sampled(pictures: Array, rows: Array, bins: Array, height: int) -> Array:
    """``pictures[row, bin, view]`` at these places, as ``[*place, view]``.

    Beyond the detector its edge goes on. ``pictures`` may be a band of its ``height`` rows, each at
    its number modulo the band's length. All views share the weights, so those are one matrix.
    """
    from scipy.sparse import csr_matrix

    held, width, views = pictures.shape
    (i, down), (j, across) = _taps(rows.ravel(), height), _taps(bins.ravel(), width)
    pixels = i[:, :, None] % held * width + j[:, None, :]
    weights = down[:, :, None] * across[:, None, :]
    starts = np.arange(rows.size + 1) * len(_TAPS) ** 2
    matrix = csr_matrix((weights.ravel(), pixels.ravel(), starts), (rows.size, held * width))
    return (matrix @ pictures.reshape(-1, views)).reshape(*rows.shape, views)


def _taps(places: Array, count: int) -> tuple[Array, Array]:
    """Each place's samples, and their weights by Lanczos's windowed sinc, which hardly blurs."""
    nearby = np.floor(places).astype(int)[:, None] + _TAPS
    distance = (places[:, None] - nearby).astype(np.float32)
    weights = np.sinc(distance) * np.sinc(distance / 3)
    return np.clip(nearby, 0, count - 1), weights / weights.sum(axis=1, keepdims=True)
