"""The system matrix A as an operator that is never stored."""

import math
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._support import _checks
from .._support._arrays import Array, Image, Sinogram, distance, inner, norm
from .._support._machine import require_memory
from .._support._threads import PLAIN_STEP, in_parallel
from ..geometry import ConeBeam, Geometry, VectorBeam
from ._cone_operator import ConeOperator
from ._memory import described, require_room
from ._plane_operator import PlaneOperator
from ._products import takes_sinograms
from ._subclasses import is_in_own_method, mark_own_methods
from ._vector_operator import VectorOperator
from ._volume_operator import VolumeOperator
from .operators import Operator, dot_test

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix

__all__ = ["Projector", "dot_test"]

_SAME = 1e-5  # two results that differ by less than this share differ only by rounding


class Projector(Operator):
    """``A(image)`` is the sinogram, and ``A.T(sinogram)`` applies the exact transpose.

    ``A @ image`` and ``A.T @ sinogram`` do the same, and also take flat vectors.
    `ctlab.reference.system_matrix` builds the same A in a few lines of plain NumPy.

    Entry (i, j) of A is the weight of pixel j on ray i, a length in the geometry's unit. Ray i is
    view·detectors + bin, and pixel j is row·size + col. With a cone beam the image is a volume and
    the sinogram is ``[view, detector_row, detector]``; i and j count through them likewise.

    Parameters
    ----------
    geometry
        A `ParallelBeam`, `FanBeam`, `ConeBeam` or `VectorBeam`.
    weights
        In 2-D, the default is ``"exact"``: the length of the ray inside the pixel. A ray along a
        grid line gives half to the pixels on each side. ``"bilinear"``: samples one pixel apart
        along the ray, each shared among four pixels. ``"raybox_flawed"``: the faulty test of lesson
        2, for study only. A cone beam has ``"separable"``: Joseph's linear interpolation as seen
        from above, times a linear interpolation in height. A `VectorBeam` has ``"joseph"``: his
        bilinear interpolation in each layer of voxels that the ray crosses.

    A subclass may have its own ``__call__`` and ``T``. All else then follows from those two, and
    the solvers take their plain sweeps.
    """

    def __init__(self, geometry: Geometry, weights: str | None = None) -> None:
        if not isinstance(geometry, Geometry):
            raise ValueError(
                "geometry must be a ParallelBeam, a FanBeam, a ConeBeam or a VectorBeam, got "
                f"{type(geometry).__name__}."
            )
        kind: Any = PlaneOperator
        if isinstance(geometry, ConeBeam):
            kind = ConeOperator
        elif isinstance(geometry, VectorBeam):
            kind = VectorOperator
        weights = kind.MODELS[0] if weights is None else weights
        self._geometry, self._weights = geometry, _checks.one_of("weights", weights, kind.MODELS)
        require_room(self, kind.COPIES, kind.COPIES, "Reconstructing")
        self._operator: PlaneOperator | ConeOperator | VectorOperator = kind(geometry, weights)

    @property
    def geometry(self) -> Any:
        """The scan that A describes, of whichever kind was given."""
        return self._geometry

    @property
    def weights(self) -> str:
        """The name of the weight model."""
        return self._weights

    @property
    def image_shape(self) -> tuple[int, ...]:
        """The shape that ``A`` takes and ``A.T`` gives."""
        return self.geometry.image_shape

    @property
    def sinogram_shape(self) -> tuple[int, ...]:
        """The shape that ``A`` gives and ``A.T`` takes."""
        return self.geometry.sinogram_shape

    def normal(self, image: ArrayLike) -> Image:
        """``A.T(A(image))``, in 2-D with each ray walked once instead of twice."""
        if self._is_seen_altered:
            return super().normal(image)
        return self._operator.normal(_checks.array("image", image, self.image_shape))

    def select_views(self, views: ArrayLike | slice) -> Any:
        """The rows of A for some of the views. It goes with ``sinogram[views]``."""
        if self._is_seen_altered:
            return super().select_views(views)
        return Projector(self.geometry.select_views(views), self.weights)

    def matrix(self) -> "csr_matrix":
        """A itself, in SciPy's CSR format: ``A.matrix() @ image.ravel()`` is the flat sinogram."""
        from scipy.sparse import csr_matrix

        gain = self._multiple_of_plain if self._is_seen_altered else 1.0
        if gain is None:
            return super().matrix()
        what, advice = described(self, "The matrix for"), "Use A(image) and A.T(sinogram)."
        require_memory(8 * self._operator.fewest_entries(), what, advice)
        counts = self._count_weights()
        ends = np.cumsum(np.append(0, counts))
        index_type = np.dtype(np.int32 if max(ends[-1], *self._matrix_shape()) < 2**31 else int)
        require_memory((4 + index_type.itemsize) * ends[-1], what, advice)

        columns, values = np.empty(ends[-1], index_type), np.empty(ends[-1], np.float32)
        self._walk("fill_entries", ends[:-1].reshape(counts.shape), columns, values)
        values *= gain * self.geometry.pixel_size
        matrix = csr_matrix((values, columns, ends.astype(index_type)), shape=self._matrix_shape())
        matrix.sum_duplicates()
        return matrix

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.geometry!r}, weights={self.weights!r})"

    def _product(self, x: Image) -> Sinogram:
        return self._operator.project(x)

    def _transposed_product(self, y: Sinogram) -> Image:
        return self._operator.back_project(y)

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        mark_own_methods(cls)

    @property
    def _is_altered(self) -> bool:
        """Whether the products are a subclass's, of which the compiled loops know nothing."""
        kind = type(self)
        return (
            kind.__call__ is not Projector.__call__
            or kind.T is not Projector.T
            or "T" in vars(self)
        )

    @property
    def _is_seen_altered(self) -> bool:
        """A subclass builds on the plain projector, so its own methods still see that."""
        return self._is_altered and not is_in_own_method(self)

    @cached_property
    def _multiple_of_plain(self) -> float | None:
        """The factor between A and the plain projector. None if they differ in any other way."""
        if not self._is_altered:
            return 1.0
        plain = Projector(self.geometry, self.weights)
        if (self.image_shape, self.sinogram_shape) != (plain.image_shape, plain.sinogram_shape):
            return None
        x = np.random.default_rng(0).standard_normal(self.image_shape, np.float32)
        own, usual = np.asarray(self(x)), plain(x)
        gain = inner(own, usual) / (inner(usual, usual) or 1)
        return gain if distance(own, gain * usual) <= _SAME * norm(own) else None

    def _for_geometry(self, geometry: Geometry, gain: float) -> "Projector":
        """The same weights in another scan, times ``gain``."""
        if math.isclose(gain, 1, rel_tol=_SAME):
            return Projector(geometry, self.weights)
        return _Amplified(geometry, self.weights, gain)

    def _lengths(self) -> Sinogram:
        if isinstance(self._operator, VolumeOperator) and not self._is_altered:
            return self._operator.lengths()
        return super()._lengths()

    @cached_property
    def _has_negative_weights(self) -> bool:
        return self._is_altered and super()._has_negative_weights

    @cached_property
    def _pixel_weight(self) -> float:
        gain = self._multiple_of_plain
        return abs(gain) * self.geometry.pixel_size if gain else super()._pixel_weight

    @cached_property
    def _is_scan(self) -> bool:
        return not self._has_negative_weights

    @cached_property
    def _transpose_error(self) -> float:
        return super()._transpose_error if self._is_altered else 0.0

    def _count_weights(self) -> Array:
        """How many weights the plain walk works out for each ray."""
        counts = np.empty(self.sinogram_shape, np.int64)
        self._walk("count_entries", counts)
        return counts

    def _walk(self, loop: str, *arrays: Array) -> None:
        """Run one of the plain loops over every ray. The first array has a value for each."""
        module, *scan = self._operator.walk
        steps = PLAIN_STEP * arrays[0].size * self.geometry.size
        in_parallel(getattr(module, loop), self.geometry.views, *scan, *arrays, steps=steps)


class _Amplified(Projector):
    def __init__(self, geometry: Geometry, weights: str, gain: float) -> None:
        super().__init__(geometry, weights)
        self._factor = gain

    def __call__(self, image: ArrayLike) -> Sinogram:
        return self._factor * super().__call__(image)

    @takes_sinograms
    def T(self, sinogram: ArrayLike) -> Image:
        return self._factor * super().T(sinogram)

    def select_views(self, views: ArrayLike | slice) -> Projector:
        return _Amplified(self.geometry.select_views(views), self.weights, self._factor)


def _checked_projector(A: Any) -> Projector:
    """``A`` itself, for a function that takes one."""
    if not isinstance(A, Projector):
        raise ValueError(f"A must be a Projector(geometry), got {type(A).__name__}.")
    return A
