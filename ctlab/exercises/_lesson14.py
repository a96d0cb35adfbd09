"""Aliases, an edge's MTF, and direct Fourier reconstruction."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.special import ndtr

from .. import ParallelBeam, analytic, projection
from .._support._arrays import Array
from ._cases import Random, moved, near, planar_blobs
from ._exercise import Exercise


def _waves(random: Random) -> Iterator[tuple[Array, float]]:
    yield np.array([0.25, 0.75, 1.0]), 1.0
    for count, width in ((6, 0.5), (30, 2.0)):
        yield random.uniform(0, 4 / width, count).round(2), near(random, width)


def _alias(omega: Array, width: float) -> Array:
    return np.abs(omega - np.rint(omega * width) / width)


def _edges(random: Random) -> Iterator[tuple[Array]]:
    """One by hand, and then Gaussian blurs, of an edge that rises and of one that falls."""
    yield (np.array([0, 0, 0.5, 1, 1]),)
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


def _fourier(
    sinogram: Array,
    angles_deg: Array,
    size: int,
    padding: int = 8,
    centred: bool = True,
    from_corner: bool = True,
) -> Array:
    from scipy.ndimage import map_coordinates

    views, bins = sinogram.shape
    omega = np.fft.fftshift(np.fft.fftfreq(length := padding * bins))
    spokes = np.fft.fftshift(np.fft.fft(sinogram, length), axes=1)
    spokes = spokes * np.exp(1j * np.pi * omega * (bins - 1) * centred)
    u = np.fft.fftfreq(size)
    v = -u[:, None]
    turn = np.arctan2(v, u) / np.pi
    sample = np.hypot(u, v) * np.where(turn < 0, -length, length) + length // 2
    place = views * np.where(turn < 0, turn + 1, turn), sample
    plane = map_coordinates(np.vstack([spokes, spokes[0].conj()]), place, order=1)
    return np.fft.ifft2(plane * np.exp(1j * np.pi * (v - u) * (size - 1) * from_corner)).real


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
                _fourier, padding=1
            ),
            "The FFT counts s from the first bin, and not from the detector's middle.": partial(
                _fourier, centred=False
            ),
            "The axis has landed in a corner, where the inverse FFT has its origin.": partial(
                _fourier, from_corner=False
            ),
        },
        tolerance=0.04,
        forbids=[analytic, projection],
    ),
]
