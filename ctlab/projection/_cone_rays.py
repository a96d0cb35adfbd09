"""The cone beam's weights, one ray at a time: the plain statement of the ``"separable"`` model.

All rays of a detector column look the same from above. So the weight of a voxel on a ray is

    (the weight of its upright column of voxels) × (its share in height) × (the ray's slant)

The first is Joseph's (1982): at each step along its major axis, the ray is shared linearly between
the two columns beside it. The second is linear too, between the voxels below and above the ray
where it passes the column's middle. Lengths are in voxels; the `Projector` converts them.
"""

import math
from typing import NamedTuple

import numpy as np

from .._support._arrays import Array
from .._support._compiled import inlined, kernel
from ..geometry import ConeBeam


class Cone(NamedTuple):
    """A `ConeBeam` as the kernels take it. Heights count slices from the middle of the first."""

    views: Array  # [view] → cos θ, sin θ, the source's height
    bins: Array  # [bin] → cos γ, sin γ, the ray's distance from the axis
    size: int
    slices: int
    rows: int
    curved: bool
    source: float  # its distance from the axis
    focus: float  # its distance from the detector, in bins
    axis: float  # the bin behind the axis
    level: float  # the row that is level with the source
    rise: float  # how much steeper a row's rays climb than those of the row below

    @classmethod
    def of(cls, g: ConeBeam) -> "Cone":
        slices = g.volume_shape[0]
        return cls(
            np.column_stack([g._view_directions(), g._heights / g.pixel_size + (slices - 1) / 2]),
            g._rays_at_zero() / (1, 1, g.pixel_size),
            g.size,
            slices,
            g.rows,
            g.curved,
            source=g.source_origin / g.pixel_size,
            focus=g.source_detector / g.detector_pitch,
            axis=float(-g.detector_positions[0] / g.detector_pitch),
            level=float(-g.row_positions[0] / g.row_pitch),
            rise=g.row_pitch / g.source_detector,
        )


@inlined
def run_to(cone: Cone, across: float, depth: float) -> float:
    """The way from the source to a column, measured as the detector's own distance is.

    A row's rays climb in proportion to it.
    """
    return math.sqrt(across * across + depth * depth) if cone.curved else depth


@kernel
def trace(cone: Cone, view: int, row: int, bin: int, voxels: Array, weights: Array) -> int:
    """List one ray's voxels, as flat indices, and their weights. Return how many there are."""
    cos, sin, source_z = cone.views[view, 0], cone.views[view, 1], cone.views[view, 2]
    cos_fan, sin_fan, distance = cone.bins[bin, 0], cone.bins[bin, 1], cone.bins[bin, 2]
    p, q = cos * cos_fan + sin * sin_fan, cos * sin_fan - sin * cos_fan  # as in `_rays.line`
    steep, middle = abs(p) >= abs(q), (cone.size - 1) / 2
    major, minor = (p, q) if steep else (q, p)
    climb = (row - cone.level) * cone.rise
    length, count = math.sqrt(1 + (climb * run_to(cone, sin_fan, cos_fan)) ** 2) / abs(major), 0
    for step in range(cone.size):
        across = middle + (distance - minor * (step - middle)) / major
        left = math.floor(across)
        for cell in range(max(left, 0), min(left + 2, cone.size)):
            i, j = (step, cell) if steep else (cell, step)
            x, y = j - middle, middle - i
            z = source_z + climb * run_to(cone, x * cos + y * sin, cone.source - x * sin + y * cos)
            below = math.floor(z)
            for k in range(max(below, 0), min(below + 2, cone.slices)):
                voxels[count] = (k * cone.size + i) * cone.size + j
                weights[count] = length * (1 - abs(across - cell)) * (1 - abs(z - k))
                if weights[count] > 1e-9:
                    count += 1
    return count
