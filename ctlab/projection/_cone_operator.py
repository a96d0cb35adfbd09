"""A `ConeBeam`'s operator, between the arrays that users have and the loops of `_columns.py`."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from .._support._arrays import Array, Sinogram, Volume
from .._support._lanes import LANES
from .._support._threads import in_parallel
from ..geometry import ConeBeam
from . import _columns, _cone_rays
from ._rays import SHORTEST_RAY, UNSEEN
from ._volume_operator import VolumeOperator

_VIEWS_AT_ONCE = 16


class ConeOperator(VolumeOperator):
    """Its loops work on ``columns[row, col, z]``, and on a few views at a time."""

    MODELS = ("separable",)

    def __init__(self, geometry: ConeBeam, weights: str) -> None:
        self._scan, self._shape = _cone_rays.Cone.of(geometry), geometry.projections_shape
        self._pixel, self._all = geometry.pixel_size, np.arange(geometry.views)
        self._slant = geometry._slants()
        self._ones = self._table(np.ones((1, *self._shape[1:]), np.float32))

    def project(self, x: Volume) -> Sinogram:
        return self._project(self._pack(x), self._all)

    def back_project(self, y: Sinogram) -> Volume:
        columns = self._blank()
        for some in _batches(len(y)):
            self._back(self._all[some], columns, self._table(y[some] * self._pixel), None, (0, 0))
        return self._unpack(columns)

    def lengths(self) -> Sinogram:
        """A·1, with one volume of ones where `project` would need two."""
        return self._project(self._blank(1), self._all)

    def sart_sweep(
        self,
        x: Volume,
        subsets: Sequence[Array],
        y: Sinogram,
        lengths: Sinogram,
        mask: Array,
        relaxation: np.float32,
        lowest: np.float32,
        limits: Sequence[Volume],
        reuse: bool,
    ) -> Volume:
        """With ``reuse`` the result is a view of the columns, which the next sweep takes back."""
        columns = self._pack(x if reuse else np.ascontiguousarray(x))
        limits = [self._pack(limit) for limit in limits]
        for views in subsets:
            residual = y[views] - self._project(columns, views)
            residual *= relaxation / np.maximum(lengths[views], SHORTEST_RAY * self._pixel)
            counted = self._ones
            if not (used := mask[views]).all():
                residual *= used
                counted = self._table(used)
            self._back(views, columns, self._table(residual), counted, (UNSEEN, float(lowest)))
            if limits:
                np.clip(columns, limits[0], limits[1], out=columns)
        return columns.transpose(2, 0, 1)[: self._scan.slices] if reuse else self._unpack(columns)

    def _blank(self, value: float = 0) -> Array:
        """The loops read two voxels at once, so a single slice has an empty one above it."""
        size, slices = self._scan.size, self._scan.slices
        columns = np.zeros((size, size, max(slices, 2)), np.float32)
        if value:
            columns[..., :slices] = value
        return columns

    def _pack(self, volume: Volume) -> Array:
        """A copy, as columns. A view of columns gives those very columns back."""
        if (columns := volume.transpose(1, 2, 0)).flags.c_contiguous and min(volume.shape) > 1:
            return columns
        flat, columns = np.ascontiguousarray(volume).reshape(len(volume), -1), self._blank()
        _transpose(flat, columns.reshape(self._scan.size**2, -1))
        return columns

    def _unpack(self, columns: Array) -> Volume:
        """A copy, as a volume in the usual order."""
        volume = np.empty((self._scan.slices, *columns.shape[:2]), np.float32)
        _transpose(columns.reshape(self._scan.size**2, -1), volume.reshape(len(volume), -1))
        return volume

    def _project(self, columns: Array, views: Array) -> Sinogram:
        (_, rows, bins), y = self._shape, np.empty((len(views), *self._shape[1:]), np.float32)
        for some in _batches(len(views)):
            table = np.zeros((len(y[some]), *self._ones.shape[1:]), np.float32)
            data = self._scan, views[some], columns, table
            in_parallel(_columns.project, len(table) * bins, *data, steps=len(table) * columns.size)
            np.multiply(table[..., :rows].transpose(0, 2, 1), self._slant, out=y[some])
        y *= self._pixel
        return y

    def _back(
        self,
        views: Array,
        out: Array,
        table: Array,
        ones: Array | None,
        limits: tuple[float, float],
    ) -> None:
        data = self._scan, views, out, table, ones, tuple(map(np.float32, limits))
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
