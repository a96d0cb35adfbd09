"""FBP's back-projection: every pixel looks up its place in every view, by linear interpolation."""

import math
from typing import NamedTuple

import numpy as np

from .._arrays import Array, Image
from .._compiled import in_parallel, kernel
from ..geometry import ConeBeam, PlanarGeometry
from ._truncation import Ends, longest_tail, tail
from .redundancy import _overlap

_ROWS_AT_ONCE = 8  # they share each view while it is in the cache


class VirtualDetector(NamedTuple):
    """The detector moved to the axis, with bins at s = first + k·pitch.

    A filtered view has tails beyond the real detector, and the corners of the image need them, so
    it has ``margin`` more bins at each end. At a ``truncated`` end, they hold a guess at the rest.
    """

    first: float
    pitch: float
    margin: int
    nearness: float  # 1 / source_origin, or 0 for parallel rays
    truncated: Ends

    @classmethod
    def of(cls, geometry: PlanarGeometry | ConeBeam, truncated: Ends) -> "VirtualDetector":
        magnification = getattr(geometry, "magnification", 1.0)
        nearness = 1 / getattr(geometry, "source_origin", math.inf)
        pitch = geometry.detector_pitch / magnification
        s = geometry.detector_positions / magnification
        corner = geometry.width / math.sqrt(2)
        reach = corner / math.sqrt(1 - (corner * nearness) ** 2)
        needed = math.ceil(max(reach + s[0], reach - s[-1]) / pitch)
        most = len(s) * (1 if _overlap(geometry) is None else 2)
        margin = max(min(needed, most), longest_tail(len(s)) if any(truncated) else 0)
        return cls(s[0] - margin * pitch, pitch, margin, nearness, truncated)

    def weighted(self, views: Array, weights: Array) -> Array:
        """The views times their weights, with the margins added."""
        rows, margin = views * weights, self.margin
        wide = np.pad(rows, [(0, 0)] * (rows.ndim - 1) + [(margin, margin)])
        if self.truncated[0]:
            wide[..., :margin] = rows[..., :1] * tail(views[..., ::-1], margin)[..., ::-1]
        if self.truncated[1]:
            wide[..., -margin:] = rows[..., -1:] * tail(views, margin)
        return wide


def smear(geometry: PlanarGeometry, rows: Array, detector: VirtualDetector) -> Image:
    """Sum ``rows[view]``, which lie on the virtual detector, over the views."""
    first, pitch, nearness = detector.first, detector.pitch, detector.nearness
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
