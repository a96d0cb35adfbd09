"""Which views are used together, and in what order."""

from typing import Annotated

import numpy as np

from .._support import _checks
from .._support._arrays import Array
from ..geometry import Geometry
from .steps import one_of, optional

Order = Annotated[str, one_of("spread", "sequential")]
Subsets = Annotated[int | None, optional(_checks.count)]  # None: one view in each

_GOLDEN_SECTION = (3 - 5**0.5) / 2


def ordered_subsets(geometry: Geometry, subsets: int | None, order: str) -> list[Array]:
    """The views' indices, dealt out like cards into ``subsets`` subsets. Every view is in one.

    ``"sequential"`` goes round in order of angle. Neighbouring views say nearly the same, so
    ``"spread"`` converges in fewer sweeps: each subset lies a golden section on from the last.
    """
    count = subsets or geometry.views
    by_angle = np.argsort(geometry.angles_deg, kind="stable")
    turns = np.arange(count)
    if order == "spread":
        turns = np.argsort(np.argsort(turns * _GOLDEN_SECTION % 1))
    return [by_angle[turn::count].copy() for turn in turns]
