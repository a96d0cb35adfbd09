"""What lets a projector stand in a formula as a matrix would: ``x + 0.5 * A.T @ (y - A @ x)``."""

import math
from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._support._arrays import Array


class Linear:
    """A linear map that is called, or applied with ``@``. A flat vector gives a flat result."""

    __array_ufunc__ = None  # NumPy then leaves ``number * map`` to us

    def __call__(self, values: ArrayLike, /) -> Array:
        raise NotImplementedError

    @property
    def _takes(self) -> tuple[int, ...]:
        raise NotImplementedError

    def __matmul__(self, other: Any) -> Any:
        if isinstance(other, Linear):
            return Map(lambda values: self(other(values)), other._takes)
        if np.shape(other) == (math.prod(self._takes),):
            return self(np.reshape(other, self._takes)).ravel()
        return self(other)

    def __rmul__(self, factor: Any) -> "Map":
        if not isinstance(factor, Real):
            raise TypeError(
                "Only a number can multiply A or A.T. Python reads w * A.T @ y as (w * A.T) @ y, "
                "so write w * (A.T @ y). To apply A, write A @ x."
            )
        return Map(lambda values: float(factor) * self(values), self._takes)

    __mul__ = __rmul__

    def __neg__(self) -> "Map":
        return -1 * self


class Map(Linear):
    """``apply``, which is linear and takes arrays of the shape ``takes``."""

    def __init__(self, apply: Callable[..., Array], takes: tuple[int, ...]) -> None:
        self._apply, self._shape, self.__doc__ = apply, takes, apply.__doc__

    def __call__(self, *values: ArrayLike, **named: ArrayLike) -> Array:
        return self._apply(*values, **named)

    @property
    def _takes(self) -> tuple[int, ...]:
        return self._shape


class takes_sinograms:
    """Makes a projector's method a `Map`. On the class it stays the plain function."""

    def __init__(self, method: Callable[..., Array]) -> None:
        self._method = method

    def __get__(self, A: Any, owner: type | None = None) -> Any:
        return self._method if A is None else Map(self._method.__get__(A), A.sinogram_shape)
