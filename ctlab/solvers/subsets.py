"""Which views are used together, and in what order."""

import math
from typing import Annotated, Any

import numpy as np

from .._support import _checks
from .._support._arrays import Array
from ..geometry import Geometry
from ..projection import Operator
from ._calls import InContext
from .steps import one_of, optional

_GOLDEN_SECTION = (3 - 5**0.5) / 2


def _within_views(subsets: Any, A: Operator) -> Any:
    if subsets is not None and subsets > (views := A.sinogram_shape[0]):
        raise ValueError(f"subsets={subsets} is more than the {views} views. Use fewer.")
    return subsets


_ENOUGH_VIEWS = InContext(
    lambda name, subsets, call: _within_views(subsets, call.A),
    lambda taller, subsets: _within_views(subsets, taller.A),
)
Order = Annotated[str, one_of("spread", "sequential")]
Subsets = Annotated[int | None, optional(_checks.count), _ENOUGH_VIEWS]  # None: as is usual


def ordered_subsets(geometry: Geometry, subsets: int | None, order: str) -> list[Array]:
    """The views' indices, dealt out like cards into ``subsets`` subsets. Every view is in one.

    ``"sequential"`` goes round in order of angle, or through a `VectorBeam`'s views as they are
    listed. Neighbouring views say nearly the same, so ``"spread"`` converges in fewer sweeps: each
    subset lies a golden section on from the last.
    """
    return _dealt(np.argsort(geometry._along_path, kind="stable"), subsets or geometry.views, order)


def _subsets_of(A: Operator, subsets: int | None, order: str) -> list[Array]:
    """`ordered_subsets` for any operator, without the views that are masked whole."""
    views = A._views_in_order
    return _dealt(views, min(subsets or _usual_subsets(A), len(views)), order)


def _views_of(A: Operator, order: str) -> Array:
    """All views, one after the other."""
    return np.concatenate(_subsets_of(A, A.sinogram_shape[0], order))


def _usual_subsets(A: Operator) -> int:
    """One for each view of a scan. Flat data have no views, and are dealt into √rays.

    Other data, such as a blurred photo, stay whole: their subsets would gain little.
    """
    if A._has_even_views:
        return A.sinogram_shape[0]
    return math.isqrt(A.sinogram_shape[0]) if A._is_scan else 1


def _dealt(views: Array, count: int, order: str) -> list[Array]:
    turns = np.arange(count)
    if order == "spread":
        turns = np.argsort(np.argsort(turns * _GOLDEN_SECTION % 1))
    return [views[turn::count].copy() for turn in turns]
