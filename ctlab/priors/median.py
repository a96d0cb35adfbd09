"""The median filter, which removes thin streaks and keeps straight edges."""

import numpy as np
from numpy.typing import ArrayLike

from .._support import _checks
from .._support._arrays import Array, Image


def median_filter(image: ArrayLike, window: int = 3) -> Image:
    """Each pixel becomes the median of the ``window`` × ``window`` square around it.

    In a volume the square is a cube. The image's edge is repeated outwards.
    """
    x = _checks.image_or_volume("image", image)
    if _checks.odd("window", window) != 3 or x.ndim == 3:
        from scipy import ndimage

        return ndimage.median_filter(x, window, mode="nearest")
    # The usual window, twenty times as fast: sort each column of three. The median of the nine
    # is then the middle of the greatest low, the middle middle and the least high.
    x = np.pad(x, 1, mode="edge")
    sorted_columns = _sorted(x[:-2], x[1:-1], x[2:])
    lows, middles, highs = ((c[:, :-2], c[:, 1:-1], c[:, 2:]) for c in sorted_columns)
    greatest_low = np.maximum(np.maximum(*lows[:2]), lows[2])
    least_high = np.minimum(np.minimum(*highs[:2]), highs[2])
    return _sorted(greatest_low, _sorted(*middles)[1], least_high)[1]


def _sorted(a: Array, b: Array, c: Array) -> tuple[Array, Array, Array]:
    low, high = np.minimum(a, b), np.maximum(a, b)
    return np.minimum(low, c), np.maximum(low, np.minimum(high, c)), np.maximum(high, c)
