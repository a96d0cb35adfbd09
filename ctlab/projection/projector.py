"""The system matrix A as an operator that is never stored."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._arrays import Array, Image, Sinogram, inner, norm
from .._compiled import in_parallel
from .._machine import require_memory
from ..geometry import PlanarGeometry, _planar
from . import _squares, _tiles, _trace
from ._rays import Rays

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix
    from scipy.sparse.linalg import LinearOperator

_WORKING_COPIES = 16  # about how many images, and sinograms, the hungriest solver holds
_PARTS = 4  # fixed, so that a sum is the same on any number of threads


class Projector:
    """``A(image)`` is the sinogram, and ``A.T(sinogram)`` applies the exact transpose.

    Entry (i, j) of A is the weight of pixel j on ray i, a length in the geometry's unit. Ray i is
    view·detectors + bin, and pixel j is row·size + col.

    Parameters
    ----------
    geometry
        A `ParallelBeam` or `FanBeam`.
    weights
        ``"exact"``: the length of the ray inside the pixel. A ray along a grid line gives half
        to the pixels on each side. ``"bilinear"``: samples one pixel apart along the ray, each
        shared among four pixels. ``"raybox_flawed"``: the faulty test of lesson 2, for study only.
    """

    def __init__(self, geometry: PlanarGeometry, weights: str = "exact") -> None:
        self._geometry = _planar(geometry)
        self._model = _trace.MODELS.index(_checks.one_of("weights", weights, _trace.MODELS))
        values = geometry.size**2 + geometry.views * geometry.detectors
        require_memory(4 * _WORKING_COPIES * values, f"Reconstructing {self._description()}")
        self._rays = Rays.of(geometry)
        self._steps = geometry.views * geometry.detectors * geometry.size

    @property
    def geometry(self) -> PlanarGeometry:
        """The scan that A describes."""
        return self._geometry

    @property
    def weights(self) -> str:
        """The name of the weight model."""
        return _trace.MODELS[self._model]

    @property
    def image_shape(self) -> tuple[int, int]:
        """The shape that ``A`` takes and ``A.T`` gives."""
        return self.geometry.image_shape

    @property
    def sinogram_shape(self) -> tuple[int, int]:
        """The shape that ``A`` gives and ``A.T`` takes."""
        return self.geometry.sinogram_shape

    def __call__(self, image: ArrayLike) -> Sinogram:
        """Project: each ray's weighted sum of pixels."""
        x = _checks.array("image", image, self.image_shape)
        y = np.empty(self.sinogram_shape, np.float32)
        self._run(self._kernels.project, len(y), self._scan, self._kernels.pack(x), y)
        y *= self.geometry.pixel_size
        return y

    def T(self, sinogram: ArrayLike) -> Image:
        """Back-project: each ray adds its value to its pixels, with the same weights."""
        y = _checks.array("sinogram", sinogram, self.sinogram_shape) * self.geometry.pixel_size
        size, kernels = self.geometry.size, self._kernels
        banded = kernels is _tiles  # each thread fills some rows, and not a whole image of its own
        sums = kernels.blank(size) if banded else kernels.blank(size, _PARTS)
        self._run(kernels.back_project, len(sums), self._scan, sums, y)
        return kernels.unpack(sums if banded else sums.sum(axis=0), size)

    def normal(self, image: ArrayLike) -> Image:
        """``A.T(A(image))``, with each ray walked once instead of twice."""
        size, kernels = self.geometry.size, self._kernels
        x = kernels.pack(_checks.array("image", image, self.image_shape))
        parts, y = kernels.blank(size, _PARTS), np.zeros(self.sinogram_shape, np.float32)
        ray_weights = y - self.geometry.pixel_size**2  # Aᵀ R (y − A x) is then AᵀA x
        data = np.arange(len(y)), x, y, ray_weights
        self._run(kernels.gather_corrections, _PARTS, self._scan, *data, parts, None, None)
        return kernels.unpack(parts.sum(axis=0), size)

    def select_views(self, views: ArrayLike | slice) -> "Projector":
        """The rows of A for some of the views. It goes with ``sinogram[views]``."""
        return Projector(self.geometry.select_views(views), self.weights)

    @cached_property
    def row_sums(self) -> Sinogram:
        """A·1: the length of each ray within the image."""
        return _frozen(self(np.ones(self.image_shape, np.float32)))

    @cached_property
    def column_sums(self) -> Image:
        """Aᵀ·1: the total length of ray that each pixel sees."""
        return _frozen(self.T(np.ones(self.sinogram_shape, np.float32)))

    @cached_property
    def norm(self) -> float:
        """‖A‖₂, the largest singular value, by power iteration to about four digits."""
        x, estimate = self.column_sums, 0.0
        while length := norm(x):
            y = self(x / length)
            previous, estimate = estimate, norm(y)
            if estimate - previous <= 1e-4 * estimate:
                break
            x = self.T(y / estimate)
        return estimate

    def matrix(self) -> "csr_matrix":
        """A itself, in SciPy's CSR format: ``A.matrix() @ image.ravel()`` is the flat sinogram."""
        from scipy.sparse import csr_matrix

        what, advice = f"The matrix for {self._description()}", "Use A(image) and A.T(sinogram)."
        crossing = np.count_nonzero(np.abs(self._rays.bins[:, 2]) < self.geometry.size / 2)
        require_memory(8.0 * crossing * self.geometry.views * self.geometry.size, what, advice)
        counts = self._count_weights()
        ends = np.cumsum(np.append(0, counts))
        index_type = np.dtype(np.int32 if max(ends[-1], self.geometry.size**2) < 2**31 else int)
        require_memory((4 + index_type.itemsize) * ends[-1], what, advice)

        columns, values = np.empty(ends[-1], index_type), np.empty(ends[-1], np.float32)
        entries = (ends[:-1].reshape(counts.shape), columns, values)
        self._run(_trace.fill_entries, len(counts), self._model, self._rays, *entries)
        values *= self.geometry.pixel_size
        matrix = csr_matrix((values, columns, ends.astype(index_type)), shape=self._matrix_shape())
        matrix.sum_duplicates()
        return matrix

    def as_linear_operator(self) -> "LinearOperator":
        """A on flat vectors, for the solvers in ``scipy.sparse.linalg``."""
        from scipy.sparse.linalg import LinearOperator

        return LinearOperator(
            self._matrix_shape(),
            matvec=lambda x: self(x.reshape(self.image_shape)).ravel(),
            rmatvec=lambda y: self.T(y.reshape(self.sinogram_shape)).ravel(),
            dtype=np.float32,
        )

    def __repr__(self) -> str:
        return f"Projector({self.geometry!r}, weights={self.weights!r})"

    @property
    def _kernels(self) -> Any:
        """The module that has this model's loops, and the layout of the image that they need."""
        return (_tiles, _squares, _trace)[self._model]

    @cached_property
    def _scan(self) -> Any:
        """The rays, as those loops take them."""
        return _tiles.prepare(self._rays) if self._kernels is _tiles else self._rays

    @cached_property
    def _row_squares(self) -> Sinogram:
        """‖aᵢ‖² for each ray, in pixels."""
        squares = np.empty(self.sinogram_shape, np.float32)
        self._run(_trace.square_rows, len(squares), self._model, self._rays, squares)
        return squares

    def _count_weights(self) -> Array:
        """How many weights the plain walk of `_trace.py` works out for each ray."""
        counts = np.empty(self.sinogram_shape, np.int64)
        self._run(_trace.count_entries, len(counts), self._model, self._rays, counts)
        return counts

    def _run(self, task: Any, count: int, *arguments: Any) -> None:
        in_parallel(task, count, *arguments, steps=self._steps)

    def _matrix_shape(self) -> tuple[int, int]:
        return (self.geometry.views * self.geometry.detectors, self.geometry.size**2)

    def _description(self) -> str:
        views, detectors = self.sinogram_shape
        return f"size={self.geometry.size} from {views} views of {detectors} detectors"


def dot_test(A: Any, seed: int = 0) -> float:
    """How far ⟨A x, y⟩ is from ⟨x, Aᵀ y⟩ for random x and y, relative to their usual size.

    It is near 10⁻⁷ if ``A.T`` is the transpose of ``A``. Any object will do that can be called and
    has ``T`` and ``image_shape``.
    """
    random = np.random.default_rng(_checks.count("seed", seed, least=0))
    x = random.standard_normal(A.image_shape, np.float32)
    forward = np.asarray(A(x))
    y = random.standard_normal(forward.shape, np.float32)
    back = np.asarray(A.T(y))
    usual = max(norm(forward), norm(back))
    return abs(inner(forward, y) - inner(x, back)) / usual if usual else 0.0


def _frozen(array: Array) -> Array:
    array.flags.writeable = False
    return array
