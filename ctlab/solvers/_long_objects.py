"""An object that goes on past the volume: above it, below it, or to its sides.

A slanted ray that leaves the volume's top has met matter that no voxel stands for. A solver would
put that matter into the slices that it has, and the error spreads inwards. So it works on a taller
volume, which holds all that its rays meet, and only the wanted slices are handed out.
`taller_volume` finds out how tall, and `_taller.py` carries a problem there and back.
An object that is too wide gets a warning.
"""

import math
from dataclasses import replace

import numpy as np

from .._support import _doubts, _findings
from .._support._arguments import Argument
from .._support._arrays import Array
from ..geometry import ConeBeam
from ..projection import Operator, Projector
from ._taller import Taller

_AIR, _BESIDE, _SIGNED = 0.02, 0.25, 0.5  # shares of the greatest line integral
_VIEWS, _ACROSS, _LEVELS = 32, 32, 64  # the survey's views, and its points across and up


def taller_volume(A: Operator, sinogram: Array, mask: Array | None) -> Taller | None:
    """None unless A is a cone beam's, and the scan shows matter beyond the volume's ends."""
    g = A.geometry
    if not isinstance(g, ConeBeam) or A.sinogram_shape != g.sinogram_shape:
        return None
    # A ray's height is source_z + slope·depth, and the volume lies between two depths.
    depths = g.source_origin + np.array([-1, 1]) * g.width / math.sqrt(2)
    slopes = g.row_positions / g.source_detector
    heights = g._heights[:, None, None] + slopes[:, None] * depths
    half = g.slice_positions[-1] + g.pixel_size
    meets = (heights.min(axis=2) < half) & (heights.max(axis=2) > -half)  # [view, detector row]
    if not meets.any():
        doubt = _findings.warning(
            "volume-missed",
            "No ray meets the volume, which is centred on z = 0. Check ",
            Argument("source_z"),
            ".",
            cure={"source_z": ...},
        )
        _doubts.warn(doubt)
        return None
    survey = _survey(g, mask)
    _doubt_if_wider(g, sinogram, survey)
    views, used = np.flatnonzero(meets.any(axis=1)), np.flatnonzero(meets.any(axis=0))
    spare = min(used[0], g.rows - 1 - used[-1])
    rows = slice(spare, g.rows - spare)
    reach = -heights[views, rows].min(), heights[views, rows].max()
    shadows = _shadows(g, sinogram, mask, survey)
    below, above = (_slices_beyond(g, shadows, *end) for end in zip((-1, 1), reach, strict=True))
    if not below and not above:
        return None
    whole = A._unmasked
    if not isinstance(whole, Projector) or not (gain := whole._multiple_of_plain):
        doubt = _findings.warning(
            "volume-too-short",
            "The object is longer than the volume, and this kind of A cannot be made taller. "
            f"The end slices will be too bright. Give the geometry {2 * max(below, above)} more ",
            Argument("slices"),
            ", or accept that with ",
            Argument("taller", False),
            ".",
            cure={"slices": g.volume_shape[0] + 2 * max(below, above)},
            alternatives=[{"taller": False}],
        )
        _doubts.warn(doubt)
        return None

    slices, g = g.volume_shape[0], g.select_views(views)
    with _doubts.collected():  # any about the angles have been raised
        lowered = g._heights - (above - below) / 2 * g.pixel_size
        g = replace(g, slices=below + slices + above, rows=g.rows - 2 * spare, source_z=lowered)
    wanted = slice(below, below + slices)
    own_mask = None if A._used_rays is None else A._used_rays[views, rows]
    tall = whole._for_geometry(g, gain).masked(own_mask)
    return Taller(tall, sinogram, mask, (views, rows), wanted)


def _survey(g: ConeBeam, mask: Array | None) -> Array:
    """A few views that hold data, spread along the path."""
    in_order = np.lexsort((g.angles_deg, g._heights))
    if mask is not None:
        in_order = in_order[[mask[view].any() for view in in_order]]
    return in_order[np.linspace(0, len(in_order) - 1, min(len(in_order), _VIEWS)).astype(int)]


def _doubt_if_wider(g: ConeBeam, sinogram: Array, views: Array) -> None:
    """Whether rays that pass beside the volume have met much matter."""
    nx, ny, distance = g.select_views(views)._rays_from_above()
    beside = np.abs(distance) > (np.abs(nx) + np.abs(ny)) * (g.width + g.pixel_size) / 2
    sums = np.array([sinogram[view].sum(axis=0) for view in views])
    if sums.max() > 0 and np.sum(beside & (sums > _BESIDE * sums.max())) >= len(views) / 2:
        doubt = _findings.warning(
            "volume-too-narrow",
            f"The object is wider than the volume, which is {g.width:.4g} across. A solver then "
            "draws a bright rim and stripes. Give a larger ",
            Argument("size", ...),
            " or ",
            Argument("pixel_size"),
            ".",
            cure={"size": ...},
            alternatives=[{"pixel_size": ...}],
        )
        _doubts.warn(doubt)


def _shadows(
    g: ConeBeam, sinogram: Array, mask: Array | None, views: Array
) -> dict[int, tuple[Array, Array]]:
    """Where each view shows matter, and where it shows anything at all.

    The first is smoothed, and widened so that no thin rod is overlooked.
    """
    from scipy.ndimage import maximum_filter1d, uniform_filter1d

    seen = sinogram[views]
    if seen.min() < -_SIGNED * seen.max():  # as in the difference of two scans
        np.abs(seen, out=seen)
    air = _AIR * seen.max()
    between = math.ceil(g.width / _ACROSS * g.magnification / g.detector_pitch)  # in bins
    used = np.broadcast_to(True if mask is None else mask, sinogram.shape)
    return {
        view: (
            maximum_filter1d(uniform_filter1d(values, between), 2 * between + 1) > air,
            used[view],
        )
        for view, values in zip(views, seen, strict=True)
    }


def _slices_beyond(
    g: ConeBeam, shadows: dict[int, tuple[Array, Array]], side: int, reach: float
) -> int:
    """How far past one end matter may lie. A point is empty once a view sees air through it."""
    end = g.slice_positions[-1]
    if (most := math.ceil((reach - end) / g.pixel_size - 0.5)) < 1:
        return 0
    stride = math.ceil(most / _LEVELS)
    across = np.linspace(-1, 1, _ACROSS) * g.pixel_positions[-1]
    x, y, level = (a.ravel() for a in np.meshgrid(across, across, np.arange(1, most + 1, stride)))
    z, seen = side * (end + level * g.pixel_size), np.zeros(len(level), bool)

    directions = g._view_directions()
    for view, (shadow, used) in shadows.items():
        cos, sin = directions[view]
        s, zoom = g._shadow_of(x * cos + y * sin, g.source_origin - x * sin + y * cos)
        bin = np.rint((s - g.detector_positions[0]) / g.detector_pitch)
        row = np.rint((zoom * (z - g._heights[view]) - g.row_positions[0]) / g.row_pitch)
        hit = (bin >= 0) & (bin < g.detectors) & (row >= 0) & (row < g.rows)
        hit[hit] = used[row[hit].astype(int), bin[hit].astype(int)]
        left = ~hit
        left[hit] = shadow[row[hit].astype(int), bin[hit].astype(int)]
        x, y, z, level, seen = (a[left] for a in (x, y, z, level, seen | hit))
    return min(int(level[seen].max()) + stride, most) if seen.any() else 0
