"""One detector row, from its raw values to a `Scan`."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._support import _checks, _doubts, _findings
from .._support._arguments import Argument, listing
from .._support._arrays import Array, Sinogram
from .._support._findings import Finding, as_report
from .._support._words import plural
from ..analytic._truncation import cut_ends
from ..analytic.redundancy import _overlap, scanned_arc
from ..geometry import FanBeam, ParallelBeam, PlanarGeometry
from . import preparation
from ._checking._consistency import doubts_about
from ._checking._shape import shape_assumed
from ._given import merged
from ._job import Job
from ._kind import LineIntegrals, line_integrals
from ._resampling import Roll
from .axis import _Found, _least_arc, _OutOfRangeError, _search
from .scan import _FAN_LENGTHS, _OF_ALL_ROWS, RawScan, Scan

_LEAST_TURN_DEG = 0.5  # of the image, by a table that is aside; a smaller one is not mentioned


class Row(NamedTuple):
    """The scan, with what it takes to check it and to treat other rows alike."""

    scan: Scan
    integrals: LineIntegrals
    kept: Array  # [view] → False if it was left out
    given: dict[str, Any]  # the file's and the caller's arguments of the geometry
    raw: RawScan
    about_axis: Finding | None  # what came of the search, if there was one
    axis_doubt: Finding | None

    @property
    def lacks_axis(self) -> bool:
        """Whether it was neither given nor found."""
        return self.about_axis is not None and self.about_axis.code == "axis-assumed"

    @property
    def wants_axis(self) -> bool:
        """Whether the other rows should be asked for it."""
        return self.lacks_axis or self.axis_doubt is not None

    @property
    def row_pitch(self) -> float:
        """As given, or else that of square bins."""
        pitch = self.given.get("row_pitch", self.scan.geometry.detector_pitch)
        return _checks.positive("row_pitch", pitch)

    @property
    def aspect(self) -> float:
        """A bin's height over its width. A file may tell that of a scan whose lengths are bins."""
        aspect = self.row_pitch / self.scan.geometry.detector_pitch
        if self.raw._bin_mm and "detector_pitch" not in self.given:
            aspect *= self.raw._bin_mm[1] / self.raw._bin_mm[0]
        return aspect

    def roll(self, degrees: float, pivot: float) -> Roll:
        """That of the detector which this row is from."""
        assert self.raw._stack
        bins = self.scan.geometry.detectors
        return Roll(degrees, self.raw._stack.lines, bins, self.aspect, pivot)

    def open_signs(self, job: Job) -> list[str]:
        """The arguments of this scan whose signs the file leaves open. The direction of parallel
        rays is not among them, since it only mirrors the image."""
        g, names = self.scan.geometry, set(self.raw._unsigned) - job.given.keys()
        names -= set() if self.lacks_axis else {"detector_offset"}
        return sorted(names & self.given.keys()) if isinstance(g, FanBeam) else []

    def doubts(self, is_a_slice: bool = True) -> list[Finding]:
        """What is likely wrong. Only a slice can be tested against its geometry."""
        if self.integrals.doubts or not is_a_slice:
            lost = [self.axis_doubt] if self.axis_doubt and self.lacks_axis else []
            return self.integrals.doubts or lost
        searched, angles = self.about_axis is not None, self.given["angles_deg"]
        return doubts_about(self.scan, self.axis_doubt, self.raw, searched, angles)


def prepared(
    raw: RawScan,
    job: Job,
    is_helix: bool = False,
    upright: tuple[float, Sinogram] | None = None,
    shown: _Found | None = None,
) -> Row:
    """The other rows may have given a roll and its ``upright`` sinogram, and ``shown`` its axis."""
    everything, steps = merged(raw, job.given)
    given = {name: value for name, value in everything.items() if name not in _OF_ALL_ROWS}
    by_view = _by_view(raw, given.get("angles_deg"), job.transpose)
    integrals = line_integrals(by_view, job.repair and not is_helix)
    sinogram, report = integrals.values, [*by_view.report, *steps, *integrals.steps]
    if job.stripes:
        sinogram, note = preparation.remove_stripes(sinogram)
        report.append(note)

    scan = Scan(_geometry(by_view, given), sinogram, name=raw.name, credit=raw.credit)
    scan = replace(scan, _unit_mm=_unit_mm(scan.geometry, raw, job))
    lost = np.zeros(len(sinogram), bool)
    if job.repair and not is_helix and (lost := preparation._lost_views(sinogram)).any():
        scan = scan.select_views(~lost)
        report.append(_left_out(np.flatnonzero(lost)))
    if upright:
        scan = replace(scan, roll_deg=upright[0], sinogram=upright[1])
    report += _assumptions(scan.geometry, given)

    axis, about_axis, axis_doubt = job.axis, None, None
    is_stated = "detector_offset" in job.given or (
        "detector_offset" in given and "detector_offset" not in raw._unsigned
    )
    if axis is None and not is_stated:
        axis, about_axis, axis_doubt = _found_axis(scan, is_helix, shown)
        report.append(about_axis)
    if axis is not None:
        scan = scan.with_axis(axis)
        report += _table_aside(scan.geometry)
    if _is_half_acquisition(scan):
        with _doubts.collected():  # they were raised when this geometry was first made
            offset = {"detector_offset": scan.geometry.detector_offset}
            wide = _geometry(by_view, given | offset, True)
        scan = replace(scan, geometry=wide.select_views(~lost))
        text = "The axis is far off centre, so the full turn sees wider than the detector."
        report.append(_findings.note("half-acquisition", text))
    scan = replace(scan, report=as_report(report))
    return Row(scan, integrals, ~lost, everything, raw, about_axis, axis_doubt)


def _unit_mm(g: PlanarGeometry, raw: RawScan, job: Job) -> float | None:
    """Lengths are in bins if no pitch is known, or if the caller has restated the file's."""
    if job.saved and "detector_pitch" not in job.given:
        return job.saved._unit_mm if g.detector_pitch == job.saved.geometry.detector_pitch else None
    if {**raw.geometry, **job.given}.get("detector_pitch") == g.detector_pitch:
        return 1.0
    return raw._bin_mm[0] if raw._bin_mm and isinstance(g, ParallelBeam) else None


def _left_out(views: Array) -> Finding:
    listed = ", ".join(map(str, views[:8])) + ("…" if len(views) > 8 else "")
    return _findings.warning(
        "blank-views",
        f"Left out {plural('view', len(views))} {listed}, with no object or no beam.",
        _findings.advice(" ", Argument("repair", False), " keeps such views."),
        cure={"repair": False},
    )


def _assumptions(g: PlanarGeometry, given: dict[str, Any]) -> list[Finding]:
    """What may well be meant, and so is no doubt, but which the data cannot confirm."""
    notes, arc = [], scanned_arc(g.angles_deg)[1]
    if isinstance(g, FanBeam) and "detector_pitch" not in given:
        note = _findings.note(
            "no-pitch",
            "There is no ",
            Argument("detector_pitch"),
            ", so the source's distances are taken in bins.",
            cure={"detector_pitch": ...},
        )
        notes.append(note)
    notes += [] if "curved" in given else shape_assumed(g)
    if arc < _least_arc(g):
        text = f"The views cover only {arc:.0f}°, so edges in the missing wedge will blur."
        notes.append(_findings.note("missing-wedge", text))
    return notes


def _table_aside(g: PlanarGeometry) -> list[Finding]:
    """A table that is aside gives the views of a detector that is, from slightly other angles."""
    turn = math.degrees(g._fan_angles(g.detector_offset))
    if abs(turn) < _LEAST_TURN_DEG:
        return []
    note = _findings.note(
        "table-assumed",
        "The detector is assumed to be shifted sideways, and not the table. If the table is aside, "
        f"the image is turned by {abs(turn):.1f}°, which the data cannot show.",
        _findings.advice(f" Then add {turn:.1f}° to ", Argument("angles_deg"), "."),
        cure={"angles_deg": ...},
    )
    return [note]


def _found_axis(
    scan: Scan, is_helix: bool, shown: _Found | None
) -> tuple[float | None, Finding, Finding | None]:
    """The column, a line for the report, and any doubt."""
    try:
        if is_helix and not shown:
            raise _OutOfRangeError("The rotation axis of a helix was not found.")
        found = shown or _search(scan.geometry, scan.sinogram)
    except ValueError as error:
        where = (
            "where the file puts it"
            if scan.geometry.detector_offset
            else "at the detector's middle"
        )
        text = f"{error} It is taken to be {where}."
        note, doubt = _findings.note("axis-assumed", text, cure={"axis": ...}), None
        if isinstance(error, _OutOfRangeError):
            doubt = _findings.warning(
                "axis-not-found",
                text,
                _findings.advice(" Pass ", Argument("axis", ...), "."),
                cure={"axis": ...},
            )
        return None, note, doubt
    within = f", give or take {2 * found.spread:.1f}" if found.spread > 0.25 else ""
    text = f"Found the rotation axis at column {found.axis:g}{within}."
    return found.axis, _findings.note("axis-found", text), found.doubt


def _is_half_acquisition(scan: Scan) -> bool:
    """Whether the object reaches past the short side of a detector that is far off centre."""
    g = scan.geometry
    if _overlap(g) is None:
        return False
    first_is_cut, last_is_cut = cut_ends(scan.sinogram)
    return last_is_cut if g.detector_offset < 0 else first_is_cut


def _by_view(raw: RawScan, angles: ArrayLike | None, transpose: bool | None) -> RawScan:
    """With the views along the first axis."""
    shape = raw.values.shape
    if angles is None and shape[1] == 1:
        fault = _findings.error(
            "no-angles",
            f"{raw.name} is one column of numbers",
            _findings.advice(". If they are a scan's angles, give it as ", Argument("angles_deg")),
            ".",
            cure={"angles_deg": ...},
        )
        raise ValueError(fault)
    if angles is None:
        fault = _findings.error(
            "no-angles",
            f"{raw.name} holds {shape[0]} × {shape[1]} values but does not give their angles, or "
            "not their unit",
            _findings.advice("; pass ", Argument("angles_deg")),
            ".",
            *_what_was_read(raw),
            cure={"angles_deg": ...},
        )
        raise ValueError(fault)
    angles = _checks.array("angles_deg", angles, dtype=float)
    if transpose is None and not raw.ordered and shape == (angles.size, angles.size):
        fault = _findings.error(
            "rows-or-columns",
            f"{raw.name} is square, so its views could be its rows or its columns; pass ",
            Argument("transpose", False),
            " for rows or ",
            Argument("transpose", True),
            " for columns.",
            cure={"transpose": False},
            alternatives=[{"transpose": True}],
        )
        raise ValueError(fault)
    if transpose is None:
        transpose = not raw.ordered and shape[1] == angles.size
    views = shape[1] if _checks.flag("transpose", transpose) else shape[0]
    if views != angles.size:
        fault = _findings.error(
            "angle-count",
            f"{raw.name} holds {shape[0]} × {shape[1]} values, which does not fit the "
            f"{angles.size} angles",
            _findings.advice(" of ", Argument("angles_deg")),
            ".",
            *_what_was_read(raw),
            cure={"angles_deg": ...},
        )
        raise ValueError(fault)
    if transpose:
        note = _findings.note("read", "Transposed the array, so that each row is a view.")
        raw = replace(raw, values=raw.values.T.copy(), report=(*raw.report, note))
    for role in ("flat", "dark"):  # a field may be a column, or lie as a transposed array did
        frames, bins = getattr(raw, role), raw.values.shape[1]
        if np.ndim(frames) == 2 and len(frames) == bins != frames.shape[1]:
            raw = replace(raw, **{role: frames.T})
    if raw.values.shape[1] > 1 and np.ptp(angles) and np.allclose(raw.values[:, 0], angles.ravel()):
        note = _findings.note("skipped", "Skipped a first column that lists the angles.")
        raw = replace(raw, values=raw.values[:, 1:].copy(), report=(*raw.report, note))
    return raw


def _what_was_read(raw: RawScan) -> list[Finding]:
    """The report so far, to follow the sentence of an error."""
    return [_findings.prefixed(" ", finding) for finding in raw.report]


def _geometry(raw: RawScan, given: dict[str, Any], wide: bool = False) -> PlanarGeometry:
    """The grid spans the detector, or if ``wide``, twice the detector's longer side."""
    detectors, given = raw.values.shape[1], dict(given)
    if given.setdefault("detectors", detectors) != detectors:
        raise ValueError(f"detectors={given['detectors']}, but {raw.name} has {detectors} bins.")
    fan = "source_origin" in given or "source_detector" in given
    given.setdefault("detector_pitch", 1.0)
    if not fan and not _checks.flag("curved", given.get("curved", False)):
        given.pop("curved", None)
    fan = fan or "curved" in given
    needed = _FAN_LENGTHS if fan else ()
    if missing := [name for name in needed if given.get(name) is None]:
        fault = _findings.error(
            "no-distances",
            f"{raw.name} is a scan from a point source",
            _findings.advice(", and needs ", *listing(*missing), " too"),
            ".",
            cure=dict.fromkeys(missing, ...),
        )
        raise ValueError(fault)

    pitch = _checks.positive("detector_pitch", given["detector_pitch"])
    bins = detectors + (round(2 * abs(given["detector_offset"]) / pitch) if wide else 0)
    width = bins * pitch
    if fan:
        near, far = (_checks.positive(name, given[name]) for name in needed[:2])
        width = min(width * near / far, 1.4 * near)
    if "pixel_size" in given:
        pixels = width / _checks.positive("pixel_size", given["pixel_size"])
        given.setdefault("size", max(round(pixels), 1))
    size = _checks.count("size", given.setdefault("size", bins))
    given.setdefault("pixel_size", width / size)
    return FanBeam(**given) if fan else ParallelBeam(**given)
