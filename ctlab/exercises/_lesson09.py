"""Flat fields and the rotation axis."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy.special import cosdg, sindg

from .. import Ellipse, ParallelBeam, Phantom, io, psnr
from .._support._arrays import Array
from ._cases import Random
from ._exercise import Exercise, Outcome
from ._results import unusable


def _frames(random: Random) -> Iterator[tuple[Array, ...]]:
    for views, bins in ((2, 3), (6, 5)):
        counts, flats = (
            random.uniform(100, 900, (views, bins)),
            random.uniform(900, 1100, (3, bins)),
        )
        yield counts, flats, random.uniform(0, 80, (4, bins))


def _transmission(counts: Array, flats: Array, darks: Array) -> Array:
    return (counts - darks.mean(axis=0)) / (flats.mean(axis=0) - darks.mean(axis=0))


def _opposite_views(random: Random) -> Iterator[tuple[Array, Array]]:
    yield np.array([0.0, 0, 0, 0, 2, 2, 1, 0]), np.array([0.0, 1, 2, 2, 0, 0, 0, 0])
    yield np.array([0.0, 0, 0, 0, 0, 0, 3, 1, 3, 0]), np.array([0.0, 0, 0, 3, 1, 3, 0, 0, 0, 0])
    for bins, usual in ((40, 22.0), (64, 27.5), (101, 58.0)):  # a flat top, and a little noise
        s = np.arange(bins) - (usual + random.integers(-3, 4))
        grain = random.uniform(0.995, 1.005, (2, bins))
        front, back = (np.exp(-(((x - 4) / 7) ** 8)) + np.exp(-((x + 8) ** 2)) / 2 for x in (s, -s))
        yield front * grain[0], back * grain[1]


def _centre(view: Array) -> float:
    return float(np.average(np.arange(len(view)), weights=view))


def _axis(front: Array, back: Array) -> float:
    return (_centre(front) + _centre(back)) / 2


def _offset(front: Array, back: Array) -> float:
    return _axis(front, back) - (len(front) - 1) / 2


# The bins, the axis, the arc, and the columns that are dead, that die, and that stick.
_SCANS: tuple[Any, ...] = (
    (96, 51.3, 180, [40], [], []),
    (128, 58.6, 180, [], [70, 71], [50]),
    (160, 86.2, 110, [101], [66], [120]),
)
_NEAR = 0.25  # columns
_CLEAN, _MENDED = 0.03, 0.15  # the RMS error of a sound column, and of one at or by a fault


class _FaultyScan:
    """Its faults move with its axis, since one at the object's edge is much harder to mend."""

    def __init__(
        self, random: Random, bins: int, axis: float, arc: int, *faults: list[int]
    ) -> None:
        shift = int(random.integers(-4, 5))
        self.axis = round(axis + shift + random.uniform(-0.5, 0.5), 2)
        dead, dying, stuck = ([column + shift for column in kind] for kind in faults)
        self.faults = {"dead": dead, "dead since the flats": dying, "stuck": stuck}
        self.name = f"the scan of {bins} columns over {arc}°"

        x, y = random.uniform(0.18, 0.22), random.uniform(0.23, 0.27)
        body = Phantom([Ellipse(1, 0.5, 0.35, x, y), Ellipse(0.8, 0.15, 0.2, x + 0.2, y + 0.05)])
        angles, offset = np.arange(0.0, arc, 2), (bins - 1) / 2 - self.axis
        g = ParallelBeam(size=bins - 20, angles_deg=angles, detectors=bins, detector_offset=offset)
        self.truth = 2.5 / bins * body.project(g)

        gain = 1e5 * random.normal(1, 0.05, bins)
        gain[dead] = 0
        beam = gain * np.exp(-self.truth)
        beam[:, dying], beam[:, stuck] = 0, 1.2e5
        means = beam, np.tile(gain, (8, 1)), np.zeros((8, bins))
        self.case = *(random.poisson(100 + mean).astype(float) for mean in means), angles

    def complaint(self, sinogram: Array, axis: float) -> str | None:
        errors = np.sqrt(np.mean((sinogram - self.truth) ** 2, axis=0))
        faulty = [column for columns in self.faults.values() for column in columns]
        is_near = np.abs(np.arange(len(errors))[:, None] - faulty).min(axis=1) <= 2
        allowed = np.where(is_near, _MENDED, _CLEAN)
        if errors[worst := (errors / allowed).argmax()] > allowed[worst]:
            kind = next((kind for kind, some in self.faults.items() if worst in some), "sound")
            return (
                f"In {self.name}, column {worst} is {kind}. In your sinogram it has an RMS error "
                f"of {errors[worst]:.3f}, and at most {allowed[worst]} passes."
            )
        if abs(axis - self.axis) > _NEAR:
            return (
                f"In {self.name}, your sinogram is clean. But your axis is {axis:.2f}, and "
                f"{self.axis} is due."
            )
        return None


def _is_a_scan(result: Any, counts: Array, *_: Array) -> str | None:
    if not isinstance(result, tuple | list) or len(result) != 2:
        return "It should return two things: the sinogram, and the axis."
    if complaint := unusable(result[0], counts.shape):
        return f"The sinogram: {complaint}"
    if complaint := unusable(result[1], ()):
        return f"The axis: {complaint}"
    return None


def _on_unseen_scans(prepare: Callable[..., Any], random: Random) -> Outcome:
    complaints, ratios = [], []
    for scan in [_FaultyScan(random, *usual) for usual in _SCANS]:
        result = prepare(*scan.case)
        if complaint := _is_a_scan(result, *scan.case):
            return False, complaint
        complaints.append(scan.complaint(*result))
        ratios.append(psnr(result[0], scan.truth))
    words = next(filter(None, complaints), "All three scans are clean, and their axes are right.")
    score = f"Your score is the lowest PSNR of your sinograms, {min(ratios):.1f} dB."
    return not any(complaints), f"{words} {score}", min(ratios)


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
        forbids=[io],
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
        forbids=[io],
    ),
    Exercise(
        "my_preparation",
        lambda random: [_FaultyScan(random, *_SCANS[0]).case],
        _prepare,
        judge=_is_a_scan,
        trial=_on_unseen_scans,
        forbids=[io],
    ),
]
