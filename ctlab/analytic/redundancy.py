"""How much each ray counts, when views are unevenly spaced or measure a line more than once."""

import numpy as np

from .._arrays import Array, Sinogram
from ..geometry import ConeBeam, ParallelBeam, PlanarGeometry

_FADE_DEG = 30.0  # a short scan's views fade in and out over this angle

# The widest gap between views is a missing wedge, and not just uneven spacing, if it exceeds
# this many degrees and also this multiple of the next widest.
_WEDGE_DEG, _WEDGE_RATIO = 10.0, 2.5


def ray_weights(geometry: PlanarGeometry | ConeBeam) -> Sinogram:
    """Each ray's share of the integral over angles. A cone beam's are those of its middle row."""
    if isinstance(geometry, ParallelBeam):
        return view_weights(geometry.angles_deg, 180)[:, None].astype(np.float32)
    fan = np.arctan2(geometry.detector_positions, geometry.source_detector)
    share = _share_of_line(geometry.angles_deg[:, None], np.degrees(fan))
    return (view_weights(geometry.angles_deg, 360)[:, None] * np.cos(fan) * share).astype("f4")


def _share_of_line(view_deg: Array, fan_deg: Array) -> Array | float:
    """The ray (θ, γ) and the ray (θ + 180° − 2γ, −γ) are one line, so their shares add up to 1.

    A full turn measures every line twice. On a shorter arc the shares must vary smoothly, or the
    ramp turns their steps into streaks (Parker, 1982; in the form of Noo et al., 2002).
    """
    start, arc = scanned_arc(view_deg.ravel())
    if arc >= 360:
        return 0.5

    def fade(angle_deg: Array) -> Array:
        along = (angle_deg - start) % 360
        return np.sin(np.pi / 2 * np.clip(np.minimum(along, arc - along) / _FADE_DEG, 0, 1)) ** 2

    return fade(view_deg) / (fade(view_deg) + fade(view_deg + 180 - 2 * fan_deg))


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
