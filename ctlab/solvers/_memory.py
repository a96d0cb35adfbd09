"""Refusing, at the call, a run whose volumes cannot fit in memory."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np

from .._support._arrays import Sinogram
from ..geometry import VectorBeam
from ..projection import Operator
from ..projection._memory import require_room

_COPIES_OF_A_SUBSET = 4  # of its views, while a sweep works on them
_COPIES_OF_BOUNDS = 6  # each of the two as it was given, in a solver's units, and in the loops'
_MORE_FOR_VECTORS = 3, 1  # volumes and scans, since that projector's sweep is not done in place

_Method = TypeVar("_Method", bound=Callable[..., Any])


def holds(
    volumes: float = 8, scans: float = 7, for_each_subset: int = 0
) -> Callable[[_Method], _Method]:
    """How many volumes and scans one of the package's methods holds at once.

    It stands below `solver`, so that it sees the taller volume if there is one.
    """

    def decorate(method: _Method) -> _Method:
        @functools.wraps(method)
        def checked(A: Operator, sinogram: Sinogram, **given: Any) -> Any:
            if len(A.image_shape) == 3:
                more_volumes, more_scans = _more(given, for_each_subset)
                if isinstance(A.geometry, VectorBeam):
                    more_volumes += _MORE_FOR_VECTORS[0]
                    more_scans += _MORE_FOR_VECTORS[1]
                require_room(A, volumes + more_volumes, scans + more_scans, f"{method.__name__} at")
            return method(A, sinogram, **given)

        vars(checked)["_holds"] = volumes, scans
        return cast(_Method, checked)

    return decorate


def _more(given: dict[str, Any], for_each_subset: int) -> tuple[float, float]:
    """The volumes and scans that the caller's choices add."""
    volumes = scans = 0.0
    if subsets := given.get("subsets"):
        volumes += for_each_subset * subsets
        scans += _COPIES_OF_A_SUBSET / subsets
    if isinstance(given["x0"], np.ndarray):
        volumes += 1
    if given.get("bounds"):
        volumes += _COPIES_OF_BOUNDS
    if given["mask"] is not None:
        scans += 2
    return volumes, scans
