"""Every detector row of a file. One row settles what the values are, and all of them the roll."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from .._support import _checks, _doubts, _findings
from .._support._arguments import Argument, listing
from .._support._arrays import Array, Sinogram
from .._support._findings import Finding
from .._support._progress import with_progress
from ..analytic._truncation import truncated_ends
from ..geometry import ConeBeam
from . import _cone_geometry, _one_row
from ._checking._alignment import (
    Alignment,
    about_the_roll,
    alignment,
    can_be_aligned,
    least_misfit,
    roll_assumed,
    with_rough_axis,
)
from ._checking._cone_fit import likely_mistake_in_cone, unexplained
from ._checking._consistency import _FEWEST_BINS, _FEWEST_VIEWS, OF_THE_FIT
from ._checking._misfit import Fit
from ._checking._mistakes import _longer_arc
from ._checking._volume_fit import VolumeFit
from ._given import merged, with_signs
from ._job import Job
from ._resampling import Roll
from ._rows import _BLOCK, Rows, row_of, rows_at_once
from ._survey import deciding_row, movement
from ._unpacked import Unpacked
from .axis import _Found
from .scan import _DISTANCES, _FAN_LENGTHS, RawScan, Scan

_SURVEYED = 9


class AllRows:
    """A file's rows, aligned. ``row_scan`` is that of the deciding row.

    With ``whole``, a parallel beam's file is read at once, as a cone beam's always is. Otherwise it
    is read in blocks, and if it is compressed, from a copy in ``unpacked``.
    """

    def __init__(self, job: Job, whole: bool = False, unpacked: Unpacked | None = None) -> None:
        first = job.read(slice(0, 1))
        assert first._stack
        self.count, given = first._stack.lines, merged(first, job.given)[0]
        self.is_cone = "source_origin" in given or "source_detector" in given
        self._bin_mm = None if "detector_pitch" in given else first._bin_mm
        if given.get("rows", self.count) != self.count:
            raise ValueError(f"rows={given['rows']}, but {first.name} has {self.count} rows.")
        if not self.is_cone and (misplaced := given.keys() & {"source_z", "slices", "row_offset"}):
            fault = _findings.error(
                "no-distances",
                Argument(min(misplaced), ...),
                " is for a cone beam; pass ",
                *listing(*_DISTANCES),
                " too.",
                cure=dict.fromkeys(_DISTANCES, ...),
            )
            raise ValueError(fault)
        self._is_helix = bool(np.ptp(_checks.array("source_z", given.get("source_z", 0))))
        self._job, self._whole = job, job.read() if self.is_cone or whole else None
        if not self._whole and self.count > rows_at_once(_BLOCK, first.values.size):
            job.request = job.request._replace(unpacked=unpacked)
        self._index, raw = self._deciding_row(first, _level_row(given, self.count))
        self._row = _one_row.prepared(raw, job, self._is_helix)
        self._rows = Rows(job, self._row, self._whole)
        self._settle_signs()

    @cached_property
    def roll(self) -> tuple[float, list[Finding]]:
        """The roll that is to be undone, in degrees, and a line for the report."""
        if self._job.roll_to_undo is not None:
            return self._job.roll_to_undo, self._job.about_its_roll
        if not can_be_aligned(self._cone()):
            why = "There are too few rows or angles to show whether the detector is rolled"
            return 0.0, [roll_assumed(why)]
        found = self._alignment
        degrees = round(found.roll_deg, 2) if found and found.is_rolled else 0.0
        return degrees, [about_the_roll(found)]

    @cached_property
    def row_scan(self) -> Scan:
        """With the report so far, and the doubts that this one row raises."""
        about_roll, job, row = self.roll[1], self._job, self._row
        upright = self._rows.upright(self._index, self._turn)
        axis = None
        if row.wants_axis and can_be_aligned(self._cone()) and (found := self._alignment):
            axis = _Found(round(20 * found.axis) / 20, found.axis_error)
        row = self._row = _one_row.prepared(row.raw, job, self._is_helix, upright, axis)

        doubts = list(row.doubts(self._is_tested)) if job.check else []
        if not self.is_cone and doubts and np.ptp(row.scan.geometry.angles_deg) > 300:
            doubts.append(_PERHAPS_A_CONE)
        text = f"The next lines are about row {self._index}."
        text += " The others were prepared in the same way."
        steps = row.scan.report[len(row.raw.report) :]
        report = (*row.raw.report, _findings.note("deciding-row", text), *steps, *about_roll)
        return replace(row.scan, report=(*report, *doubts))

    @property
    def findings(self) -> tuple[Finding, ...]:
        """More lines for the report, about the rows that have been prepared so far."""
        scan = self.row_scan
        is_cut = self._job.check and self._is_tested
        return self._rows.findings(is_cut and any(truncated_ends(scan.geometry, scan.sinogram)))

    def voxel(self, unit: str | None) -> tuple[float, float, str]:
        """Parallel slices' pixel size, spacing and unit. ``unit`` names the geometry's."""
        pixel, _, unit = self.row_scan._voxel(None if self._bin_mm else unit)
        return pixel, self._row.row_pitch * (self._bin_mm[1] if self._bin_mm else 1), unit

    def sinograms(self) -> Iterator[Sinogram]:
        """From the first row to the last. Of a parallel beam's file, only a block is ever held."""
        return self._rows.sinograms(range(self.count), self._turn)

    def cone_scan(self) -> Scan:
        """All rows in one `Scan`."""
        if not self.is_cone:
            fault = _findings.error(
                "no-distances",
                f"{self._row.scan.name} does not say where its source is. For a cone beam, pass ",
                *listing(*_DISTANCES),
                ". With parallel rays each row is a scan of its own: load them one by one, or run "
                "ctlab reconstruct --row all.",
                cure=dict.fromkeys(_DISTANCES, ...),
                alternatives=[{"row": ...}],
            )
            raise ValueError(fault)
        scan, views = self.row_scan, self._measured
        g, notes = _cone_geometry.with_its_volume(self._cone(), self._row.given)
        report = [*scan.report, *notes, *self.findings]
        if self._job.check and g.detectors >= _FEWEST_BINS and g.views >= _FEWEST_VIEWS:
            report = self._checked(report, g) if np.ptp(views) else report
        if self._turn.degrees:
            self._turn.undo_in_place(views)
        return replace(scan, geometry=g, sinogram=views, report=tuple(report))

    def _checked(self, report: list[Finding], g: ConeBeam) -> list[Finding]:
        """With the doubts that all rows raise. A cause that they name replaces one row's guess."""
        degrees, of_the_row = self.roll[0], [line for line in report if line.code in OF_THE_FIT]
        with _doubts.collected():  # the geometries that are only tried are no cause for a warning
            doubt = None
            if can_be_aligned(g) or not self._row.lacks_axis:
                g = with_rough_axis(self._fit, g) if self._row.lacks_axis else g
                doubt = likely_mistake_in_cone(self._fit, g, degrees)
            if doubt:
                return [*(line for line in report if line not in of_the_row), doubt]
            if of_the_row:
                return report
            is_sound = all(line.severity != "warning" for line in report)
            doubt = self._wrong_arc() if self._is_tested and is_sound else None
            doubt = doubt or unexplained(self._fit, g, degrees)
        return [*report, doubt] if doubt else report

    def _wrong_arc(self) -> Finding | None:
        """A round middle slice fits any angles, so ask the row that changes most as well."""
        row = int(np.argmax([movement(y) for y in self._measured.swapaxes(0, 1)]))
        scan = replace(self.row_scan, sinogram=self._measured[:, row].copy())
        return _longer_arc(Fit(scan, self._row.given["angles_deg"]))

    @property
    def _is_tested(self) -> bool:
        """A row's tests need views of one slice, which no helix and no slanted row gives."""
        is_level = self._index == _level_row(self._row.given, self.count)
        return not self._is_helix and (is_level or not self.is_cone)

    @property
    def _turn(self) -> Roll:
        return self._row.roll(self.roll[0], (self.count - 1) / 2)

    def _cone(self) -> ConeBeam:
        return _cone_geometry.of(self._row, self.count)

    @cached_property
    def _measured(self) -> Array:
        """``[view, row, detector]``, before any roll is undone."""
        views = np.empty(self._cone().projections_shape, np.float32)
        sinograms = self._rows.sinograms(range(self.count))
        for row in with_progress(range(self.count), "rows"):
            views[:, row] = next(sinograms)
        return views

    @cached_property
    def _fit(self) -> VolumeFit:
        if self.is_cone:
            return VolumeFit(self._cone(), self._measured.swapaxes(0, 1))
        sinograms, rows = self._rows.sinograms(range(self.count)), range(self.count)
        return VolumeFit(self._cone(), (next(sinograms) for _ in with_progress(rows, "roll")))

    @cached_property
    def _alignment(self) -> Alignment | None:
        with _doubts.collected():
            g = with_rough_axis(self._fit, self._cone()) if self._row.wants_axis else self._cone()
            return alignment(self._fit, g, not self.is_cone)

    def _settle_signs(self) -> None:
        """Those that the file leaves open."""
        row, job = self._row, self._job
        if not (self.is_cone and (names := row.open_signs(job))):
            return
        raw = with_signs(row.raw, names, self._cone(), partial(least_misfit, self._fit))
        self._row = _one_row.prepared(raw, job, self._is_helix)

    def _deciding_row(self, first: RawScan, level: int) -> tuple[int, RawScan]:
        """Chosen among a few, with that which is level with the source."""
        few = rows_at_once(math.ceil(self.count / _BLOCK), first.values.size)
        at_once = _SURVEYED if self._whole else few
        step = math.ceil(self.count / min(max(at_once, 3), _SURVEYED))
        rows = range(level % step, self.count, step)
        block = self._whole or self._job.read(slice(rows.start, None, step))
        raws = {row: row_of(block, row if self._whole else k) for k, row in enumerate(rows)}
        return deciding_row(raws, level, self.is_cone)


_PERHAPS_A_CONE = _findings.warning(
    "perhaps-cone",
    "The rays were taken to be parallel. If this is a cone beam, leave the rest as it is and pass ",
    *listing(*_FAN_LENGTHS),
    ".",
    cure=dict.fromkeys(_FAN_LENGTHS, ...),
)


def _level_row(given: dict[str, Any], count: int) -> int:
    """The row that is nearest to the source's height."""
    offset = _checks.number("row_offset", given.get("row_offset", 0))
    pitch = given.get("row_pitch", given.get("detector_pitch") or 1)
    rows = offset / _checks.positive("row_pitch", pitch) if offset else 0
    return int(np.clip(math.floor(count / 2 - rows), 0, count - 1))
