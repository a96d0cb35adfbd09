"""From counts to line integrals. Each step takes ``[view, detector]`` and says what it did."""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from .._support import _checks, _findings
from .._support._arrays import Array
from .._support._words import counted, plural

_ERRATIC = 5.0  # times as restless as the columns around it


class Prepared(NamedTuple):
    """A step's result, and its account of it: a `Finding`, or "" if it had nothing to do."""

    values: Array
    report: str


def flat_field(counts: ArrayLike, flat: ArrayLike, dark: ArrayLike = 0) -> Prepared:
    """Transmission: (counts − dark) / (flat − dark).

    ``flat`` and ``dark`` are each a number, a row, or several rows to average. A column whose flat
    is no brighter than its dark measures nothing, and becomes NaN for `repair` to fill.
    """
    values = _measured("counts", counts)
    bright, black = (
        _mean_row(*given, values.shape[-1]) for given in (("flat", flat), ("dark", dark))
    )
    if not (working := bright > black).any():
        raise ValueError("flat is nowhere brighter than dark. Are the two swapped?")
    transmission = (values - black) / np.where(working, bright - black, np.float32("nan"))
    less_dark = ", less the dark field" if black.any() else ""
    return Prepared(
        transmission, _findings.note("flat-field", f"Divided by the flat field{less_dark}.")
    )


def minus_log(transmission: ArrayLike) -> Prepared:
    """Line integrals, −ln(transmission).

    Zero and below have no logarithm. They are clipped to half of the faintest positive value.
    NaN stays NaN, for `repair` to fill.
    """
    values = _measured("transmission", transmission)
    if not (positive := (values > 0) & np.isfinite(values)).any():
        raise ValueError("transmission has no positive value, so it has no logarithm.")
    floor = max(values[positive].min() / 2, np.finfo(np.float32).tiny)
    clipped = np.count_nonzero(values <= 0)
    note = f", with {counted(clipped, 'value')} of zero or less clipped" if clipped else ""
    report = _findings.note("logarithm", f"Took the logarithm{note}.")
    return Prepared(0 - np.log(np.maximum(values, floor)), report)


def repair(sinogram: ArrayLike, *, dead: bool = True, erratic: bool = True) -> Prepared:
    """Fill NaN, infinity and faulty columns of line integrals from the bins on either side.

    A column is ``dead`` if it keeps one value that those around it do not share. It is ``erratic``
    if it strays from them, from view to view, far more than they do from theirs.
    """
    values = _checks.image("sinogram", sinogram, gaps=True).copy()
    if (missing := ~np.isfinite(values)).all():
        raise ValueError("sinogram holds no finite value, so there is nothing to repair it from.")
    _fill(values, missing)
    faulty = _faulty_columns(values, dead, erratic)
    _fill(values, missing | faulty)

    done = []
    if missing.any():
        done.append(counted(np.count_nonzero(missing), "NaN or infinite value"))
    if columns := np.flatnonzero(faulty).tolist():
        more = "…" if len(columns) > 12 else ""
        listed = ", ".join(map(str, columns[:12]))
        done.append(f"faulty {plural('column', len(columns))} {listed}{more}")
    if not done:
        return Prepared(values, "")
    code = "faulty-columns" if columns else "repaired"
    return Prepared(values, _findings.note(code, f"Repaired {' and '.join(done)}."))


def remove_stripes(sinogram: ArrayLike, window: int = 11) -> Prepared:
    """Suppress the stripes that become rings: take from each column what it adds to every view.

    A column's excess is how far it stands above the ``window`` columns around it, once their slope
    is removed. The object moves on from view to view, so the median excess is the detector's. A
    real, thin ring about the axis fades too.
    """
    from scipy.ndimage import gaussian_filter1d, median_filter

    values, window = _checks.image("sinogram", sinogram), _checks.odd("window", window)
    sample = _some_views(values)
    detail = sample - gaussian_filter1d(sample, window / 4, axis=1)
    excess = np.median(detail - median_filter(detail, (1, window)), axis=0)
    report = _findings.note("stripes", f"Suppressed stripes up to {window // 2} columns wide.")
    return Prepared(values - excess, report)


def _lost_views(sinogram: Array) -> Array:
    """Those that are blank beside others that are not, or darker all over than any object."""
    y = sinogram[:, :: math.ceil(sinogram.shape[1] / 512)]
    if min(y.shape) < 24:
        return np.zeros(len(y), bool)
    variation, (low, high) = y.std(axis=1), np.percentile(y, [2, 98], axis=1)
    blank = variation < 0.05 * np.median(variation)
    beside = np.r_[blank[1:], False] | np.r_[False, blank[:-1]]
    sudden = np.any(
        variation[beside] > np.median(variation) / 2
    )  # or the object only left the view
    return (blank & sudden) | (low > np.median(high + (high - low) / 2))


def _ranked(values: Array, window: int, rank: int) -> Array:
    """The value of that rank, from 0, among the ``window`` bins around each."""
    padded = np.pad(values, [(0, 0)] * (values.ndim - 1) + [(window // 2,) * 2], "reflect")
    return np.sort(sliding_window_view(padded, window, axis=-1))[..., rank]


def _some_views(values: Array) -> Array:
    """At most 256, which are enough for a column's statistics."""
    return values[:: math.ceil(len(values) / 256)]


def _measured(name: str, value: ArrayLike) -> Array:
    return np.atleast_1d(_checks.with_gaps(name, value))


def _mean_row(name: str, value: ArrayLike, detectors: int) -> Array:
    rows = np.atleast_2d(_measured(name, value))
    if rows.ndim != 2 or rows.shape[1] not in (1, detectors):
        raise ValueError(f"{name} has shape {rows.shape}, but rows of {detectors} bins are due.")
    return np.ma.masked_invalid(rows).mean(axis=0).filled(np.nan).astype(np.float32)


def _fill(values: Array, bad: Array) -> None:
    """Along each view. A view with nothing left is filled from the views on either side."""
    lost = bad.all(axis=1, keepdims=True)
    for rows, holes in ((values, bad & ~lost), (values.T, np.broadcast_to(lost, bad.shape).T)):
        for index in np.flatnonzero(holes.any(axis=1)):
            row, hole = rows[index], holes[index]
            row[hole] = np.interp(np.flatnonzero(hole), np.flatnonzero(~hole), row[~hole])


def _faulty_columns(values: Array, dead: bool, erratic: bool) -> Array:
    faulty = np.zeros(values.shape[1], bool)
    if min(values.shape) < 8 or not (dead or erratic):
        return faulty
    sample = _some_views(values)
    around = _ranked(sample, 7, 3)
    strays, noticeable = sample - around, 0.005 * np.ptp(around)
    if dead:
        stuck = np.ptp(values, axis=0) == 0
        unlike = np.ptp(around, axis=0) > noticeable  # or it is a ring about the axis
        unlike |= np.abs(strays[0]) > np.ptp(around)
        faulty |= stuck & unlike & (np.median(np.abs(strays), axis=0) > noticeable)
    if erratic:
        restless = strays.std(axis=0)
        faulty |= restless > _ERRATIC * _ranked(restless, 9, 6) + noticeable
    return faulty
