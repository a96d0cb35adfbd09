"""The rotation axis at every height: a line on the detector, whose slant is the detector's roll."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._support import _findings
from ..._support._arguments import Argument
from ..._support._arrays import Array
from ..._support._findings import Finding
from ...analytic.redundancy import scanned_arc
from ...geometry import ConeBeam, _centred
from ._volume_fit import SURE, Least, VolumeFit, least

FEWEST_ROWS, _FEWEST_VIEWS = 16, 16
_LEAST_ROLL_DEG = 0.12
_LEVER = 5  # cells; the least roll is larger for an object whose rows spread less than this
# A roll must take this share off the misfit for each degree, from 1° to 6°. Turned views have other
# noise, which may fit better by chance.
_GAIN = 0.05


class Alignment(NamedTuple):
    """The axis's column in the upright views and the roll in degrees, with standard errors."""

    axis: float
    roll_deg: float
    axis_error: float
    roll_error: float
    least_roll_deg: float  # the blur and the coarse voxels alone can suggest up to this

    @property
    def is_rolled(self) -> bool:
        return abs(self.roll_deg) > max(self.least_roll_deg, SURE * self.roll_error)


def can_be_aligned(g: ConeBeam) -> bool:
    """Whether a scan is large enough to search. A thin strip of rows cannot show a slant."""
    is_tall = g.rows >= FEWEST_ROWS and 8 * g.rows * g.row_pitch >= g.detectors * g.detector_pitch
    step = np.ptp(g.angles_deg) / g.views
    return is_tall and g.views >= _FEWEST_VIEWS and scanned_arc(g.angles_deg)[1] > 180 - step


def alignment(fit: VolumeFit, g: ConeBeam, is_parallel: bool) -> Alignment | None:
    """The search starts from the geometry's own axis. It is None if no alignment fits.

    Rows of air have no slopes, so they have no say.
    """
    search = _Search(fit, g, by_seam=is_parallel and scanned_arc(g.angles_deg)[1] < 360)
    if not fit.is_explained((found := search.least()).misfit):
        return None
    cells = fit.busy_rows * g.row_pitch / (fit.cell[1] * g.detector_pitch)
    floor = _LEAST_ROLL_DEG * max(_LEVER / max(cells, 0.5), 1)
    (column, roll_deg), (axis_error, roll_error) = found.values.tolist(), found.errors.tolist()
    allowed = 1 - _GAIN * np.clip(abs(roll_deg), 1, 6)
    if abs(roll_deg) > floor and found.misfit > allowed * search.misfit(column, 0).sum():
        roll_deg, roll_error = 0, math.inf  # as for a ball, which looks the same at any roll
    return Alignment(search.axis(column, roll_deg), roll_deg, axis_error, roll_error, floor)


def least_misfit(fit: VolumeFit, g: ConeBeam, roll_deg: float = 0) -> float:
    """For comparing geometries. In a short scan, an axis that is off can pass for another mistake,
    so each geometry gets its own best alignment."""
    misfit = fit.misfit(g, roll_deg).sum()
    if scanned_arc(g.angles_deg)[1] >= 360 or not can_be_aligned(g):
        return misfit
    return min(misfit, _Search(fit, with_rough_axis(fit, g), by_seam=False).least().misfit)


class _Search(NamedTuple):
    """Over the roll, and the axis's column in the busiest row, which hardly depends on the roll."""

    fit: VolumeFit
    g: ConeBeam
    by_seam: bool

    def least(self) -> Least:
        return least(self.misfit, (self._start, 0), (self.fit.cell[1] / 3, 1))

    def misfit(self, column: float, roll_deg: float) -> Array:
        fit, g, axis = self.fit, self.g, self.axis(column, roll_deg)
        if self.by_seam:
            centred = fit.upright(roll_deg, axis - (g.detectors - 1) / 2)
            return fit.share(_seam(centred, fit.for_its_views(g).angles_deg))
        return fit.misfit(g, roll_deg, axis - self._start)

    def axis(self, column: float, roll_deg: float) -> float:
        """The axis's column once the views are upright."""
        g, roll = self.g, math.radians(roll_deg)
        middle = (g.detectors - 1) / 2
        lever = (self.fit.busiest_row - (g.rows - 1) / 2) * g.row_pitch / g.detector_pitch
        return middle + (column - middle) * math.cos(roll) - lever * math.sin(roll)

    @property
    def _start(self) -> float:
        return (self.g.detectors - 1) / 2 - self.g.detector_offset / self.g.detector_pitch


def with_rough_axis(fit: VolumeFit, g: ConeBeam) -> ConeBeam:
    """For a scan in which no single row shows the axis. The object's centre of mass circles it."""
    views = np.maximum(fit.upright(0), 0).sum(axis=1)
    masses, theta = views.sum(axis=1), np.radians(fit.for_its_views(g).angles_deg)
    waves = masses[:, None] * np.column_stack([np.ones_like(theta), np.cos(theta), np.sin(theta)])
    cells = np.linalg.lstsq(waves, views @ _centred(views.shape[1]), rcond=None)[0][0]
    other = replace(g, detector_offset=-cells * fit.cell[1] * g.detector_pitch)
    is_near = abs(other.detector_offset - g.detector_offset) < fit.cell[1] * g.detector_pitch / 8
    return g if is_near else min(g, other, key=lambda tried: fit.misfit(tried, 0).sum())


def about_the_roll(found: Alignment | None) -> Finding:
    """A line for the report."""
    if found is None or (found.roll_error > 0.25 and not found.is_rolled):
        return roll_assumed("The data do not show whether the detector is rolled")
    if not found.is_rolled:
        most = abs(found.roll_deg) + max(2 * found.roll_error, 0.1)
        return _findings.note("upright", f"The detector is upright, to within {most:.1f}°.")
    text = (
        f"Found the detector rolled in its plane by {found.roll_deg:.2f}°, give or take "
        f"{max(2 * found.roll_error, 0.1):.1f}°, and turned the views back."
    )
    return _findings.note("roll-corrected", text)


def roll_assumed(why: str) -> Finding:
    return _findings.note(
        "roll-assumed",
        f"{why}, so it is taken to be upright.",
        _findings.advice(" If it is not, pass ", Argument("roll_deg", ...), "."),
        cure={"roll_deg": ...},
    )


def _seam(y: Array, angles_deg: Array) -> Array:
    """How far the slopes of parallel views are from those of their opposites' mirror images.

    Of half a turn only the two ends have an opposite, just beyond the other end. A volume can
    hide most of what they show, so they are compared directly. The axis must be in the middle.
    """
    start, arc = scanned_arc(angles_deg)
    along, views = np.unique((angles_deg - start) % 360, return_index=True)
    opposite = np.where(along < arc / 2, along + 180, along - 180)
    before = np.clip(np.searchsorted(along, opposite) - 1, 0, len(along) - 2)
    t = ((opposite - along[before]) / np.diff(along)[before])[:, None, None]
    mirrored = ((1 - t) * y[views[before]] + t * y[views[before + 1]])[..., ::-1]
    noise = np.sqrt(1 + (1 - t) ** 2 + t**2)
    paired = np.abs(t - 0.5).ravel() < 2
    weight = math.sqrt(len(y) / max(paired.sum(), 1))  # as if every view had an opposite
    return weight * np.diff((y[views] - mirrored) / noise)[paired]
