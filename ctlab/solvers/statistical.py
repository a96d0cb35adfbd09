"""Expectation maximisation: MLEM (Shepp and Vardi, 1982) and OSEM (Hudson and Larkin, 1994)."""

from collections.abc import Iterator

import numpy as np

from .._support._arrays import Image, divide
from ..projection import Projector
from ..projection.sweeps import SHORTEST_RAY
from ._volumes import on_volumes
from .steps import _NonNegativeData, solver
from .subsets import Order, Subsets, ordered_subsets

_USUAL_SUBSETS = 6
_FAINTEST = 1e-12  # of the starting value; a pixel that reached 0 could never leave it


@solver
@on_volumes(volumes=15, scans=8, for_each_subset=1)
def osem(
    A: Projector, sinogram: _NonNegativeData, *, subsets: Subsets = None, order: Order = "spread"
) -> Iterator[Image]:
    """For each subset of views, with S its rows of A: x ← x · Sᵀ(y / S x) / Sᵀ·1.

    ``subsets=1`` is MLEM, which never lowers the Poisson `log_likelihood`. The default is six
    subsets. 0/0 counts as 0, and negative data as 0. A pixel that a subset barely touches moves
    only part of the way, or the noise of one grazing ray would blow it up.
    """
    groups = ordered_subsets(A.geometry, subsets or min(_USUAL_SUBSETS, A.geometry.views), order)
    A._require_memory(len(groups), 0, f"OSEM with subsets={len(groups)} at")
    y, grazed = np.maximum(sinogram, 0), SHORTEST_RAY * A.geometry.pixel_size
    parts = [(A.select_views(views), y[views]) for views in groups]

    grey = y.sum(dtype=float) / (A.row_sums.sum(dtype=float) or 1)
    x = start = np.where(A.column_sums > 0, grey, 0).astype(np.float32)
    while True:
        for S, y_S in parts:
            idle = np.maximum(grazed - S.column_sums, 0)  # as if more rays had voted for no change
            x = x * ((S.T(divide(y_S, S(x))) + idle) / (S.column_sums + idle))
            x = np.maximum(x, _FAINTEST * start)
        yield x
