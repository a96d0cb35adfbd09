"""The back-projections of FBP and FDK: every pixel interpolates its place in every view."""

import math
from typing import NamedTuple

import numpy as np

from .._support._arctangent import angle_of
from .._support._arrays import Array, Image
from .._support._compiled import inlined, kernel
from .._support._threads import in_parallel
from ..geometry import ConeBeam, PlanarGeometry
from ._truncation import Ends, longest_tail, tail
from .filters import filter_rows
from .redundancy import _overlap

_BLOCK = 8  # this many rows, and columns of voxels, share a view while it is in the cache
_FINER = 3  # how many flat bins stand for one of an arc, in its middle


class VirtualDetector(NamedTuple):
    """The detector moved to the axis, with bins at s = first + k·pitch, along its arc if any.

    A filtered view has tails beyond the real detector, and the corners of the image need them, so
    it has ``margin`` more bins at each end. At a ``truncated`` end, they hold a guess at the rest.
    """

    first: float
    pitch: float
    margin: int
    nearness: float  # 1 / source_origin, or 0 for parallel rays
    curved: bool
    truncated: Ends

    @classmethod
    def of(cls, geometry: PlanarGeometry | ConeBeam, truncated: Ends) -> "VirtualDetector":
        magnification = getattr(geometry, "magnification", 1.0)
        nearness = 1 / getattr(geometry, "source_origin", math.inf)
        pitch = geometry.detector_pitch / magnification
        s = geometry.detector_positions / magnification
        reach = _reach(geometry)
        if curved := getattr(geometry, "curved", False):
            reach = math.atan(reach * nearness) / nearness
        needed = math.ceil(max(reach + s[0], reach - s[-1]) / pitch)
        most = len(s) * (1 if _overlap(geometry) is None else 2)
        margin = max(min(needed, most), longest_tail(len(s)) if any(truncated) else 0)
        return cls(s[0] - margin * pitch, pitch, margin, nearness, curved, truncated)

    def weighted(self, views: Array, weights: Array) -> Array:
        """The views times their weights, with the margins added."""
        rows, margin = views * weights, self.margin
        wide = np.pad(rows, [(0, 0)] * (rows.ndim - 1) + [(margin, margin)])
        if self.truncated[0]:
            wide[..., :margin] = rows[..., :1] * tail(views[..., ::-1], margin)[..., ::-1]
        if self.truncated[1]:
            wide[..., -margin:] = rows[..., -1:] * tail(views, margin)
        return wide

    def filtered(self, rows: Array, filter: str) -> Array:
        arc_step = self.pitch * self.nearness if self.curved else 0
        return filter_rows(rows, self.pitch, filter, arc_step=arc_step)


def _reach(geometry: PlanarGeometry | ConeBeam) -> float:
    """How far from the axis the image's shadow goes on a flat virtual detector."""
    corner = geometry.width / math.sqrt(2)
    return corner / math.sqrt(1 - (corner / getattr(geometry, "source_origin", math.inf)) ** 2)


def _on_a_line(rows: Array, arc: VirtualDetector, reach: float) -> tuple[Array, VirtualDetector]:
    """Filtered views of an arc, moved to a flat detector whose bins are too fine to blur them.

    That saves an arctangent for each pixel and view. A pixel's depth is its distance times cos γ,
    so the factor cos² γ turns the flat detector's weight into the arc's.
    """
    pitch, bins = arc.pitch / _FINER, rows.shape[1]
    s = np.arange(-math.ceil(reach / pitch), math.ceil(reach / pitch) + 1) * pitch
    fan = np.arctan(s * arc.nearness)
    place = (fan / arc.nearness - arc.first) / arc.pitch
    left, flat = np.floor(place).astype(int), np.zeros((len(rows), len(s)), np.float32)
    for bin in (left, left + 1):
        share = (1 - np.abs(place - bin)) * (bin >= 0) * (bin < bins) * np.cos(fan) ** 2
        flat += rows.take(bin, axis=1, mode="clip") * share.astype(np.float32)
    return flat, arc._replace(first=s[0], pitch=pitch, curved=False)


def smear(geometry: PlanarGeometry, rows: Array, detector: VirtualDetector) -> Image:
    """Sum ``rows[view]``, which lie on the virtual detector, over the views."""
    if detector.curved:
        rows, detector = _on_a_line(rows, detector, _reach(geometry))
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
    for top in range(start, stop, _BLOCK):
        for view in range(len(table)):
            cos, sin, bins = directions[view, 0], directions[view, 1], table[view]
            for row in range(top, min(top + _BLOCK, stop)):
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


def smear_cone(geometry: ConeBeam, views: Array, detector: VirtualDetector, out: Array) -> None:
    """Add ``views``, which lie on the virtual detector, to the columns ``out[row, col, z]``."""
    count, rows, bins = views.shape
    table = np.zeros((count, bins + 3, rows + 3), np.float32)  # by column, with zeros all round
    table[:, 1:-2, 1:-2] = views.transpose(0, 2, 1)
    x, z = geometry.pixel_positions, geometry.slice_positions - geometry._heights[0]
    in_parallel(
        _add_views,
        geometry.size,
        out,
        table,
        geometry._view_directions(),
        x / detector.pitch,
        (z * geometry.magnification / geometry.row_pitch).astype(np.float32),
        1 - detector.first / detector.pitch,
        np.float32(1 - geometry.row_positions[0] / geometry.row_pitch),
        detector.nearness * detector.pitch,
        detector.curved,
        steps=out.size * count,
    )


@inlined
def _shadow_of(across: float, ahead: float, nearness: float, curved: bool) -> tuple[float, float]:
    """Where a point falls on the virtual detector, and how much it is magnified there.

    It lies ``across`` the rays, and ``ahead`` along them, from the axis.
    """
    side, depth = nearness * across, 1 + nearness * ahead
    if curved:
        return angle_of(side, depth) / nearness, 1 / math.sqrt(side * side + depth * depth)
    zoom = 1 / depth
    return zoom * across, zoom


@kernel
def _add_views(
    start: int,
    stop: int,
    out: Array,
    table: Array,
    directions: Array,
    x: Array,
    z: Array,
    axis: float,
    level: float,
    nearness: float,
    curved: bool,
) -> None:
    """x is in bins and z in rows, and ``level`` is the row at the source's height.

    A column of voxels sees one column of the detector.
    """
    size, slices, (_, bins, rows) = len(x), len(z), table.shape
    zero, last = np.float32(0), np.float32(rows - 2)
    column, fraction = np.empty(2 * rows, np.float32), np.empty(slices, np.float32)
    index, fetched = np.empty(slices, np.uint32), np.empty(slices, np.uint64)
    column_pairs, pairs = column.view(np.uint64), fetched.view(np.float32)
    for top in range(start, stop, _BLOCK):
        for left in range(0, size, _BLOCK):
            for view in range(len(table)):
                cos, sin = directions[view, 0], directions[view, 1]
                for row in range(top, min(top + _BLOCK, stop)):
                    for col in range(left, min(left + _BLOCK, size)):
                        across, ahead = x[col] * cos - x[row] * sin, -x[row] * cos - x[col] * sin
                        s, zoom = _shadow_of(across, ahead, nearness, curved)
                        u = min(max(s + axis, 0), bins - 2)
                        bin, stretch = int(u), np.float32(zoom)
                        b = np.float32(zoom**2 * (u - bin))
                        a = np.float32(zoom**2) - b
                        for k in range(slices):
                            v = min(max(stretch * z[k] + level, zero), last)
                            index[k] = np.int32(v)
                            fraction[k] = v - np.float32(np.int32(v))
                        low = np.uint64(index[0])
                        for k in range(index[slices - 1] - index[0] + 1):
                            i = low + np.uint64(k)
                            j = i + np.uint64(1)
                            column[i + i] = a * table[view, bin, i] + b * table[view, bin + 1, i]
                            column[i + j] = a * table[view, bin, j] + b * table[view, bin + 1, j]
                        for k in range(slices):
                            fetched[k] = column_pairs[index[k]]
                        for k in range(slices):
                            below, above = pairs[2 * k], pairs[2 * k + 1]
                            out[row, col, k] += below + fraction[k] * (above - below)
