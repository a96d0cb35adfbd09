"""The ramp filter and its windows."""

from collections.abc import Callable

import numpy as np

from .._support import _checks
from .._support._arrays import Array
from .._support._threads import usable_threads

# Each window multiplies the ramp |f|, where f is in cycles per bin and ends at 1/2.
FILTERS: dict[str, Callable[[Array], Array]] = {
    "ramp": np.ones_like,
    "shepp-logan": np.sinc,
    "cosine": lambda f: np.cos(np.pi * f),
    "hamming": lambda f: 0.54 + 0.46 * np.cos(2 * np.pi * f),
    "hann": lambda f: 0.5 + 0.5 * np.cos(2 * np.pi * f),
}


def frequency_response(length: int, filter: str = "ramp", *, arc_step: float = 0) -> Array:
    """The filter at ``rfftfreq(length)``, for a pitch of 1.

    The ramp is the transform of its band-limited kernel (Kak and Slaney, section 3.3.3). Sampling
    |f| itself would remove each row's mean and shift the image's grey level.

    If the bins are ``arc_step`` radians apart on an arc about the source, the kernel at the angle γ
    is (γ / sin γ)² times as large (their section 3.4.1). No two rays are 180° apart.
    """
    window = FILTERS[_checks.one_of("filter", filter, FILTERS)]
    lag = np.minimum(np.arange(length), length - np.arange(length))
    kernel = np.where(lag % 2 == 1, -1 / (np.pi * np.maximum(lag, 1)) ** 2, 0.0)
    kernel[0] = 1 / 4
    if arc_step:
        half_turns = lag * arc_step / np.pi
        kernel = np.where((lag + 1) * arc_step <= np.pi, kernel / np.sinc(half_turns) ** 2, 0)
    return np.fft.rfft(kernel).real * window(np.fft.rfftfreq(length))


def filter_rows(data: Array, pitch: float, filter: str = "ramp", *, arc_step: float = 0) -> Array:
    """Convolve along the last axis with the windowed ramp, taking zeros beyond the ends."""
    from scipy import fft

    bins = data.shape[-1]
    length = fft.next_fast_len(2 * bins, real=True)  # long enough that nothing wraps around
    spectrum = fft.rfft(data.astype(np.float32, copy=False), length, workers=usable_threads())
    spectrum *= (frequency_response(length, filter, arc_step=arc_step) / pitch).astype(np.float32)
    rows = fft.irfft(spectrum, length, overwrite_x=True, workers=usable_threads())
    return np.ascontiguousarray(rows[..., :bins])
