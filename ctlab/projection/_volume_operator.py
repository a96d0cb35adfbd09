"""What the operators of a `ConeBeam` and a `VectorBeam` share.

`_plane_operator.py` has the same methods for a slice, so that nothing above them knows which it is.
"""

from typing import Any

import numpy as np

from .._support._arrays import Array, Sinogram, Volume
from .._support._threads import PLAIN_STEP, in_batches
from . import _volume_rows
from ._rays import SHORTEST_RAY


class VolumeOperator:
    """Its loops work in voxels."""

    COPIES = 3  # of the volume and of the views, for A and Aᵀ. Each solver asks for its own share

    _scan: Any  # the geometry, as the kernels take it
    _pixel: float

    def project(self, x: Volume) -> Sinogram:
        raise NotImplementedError

    def back_project(self, y: Sinogram) -> Volume:
        raise NotImplementedError

    def lengths(self) -> Sinogram:
        """A·1."""
        raise NotImplementedError

    def normal(self, x: Volume) -> Volume:
        return self.back_project(self.project(x))

    def art_sweep(
        self, y: Sinogram, x: Volume, views: Array, relaxation: float, mask: Array
    ) -> Volume:
        x, y = np.array(x, np.float32, order="C"), y / self._pixel
        data = x.ravel(), y, np.array(mask, order="C"), relaxation, SHORTEST_RAY**2
        for some in in_batches(views, PLAIN_STEP * y[0].size * self._scan.size):
            _volume_rows.kaczmarz(self._scan, some, *data)
        return x

    def fewest_entries(self) -> float:
        """The matrix has two to four for each voxel's length of ray."""
        return 2 * float(self.lengths().sum(dtype=float)) / self._pixel

    @property
    def walk(self) -> tuple[Any, ...]:
        """The module that lists each ray's weights in plain code, and its first arguments."""
        return _volume_rows, self._scan
