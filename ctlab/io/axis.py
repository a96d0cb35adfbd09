"""Finding the rotation axis. Seen from the other side, a view is its own mirror image about it."""

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._arrays import Array
from ..analytic.redundancy import scanned_arc
from ..geometry import FanBeam, PlanarGeometry, _planar

_MOST_VIEWS = 720
_FEWEST_VIEWS = 6


def find_axis(geometry: PlanarGeometry, sinogram: ArrayLike) -> float:
    """The detector column, counted from 0, onto which the rotation axis falls.

    It takes line integrals over a full turn, or over half a turn of parallel rays, and searches
    the middle three quarters of the detector. The geometry's own offset is ignored.
    """
    y = _checks.array("sinogram", sinogram, _planar(geometry).sinogram_shape)
    start, arc = scanned_arc(geometry.angles_deg)
    if min(y.shape) < _FEWEST_VIEWS or not np.ptp(y, axis=1).any():
        raise ValueError("The axis cannot be found from so few views or bins, or from blank ones.")
    if arc >= 360:
        return _from_opposite_rays(geometry, y)
    if isinstance(geometry, FanBeam) or arc < 178:
        needs = "a full turn" if isinstance(geometry, FanBeam) else "half a turn"
        raise ValueError(f"The axis cannot be found from an arc of {arc:.0f}°: it takes {needs}.")
    along = (geometry.angles_deg - start) % 360
    views = min(round(len(y) * 180 / max(arc, 180)), _MOST_VIEWS)
    return _from_the_seam(
        _at_angles(along, y, along.min() + np.arange(views)[:, None] * 180 / views)
    )


def _from_opposite_rays(geometry: PlanarGeometry, y: Array) -> float:
    """The rays (θ, γ) and (θ + 180° − 2γ, −γ) are one line. γ depends on the axis, so iterate."""
    bins, fan = np.arange(y.shape[1]), isinstance(geometry, FanBeam)
    angles = np.linspace(0, 360, min(len(y), _MOST_VIEWS), endpoint=False)[:, None]
    per_bin = geometry.detector_pitch / getattr(geometry, "source_detector", np.inf)
    axis = bins.mean()
    for _ in range(3 if fan else 1):
        parallel = angles + np.degrees(np.arctan((bins - axis) * per_bin))
        near, far = (_at_angles(geometry.angles_deg, y, parallel + turn) for turn in (0, 180))
        axis = _lowest(_mirror_mismatch(near, far), len(bins), 2)
    return axis


def _mirror_mismatch(a: Array, b: Array) -> Array:
    """[t] → Σ (a[k] − b[t − k])² over the bins that overlap, relative to their variance."""
    length = 2 * a.shape[1]
    a, b, ones = a - a.mean(dtype=float), b - a.mean(dtype=float), np.ones((1, a.shape[1]))

    def summed(p: Array, q: Array) -> Array:
        return np.fft.irfft((np.fft.rfft(p, length) * np.fft.rfft(q, length)).sum(axis=0))

    squares, sums = (summed(v.sum(axis=0)[None], ones) for v in (a * a + b * b, a + b))
    spread = squares - sums**2 / (2 * len(a) * np.maximum(summed(ones, ones), 1))
    floor = 1e-3 * spread.max()  # air against air is no match
    return (squares - 2 * summed(a, b) + floor) / (spread + floor)


def _from_the_seam(y: Array) -> float:
    """Join half a turn to its mirror image (Vo, Drakopoulos, Atwood and Reinhard, 2014).

    Nothing within r of the axis can change faster than 2π r f cycles a turn, at f cycles a bin. A
    wrong axis leaves a seam that does. The transform gives that excess for all axes at once.
    """
    views, bins = y.shape
    fine, slopes = 8, np.gradient(y.astype(float), axis=1)
    spectrum = np.fft.fft(np.fft.rfft(slopes, 2 * bins), 2 * views, axis=0)
    k, f = np.fft.fftfreq(2 * views, 1 / (2 * views))[:, None], np.fft.rfftfreq(2 * bins)
    too_fast = np.abs(k) > 2 * np.pi * (0.55 * bins) * f + 2
    reversed_k = np.roll(spectrum[::-1], 1, axis=0)
    overlap = (too_fast * (1 - 2 * (k % 2)) * spectrum * reversed_k).sum(axis=0)
    return _lowest(-np.fft.irfft(overlap, 2 * bins * fine), bins, 2 * fine)


def _at_angles(angles_deg: Array, y: Array, wanted_deg: Array) -> Array:
    """Each column interpolated to the angles in its column of ``wanted_deg``."""
    wanted = np.broadcast_to(wanted_deg, (len(wanted_deg), y.shape[1]))
    columns = zip(wanted.T, y.T, strict=True)
    return np.column_stack([np.interp(at, angles_deg, known, period=360) for at, known in columns])


def _lowest(score: Array, bins: int, per_bin: int) -> float:
    """The column of the lowest score, refined with a parabola and rounded to a twentieth."""
    first, last = max(per_bin * bins // 8, 1), per_bin * 7 * bins // 8
    best = first + int(np.argmin(score[first:last]))
    before, at, after = score[best - 1 : best + 2]
    if min(before, after) < at:
        raise ValueError("The axis was not found in the middle three quarters of the detector.")
    shift = (before - after) / (2 * (before - 2 * at + after) or 1)
    return round(20 * float(best + shift) / per_bin) / 20
