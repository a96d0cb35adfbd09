"""A slice's operator, between the arrays that users have and the loops of its weight model.

`_volume_operator.py` has the same methods for a volume, so nothing above them knows which it is.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from .._support._arrays import Array, Image, Sinogram
from .._support._threads import PLAIN_STEP, in_batches, in_parallel
from ..geometry import PlanarGeometry
from . import _halves, _squares, _tiles, _trace
from ._means import Update, add_means, runs_of_pixels
from ._rays import SHORTEST_RAY, Rays

_PARTS = 4  # fixed, so that a sum is the same on any number of threads
_SMALL = 1e6  # with fewer steps than this, more than two parts cost more to add up than they gain


class PlaneOperator:
    """Each model's module has the same loops, and packs the image in the way that they need."""

    MODELS = _trace.MODELS
    COPIES = 16  # about how many images, and sinograms, the hungriest solver holds

    def __init__(self, geometry: PlanarGeometry, weights: str) -> None:
        self._geometry, self._model = geometry, self.MODELS.index(weights)
        self._size, self._pixel = geometry.size, geometry.pixel_size
        self._steps = geometry.detectors * geometry.size  # for one view

    def project(self, x: Image) -> Sinogram:
        y = np.empty(self._geometry.sinogram_shape, np.float32)
        data = self._scan, self._loops.pack(x), y
        in_parallel(self._loops.project, len(y), *data, steps=len(y) * self._steps)
        y *= self._pixel
        return y

    def back_project(self, y: Sinogram) -> Image:
        loops, size = self._loops, self._size
        banded = loops is _tiles  # each thread fills some rows, and not a whole image of its own
        sums = loops.blank(size) if banded else loops.blank(size, _PARTS)
        self._add_views(loops.back_project, len(sums), sums, y * self._pixel)
        return loops.unpack(sums if banded else sums.sum(axis=0), size)

    def normal(self, x: Image) -> Image:
        """Aᵀ R (y − A x) walks each ray once, and is AᵀA x for y = 0 and R = −1."""
        loops, y = self._loops, np.zeros(self._geometry.sinogram_shape, np.float32)
        parts = loops.blank(self._size, 2 if len(y) * self._steps < _SMALL else _PARTS)
        data = loops.pack(x), y, y - self._pixel**2
        self._add_views(loops.gather_corrections, len(parts), *data, parts, None, None)
        return loops.unpack(parts.sum(axis=0), self._size)

    def art_sweep(
        self, y: Sinogram, x: Image, views: Array, relaxation: float, mask: Array
    ) -> Image:
        ray_weights = mask * np.float32(relaxation) / np.maximum(self._row_squares, SHORTEST_RAY**2)
        x, inside = self._loops.pack(x), self._loops.pack(np.ones(x.shape, np.float32))
        data = x, y / self._pixel, ray_weights, x[None], None, inside  # it corrects x itself
        for some in in_batches(views, self._steps):
            self._loops.gather_corrections(0, 1, self._scan, some, *data)
        return self._loops.unpack(x, self._size)

    def sart_sweep(
        self,
        x: Image,
        subsets: Sequence[Array],
        y: Sinogram,
        lengths: Sinogram,
        mask: Array,
        relaxation: np.float32,
        lowest: np.float32,
        limits: Sequence[Image],
        reuse: bool,
    ) -> Image:
        """Each ray is walked once for S, Sᵀ and Sᵀ·1 together, so nothing is stored per subset."""
        loops, y = self._loops, np.divide(y, self._pixel, order="C")
        counted = mask.astype(np.float32, order="C")
        ray_weights = counted / np.maximum(lengths / self._pixel, SHORTEST_RAY)
        x, sums = loops.pack(x), loops.blank(self._size, 1, 2)
        packed = np.array([loops.pack(limit) for limit in limits], np.float32).reshape(-1, x.size)
        update = Update(x.ravel(), sums.ravel(), loops is _squares, relaxation, lowest, packed)
        if loops is _tiles:
            _halves.sweep(self._scan, subsets, x, (y, ray_weights, counted), update)
            return loops.unpack(x, self._size)

        data = x, y, ray_weights, sums, counted, None
        for views in subsets:
            for some in in_batches(views, self._steps):
                loops.gather_corrections(0, 1, self._scan, some, *data)
            add_means(runs_of_pixels(loops, self._size), update)
        return loops.unpack(x, self._size)

    def fewest_entries(self) -> float:
        """About as many as the matrix has at least, with no ray walked."""
        crossing = np.count_nonzero(np.abs(self._rays.bins[:, 2]) < self._size / 2)
        return float(crossing) * self._geometry.views * self._size

    @property
    def walk(self) -> tuple[Any, ...]:
        """The module that lists each ray's weights in plain code, and its first arguments."""
        return _trace, self._model, self._rays

    @property
    def _loops(self) -> Any:
        """Not an attribute, since a module cannot be pickled."""
        return (_tiles, _squares, _trace)[self._model]

    @cached_property
    def _rays(self) -> Rays:
        return Rays.of(self._geometry)

    @cached_property
    def _scan(self) -> Any:
        """The rays, as this model's loops take them."""
        return _tiles.prepare(self._rays) if self._loops is _tiles else self._rays

    @cached_property
    def _row_squares(self) -> Sinogram:
        """‖aᵢ‖² for each ray, in pixels."""
        squares = np.empty(self._geometry.sinogram_shape, np.float32)
        steps = PLAIN_STEP * len(squares) * self._steps
        in_parallel(_trace.square_rows, len(squares), self._model, self._rays, squares, steps=steps)
        return squares

    def _add_views(self, task: Any, count: int, *arguments: Any) -> None:
        """For a loop that sums over the views, and so can take a batch of them at a time."""
        for views in in_batches(np.arange(self._geometry.views), self._steps):
            in_parallel(task, count, self._scan, views, *arguments, steps=len(views) * self._steps)
