"""Flat fields and the rotation axis."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.special import cosdg, sindg

from .. import Ellipse, ParallelBeam, Phantom, io
from .._support._arrays import Array
from ._cases import noise
from ._exercise import Exercise
from ._results import unusable


def _frames() -> Iterator[tuple[Array, ...]]:
    for views, bins in ((2, 3), (6, 5)):
        yield 100 + 800 * noise(views, bins), 900 + 200 * noise(3, bins), 80 * noise(4, bins)


def _transmission(counts: Array, flats: Array, darks: Array) -> Array:
    return (counts - darks.mean(axis=0)) / (flats.mean(axis=0) - darks.mean(axis=0))


def _opposite_views() -> Iterator[tuple[Array, Array]]:
    yield np.array([0.0, 0, 0, 0, 2, 2, 1, 0]), np.array([0.0, 1, 2, 2, 0, 0, 0, 0])
    yield np.array([0.0, 0, 0, 0, 0, 0, 3, 1, 3, 0]), np.array([0.0, 0, 0, 3, 1, 3, 0, 0, 0, 0])
    for bins, axis in ((40, 22.0), (64, 27.5), (101, 58.0)):  # a flat top, and a little noise
        s, grain = np.arange(bins) - axis, 1 + 0.01 * (noise(2, bins) - 0.5)
        front, back = (np.exp(-(((x - 4) / 7) ** 8)) + np.exp(-((x + 8) ** 2)) / 2 for x in (s, -s))
        yield front * grain[0], back * grain[1]


def _centre(view: Array) -> float:
    return float(np.average(np.arange(len(view)), weights=view))


def _axis(front: Array, back: Array) -> float:
    return (_centre(front) + _centre(back)) / 2


def _offset(front: Array, back: Array) -> float:
    return _axis(front, back) - (len(front) - 1) / 2


_BODY = Phantom([Ellipse(1, 0.5, 0.35, 0.2, 0.25), Ellipse(0.8, 0.15, 0.2, 0.4, 0.3)])
_FAULTY = {  # by bins: the axis, the arc, and the columns that are dead, that die, and that stick
    96: (51.3, 180, [40], [], []),
    128: (58.6, 180, [], [70, 71], [50]),
    160: (86.2, 110, [101], [66], [120]),
}
_NEAR = 0.25  # columns
_CLEAN, _MENDED = 0.03, 0.15  # the RMS error of a sound column, and of one at or by a fault


def _true_scan(bins: int) -> tuple[Array, Array]:
    axis, arc, *_ = _FAULTY[bins]
    angles, offset = np.arange(0.0, arc, 2), (bins - 1) / 2 - axis
    g = ParallelBeam(size=bins - 20, angles_deg=angles, detectors=bins, detector_offset=offset)
    return 2.5 / bins * _BODY.project(g), angles


def _raw_scans() -> Iterator[tuple[Array, ...]]:
    for bins, (_, _, dead, dying, stuck) in _FAULTY.items():
        (y, angles), random = _true_scan(bins), np.random.default_rng(bins)
        gain = 1e5 * random.normal(1, 0.05, bins)
        gain[dead] = 0
        beam = gain * np.exp(-y)
        beam[:, dying], beam[:, stuck] = 0, 1.2e5
        means = beam, np.tile(gain, (8, 1)), np.zeros((8, bins))
        yield *(random.poisson(100 + mean).astype(float) for mean in means), angles


def _is_ready(result: Any, counts: Array, *_: Array) -> str | None:
    if not isinstance(result, tuple | list) or len(result) != 2:
        return "It should return two things: the sinogram, and the axis."
    if complaint := unusable(result[0], counts.shape):
        return f"The sinogram: {complaint}"
    if complaint := unusable(result[1], ()):
        return f"The axis: {complaint}"
    bins = counts.shape[1]
    axis, arc, dead, dying, stuck = _FAULTY[bins]
    errors = np.sqrt(np.mean((result[0] - _true_scan(bins)[0]) ** 2, axis=0))
    near = np.abs(np.arange(bins)[:, None] - [*dead, *dying, *stuck]).min(axis=1) <= 2
    allowed, scan = np.where(near, _MENDED, _CLEAN), f"In the scan of {bins} columns over {arc}°,"
    if errors[worst := (errors / allowed).argmax()] > allowed[worst]:
        kinds = {"dead": dead, "dead since the flats": dying, "stuck": stuck}
        kind = next((kind for kind, columns in kinds.items() if worst in columns), "sound")
        return (
            f"{scan} column {worst} is {kind}. In your sinogram it has an RMS error of "
            f"{errors[worst]:.3f}, and at most {allowed[worst]} passes."
        )
    if abs(result[1] - axis) > _NEAR:
        return (
            f"{scan} your sinogram is clean. But your axis is {result[1]:.2f}, and {axis} is due."
        )
    return None


def _prepare(counts: Array, flats: Array, darks: Array, angles_deg: Array) -> tuple[Array, float]:
    y = io.repair(io.minus_log(io.flat_field(counts, flats, darks)[0])[0])[0]
    waves = np.column_stack([np.ones(len(y)), cosdg(angles_deg), sindg(angles_deg)])
    return y, np.linalg.lstsq(waves, [_centre(view) for view in y])[0][0]


EXERCISES = [
    Exercise(
        "line_integrals",
        _frames,
        lambda *frames: -np.log(_transmission(*frames)),
        {
            "That is the transmission. Now take −ln of it.": _transmission,
            "The dark field is missing.": lambda c, f, d: -np.log(_transmission(c, f, 0 * d)),
            "Subtract the dark field from the flat field too.": lambda c, f, d: (
                -np.log(_transmission(c, f + d.mean(axis=0), d))
            ),
            "Average with axis=0: each column has its own gain.": lambda c, f, d: (
                -np.log((c - d.mean()) / (f.mean() - d.mean()))
            ),
        },
    ),
    Exercise(
        "find_axis",
        _opposite_views,
        _axis,
        {
            "That counts the columns from 1. Count them from 0.": lambda *views: _axis(*views) + 1,
            "That is the offset from the detector's middle. Return the column.": _offset,
            "The axis is on the other side of the middle.": lambda *views: (
                _axis(*views) - 2 * _offset(*views)
            ),
            "Mirroring doubles the shift. Halve it.": lambda *views: (
                _axis(*views) + _offset(*views)
            ),
            "That is one view's centre, which moves as the object turns. Use both.": (
                lambda front, back: _centre(front)
            ),
            "Where two bins are about as high, noise or a tie picks the peak. Use all bins.": (
                lambda front, back: (front.argmax() + back.argmax()) / 2
            ),
        },
        tolerance=0,
        margin=0.3,
    ),
    Exercise("my_preparation", _raw_scans, _prepare, judge=_is_ready),
]
