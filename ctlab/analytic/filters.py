"""What filtered back-projection does before it back-projects: weigh the views, filter the rows."""

from collections.abc import Callable

import numpy as np

from .. import _checks
from .._arrays import Array
from .._machine import thread_count

# Each window multiplies the ramp |f|, where f is in cycles per bin and ends at 1/2.
FILTERS: dict[str, Callable[[Array], Array]] = {
    "ramp": np.ones_like,
    "shepp-logan": np.sinc,
    "cosine": lambda f: np.cos(np.pi * f),
    "hamming": lambda f: 0.54 + 0.46 * np.cos(2 * np.pi * f),
    "hann": lambda f: 0.5 + 0.5 * np.cos(2 * np.pi * f),
}

# The widest gap between views is a missing wedge, and not just uneven spacing, if it exceeds
# this many degrees and also this multiple of the next widest.
_WEDGE_DEG, _WEDGE_RATIO = 10.0, 2.5


def frequency_response(length: int, filter: str = "ramp") -> Array:
    """The filter at ``rfftfreq(length)``, for a pitch of 1.

    The ramp is the transform of its band-limited kernel (Kak and Slaney, section 3.3.3). Sampling
    |f| itself would remove each row's mean and shift the image's grey level.
    """
    window = FILTERS[_checks.one_of("filter", filter, FILTERS)]
    lag = np.minimum(np.arange(length), length - np.arange(length))
    kernel = np.where(lag % 2 == 1, -1 / (np.pi * np.maximum(lag, 1)) ** 2, 0.0)
    kernel[0] = 1 / 4
    return np.fft.rfft(kernel).real * window(np.fft.rfftfreq(length))


def filter_rows(data: Array, pitch: float, filter: str = "ramp") -> Array:
    """Convolve along the last axis with the windowed ramp, taking zeros beyond the ends."""
    from scipy import fft

    bins = data.shape[-1]
    length = fft.next_fast_len(2 * bins, real=True)  # long enough that nothing wraps around
    spectrum = fft.rfft(data.astype(np.float32, copy=False), length, workers=thread_count())
    spectrum *= (frequency_response(length, filter) / pitch).astype(np.float32)
    rows = fft.irfft(spectrum, length, overwrite_x=True, workers=thread_count())
    return np.ascontiguousarray(rows[..., :bins])


def view_weights(angles_deg: Array, period_deg: float) -> Array:
    """Each view's share of the circle, in radians: half of the way to each of its neighbours.

    Views that coincide, modulo the period, divide one share. A missing wedge belongs to no view.
    """
    _, gaps, which = _gaps(angles_deg, period_deg)
    if (wedge := _wedge(gaps)) is not None:
        gaps[wedge] = np.median(np.delete(gaps, wedge))
    shares = (gaps + np.roll(gaps, 1)) / 2
    return np.radians(shares / np.bincount(which))[which]


def scanned_arc(angles_deg: Array) -> tuple[float, float]:
    """Where on the circle the views start, and how many degrees they cover: 360 for a full turn."""
    distinct, gaps, _ = _gaps(angles_deg, 360)
    if (wedge := _wedge(gaps)) is None:
        return 0.0, 360.0
    step = np.median(np.delete(gaps, wedge))
    return float(distinct[wedge] + gaps[wedge] - step / 2), float(360 - gaps[wedge] + step)


def _gaps(angles_deg: Array, period_deg: float) -> tuple[Array, Array, Array]:
    """The distinct angles in order, the gap after each, and which of them each view is."""
    folded = np.round(np.mod(angles_deg, period_deg), 4) % period_deg
    distinct, which = np.unique(folded, return_inverse=True)
    return distinct, np.diff(distinct, append=distinct[0] + period_deg), which


def _wedge(gaps: Array) -> int | None:
    if len(gaps) < 2:
        return None
    next_widest, widest = np.argsort(gaps)[-2:]
    missing = gaps[widest] > max(_WEDGE_DEG, _WEDGE_RATIO * gaps[next_widest])
    return int(widest) if missing else None
