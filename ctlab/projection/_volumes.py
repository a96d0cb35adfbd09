"""The cone beam's operator, between the arrays that users have and the loops of `_columns.py`."""

import math
from collections.abc import Iterator

import numpy as np

from .._arrays import Array, Volume
from .._compiled import in_parallel
from .._lanes import LANES
from ..geometry import ConeBeam
from . import _columns
from ._cone_rays import Cone

MODELS = ("separable",)
_VIEWS_AT_ONCE = 16


class ConeOperator:
    """A and Aᵀ in voxel units, on ``columns[row, col, z]``. It holds a few views at a time."""

    def __init__(self, geometry: ConeBeam) -> None:
        self.cone, self._shape = Cone.of(geometry), geometry.projections_shape
        u, v = geometry.detector_positions, geometry.row_positions[:, None]
        self._slant = np.sqrt(1 + v**2 / (geometry.source_detector**2 + u**2)).astype(np.float32)
        self._ones = self._table(np.ones((1, *self._shape[1:]), np.float32))

    def blank(self, value: float = 0) -> Array:
        """The loops read two voxels at once, so a single slice has an empty one above it."""
        columns = np.zeros((self.cone.size, self.cone.size, max(self.cone.slices, 2)), np.float32)
        if value:
            columns[..., : self.cone.slices] = value
        return columns

    def pack(self, volume: Volume) -> Array:
        """A copy, as columns. A `view` of columns gives those very columns back."""
        if (columns := volume.transpose(1, 2, 0)).flags.c_contiguous and min(volume.shape) > 1:
            return columns
        flat, columns = np.ascontiguousarray(volume).reshape(len(volume), -1), self.blank()
        _transpose(flat, columns.reshape(self.cone.size**2, -1))
        return columns

    def view(self, columns: Array) -> Volume:
        """The columns as a volume, with no copy."""
        return columns.transpose(2, 0, 1)[: self.cone.slices]

    def unpack(self, columns: Array) -> Volume:
        """A copy, as a volume in the usual order."""
        volume = np.empty((self.cone.slices, *columns.shape[:2]), np.float32)
        _transpose(columns.reshape(self.cone.size**2, -1), volume.reshape(len(volume), -1))
        return volume

    def project(self, columns: Array, views: Array) -> Array:
        """A x for these views."""
        (_, rows, bins), y = self._shape, np.empty((len(views), *self._shape[1:]), np.float32)
        for some in _batches(len(views)):
            table = np.zeros((len(y[some]), *self._ones.shape[1:]), np.float32)
            data = self.cone, views[some], columns, table
            in_parallel(_columns.project, len(table) * bins, *data, steps=len(table) * columns.size)
            np.multiply(table[..., :rows].transpose(0, 2, 1), self._slant, out=y[some])
        return y

    def back_project(self, y: Array) -> Array:
        """Aᵀ y, as columns."""
        columns, views = self.blank(), np.arange(len(y))
        for some in _batches(len(y)):
            self._back(views[some], columns, self._table(y[some]), None, (0, 0))
        return columns

    def add_mean(self, columns: Array, y: Array, views: Array, least: float, lowest: float) -> None:
        """x ← max(lowest, x + Sᵀy / max(Sᵀ·1, least)) in place, with S the rows of these views."""
        self._back(views, columns, self._table(y), self._ones, (least, lowest))

    def _back(
        self,
        views: Array,
        out: Array,
        table: Array,
        ones: Array | None,
        limits: tuple[float, float],
    ) -> None:
        data = self.cone, views, out, table, ones, tuple(map(np.float32, limits))
        in_parallel(_columns.back_project, len(out), *data, steps=len(views) * out.size)

    def _table(self, y: Array) -> Array:
        views, rows, bins = y.shape
        table = np.zeros((views, bins, LANES * math.ceil(rows / LANES)), np.float32)
        np.multiply(y, self._slant, out=table[..., :rows].transpose(0, 2, 1))
        return table


def _batches(views: int) -> Iterator[slice]:
    return (slice(first, first + _VIEWS_AT_ONCE) for first in range(0, views, _VIEWS_AT_ONCE))


def _transpose(source: Array, target: Array) -> None:
    in_parallel(_columns.transpose, len(target), source, target, steps=target.size)
