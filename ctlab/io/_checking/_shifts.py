"""Views that jump about on the detector, as they do if the table or the source shakes."""

import itertools
from collections.abc import Iterable

import numpy as np

from ..._support import _findings
from ..._support._arrays import Array
from ..._support._findings import Finding

DENSE_DEG = 10.5  # between views; if they are further apart, the object's own motion is not smooth
_RUN = 40  # views; these few from the middle of the scan stand for all
_LEAST_BINS, _LEAST_CELLS = 0.25, 0.02  # a shift that is less than either is not believed


def doubt_about_shifts(views: Array, bins_in_a_cell: float) -> Finding | None:
    """``views`` are coarse and smooth, in the order of their angles, with or without rows.

    Neighbours then differ by a shift that is new each time, and by little else. Shuffled views,
    once shifted, still differ by as much as distant ones do.
    """
    first = max(len(views) - _RUN, 0) // 2
    run, distant = (v[first : first + _RUN] for v in (views, np.roll(views, len(views) // 4, 0)))
    apart = np.mean(np.diff(np.diff(run, axis=0)) ** 2)
    steps, left = _matched(itertools.pairwise(run))
    # The object's own motion is smooth. Random shifts of σ give these differences a median of 3σ.
    jitter = np.median(np.abs(np.diff(steps, 2, axis=0)), axis=0).max() / 3
    if jitter < max(_LEAST_BINS / bins_in_a_cell, _LEAST_CELLS) or left > 0.5 * apart:
        return None
    if left > 0.03 * apart and left > 0.6 * _matched(zip(run, distant, strict=True))[1]:
        return None
    return _findings.warning(
        "shifted-views",
        "The views seem to be shifted on the detector at random, each by about "
        f"{jitter * bins_in_a_cell:.1f} bins, which blurs the image. Shift them back first; the "
        "scanner may have logged by how much.",
        _findings.advice(" A VectorBeam can also give each view's detector its own place."),
    )


def _matched(pairs: Iterable[tuple[Array, Array]]) -> tuple[Array, float]:
    """The shift that lays each view on its partner, and the mean square of the slopes left over."""
    from scipy.ndimage import shift as shifted

    shifts, left = [], []
    for view, partner in pairs:
        shift, moved = np.zeros(view.ndim), view
        for _ in range(3):  # Gauss and Newton's steps
            changes = np.reshape(np.gradient((moved + partner) / 2), (view.ndim, *view.shape))
            slopes = np.diff(changes).reshape(view.ndim, -1).T
            shift += np.linalg.lstsq(slopes, np.diff(moved - partner).ravel(), rcond=0.05)[0]
            moved = shifted(view, shift, mode="nearest")
        shifts.append(shift)
        left.append(np.mean(np.diff(moved - partner) ** 2))
    return np.array(shifts), float(np.mean(left))
