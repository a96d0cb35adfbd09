"""An object that goes on past the volume: above it, below it, or to its sides.

A slanted ray that leaves the volume's top has met matter that no voxel stands for. A solver would
put that matter into the slices that it has, and the error spreads inwards. So it works on a taller
volume, which holds all that its rays meet, and only the wanted slices are handed out.
`taller_volume` finds out how tall, and `_taller.py` carries a problem there and back.
A scan from above, as in tomosynthesis, keeps its volume: it tells too little of depth, and more
slices would only spread the blur.
"""

import math
from dataclasses import replace

import numpy as np

from .._support import _doubts, _findings
from .._support._arguments import Argument
from .._support._arrays import Array
from ..geometry import ConeBeam, SpatialGeometry, VectorBeam
from ..projection import Operator, Projector
from ._taller import Taller
from ._wide_objects import doubt_if_larger, doubt_the_aim

_AIR, _SIGNED = 0.02, 0.5  # shares of the greatest line integral
_VIEWS, _ACROSS, _LEVELS = 32, 32, 64  # the survey's views, and its points across and up
_STEEPEST_DEG = 15  # a scan whose middle rays climb more, on average, is not one from the side


def taller_volume(A: Operator, sinogram: Array, mask: Array | None) -> Taller | None:
    """None unless A is a scan from the side that shows matter beyond the volume's ends."""
    g = A.geometry
    if not isinstance(g, SpatialGeometry) or A.sinogram_shape != g.sinogram_shape:
        return None
    survey = _survey(g, mask)
    if isinstance(g, VectorBeam) and not _is_from_the_side(g):
        doubt_if_larger(g, sinogram, survey, from_the_side=False)
        return None
    heights = _heights_of_rays(g)
    half = g.slice_positions[-1] + g.pixel_size
    meets = (heights.min(axis=2) < half) & (heights.max(axis=2) > -half)  # [view, detector row]
    if not meets.any():
        doubt_the_aim(g)
        return None
    doubt_if_larger(g, sinogram, survey, from_the_side=True)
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
        g = g._lowered((above - below) / 2 * g.pixel_size)
        g = replace(g, slices=below + slices + above, rows=g.rows - 2 * spare)
    wanted = slice(below, below + slices)
    own_mask = None if A._used_rays is None else A._used_rays[views, rows]
    tall = whole._for_geometry(g, gain).masked(own_mask)
    return Taller(tall, sinogram, mask, (views, rows), wanted)


def _is_from_the_side(g: VectorBeam) -> bool:
    """Whether the source keeps clear of a volume of any height, and looks about level."""
    sources, axes, *_ = g._bundle()
    x, y, z = axes[:, 1].T
    is_level = np.degrees(np.arctan2(np.abs(z), np.hypot(x, y))).mean() <= _STEEPEST_DEG
    return bool(is_level and np.hypot(*sources.T[:2]).min() > g.width / math.sqrt(2))


def _heights_of_rays(g: SpatialGeometry) -> Array:
    """[view, detector row] → some heights, between which its rays pass the volume.

    A ray's height is its source's + slope·depth, and the volume lies between two depths.
    """
    rays = g._bundle()
    if isinstance(g, ConeBeam):
        slopes = (rays.up / g.source_detector)[:, None]
    else:
        some = np.linspace(0, g.detectors - 1, 5).astype(int)
        x, y, z = rays.headings(bins=some)
        slopes = z / np.maximum(np.hypot(x, y), 1e-9 * np.abs(z))
    x, y, z = rays.sources.T[..., None, None]
    ends = (np.hypot(x, y) + side * g.width / math.sqrt(2) for side in (-1, 1))
    return np.concatenate([z + slopes * end for end in ends], axis=2)


def _survey(g: SpatialGeometry, mask: Array | None) -> Array:
    """A few views that hold data, spread along the path."""
    in_order = np.arange(g.views)
    if isinstance(g, ConeBeam):
        in_order = np.lexsort((g.angles_deg, g._heights))
    if mask is not None:
        in_order = in_order[[mask[view].any() for view in in_order]]
    return in_order[np.linspace(0, len(in_order) - 1, min(len(in_order), _VIEWS)).astype(int)]


def _shadows(
    g: SpatialGeometry, sinogram: Array, mask: Array | None, views: Array
) -> dict[int, tuple[Array, Array]]:
    """Where each view shows matter, and where it shows anything at all.

    The first is smoothed, and widened so that no thin rod is overlooked.
    """
    from scipy.ndimage import maximum_filter1d, uniform_filter1d

    seen = sinogram[views]
    if seen.min() < -_SIGNED * seen.max():  # as in the difference of two scans
        np.abs(seen, out=seen)
    air = _AIR * seen.max()
    between = math.ceil(g.width / _ACROSS / g._bin_at_axis)  # in bins
    used = np.broadcast_to(True if mask is None else mask, sinogram.shape)
    return {
        view: (
            maximum_filter1d(uniform_filter1d(values, between), 2 * between + 1) > air,
            used[view],
        )
        for view, values in zip(views, seen, strict=True)
    }


def _slices_beyond(
    g: SpatialGeometry, shadows: dict[int, tuple[Array, Array]], side: int, reach: float
) -> int:
    """How far past one end matter may lie. A point is empty once a view sees air through it."""
    end = g.slice_positions[-1]
    if (most := math.ceil((reach - end) / g.pixel_size - 0.5)) < 1:
        return 0
    stride = math.ceil(most / _LEVELS)
    across = np.linspace(-1, 1, _ACROSS) * g.pixel_positions[-1]
    x, y, level = (a.ravel() for a in np.meshgrid(across, across, np.arange(1, most + 1, stride)))
    z, seen = side * (end + level * g.pixel_size), np.zeros(len(level), bool)

    for view, (shadow, used) in shadows.items():
        row, bin = np.rint(g._pixels_behind(view, np.array([x, y, z])))
        hit = (bin >= 0) & (bin < g.detectors) & (row >= 0) & (row < g.rows)
        hit[hit] = used[row[hit].astype(int), bin[hit].astype(int)]
        left = ~hit
        left[hit] = shadow[row[hit].astype(int), bin[hit].astype(int)]
        x, y, z, level, seen = (a[left] for a in (x, y, z, level, seen | hit))
    return min(int(level[seen].max()) + stride, most) if seen.any() else 0
