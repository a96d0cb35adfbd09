"""A scan's rays in the coordinates that the kernels use.

u counts pixels from the image's left edge and v from its top edge, so pixel (row, col) is the
square col ≤ u ≤ col + 1, row ≤ v ≤ row + 1. A ray is the line p·u + q·v = c with p² + q² = 1,
and travels along (q, −p). Kernels work in pixels; the `Projector` multiplies by the pixel size.
"""

from typing import NamedTuple

import numpy as np

from .._support._arrays import Array
from .._support._compiled import inlined
from ..geometry import PlanarGeometry

# A ray that only clips a corner of the image has almost no length. Dividing by that length would
# blow its noise up, so in a sweep a shorter ray counts as this long, in pixels.
SHORTEST_RAY = 0.5
UNSEEN = 1e-4  # a pixel with less ray than this inside it is touched only by rounding
_PARALLEL = 4e-6  # a ray with a smaller slope, in radians, is taken to run along the grid
_ON_LINE = 1e-6  # and such a ray this near a grid line, in pixels, to lie on it


class Rays(NamedTuple):
    """Two short tables from which `line` derives any ray, so that none needs to be stored."""

    views: Array  # [view] → cos θ, sin θ
    bins: Array  # [bin] → cos γ, sin γ, distance from the axis in pixels
    size: int

    @classmethod
    def of(cls, geometry: PlanarGeometry) -> "Rays":
        bins = geometry._rays_at_zero() / (1, 1, geometry.pixel_size)
        return cls(geometry._view_directions(), bins, geometry.size)


@inlined
def line(rays: Rays, view: int, bin: int) -> tuple[float, float, float]:
    """p, q and c of one ray. Rounding never decides which side of a grid line it falls on."""
    cos, sin = rays.views[view, 0], rays.views[view, 1]
    cos_fan, sin_fan, distance = rays.bins[bin, 0], rays.bins[bin, 1], rays.bins[bin, 2]
    p, q = cos * cos_fan + sin * sin_fan, cos * sin_fan - sin * cos_fan
    if min(abs(p), abs(q)) >= _PARALLEL:
        return p, q, distance + (p + q) * rays.size / 2
    p, q = np.rint(p), np.rint(q)
    c = distance + (p + q) * rays.size / 2
    return p, q, np.rint(c) if abs(c - np.rint(c)) < _ON_LINE else c


@inlined
def nearest_to_middle(p: float, q: float, c: float, size: int) -> tuple[float, float]:
    """The ray's point nearest to the rotation axis. Distances t along the ray count from it."""
    distance = c - (p + q) * size / 2
    return size / 2 + p * distance, size / 2 + q * distance


@inlined
def crossing(p: float, q: float, c: float, size: int, margin: float) -> tuple[float, float]:
    """Where the ray enters and leaves the image with its margin; out of order if it misses."""
    u0, v0 = nearest_to_middle(p, q, c, size)
    half = size / 2 + margin
    t_near, t_far = -2 * half, 2 * half
    for start, step in ((u0 - size / 2, q), (v0 - size / 2, -p)):
        if step != 0:
            t_near = max(t_near, -start / step - half / abs(step))
            t_far = min(t_far, -start / step + half / abs(step))
        elif abs(start) > half:
            return 1.0, 0.0
    return (t_near, t_far) if t_near <= t_far else (1.0, 0.0)
