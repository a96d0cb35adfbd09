"""A `VectorBeam`'s operator, between users' arrays and the loops of `_vector_rays.py`."""

import math
from collections.abc import Sequence

import numpy as np

from .._support import _machine
from .._support._arrays import Array, Sinogram, Volume
from .._support._threads import in_batches, in_parallel
from ..geometry import VectorBeam
from . import _vector_rays
from ._rays import SHORTEST_RAY, UNSEEN
from ._vector_rays import BORDER
from ._volume_operator import VolumeOperator

_STEP = 3  # a ray's step through one layer costs about this many of a vectorised loop
_THINNEST_BAND = 8  # rows. With fewer, aiming the rays would be most of the work


class VectorOperator(VolumeOperator):
    """Threads share the detector's rows on the way there, and the volume's on the way back."""

    MODELS = ("joseph",)

    def __init__(self, geometry: VectorBeam, weights: str) -> None:
        self._geometry, self._scan = geometry, _vector_rays.Beam.of(geometry)
        self._pixel, self._all = geometry.pixel_size, np.arange(geometry.views)
        self._steps = _STEP * geometry.detectors * geometry.size  # for one detector row

    def project(self, x: Volume) -> Sinogram:
        return self._project(x, self._all)

    def back_project(self, y: Sinogram) -> Volume:
        x = self._back_project(y, self._all)
        x *= self._pixel
        return x

    def lengths(self) -> Sinogram:
        return self.project(np.ones(self._geometry.volume_shape, np.float32))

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
        """Sᵀ·1 is worked out anew each time, so nothing is stored per subset."""
        x = np.ascontiguousarray(x, np.float32) if reuse else np.array(x, np.float32, order="C")
        for views in subsets:
            residual = (y[views] - self._project(x, views)) * mask[views]
            residual *= relaxation / np.maximum(lengths[views], SHORTEST_RAY * self._pixel)
            x += self._means(residual, mask[views], views)
            np.clip(x, *(limits or (lowest, None)), out=x)
        return x

    def _means(self, values: Array, used: Array, views: Array) -> Volume:
        """For each voxel, the weighted mean of the values on the rays that meet it."""
        sums, coverage = self._back_project(values, views), self._back_project(used, views)
        sums /= np.maximum(coverage, UNSEEN, out=coverage)
        return sums

    def _project(self, x: Volume, views: Array) -> Sinogram:
        y = np.empty((len(views), *self._geometry.projections_shape[1:]), np.float32)
        lines = len(views) * self._geometry.rows
        data = self._scan, views, np.pad(np.ascontiguousarray(x), BORDER), y
        in_parallel(_vector_rays.project, lines, *data, steps=lines * self._steps)
        y *= self._pixel
        return y

    def _back_project(self, y: Array, views: Array) -> Volume:
        """In voxels' lengths. Each voxel's sum has the same order with any number of bands."""
        slices, size, _ = self._geometry.volume_shape
        height = min(max(math.ceil(size / _machine.thread_count()), _THINNEST_BAND), size)
        framed = (side + 2 * BORDER for side in (slices, height, size))
        bands = np.zeros((math.ceil(size / height), *framed), np.float32)
        y = np.ascontiguousarray(y, np.float32)
        for lines in in_batches(np.arange(len(views) * self._geometry.rows), self._steps):
            data = self._scan, views, lines, y, bands
            in_parallel(
                _vector_rays.back_project, len(bands), *data, steps=len(lines) * self._steps
            )
        inside = slice(BORDER, -BORDER)
        parts = list(bands[:, inside, inside, inside])
        parts[-1] = parts[-1][:, : size - height * (len(parts) - 1)]  # the last may overhang
        return np.concatenate(parts, axis=1)
