"""One pass over the data, ray by ray (ART) or subset by subset (SART), in compiled code.

Every row-action method in the package is one of these two sweeps plus a step of its own. The
docstrings of `art` and `sart` have the same loops in NumPy. A divisor that is a ray's length counts
as `SHORTEST_RAY` pixels at least.
"""

from collections.abc import Sequence

import numpy as np

from .._support._arrays import Array, Image, Sinogram
from ._rays import SHORTEST_RAY
from .projector import Projector

__all__ = ["SHORTEST_RAY", "art_sweep", "sart_sweep"]


def art_sweep(A: Projector, y: Sinogram, x: Image, views: Array, relaxation: float) -> Image:
    """For each ray i of the given views in turn: x ← x + λ (yᵢ − aᵢ·x) aᵢ / ‖aᵢ‖²."""
    return A._operator.art_sweep(y, x, views, relaxation)


def sart_sweep(
    A: Projector,
    y: Sinogram,
    x: Image,
    subsets: Sequence[Array],
    relaxation: float,
    nonnegative: bool = True,
    *,
    reuse: bool = False,
) -> Image:
    """For each subset of views in turn, with S its rows of A:

        x ← max(0, x + λ Sᵀ((y − S x) / S·1) / Sᵀ·1)

    With ``reuse`` the result may take the place of x in memory, which saves a volume.
    """
    step, lowest = np.float32(relaxation), np.float32(0 if nonnegative else -np.inf)
    return A._operator.sart_sweep(y, x, subsets, A.row_sums, step, lowest, reuse)
