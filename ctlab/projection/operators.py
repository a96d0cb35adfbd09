"""What a solver may ask of its A. All of it follows from A x and Aᵀ y, its parts too."""

import math
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._support import _checks, _findings
from .._support._arrays import Array, Image, Sinogram, inner, norm
from . import _probes
from ._products import Linear, takes_sinograms

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix
    from scipy.sparse.linalg import LinearOperator


class Operator(Linear):
    """A linear map from images to data: ``A(image)``, and its transpose ``A.T(sinogram)``.

    A `Projector` is one, and `as_operator` makes the others. Whatever the data are, they are called
    a sinogram here: each value is a ray, and the first axis counts the views.
    """

    _rounding = 0.0  # a sum below this share of the greatest one is really 0
    _used_rays: Array | None = None  # the mask, if it has one

    @property
    def image_shape(self) -> tuple[int, ...]:
        """The shape that ``A`` takes and ``A.T`` gives."""
        raise NotImplementedError

    @property
    def sinogram_shape(self) -> tuple[int, ...]:
        """The shape that ``A`` gives and ``A.T`` takes."""
        raise NotImplementedError

    @property
    def geometry(self) -> Any:
        """The scan that A describes, or None."""
        return None

    def __call__(self, image: ArrayLike) -> Sinogram:
        """Project: each ray's weighted sum of pixels."""
        return self._product(_checks.array("image", image, self.image_shape))

    @takes_sinograms
    def T(self, sinogram: ArrayLike) -> Image:
        """Back-project: each ray adds its value to its pixels, with the same weights."""
        return self._transposed_product(_checks.array("sinogram", sinogram, self.sinogram_shape))

    def normal(self, image: ArrayLike) -> Image:
        """AᵀA x."""
        return self.T(self(image))

    def select_views(self, views: ArrayLike | slice) -> "Operator":
        """The rows of A for some of the views. It goes with ``sinogram[views]``."""
        indices = _checks.views(views, self.sinogram_shape[0])
        is_all = np.array_equal(indices, np.arange(self.sinogram_shape[0]))
        return self if is_all else self._some_views(indices)

    def masked(self, mask: ArrayLike | None) -> "Operator":
        """A with a row of zeros for each ray where ``mask`` is false. None leaves A as it is."""
        if mask is None:
            return self
        used = _checks.mask("mask", mask, self.sinogram_shape)
        return _Masked(self._unmasked, used if self._used_rays is None else used & self._used_rays)

    @cached_property
    def row_sums(self) -> Sinogram:
        """A·1: the length of each ray within the image."""
        return self._kept(self._lengths())

    @cached_property
    def column_sums(self) -> Image:
        """Aᵀ·1: the total length of ray that each pixel sees."""
        return self._kept(self.T(np.ones(self.sinogram_shape, np.float32)))

    @cached_property
    def norm(self) -> float:
        """‖A‖₂, the largest singular value, by power iteration to about four digits."""
        estimate = 0.0
        if self._has_negative_weights:  # then Aᵀ·1 may hold nothing of the singular vector
            x = np.random.default_rng(0).standard_normal(self.image_shape, np.float32)
        else:
            x = self.column_sums
        while length := norm(x):
            y = self(x / length)
            previous, estimate = estimate, norm(y)
            if estimate - previous <= 1e-4 * estimate:
                break
            x = self.T(y / estimate)
        return estimate

    def matrix(self) -> "csr_matrix":
        """A itself, in SciPy's CSR format: ``A.matrix() @ image.ravel()`` is the flat sinogram."""
        fault = _findings.error(
            "no-rows",
            "A has no single rows, since it is known only by its products A(x) and A.T(y). art, "
            "art_lp and tv_pocs need them. Give A as a matrix, or use a solver such as sart, sirt, "
            "cgls or admm_lp.",
        )
        raise ValueError(fault)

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
        return f"<Operator from images of {self.image_shape} to data of {self.sinogram_shape}>"

    # Each kind of operator gives these two, on arrays that have been checked.

    def _product(self, x: Image) -> Sinogram:
        raise NotImplementedError

    def _transposed_product(self, y: Sinogram) -> Image:
        raise NotImplementedError

    # A projector knows the rest from its geometry. Any other operator has to find it out.

    def _some_views(self, indices: Array) -> "Operator":
        return _SomeViews(self, indices)

    def _lengths(self) -> Sinogram:
        return self(np.ones(self.image_shape, np.float32))

    @cached_property
    def _kept_matrix(self) -> "csr_matrix":
        """`matrix`, kept from one sweep to the next."""
        return self.matrix()

    @cached_property
    def _has_negative_weights(self) -> bool:
        return _probes.has_negative_weights(self)

    @cached_property
    def _pixel_weight(self) -> float:
        return _probes.pixel_weight(self)

    @cached_property
    def _is_scan(self) -> bool:
        return _probes.is_scan(self)

    @property
    def _has_even_views(self) -> bool:
        """Whether each view sees the image about evenly, as a scan's does and one ray cannot."""
        return self._is_scan and (
            self.geometry is not None or math.prod(self.sinogram_shape[1:]) > 1
        )

    @property
    def _views_in_order(self) -> Array:
        """The views that hold data, by angle if that is known."""
        views = self.sinogram_shape[0]
        if self.geometry is None or self.geometry.views != views:
            return np.arange(views)
        return np.argsort(self.geometry._along_path, kind="stable")

    @cached_property
    def _transpose_error(self) -> float:
        """Two dot tests, since one can come out small by luck."""
        first, second = dot_test(self), dot_test(self, seed=1)
        return first if first > second / 10 else second

    @property
    def _unmasked(self) -> "Operator":
        return self

    @property
    def _takes(self) -> tuple[int, ...]:
        return self.image_shape

    def _forget_if_changed(self) -> None:
        """A user's products may depend on a value that has been set anew since the last run."""
        x = np.random.default_rng(0).standard_normal(self.image_shape, np.float32)
        sample = np.array(self(x))
        if not np.array_equal(sample, vars(self).setdefault("_last_product", sample)):
            for name in list(vars(self)):
                if isinstance(getattr(type(self), name, None), cached_property):
                    del vars(self)[name]
            vars(self)["_last_product"] = sample

    def _kept(self, sums: Array) -> Array:
        if self._rounding:
            sums[np.abs(sums) < self._rounding * sums.max()] = 0
        sums.flags.writeable = False
        return sums

    def _matrix_shape(self) -> tuple[int, int]:
        return math.prod(self.sinogram_shape), math.prod(self.image_shape)

    def _rays_of(self, views: Array) -> Array:
        """The numbers of their rows in the matrix, in order."""
        each = math.prod(self.sinogram_shape[1:])
        return (each * np.asarray(views)[:, None] + np.arange(each)).ravel()


class _Part(Operator):
    """It is an operator of the same sort as the ``whole``."""

    def __init__(self, whole: Operator) -> None:
        self._whole, self._rounding = whole, whole._rounding

    @property
    def image_shape(self) -> tuple[int, ...]:
        return self._whole.image_shape

    @cached_property
    def _has_negative_weights(self) -> bool:
        return self._whole._has_negative_weights

    @cached_property
    def _pixel_weight(self) -> float:
        return self._whole._pixel_weight

    @cached_property
    def _is_scan(self) -> bool:
        return self._whole._is_scan

    @cached_property
    def _transpose_error(self) -> float:
        return 0.0  # the whole has been tested


class _SomeViews(_Part):
    """For an operator that can only compute all views. Each product costs as much as the whole."""

    def __init__(self, whole: Operator, views: Array) -> None:
        super().__init__(whole)
        self._views = views

    @property
    def sinogram_shape(self) -> tuple[int, ...]:
        return (len(self._views), *self._whole.sinogram_shape[1:])

    @property
    def geometry(self) -> Any:
        geometry = self._whole.geometry
        return geometry and geometry.select_views(self._views)

    def matrix(self) -> "csr_matrix":
        return self._whole._kept_matrix[self._whole._rays_of(self._views)]

    def _product(self, x: Image) -> Sinogram:
        return self._whole(x)[self._views]

    def _transposed_product(self, y: Sinogram) -> Image:
        all_views = np.zeros(self._whole.sinogram_shape, np.float32)
        np.add.at(all_views, self._views, y)  # a view may be listed twice
        return self._whole.T(all_views)


class _Masked(_Part):
    """A ray that is masked measures 0 whatever the image, and adds nothing on its way back."""

    _used_rays: Array

    def __init__(self, whole: Operator, mask: Array) -> None:
        super().__init__(whole)
        self._used_rays = mask

    @property
    def _unmasked(self) -> Operator:
        return self._whole

    @property
    def sinogram_shape(self) -> tuple[int, ...]:
        return self._whole.sinogram_shape

    @property
    def geometry(self) -> Any:
        return self._whole.geometry

    def _some_views(self, indices: Array) -> Operator:
        return _Masked(self._whole.select_views(indices), self._used_rays[indices])

    def matrix(self) -> "csr_matrix":
        from scipy.sparse import diags

        weights = self._used_rays.ravel().astype(np.float32)
        return diags(weights, format="csr") @ self._whole.matrix()

    def _product(self, x: Image) -> Sinogram:
        return self._used_rays * self._whole(x)

    def _transposed_product(self, y: Sinogram) -> Image:
        return self._whole.T(self._used_rays * y)

    def _lengths(self) -> Sinogram:
        return self._used_rays * self._whole.row_sums

    @property
    def _views_in_order(self) -> Array:
        views = self._whole._views_in_order
        used = np.flatnonzero(self._used_rays.reshape(len(self._used_rays), -1).any(axis=1))
        return views[np.isin(views, used)]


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
