"""Grangeat's stages, joined up."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from .._support import _checks
from .._support._arrays import Array, Volume
from .._support._progress import with_progress
from ..geometry import ConeBeam, _cone
from ..noise import estimate_noise
from ._lines import BATCH
from .grid import RadonGrid, _grid
from .inversion import meridians, second_derivative, volume
from .measurement import _full_turn, _virtual_detector, derivatives, line_integrals, rebin, weight
from .padding import Padding, _rule, pad

_VIEWS_AT_ONCE = BATCH // 2  # each has two derivatives
_AIR = 0.02  # a ray whose mean over the views is below this share of the greatest meets nothing


def grangeat(
    geometry: ConeBeam,
    projections: ArrayLike,
    padding: Padding = "distance",
    *,
    progress: bool = True,
) -> Volume:
    """Reconstruct a circular cone-beam scan through the 3-D Radon transform.

    Parameters
    ----------
    projections
        Line integrals, ``[view, detector_row, detector]``, from a full turn. The detector must see
        the whole object, with air all round it.
    padding
        What fills the planes that the scan cannot measure: ``"zero"``, ``"angle"``, ``"radius"``,
        ``"distance"``, ``"quadratic"``, or your own function of a `cone.Shadow`.

    Returns
    -------
    The volume, ``[z, row, col]``, in attenuation per unit of length.
    """
    rule, grid = _rule(padding), RadonGrid(_full_turn(_cone(geometry)))
    g = _checks.array("projections", projections, geometry.projections_shape)
    if (reach := _reach(geometry, g)) > grid.radius:
        grid = RadonGrid(geometry, radius=reach + 2 * grid.step)
    stages = _stages(grid, _Measuring(grid, g).run(progress), rule)
    return deque(stages, maxlen=1).pop()  # each is let go once the next is there


def _stages(grid: RadonGrid, values: Array, padding: Padding) -> Iterator[Array]:
    """From the measured R′: the padded R′, then R″, M and the volume."""
    yield (values := pad(grid, values, padding))
    yield (values := second_derivative(grid, values))
    yield (values := meridians(grid, values))
    yield volume(grid, values)


def radon_derivative(grid: RadonGrid, projections: ArrayLike, *, progress: bool = True) -> Array:
    """R′ as the scan measures it: `weight`, `derivatives`, `line_integrals` and `rebin` in one."""
    geometry = _full_turn(_grid(grid).geometry)
    g = _checks.array("projections", projections, geometry.projections_shape)
    if (reach := _reach(geometry, g)) > grid.radius:
        raise ValueError(
            f"The object reaches {reach:.4g} from the centre, and the grid only {grid.radius:.4g}. "
            "Give RadonGrid a larger radius."
        )
    return _Measuring(grid, g).run(progress)


class _Measuring:
    """The first four stages, a few views at a time: to save memory, and so that a panel can show
    the progress and drop the work. Only the part of the detector that planes meet is used."""

    def __init__(self, grid: RadonGrid, projections: Array) -> None:
        geometry, D = grid.geometry, grid.geometry.source_origin
        u, v = _virtual_detector(geometry)
        s = grid.radius * D / math.sqrt(D**2 - grid.radius**2)
        left, top = (max(min(int(np.sum(p < -s)), int(np.sum(p > s))) - 2, 0) for p in (u, v))
        near = replace(geometry, detectors=len(u) - 2 * left, rows=len(v) - 2 * top)
        counts = dict(zip(("radii", "polar_angles", "meridians"), grid.shape, strict=True))
        self._grid, self._cropped = grid, RadonGrid(near, radius=grid.radius, **counts)
        self._g = projections[:, top : len(v) - top, left : len(u) - left]
        self._lines = np.empty((geometry.views, grid.polar_angles + 1, grid.radii), np.float32)

    def __len__(self) -> int:
        return math.ceil(len(self._g) / _VIEWS_AT_ONCE)

    def __iter__(self) -> Iterator[float]:
        """The share of the views that are done."""
        near = self._cropped.geometry
        for k in range(len(self)):
            views = slice(k * _VIEWS_AT_ONCE, (k + 1) * _VIEWS_AT_ONCE)
            slopes = derivatives(near, weight(near, self._g[views]))
            self._lines[views] = line_integrals(self._cropped, *slopes)
            yield (k + 1) / len(self)

    def result(self) -> Array:
        return rebin(self._grid, self._lines)

    def run(self, progress: bool) -> Array:
        for _ in with_progress(self, "grangeat", progress):
            pass
        return self.result()


def _reach(geometry: ConeBeam, projections: Array) -> float:
    """The radius of the ball that holds the object. It must not reach the detector's edge."""
    (u, v), D = _virtual_detector(geometry), geometry.source_origin
    blocks = np.array_split(np.argsort(geometry.angles_deg % 360), min(geometry.views, 8))
    means = np.array([sum(projections[view] for view in block) / len(block) for block in blocks])
    seen = means.max(axis=0) > _AIR * means.max() + 5 * estimate_noise(
        means.reshape(-1, geometry.detectors)
    )
    for where, edge in (("top or bottom", seen[[0, -1]]), ("side", seen[:, [0, -1]])):
        if edge.mean() > 0.01:
            raise ValueError(
                f"projections are truncated: the object runs off the detector's {where}. "
                "Grangeat's method integrates whole planes, so it needs air all round the object. "
                "Use a larger detector, or fdk."
            )
    s = np.hypot(u, v[:, None])[seen].max(initial=0)
    return float(s * D / math.hypot(s, D))
