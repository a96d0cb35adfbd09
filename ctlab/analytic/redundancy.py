"""How much each ray counts, when views are unevenly spaced or measure a line more than once."""

import numpy as np

from .._support import _doubts, _findings
from .._support._arguments import Argument
from .._support._arrays import Array, Sinogram
from ..geometry import ConeBeam, ParallelBeam, PlanarGeometry

_FADE_DEG = 30.0  # a short scan's views fade in and out over this angle

# The widest gap between views is a missing wedge, and not just uneven spacing, if it exceeds
# this many degrees and also this multiple of the next widest.
_WEDGE_DEG, _WEDGE_RATIO = 10.0, 2.5

# A detector counts as centred until one side of the axis is longer by this share of its width.
_LOPSIDED = 0.05


def ray_weights(geometry: PlanarGeometry | ConeBeam) -> Sinogram:
    """Each ray's share of the integral over angles. A cone beam's are those of its middle row."""
    s, overlap = geometry.detector_positions, _overlap(geometry)
    if s[0] > 0 or s[-1] < 0:
        doubt = _findings.warning(
            "axis-off-detector",
            Argument("detector_offset", geometry.detector_offset),
            " puts the rotation axis off the detector. No ray meets the middle of the image, so "
            "all of the image is wrong.",
            cure={"detector_offset": ...},
        )
        _doubts.warn(doubt)
    if isinstance(geometry, ParallelBeam) and overlap is None:
        return view_weights(geometry.angles_deg, 180)[:, None].astype(np.float32)
    fan = geometry._fan_angles(s)
    if overlap is None:
        share = _share_of_line(geometry.angles_deg[:, None], np.degrees(fan))
    else:
        share = _share_of_overlap(s, overlap, geometry.detector_offset)
    return (view_weights(geometry.angles_deg, 360)[:, None] * np.cos(fan) * share).astype("f4")


def _overlap(geometry: PlanarGeometry | ConeBeam) -> float | None:
    """In a half acquisition, a full turn with the axis off centre: the short side's length."""
    width, offset = geometry.detectors * geometry.detector_pitch, abs(geometry.detector_offset)
    lopsided = 2 * offset > max(_LOPSIDED * width, 2 * geometry.detector_pitch)
    if lopsided and 2 * offset < width and scanned_arc(geometry.angles_deg)[1] >= 360:
        return width / 2 - offset
    return None


def _share_of_overlap(s: Array, overlap: float, offset: float) -> Array:
    """Within ``overlap`` of the axis, s and −s measure the same lines and their shares add up to 1.

    Beyond it the long side is alone. A share goes smoothly from 0 at the short end, through ½, to
    1 where the overlap ends.
    """
    fade = min(overlap, 2 * abs(offset))
    alone = np.sin(np.pi / 2 * np.clip(1 + (np.abs(s) - overlap) / fade, 0, 1)) ** 2
    return (1 + np.sign(s * offset) * alone) / 2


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


def _fan_angle(geometry: PlanarGeometry | ConeBeam) -> float:
    """The degrees between the outermost rays of a centred detector: 0 for parallel rays."""
    half = (geometry.detectors - 1) / 2 * geometry.detector_pitch
    return 2 * float(np.degrees(geometry._fan_angles(half)))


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
