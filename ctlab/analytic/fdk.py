"""The method of Feldkamp, Davis and Kress (1984): fan-beam FBP, with each row's fan tilted."""

import math

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._arrays import Array, Volume
from .._compiled import in_parallel, kernel
from .._machine import require_memory
from .._progress import with_progress
from ..geometry import ConeBeam, _circular
from ._smear import VirtualDetector
from ._truncation import ends_to_extend
from .filters import FILTERS, filter_rows
from .redundancy import ray_weights

_VIEWS_AT_ONCE = 8
_BLOCK = 8  # this many rows and columns of voxels share a view while it is in the cache


def fdk(
    geometry: ConeBeam,
    projections: ArrayLike,
    filter: str = "ramp",
    *,
    extend: bool | None = None,
    progress: bool = True,
) -> Volume:
    """Weigh each ray by D/√(D² + u² + v²), filter each detector row, and back-project.

    ``projections[view, detector_row, detector]`` are line integrals. ``filter``, ``extend`` and an
    axis far off centre are as in `fbp`. The volume, ``[z, row, col]``, is in attenuation per unit
    of length. It is exact in the source's plane and for objects that do not vary with z; elsewhere
    its values drop with the cone angle. The source must go round a circle.
    """
    slices, size, _ = _circular(geometry, "fdk").volume_shape
    _checks.one_of("filter", filter, FILTERS)
    require_memory(
        8 * slices * size**2 + 4 * math.prod(geometry.projections_shape), f"FDK at size={size}"
    )
    g = _checks.array("projections", projections, geometry.projections_shape)

    u, v, far = (
        geometry.detector_positions,
        geometry.row_positions[:, None],
        geometry.source_detector,
    )
    in_plane = ray_weights(geometry)[:, None, :]
    tilt = np.sqrt((far**2 + u**2) / (far**2 + u**2 + v**2)).astype(np.float32)
    detector = VirtualDetector.of(geometry, ends_to_extend(geometry, g, extend))

    columns = np.zeros((size, size, slices), np.float32)  # [row, col, z]
    for first in with_progress(range(0, geometry.views, _VIEWS_AT_ONCE), "fdk", progress):
        views = slice(first, first + _VIEWS_AT_ONCE)
        weighted = detector.weighted(g[views], in_plane[views] * tilt)
        filtered = filter_rows(weighted, detector.pitch, filter)
        _back_project(geometry.select_views(views), filtered, detector, columns)
    return np.ascontiguousarray(columns.transpose(2, 0, 1))


def _back_project(geometry: ConeBeam, views: Array, detector: VirtualDetector, out: Array) -> None:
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
        detector.nearness * detector.pitch,
        steps=out.size * count,
    )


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
    nearness: float,
) -> None:
    """x is in bins and z in rows. A column of voxels sees one column of the detector."""
    size, slices, (_, bins, rows) = len(x), len(z), table.shape
    zero, middle, last = np.float32(0), np.float32((rows - 2) / 2), np.float32(rows - 2)
    column, fraction = np.empty(2 * rows, np.float32), np.empty(slices, np.float32)
    index, fetched = np.empty(slices, np.uint32), np.empty(slices, np.uint64)
    column_pairs, pairs = column.view(np.uint64), fetched.view(np.float32)
    for top in range(start, stop, _BLOCK):
        for left in range(0, size, _BLOCK):
            for view in range(len(table)):
                cos, sin = directions[view, 0], directions[view, 1]
                for row in range(top, min(top + _BLOCK, stop)):
                    for col in range(left, min(left + _BLOCK, size)):
                        zoom = 1 / (1 - nearness * (x[row] * cos + x[col] * sin))
                        u = min(max(zoom * (x[col] * cos - x[row] * sin) + axis, 0), bins - 2)
                        bin, stretch = int(u), np.float32(zoom)
                        b = np.float32(zoom**2 * (u - bin))
                        a = np.float32(zoom**2) - b
                        for k in range(slices):
                            v = min(max(stretch * z[k] + middle, zero), last)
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
