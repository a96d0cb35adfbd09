"""An object that goes on past the volume: above it, below it, or to its sides.

A slanted ray that leaves the volume's top has met matter that no voxel stands for. A solver would
put that matter into the slices that it has, and the error spreads inwards. So it works on a taller
volume, which holds all that its rays meet, and only the wanted slices are handed out.
An object that is too wide gets a warning.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from .._support import _doubts, _findings
from .._support._arguments import Argument
from .._support._arrays import Array, Volume
from ..geometry import ConeBeam
from ..projection import Projector

_AIR, _BESIDE = 0.02, 0.25  # shares of the greatest line integral
_VIEWS, _ACROSS, _LEVELS = 32, 32, 64  # the survey's views, and its points across and up


class Taller:
    """The taller problem: ``A``, and ``sinogram`` without the rays that miss the wanted slices."""

    def __init__(self, A: Projector, sinogram: Array, rays: Any, wanted: slice) -> None:
        self.A, self._rays, self._wanted = A, rays, wanted
        self.sinogram = self.rays_of(sinogram)
        self._latest: Volume | None = None

    def rays_of(self, values: Array) -> Array:
        """Of a value for each measured ray, those that belong to this problem."""
        return values if values.shape == self.A.sinogram_shape else values[self._rays]

    def wanted_of(self, whole: Volume) -> Volume:
        """The wanted slices of a solver's latest step. The others are kept for `around`."""
        self._latest = np.asarray(whole)
        return self._latest[self._wanted]

    def around(self, volume: Volume) -> Volume:
        """The wanted slices, between the others of the latest step."""
        whole = np.zeros(self.A.image_shape, np.float32)
        if self._latest is not None:
            whole[:] = self._latest
        whole[self._wanted] = volume
        return whole


def taller(A: Projector, sinogram: Array) -> Taller | None:
    """None if the scan shows no matter beyond the volume's ends."""
    g = A.geometry
    if not isinstance(g, ConeBeam):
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
    survey = _survey(g)
    _doubt_if_wider(g, sinogram, survey)
    views, used = np.flatnonzero(meets.any(axis=1)), np.flatnonzero(meets.any(axis=0))
    spare = min(used[0], g.rows - 1 - used[-1])
    rows = slice(spare, g.rows - spare)
    reach = -heights[views, rows].min(), heights[views, rows].max()
    shadows = _shadows(g, sinogram, survey)
    below, above = (_slices_beyond(g, shadows, *end) for end in zip((-1, 1), reach, strict=True))
    if not below and not above:
        return None

    slices, g = g.volume_shape[0], g.select_views(views)
    with _doubts.collected():  # any about the angles have been raised
        lowered = g._heights - (above - below) / 2 * g.pixel_size
        g = replace(g, slices=below + slices + above, rows=g.rows - 2 * spare, source_z=lowered)
    return Taller(Projector(g, A.weights), sinogram, (views, rows), slice(below, below + slices))


def _survey(g: ConeBeam) -> Array:
    """A few views, spread along the path."""
    in_order = np.lexsort((g.angles_deg, g._heights))
    return in_order[np.linspace(0, g.views - 1, min(g.views, _VIEWS)).astype(int)]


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


def _shadows(g: ConeBeam, sinogram: Array, views: Array) -> dict[int, Array]:
    """Where each view shows matter: smoothed, and widened so that no thin rod is overlooked."""
    from scipy.ndimage import maximum_filter1d, uniform_filter1d

    air = _AIR * max(sinogram[view].max() for view in views)
    between = math.ceil(g.width / _ACROSS * g.magnification / g.detector_pitch)  # in bins
    return {
        view: maximum_filter1d(uniform_filter1d(sinogram[view], between), 2 * between + 1) > air
        for view in views
    }


def _slices_beyond(g: ConeBeam, shadows: dict[int, Array], side: int, reach: float) -> int:
    """How far past one end matter may lie. A point is empty once a view sees air through it."""
    end = g.slice_positions[-1]
    if (most := math.ceil((reach - end) / g.pixel_size - 0.5)) < 1:
        return 0
    stride = math.ceil(most / _LEVELS)
    across = np.linspace(-1, 1, _ACROSS) * g.pixel_positions[-1]
    x, y, level = (a.ravel() for a in np.meshgrid(across, across, np.arange(1, most + 1, stride)))
    z, seen = side * (end + level * g.pixel_size), np.zeros(len(level), bool)

    directions = g._view_directions()
    for view, shadow in shadows.items():
        cos, sin = directions[view]
        zoom = g.source_detector / (g.source_origin - x * sin + y * cos)
        bin = np.rint((zoom * (x * cos + y * sin) - g.detector_positions[0]) / g.detector_pitch)
        row = np.rint(zoom * (z - g._heights[view]) / g.row_pitch + (g.rows - 1) / 2)
        hit = (bin >= 0) & (bin < g.detectors) & (row >= 0) & (row < g.rows)
        left = ~hit
        left[hit] = shadow[row[hit].astype(int), bin[hit].astype(int)]
        x, y, z, level, seen = (a[left] for a in (x, y, z, level, seen | hit))
    return min(int(level[seen].max()) + stride, most) if seen.any() else 0
