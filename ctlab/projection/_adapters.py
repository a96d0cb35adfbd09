"""`as_operator`, which gives a matrix or a pair of functions the manners of a projector."""

import math
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._support import _checks, _doubts, _findings
from .._support._arrays import Array, Image, Sinogram, norm
from ..geometry import Geometry
from ._probes import is_clearly_negative
from ._products import Map
from .operators import Operator

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix

Shape: TypeAlias = tuple[int, ...]

_WRONG_TRANSPOSE = 1e-4  # float32's rounding gives a dot test of about 10⁻⁷
_STRAY = 0.1  # a share of the data's norm


def as_operator(
    A: Any,
    image_shape: Iterable[int] | None = None,
    sinogram_shape: Iterable[int] | None = None,
    *,
    transpose: Any = None,
) -> Operator:
    """Anything linear as an operator: ``A(image)``, ``A.T(sinogram)``, ``A.norm`` and the rest.

        blur = lambda image: gaussian_filter(image, 2, mode="constant")
        A = as_operator(blur, photo.shape, transpose=blur)

    Parameters
    ----------
    A
        A `Projector`, a dense or sparse matrix, a SciPy ``LinearOperator``, or a function of an
        image. A matrix is copied, into a sparse one of float32.
    image_shape
        By default, a matrix's image is square. A function needs this or ``sinogram_shape``.
    sinogram_shape
        By default a matrix's data are flat, and a solver takes the shape of those that it is given.
    transpose
        Aᵀ, for a function. Any of the same kinds will do.

    It warns if `dot_test` shows that the transpose is not that of A.
    """
    images, data = _shape("image_shape", image_shape), _shape("sinogram_shape", sinogram_shape)
    if isinstance(A, Operator) and transpose is None:
        operator = _reshaped(A, images, data)
    elif _is_on_flat_vectors(A):
        operator = _from_flat_vectors(A, transpose, images, data)
    elif isinstance(A, Map) and transpose is None:
        raise ValueError(
            "A is a formula such as 2 * A or A.T, which does not know its own transpose. Give it "
            "one: as_operator(2 * A, A.image_shape, transpose=2 * A.T)."
        )
    elif callable(A):
        operator = _from_function(A, transpose, images, data)
    else:
        advice = " Pass Projector(geometry)." if isinstance(A, Geometry) else ""
        raise ValueError(
            "A must be a Projector, a matrix, a LinearOperator or a function with its transpose; "
            f"got {type(A).__name__}.{advice}"
        )
    if isinstance(operator, _Functions) or getattr(operator, "_is_altered", False):
        operator._forget_if_changed()
    if (error := operator._transpose_error) > _WRONG_TRANSPOSE:
        doubt = _findings.warning(
            "wrong-transpose",
            f"The dot test gives {error:.2g}, where a true transpose gives about 1e-07. So A.T is "
            "not the transpose of A, or A is not linear. A solver may then diverge, or end at a "
            "wrong image.",
        )
        _doubts.warn(doubt)
    return operator


def operator_for(A: Any, sinogram: ArrayLike) -> Operator:
    """`as_operator`, where data that A takes to be flat get the shape of this sinogram."""
    is_flat = len(A.sinogram_shape) == 1 if isinstance(A, Operator) else _is_on_flat_vectors(A)
    shape = np.atleast_1d(_checks.with_gaps("sinogram", sinogram)).shape if is_flat else None
    operator = as_operator(A, sinogram_shape=shape)
    if not isinstance(A, Operator) and shape and len(shape) > 2:
        _doubts.warn(
            f"The data have the shape {shape}, but A is taken to be for a square image of "
            f"{operator.image_shape}. For a volume, pass as_operator(A, image_shape)."
        )
    return operator


def doubt_if_transposed(A: Operator, y: Sinogram) -> None:
    """A matrix knows only the size of its data. But its empty rows should have measured 0."""
    if A.geometry is not None or y.ndim != 2 or A._has_negative_weights:
        return
    empty = A._unmasked.row_sums == 0
    stray = norm(y[empty])
    if stray > _STRAY * norm(y) and norm(y.T.reshape(y.shape)[empty]) < stray / 3:
        _doubts.warn(
            "The sinogram looks transposed: it is far from 0 on rays that meet no pixel, and "
            "sinogram.T is not. Pass that."
        )


class _Given(Operator):
    _image_shape: Shape
    _sinogram_shape: Shape

    @property
    def image_shape(self) -> Shape:
        return self._image_shape

    @property
    def sinogram_shape(self) -> Shape:
        return self._sinogram_shape


class _Matrix(_Given):
    """It has single rows, so some of its views cost only their share."""

    def __init__(self, rows: "csr_matrix", image_shape: Shape, sinogram_shape: Shape) -> None:
        self._kept_matrix, self._columns = rows, rows.T
        self._image_shape, self._sinogram_shape = image_shape, sinogram_shape

    def _some_views(self, indices: Array) -> Operator:
        shape = (len(indices), *self.sinogram_shape[1:])
        return _Matrix(self._kept_matrix[self._rays_of(indices)], self.image_shape, shape)

    def matrix(self) -> "csr_matrix":
        return self._kept_matrix.copy()

    def _product(self, x: Image) -> Sinogram:
        return (self._kept_matrix @ x.ravel()).reshape(self.sinogram_shape)

    def _transposed_product(self, y: Sinogram) -> Image:
        return (self._columns @ y.ravel()).reshape(self.image_shape)

    @cached_property
    def _has_negative_weights(self) -> bool:
        return is_clearly_negative(self._kept_matrix.data)

    @cached_property
    def _transpose_error(self) -> float:
        return 0.0


class _Functions(_Given):
    """A user's function may change its argument or reuse its result, so both are copied."""

    _rounding = 1e-6  # an FFT spreads its error over the whole result

    def __init__(self, A: Any, transpose: Any, image_shape: Shape, sinogram_shape: Shape) -> None:
        self._A, self._transpose = A, transpose
        self._image_shape, self._sinogram_shape = image_shape, sinogram_shape

    def _product(self, x: Image) -> Sinogram:
        return _applied("A", self._A, x, self.sinogram_shape)

    def _transposed_product(self, y: Sinogram) -> Image:
        return _applied("the transpose", self._transpose, y, self.image_shape)


def _applied(name: str, A: Any, values: Array, shape: Shape | None = None) -> Array:
    result = A @ values.flatten() if _is_on_flat_vectors(A) else A(values.copy())
    result = _checks.own_copy(f"what {name} returned", result)
    if shape is None or result.shape == shape:
        return result
    if result.shape not in ((math.prod(shape),), (1, math.prod(shape))):
        raise ValueError(f"what {name} returned has shape {result.shape}, but {shape} is due.")
    return result.reshape(shape)


def _is_on_flat_vectors(A: Any) -> bool:
    """A dense or sparse matrix, or a ``LinearOperator``."""
    if callable(A):
        return hasattr(A, "matvec")
    return isinstance(A, list | tuple) or hasattr(A, "shape")


def _reshaped(A: Operator, images: Shape | None, data: Shape | None) -> Operator:
    """A itself. Only one whose data are flat may still be given their shape."""
    if images not in (None, A.image_shape):
        raise ValueError(f"image_shape is {images}, but A takes images of {A.image_shape}.")
    if data in (None, A.sinogram_shape):
        return A
    if len(A.sinogram_shape) > 1:
        raise ValueError(f"sinogram_shape is {data}, but A gives data of {A.sinogram_shape}.")
    flat = A._kept_matrix if isinstance(A, _Matrix) else A.as_linear_operator()
    return _from_flat_vectors(flat, None, A.image_shape, data)


def _from_flat_vectors(
    A: Any, transpose: Any, images: Shape | None, data: Shape | None
) -> Operator:
    is_matrix = not hasattr(A, "matvec")
    if is_matrix:
        A = _as_csr(A)
    rays, pixels = A.shape
    if images is None and math.isqrt(pixels) ** 2 != pixels:
        raise ValueError(
            f"A has {pixels} columns, which is no square image. Say what the image is, with "
            "as_operator(A, image_shape)."
        )
    images, data = images or (math.isqrt(pixels),) * 2, data or (rays,)
    if math.prod(images) != pixels:
        raise ValueError(
            f"image_shape is {images}, but A has {pixels} columns, one for each pixel."
        )
    if math.prod(data) != rays:
        raise ValueError(f"The sinogram has shape {data}, but A has {rays} rows, one for each ray.")
    if is_matrix and transpose is None:
        return _Matrix(A, images, data)
    if transpose is None:
        try:
            A.rmatvec(np.zeros(rays, np.float32))
        except NotImplementedError:
            raise ValueError(
                "A is a LinearOperator with no transpose. Give it an rmatvec, or use "
                "as_operator(A, transpose=…)."
            ) from None
    return _Functions(A, A.T if transpose is None else _transpose(transpose), images, data)


def _from_function(
    A: Callable[..., Any], transpose: Any, images: Shape | None, data: Shape | None
) -> Operator:
    """An object of the user's may carry its own ``T`` and ``image_shape``, as for `dot_test`."""
    transpose = _transpose(getattr(A, "T", None) if transpose is None else transpose)
    images = images or _shape("image_shape", getattr(A, "image_shape", None))
    if images is None and data is not None:
        images = _applied("the transpose", transpose, np.zeros(data, np.float32)).shape
    if images is None:
        raise ValueError("A is a function, so as_operator needs the image_shape that it takes.")
    data = data or _applied("A", A, np.zeros(images, np.float32)).shape
    if not data:
        raise ValueError("what A returned must be an array of data, got a single number.")
    return _Functions(A, transpose, images, data)


def _transpose(given: Any) -> Any:
    if given is None:
        raise ValueError(
            "A is a function, so it needs its transpose: "
            "as_operator(A, image_shape, transpose=its_transpose)."
        )
    if callable(given):
        return given
    if not _is_on_flat_vectors(given):
        raise ValueError(f"transpose must be a function or a matrix, got {type(given).__name__}.")
    return _as_csr(given, "transpose")


def _as_csr(matrix: Any, name: str = "A") -> "csr_matrix":
    from scipy.sparse import csr_matrix, issparse

    if not issparse(matrix):
        matrix = _checks.array(name, matrix)
    if matrix.ndim != 2 or 0 in matrix.shape:
        raise ValueError(f"{name} must be a matrix of rays × pixels, got shape {matrix.shape}.")
    rows = csr_matrix(matrix, copy=True)
    if rows.nnz:
        rows.data = _checks.array(name, rows.data)
    rows = rows.astype(np.float32, copy=False)
    rows.sum_duplicates()
    return rows


def _shape(name: str, value: Any) -> Shape | None:
    if value is None:
        return None
    if not isinstance(value, Iterable) or not (sides := tuple(value)):
        raise ValueError(f"{name} must be a shape such as (64, 64), got {value!r}.")
    return tuple(_checks.count(f"each side of {name}", side) for side in sides)
