"""How well a geometry explains all rows of a scan: under the right one some volume fits them.

The views are blurred and cut down to about 32 cells across. Coarse voxels fit such views almost
perfectly, so that a small error in the geometry stands out.
"""

import itertools
import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._support._arrays import Array, Sinogram
from ...analytic._truncation import truncated_ends
from ...geometry import ConeBeam, _centred
from ...noise import _roughness
from ...projection import Projector
from ...solvers import cgls
from .._resampling import Roll, sampled

_CELLS, _FEWEST_CELL_ROWS, _VIEWS_A_TURN, _ITERATIONS = 32, 14, 54, 12
_WIDEST_GROUP_DEG = 4
_BLUR = 0.7  # of a cell
_UNEXPLAINED = 0.15**2  # the measured cylinder leaves 0.055²
SURE = 4  # standard errors, by which a value must differ to be believed
_MOST_STEPS, _LONGEST_MOVE, _BANDS = 6, 3, 10


class VolumeFit:
    """A small copy of a scan, to try geometries and rolls on. It is given the rows one by one.

    Attributes
    ----------
    groups
        [view of the copy, k] → the scan's views of which it is the mean. They are in angle order.
    cell
        The height and the width of a cell, in rows and in bins.
    busiest_row, busy_rows
        The mean and the standard deviation of the rows, each weighted by what it shows.
    noise
        The misfit that noise alone may leave. A volume takes up at least a third of it.
    """

    def __init__(self, g: ConeBeam, sinograms: Iterable[Sinogram]) -> None:
        self._aspect, self._shape = g.row_pitch / g.detector_pitch, (g.rows, g.detectors)
        width = max((g.detectors + 2 * abs(g.detector_offset) / g.detector_pitch) / _CELLS, 1)
        height = np.clip(width / self._aspect, g.rows / _CELLS, g.rows / _FEWEST_CELL_ROWS)
        self.cell = max(float(height), 1), width
        self.groups = _groups_of_views(g, self.cell[0] * g.row_pitch / g.magnification)
        self._known = dict[tuple[ConeBeam, float, float], Array]()

        down, across = map(_blurring, self._shape, self.cell)
        self._pictures = np.zeros((len(down), len(across), len(self.groups)), np.float32)
        variances = []
        for row, y in enumerate(sinograms):
            near, few = down[:, row] > 0, y[self.groups].mean(axis=1)
            self._pictures[near] += down[near, row, None, None] * (across @ few.T)
            variances.append(_roughness(few) ** 2)

        squares = _slopes(self.upright(0)) ** 2
        self._total = float(squares.sum(dtype=float)) or 1.0
        weights = squares.sum(axis=(0, 2)) + 1e-30
        self.busiest_row = float(np.average(self._cells(0), weights=weights))
        self.busy_rows = float(np.cov(self._cells(0), aweights=weights, ddof=0) ** 0.5)
        step = across[len(across) // 2] - across[max(len(across) // 2 - 2, 0)]
        gain = np.sum(step**2) * np.sum(down[len(down) // 2] ** 2)
        self.noise = 0.6 * float(np.mean(variances) * gain * squares.size / self._total)

    def for_its_views(self, g: ConeBeam) -> ConeBeam:
        """The geometry with an angle and a height for each view of the copy."""
        angles, heights = (each[self.groups].mean(axis=1) for each in (g.angles_deg, g._heights))
        return replace(g, angles_deg=angles, source_z=heights)

    def upright(self, roll_deg: float, shift: float = 0) -> Array:
        """``[view, row, bin]`` in cells, with a roll undone, and read ``shift`` bins further on."""
        roll = Roll(roll_deg, *self._shape, self._aspect, (self._shape[0] - 1) / 2)
        places = roll.places(self._cells(0)[:, None], self._cells(1) + shift)
        rows, bins = (  # the copy has two samples to a cell
            (at - (count - 1) / 2) / (cell / 2) + (kept - 1) / 2
            for at, count, cell, kept in zip(
                places, self._shape, self.cell, self._pictures.shape[:2], strict=True
            )
        )
        return sampled(self._pictures, rows, bins, len(self._pictures)).transpose(2, 0, 1).copy()

    def misfit(self, g: ConeBeam, roll_deg: float, shift: float = 0) -> Array:
        """[row of cells] → what CGLS leaves of the views' slopes, as a share of their squares.

        Slopes, since a flickering or uneven beam hardly changes them.
        """
        if (tried := (g, roll_deg, shift)) in self._known:
            return self._known[tried]
        y = self.upright(roll_deg, shift)
        (height, width), (_, rows, bins) = self.cell, y.shape
        cells = {"detectors": bins, "detector_pitch": width * g.detector_pitch, "rows": rows}
        small = replace(self.for_its_views(g), row_pitch=height * g.row_pitch, **cells)
        fitted = _with_cubic_voxels(small, any(truncated_ends(small, y)))
        A, slopes = _Slopes(fitted), _slopes(y * fitted._slants() / small._slants())
        steps = cgls(A, slopes, taller=False)  # type: ignore[call-arg]
        volume = next(itertools.islice(steps, _ITERATIONS - 1, None))
        return self._known.setdefault(tried, self.share(slopes - A(volume)))

    def is_explained(self, misfit: float) -> bool:
        """Whether that is no more than noise, coarse voxels and a real beam leave."""
        return misfit < self.noise + _UNEXPLAINED

    def share(self, slopes: Array) -> Array:
        """[row of cells] → the squares of some slopes, over those of all the views."""
        return np.sum(slopes**2, axis=(0, 2), dtype=float) / self._total

    def _cells(self, axis: int) -> Array:
        """Their middles, in rows or in bins. The outermost are left out, as their blur is cut."""
        count, cell = self._shape[axis], self.cell[axis]
        return (count - 1) / 2 + _centred(max(int(count / cell) - 2, 2)) * cell


class Least(NamedTuple):
    """Where a misfit is least, the standard errors of those values, and the misfit there."""

    values: Array
    errors: Array
    misfit: float


def least(misfit: Callable[..., Array], start: ArrayLike, steps: ArrayLike) -> Least:
    """Newton's method, on differences over these ``steps``. ``misfit`` gives a part for each row.

    If it does not settle, the errors and the misfit are infinite.
    """
    values, steps = np.array(start, float), np.array(steps, float)

    def moved(move: Array) -> Array:
        return misfit(*(values + steps * move))

    for _ in range(_MOST_STEPS):
        slopes, bends = _derivatives(moved, len(values))
        slope, bend = slopes.sum(axis=0), bends.sum(axis=0)
        # A valley that is flat, or bends the wrong way, counts as a shallow bowl.
        curvatures, axes = np.linalg.eigh(bend)
        curvatures = np.maximum(curvatures, np.abs(axes.T @ slope) / _LONGEST_MOVE + 1e-30)
        move = -axes @ (axes.T @ slope / curvatures)
        values += steps * move
        if np.abs(move).max() < 0.8:
            errors = steps * _strays(slopes + bends @ move, bends)
            return Least(values, errors, float(misfit(*values).sum()))
    return Least(values, np.full(len(values), np.inf), math.inf)


def _strays(slopes: Array, bends: Array) -> Array:
    """Standard errors, by how far the lowest point moves without each band of rows (jackknife)."""
    weights, whole = np.cumsum(np.abs(bends[:, -1, -1])), bends.sum(axis=0)
    ends = np.searchsorted(weights, np.arange(1, _BANDS) / _BANDS * weights[-1])
    moves = [
        np.linalg.pinv(whole - bend.sum(axis=0)) @ slope.sum(axis=0)
        for slope, bend in zip(np.split(slopes, ends), np.split(bends, ends), strict=True)
    ]
    return np.linalg.norm(moves, axis=0)


def _derivatives(f: Callable[[Array], Array], count: int) -> tuple[Array, Array]:
    """f's gradient and Hessian at 0, from steps of 1. The first axis counts f's parts."""
    units, here = np.eye(count), f(np.zeros(count))
    ahead, behind = (np.column_stack([f(sign * unit) for unit in units]) for sign in (1, -1))
    along = ahead + behind - 2 * here[:, None]
    bend = along[:, :, None] * units
    for i, j in itertools.combinations(range(count), 2):
        diagonal = f(units[i] + units[j]) + f(-units[i] - units[j]) - 2 * here
        bend[:, i, j] = bend[:, j, i] = (diagonal - along[:, i] - along[:, j]) / 2
    return (ahead - behind) / 2, bend


class _Slopes(Projector):
    """A, and then the step from each bin to the next."""

    def __call__(self, image: ArrayLike) -> Array:
        return _slopes(super().__call__(image))

    def T(self, sinogram: ArrayLike) -> Array:
        steps, zero = np.asarray(sinogram)[..., :-1], np.float32(0)
        return super().T(-np.diff(steps, prepend=zero, append=zero))


def _slopes(y: Array) -> Array:
    return np.diff(y, append=y[..., -1:])


def _groups_of_views(g: ConeBeam, cell_height: float) -> Array:
    """[group, view], evenly spread from end to end. Of a long path, only the middle is taken.

    A group's views are so close together that their mean is a view too, with less noise.
    """
    order = np.argsort(g.angles_deg, kind="stable")
    angles, heights = g.angles_deg[order], g._heights[order]
    seen, middle = g._seen_height, g.views // 2
    near = (np.abs(angles - angles[middle]) <= 360) & (np.abs(heights - heights[middle]) < 2 * seen)
    order = order[near] if near.sum() >= _VIEWS_A_TURN / 3 else order
    count = _VIEWS_A_TURN * (2 if np.ptp(angles) > 400 or np.ptp(heights) > seen else 1)
    strides = np.maximum(
        np.diff(angles) / _WIDEST_GROUP_DEG, 2 * np.abs(np.diff(heights)) / cell_height
    )
    size = max(
        min(round(len(order) / count), int(1 / (np.quantile(strides, 0.9) + 1e-6) + 0.01)), 1
    )
    firsts = np.linspace(0, len(order) - size, min(len(order) // size, count)).round().astype(int)
    return order[firsts[:, None] + np.arange(size)]


def _blurring(count: int, cell: float) -> Array:
    """The matrix from a row or a column of the detector to two blurred samples a cell."""
    distance = (_centred(math.ceil(2 * count / cell))[:, None] * cell / 2 - _centred(count)) / cell
    weights = np.exp(-((distance / _BLUR) ** 2) / 2) * (np.abs(distance) < 4 * _BLUR)
    return (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)


def _with_cubic_voxels(g: ConeBeam, truncated: bool) -> ConeBeam:
    """A voxel for each cell, in a volume that holds all that is seen, and more if that is cut off.

    Heights are stretched until the cells are square. That changes only the rays' slants.
    """
    stretch, pixel = g.detector_pitch / g.row_pitch, g.detector_pitch / g.magnification
    reach = np.abs(g.detector_positions).max() / g.magnification + pixel
    size = int(min(2 * reach * (1.5 if truncated else 1.05), 1.4 * g.source_origin) / pixel)
    depths = g.source_origin + np.array([[-0.5], [0.5]]) * size * pixel
    z = stretch * (g._heights - g._heights.mean() - g.row_offset / g.magnification)
    seen = stretch * g.row_positions[[0, -1]] * depths / g.source_detector
    top = max(z.max() + seen.max(), -z.min() - seen.min()) / pixel
    more = min(math.ceil(top - g.rows / 2) + 1, 4 * _CELLS)  # so rows meet slices at the axis
    return replace(
        g,
        size=max(size, 1),
        pixel_size=pixel,
        slices=g.rows + 2 * more,
        row_pitch=g.detector_pitch,
        row_offset=stretch * g.row_offset,
        source_z=z,
    )
