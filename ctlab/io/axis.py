"""Finding the rotation axis. Seen from the other side, a view is its own mirror image about it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._support import _checks, _doubts, _findings
from .._support._arguments import Argument
from .._support._arrays import Array
from .._support._findings import Finding
from ..analytic.redundancy import _fan_angle, scanned_arc
from ..geometry import FanBeam, PlanarGeometry, _planar

_MOST_VIEWS = 720
_FEWEST_VIEWS = 6
_PARTS = 12  # a score is the sum of this many, whose noise is independent
_SHARP = 0.3  # columns; a search that is this sure needs no smoothing


class _OutOfRangeError(ValueError):
    """The scan should show its axis, but the best match lies at the end of the search."""


class _Found(NamedTuple):
    """The axis's column, and how far the search's result strays when its data are resampled."""

    axis: float
    spread: float

    @property
    def doubt(self) -> Finding | None:
        """None if the search is sure."""
        if self.spread <= 0.75:
            return None
        return _findings.warning(
            "axis-unsure",
            f"The search for the rotation axis is unsure: it gave column {self.axis:g}, give or "
            f"take {2 * self.spread:.1f}.",
            _findings.advice(
                " If edges are doubled or points become arcs, pass ", Argument("axis", ...), "."
            ),
            cure={"axis": ...},
        )


def find_axis(geometry: PlanarGeometry, sinogram: ArrayLike) -> float:
    """The detector column, counted from 0, onto which the rotation axis falls.

    It takes line integrals. Over a full turn it searches all but the detector's very ends. Over
    half a turn, plus the fan's angle, it searches the middle three quarters. It warns if it is
    unsure. The geometry's own offset is ignored.
    """
    y = _checks.array("sinogram", sinogram, _planar(geometry).sinogram_shape)
    found = _search(geometry, y)
    if found.doubt:
        _doubts.warn(found.doubt)
    return found.axis


def _search(geometry: PlanarGeometry, y: Array, rounds: int = 3) -> _Found:
    """A fan's rays are sorted into parallel views. That depends on the axis, so iterate."""
    if min(y.shape) < _FEWEST_VIEWS or not np.ptp(y, axis=1).any():
        raise ValueError("The axis cannot be found from so few views or bins, or from blank ones.")
    bins, (start, arc) = np.arange(y.shape[1]), scanned_arc(geometry.angles_deg)
    is_fan = isinstance(geometry, FanBeam)
    if arc < _least_arc(geometry):
        needs = "half a turn plus the fan's angle" if is_fan else "half a turn"
        raise ValueError(f"The axis cannot be found from an arc of {arc:.0f}°: it takes {needs}.")

    along, found = (geometry.angles_deg - start) % 360, _Found(bins.mean(), 0)
    for _ in range(rounds if is_fan else 1):
        fan = np.degrees(geometry._fan_angles((bins - found.axis) * geometry.detector_pitch))
        if arc >= 360:
            angles = np.linspace(0, 360, min(len(y), _MOST_VIEWS), endpoint=False)[:, None] + fan
            near, far = (_at_angles(along, y, angles + turn) for turn in (0, 180))
            found = _lowest(_mirror_mismatch(near, far), 2, max(len(bins) // 64, 3))
        else:
            views = min(round(len(y) * 180 / max(arc, 180)), _MOST_VIEWS)
            angles = along.min() + np.arange(views)[:, None] * 180 / views + fan - fan.min()
            found = _lowest(_seam(_at_angles(along, y, angles)), 16, len(bins) / 8)
    return found


def _least_arc(geometry: PlanarGeometry) -> float:
    """Half a turn plus the fan's angle, less 2° of grace."""
    return 178 + _fan_angle(geometry)


def _mirror_mismatch(a: Array, b: Array) -> Array:
    """[part, t] → Σ (a[k] − b[t − k])² over the bins that overlap, relative to their variance.

    Opposite views are mirror images, so it is least where t is twice the axis.
    """
    length = 2 * a.shape[1]
    a, b, ones = a - a.mean(dtype=float), b - a.mean(dtype=float), np.ones((1, a.shape[1]))

    def parts(rows: Array) -> Array:
        """Opposite views hold the same rays, so they go into the same part."""
        part = np.arange(len(rows)) % ((len(rows) + 1) // 2) % _PARTS
        return np.array([rows[part == p].sum(axis=0) for p in range(part.max() + 1)])

    def over_overlap(rows: Array) -> Array:
        return np.fft.irfft(np.fft.rfft(rows, length) * np.fft.rfft(ones, length))

    squares, count = over_overlap(parts(a * a + b * b)), np.maximum(over_overlap(ones)[0], 1)
    products = np.fft.irfft(parts(np.fft.rfft(a, length) * np.fft.rfft(b, length)))
    spread = squares.sum(axis=0) - over_overlap((a + b).sum(axis=0)) ** 2 / (2 * len(a) * count)
    floor = 1e-5 * spread.max()  # air against air is no match
    luck = 1 + 6 / np.sqrt(len(a) * count)  # the fewer the rays, the better noise can match
    return (luck * (squares - 2 * products) + floor / len(squares)) / (spread + floor)


def _seam(y: Array) -> Array:
    """Join half a turn to its mirror image (Vo, Drakopoulos, Atwood and Reinhard, 2014).

    Nothing within r of the axis can change faster than 2π r f cycles a turn, at f cycles a bin. A
    wrong axis leaves a seam that does. [part, t] is that excess for the axis at t / 16.
    """
    views, bins = y.shape
    slopes = np.gradient(y.astype(float), axis=1)
    spectrum = np.fft.fft(np.fft.rfft(slopes, 2 * bins), 2 * views, axis=0)
    k, f = np.fft.fftfreq(2 * views, 1 / (2 * views))[:, None], np.fft.rfftfreq(2 * bins)
    too_fast = np.abs(k) > 2 * np.pi * (0.55 * bins) * f + 2
    reversed_k = np.roll(spectrum[::-1], 1, axis=0)
    overlap = too_fast * (1 - 2 * (k % 2)) * spectrum * reversed_k
    part = (np.abs(k[:, 0]).round().astype(int) - 3) // 2 % _PARTS
    sums = [overlap[part == p].sum(axis=0) for p in range(min(_PARTS, (views - 1) // 2))]
    return -np.fft.irfft(sums, 16 * bins)


def _at_angles(angles_deg: Array, y: Array, wanted_deg: Array) -> Array:
    """Each column interpolated to the angles in its column of ``wanted_deg``."""
    order = np.argsort(angles_deg, kind="stable")
    around = np.r_[order[-1], order, order[0]]
    known = angles_deg[around] + np.r_[-360, np.zeros(len(order)), 360]
    columns = zip(wanted_deg.T % 360, y[around].T, strict=True)
    return np.column_stack([np.interp(at, known, column) for at, column in columns])


def _lowest(parts: Array, per_bin: int, margin: float) -> _Found:
    """Where the parts' sum is least, ``margin`` bins or more from the detector's ends.

    Sums with random weights show how sure that is (the Bayesian bootstrap). Noise makes the sum
    jagged, so it is smoothed more and more, and the surest result is kept.
    """
    length = parts.shape[1]
    first, last = max(int(margin * per_bin), 1), length - int(margin * per_bin)
    weights = np.random.default_rng(0).exponential(size=(48, len(parts)))
    weights[0] = 1
    mirrored = np.fft.rfft(np.hstack([parts, parts[:, ::-1]]))
    f, results = np.fft.rfftfreq(2 * length, 1 / per_bin), []
    for blur in [0, *2 ** np.arange(np.log2(length / per_bin / 16) + 0.01)]:  # in bins
        scores = weights @ np.fft.irfft(mirrored * np.exp(-2 * (np.pi * blur * f) ** 2))[:, :length]
        best = first + np.argmin(scores[:, first:last], axis=1)
        before, at, after = (scores[np.arange(len(best)), best + step] for step in (-1, 0, 1))
        if min(before[0], after[0]) >= at[0]:  # or it still falls at the end of the range
            shift = (before - after) / np.maximum(2 * (before - 2 * at + after), 1e-300)
            axes = (best + np.clip(shift, -1, 1)) / per_bin
            spread = float(np.quantile(np.abs(axes - axes[0]), 0.9)) / 1.645
            results.append(_Found(round(20 * float(axes[0])) / 20, spread))
            if spread < _SHARP:
                break
    if not results:
        raise _OutOfRangeError(
            "The axis was not found on the part of the detector that can be searched."
        )
    surest = min(results, key=lambda found: found.spread)
    agrees = abs(results[0].axis - surest.axis) < _SHARP / 2  # then the sharper result stands
    return surest._replace(axis=results[0].axis) if agrees else surest
