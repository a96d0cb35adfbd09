"""Sinograms and FBP."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from .. import ParallelBeam, Projector, analytic, fbp, projection, sart, sirt
from .._support._arrays import Array
from ..analytic.filters import filter_rows
from ..geometry import _centred
from ._cases import Random, moved, planar_blobs
from ._exercise import Exercise


def _ramp(rows: Array, gain: Any = np.abs, axis: int = 1) -> Array:
    omega = np.expand_dims(np.fft.fftfreq(rows.shape[axis]), 1 - axis)
    return np.fft.ifft(gain(omega) * np.fft.fft(rows, axis=axis), axis=axis).real


def _scans(random: Random) -> Iterator[tuple[Any, ...]]:
    for size, relaxation in ((2, 1.0), (7, 0.5), (10, 1.5)):
        A = Projector(
            ParallelBeam(size=size, angles_deg=np.arange(0, 180, 180 // size), detectors=size)
        )
        yield A, A(random.random((size, size))), random.random((size, size)), relaxation


def _sirt(A: Projector, y: Array, x: Array, relaxation: float) -> Array:
    return x + relaxation * A.T((y - A(x)) / A.row_sums) / A.column_sums


def _sinograms(random: Random) -> Iterator[tuple[Array, Array, int]]:
    """The broad spot shows a sagging grey level, and the narrow ones half a pixel's shift."""
    for size, bins, views, gain in ((24, 36, 60, 1), (33, 49, 90, 0.1)):
        g = ParallelBeam(size=size, angles_deg=np.arange(views) * 180 / views, detectors=bins)
        spots = [*moved(random, [(0.8, 2.2, 6, 4), (0.5, 2.5, -2, -6)]), (0.8, size / 4.2, 0, 0)]
        yield gain * planar_blobs(g, spots), g.angles_deg, size
    g = ParallelBeam(size=128, angles_deg=np.arange(0, 180, 30), detectors=184)  # as the picture
    yield planar_blobs(g, moved(random, [(1, 6, 20, -10)])), g.angles_deg, g.size


def _fbp(sinogram: Array, angles_deg: Array, size: int, filter: str | None = "ramp") -> Array:
    g = ParallelBeam(size=size, angles_deg=angles_deg, detectors=sinogram.shape[1])
    return fbp(g, sinogram, filter, extend=False)


def _degrees_as_radians(sinogram: Array, angles_deg: Array, size: int) -> Array:
    s, x = _centred(sinogram.shape[1]), _centred(size)
    places = (x * np.cos(angle) - x[:, None] * np.sin(angle) for angle in angles_deg)
    views = zip(places, filter_rows(sinogram, 1), strict=True)
    return np.pi * np.mean([np.interp(at, s, view) for at, view in views], axis=0)


EXERCISES = [
    Exercise(
        "ramp_filter",
        lambda random: [(random.random(shape),) for shape in ((1, 4), (3, 9), (12, 12))],
        _ramp,
        {
            "Negative frequencies need a positive gain too: use |ω|.": lambda y: _ramp(
                y, np.positive
            ),
            "You filtered across the views. Filter along the detector, axis 1.": lambda y: _ramp(
                y, axis=0
            ),
            "The frequencies are shifted. fftfreq is already in fft's order.": lambda y: _ramp(
                y, lambda f: np.abs(np.fft.fftshift(f))
            ),
        },
        forbids=[filter_rows],
    ),
    Exercise(
        "sirt_update",
        _scans,
        _sirt,
        {
            "Your sign is flipped: the residual is y − A x.": lambda A, y, x, k: _sirt(A, y, x, -k),
            "The relaxation λ is missing.": lambda A, y, x, k: _sirt(A, y, x, 1),
            "That is only the correction. Add it to x.": lambda A, y, x, k: _sirt(A, y, x, k) - x,
            "Divide by the row sums and by the column sums.": lambda A, y, x, k: (
                x + k * A.T(y - A(x))
            ),
        },
        forbids=[sirt, sart, projection.sweeps],
    ),
    Exercise(
        "my_fbp",
        _sinograms,
        _fbp,
        {
            "The grey level sags, because the filter wraps around. Pad the rows with zeros.": (
                lambda y, angles, size: _fbp(_ramp(y), angles, size, None)
            ),
            "That is the plain back-projection. Filter the views first.": partial(
                _fbp, filter=None
            ),
            "np.cos and np.sin take radians, and the angles are in degrees.": _degrees_as_radians,
        },
        tolerance=0.04,
        forbids=[analytic, projection],
    ),
]
