"""Filtered back-projection for parallel and fan beams."""

import math

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._arrays import Array, Image, Sinogram
from .._machine import require_memory
from ..geometry import FanBeam, PlanarGeometry, _planar
from ._smear import smear
from .filters import FILTERS, filter_rows, scanned_arc, view_weights

_FADE_DEG = 30.0  # a short scan's views fade in and out over this angle


def fbp(geometry: PlanarGeometry, sinogram: ArrayLike, filter: str | None = "ramp") -> Image:
    """Filter each view with the ramp |ω|, then smear it back along its rays:

        f(x, y) = ∫₀^π (y_θ ∗ h)(x cos θ + y sin θ) dθ

    A fan beam weighs each ray by the cosine of its fan angle first, and each pixel by
    (source_origin / its depth from the source)² afterwards. It needs 180° plus the fan's angle.

    Parameters
    ----------
    geometry
        A `ParallelBeam` or `FanBeam`. Its views may be unevenly spaced and in any order.
    sinogram
        Line integrals, ``[view, detector]``.
    filter
        ``"ramp"``, ``"shepp-logan"``, ``"cosine"``, ``"hamming"`` or ``"hann"``, from the sharpest
        to the smoothest. ``None`` gives the plain back-projection, a blur in other units.

    Returns
    -------
    The image, in attenuation per unit of length.
    """
    views, detectors = _planar(geometry).sinogram_shape
    _checks.one_of("filter", filter, [*FILTERS, None])
    require_memory(4 * geometry.size**2 + 64 * views * detectors, f"FBP at size={geometry.size}")
    rows = _checks.array("sinogram", sinogram, (views, detectors)) * _ray_weights(geometry)

    fan = isinstance(geometry, FanBeam)
    magnification = geometry.magnification if isinstance(geometry, FanBeam) else 1.0
    nearness = 1 / geometry.source_origin if isinstance(geometry, FanBeam) else 0.0
    pitch = geometry.detector_pitch / magnification  # on a virtual detector through the axis
    first = geometry.detector_positions[0] / magnification

    # A filtered view has tails beyond the detector, and the image's corners need them.
    corner = geometry.width / math.sqrt(2)
    reach = corner / math.sqrt(1 - (corner * nearness) ** 2) if fan else corner
    beyond = max(reach + first, reach - first - (detectors - 1) * pitch) / pitch
    margin = min(max(math.ceil(beyond), 0), detectors)
    rows = np.pad(rows, ((0, 0), (margin, margin)))

    if filter is not None:
        rows = filter_rows(rows, pitch, filter)
    return smear(geometry, rows, first - margin * pitch, pitch, nearness)


def _ray_weights(geometry: PlanarGeometry) -> Sinogram:
    """Each ray's share of the integral over angles."""
    if not isinstance(geometry, FanBeam):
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
