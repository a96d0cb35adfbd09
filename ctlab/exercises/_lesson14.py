"""Aliases, an edge's MTF, and direct Fourier reconstruction."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.special import ndtr

from .. import ParallelBeam, analytic, projection
from .._support._arrays import Array
from ..analytic.filters import filter_rows
from ..analytic.gridding import plain_interpolation
from ._cases import Random, moved, near, planar_blobs
from ._exercise import Exercise


def _waves(random: Random) -> Iterator[tuple[Array, float]]:
    yield np.array([0.25, 0.75, 1.0]), 1.0
    for count, width in ((6, 0.5), (30, 2.0)):
        yield random.uniform(0, 4 / width, count).round(2), near(random, width)


def _alias(omega: Array, width: float) -> Array:
    return np.abs(omega - np.rint(omega * width) / width)


def _edges(random: Random) -> Iterator[tuple[Array]]:
    """One by hand, one that overshoots, and Gaussian blurs of a rising and a falling edge."""
    yield (np.array([0, 0, 0.5, 1, 1]),)
    yield (np.array([0, 0, -0.2, near(random, 0.5), 1.2, 1, 1]),)
    for count, blur, step in ((24, 1.2, 3.0), (41, 2.5, -0.4)):
        x = np.arange(count) - near(random, count / 2)
        yield (near(random, 2) + step * ndtr(x / near(random, blur)),)


def _mtf(response: Array) -> Array:
    size = np.abs(np.fft.rfft(np.diff(response)))
    return size / size[0]


def _sinograms(random: Random) -> Iterator[tuple[Array, Array, int]]:
    """A spot far from the axis shows too little padding, and any spot half a pixel's shift."""
    for size, bins, views, gain in ((40, 40, 60, 1), (45, 61, 90, 0.1), (128, 128, 200, 1)):
        g = ParallelBeam(size=size, angles_deg=np.arange(views) * 180 / views, detectors=bins)
        spots = moved(random, [(1, 2.6, size / 4, size / 12), (0.6, 3, -2, -size / 5)])
        yield gain * planar_blobs(g, spots), g.angles_deg, size


def _fourier(y: Array, angles_deg: Array, size: int, padded: int = 8, order: int = 1) -> Array:
    return plain_interpolation(y, size, padded, order)


def _from_the_first_bin(y: Array, angles_deg: Array, size: int) -> Array:
    return _fourier(np.pad(y, [(0, 0), (y.shape[1] - 1, 0)]), angles_deg, size)


def _half_a_bin_off(y: Array, angles_deg: Array, size: int) -> Array:
    return _fourier(np.pad(y, [(0, 0), (0, 1)]), angles_deg, size)


def _about_a_pixel(y: Array, angles_deg: Array, size: int) -> Array:
    """With the axis in the pixel where `np.fft.fftshift` puts it."""
    return _fourier(y, angles_deg, size | 1)[:size, :size]


EXERCISES = [
    Exercise(
        "alias",
        _waves,
        _alias,
        {
            "That can lie above the Nyquist frequency. There it folds back.": lambda omega, w: (
                omega % (1 / w)
            ),
            "A frequency folds back at Nyquist's, and does not start again at 0.": (
                lambda omega, w: omega % (0.5 / w)
            ),
            "The bins are not always 1 wide.": lambda omega, w: _alias(omega, 1),
        },
    ),
    Exercise(
        "edge_mtf",
        _edges,
        _mtf,
        {
            "Divide by the value at the frequency 0.": lambda response: np.abs(
                np.fft.rfft(np.diff(response))
            ),
            "Keep the slope's signs: an edge can overshoot.": lambda response: _mtf(
                np.cumsum(np.append(0, np.abs(np.diff(response))))
            ),
            "Scale by the value at the frequency 0, which need not be the greatest.": (
                lambda response: _mtf(response) / _mtf(response).max()
            ),
            "Transform the edge's slope, and not the edge.": lambda response: _mtf(
                np.cumsum(np.append(0, response))
            ),
        },
    ),
    Exercise(
        "my_fourier",
        _sinograms,
        _fourier,
        {
            "The rim is too dark, as the spokes' samples are far apart. Pad the views.": partial(
                _fourier, padded=1
            ),
            "The nearest sample is too far away. Pad the views, or interpolate.": partial(
                _fourier, padded=1, order=0
            ),
            "The FFT counts s from the first bin, and not from the detector's middle.": (
                _from_the_first_bin
            ),
            "The spokes are half a bin off. s₀ is −(bins − 1) / 2.": _half_a_bin_off,
            "The axis has landed in a corner, where the inverse FFT has its origin.": (
                lambda *scan: np.fft.ifftshift(_about_a_pixel(*scan))
            ),
            "fftshift leaves an image of even size half a pixel off. See hint 3.": _about_a_pixel,
            "Only gridding needs the ramp. A cell takes the spokes' values as they are.": (
                lambda y, angles, size: _fourier(filter_rows(y, 1), angles, size)
            ),
        },
        tolerance=0.04,
        forbids=[analytic, projection],
    ),
]
