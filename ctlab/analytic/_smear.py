"""FBP's back-projection: every pixel looks up its place in every view, by linear interpolation."""

import numpy as np

from .._arrays import Array, Image
from .._compiled import in_parallel, kernel
from ..geometry import PlanarGeometry

_ROWS_AT_ONCE = 8  # they share each view while it is in the cache


def smear(
    geometry: PlanarGeometry, rows: Array, first: float, pitch: float, nearness: float
) -> Image:
    """Sum ``rows[view]``, sampled at s = first + k·pitch on a line through the axis, over views.

    ``nearness`` is 1 / source_origin, or 0 for parallel rays.
    """
    # Each bin holds its value and the step to the next, so one 64-bit read serves a pixel.
    views, bins = rows.shape
    table = np.zeros((views, bins + 2, 2), np.float32)
    table[:, 1:-1, 0] = rows
    table[:, :-1, 1] = np.diff(table[:, :, 0])
    image = np.zeros(geometry.image_shape, np.float32)
    in_parallel(
        _smear_rows,
        geometry.size,
        image,
        table.view(np.uint64)[:, :, 0],
        geometry._view_directions().astype(np.float32),
        (geometry.pixel_positions / pitch).astype(np.float32),
        np.float32(1 - first / pitch),
        np.float32(nearness * pitch),
        steps=image.size * views,
    )
    return image


@kernel
def _smear_rows(
    start: int,
    stop: int,
    image: Array,
    table: Array,
    directions: Array,
    x: Array,
    axis: float,
    nearness: float,
) -> None:
    """Lengths are in bins, and ``axis`` is the bin under the rotation axis.

    The work on a row is three loops because the first and the last then vectorise.
    """
    size, zero, one, last = len(x), np.float32(0), np.float32(1), np.float32(table.shape[1] - 1)
    index, fetched = np.empty(size, np.uint32), np.empty(size, np.uint64)
    fraction, weight = np.empty(size, np.float32), np.empty(size, np.float32)
    pairs = fetched.view(np.float32)
    for top in range(start, stop, _ROWS_AT_ONCE):
        for view in range(len(table)):
            cos, sin, bins = directions[view, 0], directions[view, 1], table[view]
            for row in range(top, min(top + _ROWS_AT_ONCE, stop)):
                y, pixels = -x[row], image[row]
                for col in range(size):
                    zoom = one / (one + nearness * (y * cos - x[col] * sin))
                    place = min(max(zoom * (x[col] * cos + y * sin) + axis, zero), last)
                    index[col] = np.int32(place)
                    fraction[col] = place - np.float32(np.int32(place))
                    weight[col] = zoom * zoom
                for col in range(size):
                    fetched[col] = bins[index[col]]
                for col in range(size):
                    pixels[col] += weight[col] * (
                        pairs[2 * col] + fraction[col] * pairs[2 * col + 1]
                    )
