"""How sharp an image is, and how its noise is made up. Frequencies are per unit of length."""

import numpy as np


def means_by_label(values: np.ndarray, labels: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    return np.array([values[labels == label].mean() for label in wanted])


def round_each_ring(plane: np.ndarray, pixel: float) -> tuple[np.ndarray, np.ndarray]:
    """The frequencies from 0 to Nyquist's, and the mean of a square ``fft2`` at each."""
    n = len(plane)
    k, rings = np.fft.fftfreq(n, 1 / n), np.arange(n // 2 + 1)
    return rings / (n * pixel), means_by_label(plane, np.rint(np.hypot(k, k[:, None])), rings)


def noise_spectrum(noise: np.ndarray, pixel: float) -> tuple[np.ndarray, np.ndarray]:
    """The frequencies above 0, and the power at each, from several images of noise alone."""
    power = np.mean(np.abs(np.fft.fft2(noise)) ** 2, axis=0) * (pixel / noise.shape[-1]) ** 2
    frequencies, means = round_each_ring(power, pixel)
    return frequencies[1:], means[1:]


def wire_mtf(image: np.ndarray, row: int, column: int, pixel: float) -> tuple[np.ndarray, ...]:
    """The frequencies and the MTF, from the image of a thin wire in the middle of that pixel."""
    about_the_wire = np.roll(image, (-row, -column), axis=(0, 1))
    frequencies, transfer = round_each_ring(np.fft.fft2(about_the_wire).real, pixel)
    return frequencies, np.abs(transfer / transfer[0])


def edge_mtf(response: np.ndarray, step: float, frequencies: np.ndarray) -> np.ndarray:
    """The MTF, from means of the values across an edge over stretches of one ``step``."""
    slope = np.diff(response)
    waves = np.exp(-2j * np.pi * np.outer(frequencies, step * np.arange(len(slope))))
    own_blur = np.sinc(frequencies * step) ** 2  # one sinc from the means, and one from the slope
    return np.abs((waves * slope).sum(axis=1) / slope.sum()) / own_blur


def edge_response(image: np.ndarray, beyond: np.ndarray, reach: float, step: float) -> np.ndarray:
    """The means for `edge_mtf`, from how far each pixel lies ``beyond`` the edge."""
    return means_by_label(image, np.floor((beyond + reach) / step), np.arange(2 * reach / step))


def half_way(frequencies: np.ndarray, mtf: np.ndarray) -> float:
    """The frequency at which the MTF first falls to 50 %."""
    return float(np.interp(-0.5, -np.minimum.accumulate(mtf), frequencies))
