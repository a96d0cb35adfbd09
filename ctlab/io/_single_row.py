"""One row that is wanted alone. Its detector's roll still takes the other rows to find and undo."""

import math
from dataclasses import replace

import numpy as np

from .._support import _doubts, _findings
from .._support._arguments import Argument
from .._support._findings import Finding
from .._support._machine import process_limit
from ..geometry import FanBeam
from ._all_rows import AllRows
from ._checking._alignment import FEWEST_ROWS, roll_assumed
from ._checking._misfit import Fit
from ._given import with_signs
from ._job import Job
from ._one_row import Row, prepared
from ._rows import Rows
from .scan import _OF_ALL_ROWS, RawScan, Scan

_MOST_SEARCHED = 2**25  # values in a file


def single_row(job: Job) -> Scan:
    """Doubts are only written into the report."""
    raw = job.read()
    if np.ptp(raw.geometry.get("source_z", 0)):
        fault = _findings.error(
            "helix",
            f"{raw.name} is a helical scan, so no row is a slice",
            _findings.advice("; pass ", Argument("row", "all")),
            ".",
            cure={"row": "all"},
        )
        raise ValueError(fault)
    row = prepared(raw, job)
    if names := [name for name in row.open_signs(job) if name not in _OF_ALL_ROWS]:
        with _doubts.collected():
            fit = Fit(row.scan)
            row = prepared(with_signs(raw, names, fit.small.geometry, fit.least_misfit), job)
    degrees, about_roll = _roll_of_one_row(raw, job) if np.ptp(row.scan.sinogram) else (0, [])
    if degrees:
        row, about_rows = _turned_back(row, job, degrees)
        about_roll += about_rows
    doubts = row.doubts() if job.check else ()
    return replace(row.scan, report=(*row.scan.report, *about_roll, *_off_level(row), *doubts))


def _turned_back(row: Row, job: Job, degrees: float) -> tuple[Row, list[Finding]]:
    """The row of an upright detector, and what there is to say of those that it is made from."""
    index, rows, notes = _index_of(row), Rows(job, row), []
    roll = row.roll(degrees, index)
    stated = job.read(slice(0, 1)).geometry  # some readers give the rows' pitch only with rows
    if stated.get("row_pitch") and stated.get("detector_pitch"):
        roll = roll._replace(aspect=stated["row_pitch"] / stated["detector_pitch"])
    elif not row.raw._bin_mm:
        notes.append(_findings.note("no-pitch", "For the roll, the bins are taken to be square."))
    turned = prepared(row.raw, job, upright=rows.upright(index, roll))
    is_of_another_kind = 2 * len(rows.doubts) > len(roll.needed_for(index))
    notes += rows.doubts[:1] if is_of_another_kind and not row.integrals.doubts else []
    return turned, [*notes, *rows.findings(is_cut=True)]


def _index_of(row: Row) -> int:
    assert row.raw._stack
    index = row.raw._stack.request.line(row.raw._stack.lines)
    assert isinstance(index, int)
    return index


def _off_level(row: Row) -> list[Finding]:
    """A note, if this is a row of a cone beam whose rays climb or fall by over a degree."""
    g, stack = row.scan.geometry, row.raw._stack
    if not (stack and isinstance(g, FanBeam)):
        return []
    height = (_index_of(row) - (stack.lines - 1) / 2) * row.row_pitch
    slant = math.degrees(
        math.atan2(abs(height + row.given.get("row_offset", 0)), g.source_detector)
    )
    note = _findings.note(
        "off-level",
        f"This row is {slant:.1f}° from the source's level, so it shows no one slice.",
        _findings.advice(" ", Argument("row", "all"), " allows for that."),
        cure={"row": "all"},
    )
    return [note] if slant > 1 else []


def _roll_of_one_row(raw: RawScan, job: Job) -> tuple[float, list[Finding]]:
    """Finding it takes all the other rows, which a large file is spared."""
    is_alone = not raw._stack or (isinstance(job.path, RawScan) and job.path.values.ndim < 3)
    if job.roll_to_undo and is_alone:
        fault = _findings.error(
            "not-a-stack",
            f"{raw.name} is one sinogram, and undoing a roll takes the other rows; leave out ",
            Argument("roll_deg"),
            ".",
            cure={"roll_deg": None},
        )
        raise ValueError(fault)
    if job.roll_to_undo is not None:
        return job.roll_to_undo, job.about_its_roll
    if is_alone or not raw._stack or raw._stack.lines < FEWEST_ROWS:
        return 0.0, []
    if math.prod(raw._stack.shape) > min(_MOST_SEARCHED, process_limit() / 64):
        return 0.0, [roll_assumed("Only all rows of so large a file are searched for a roll")]
    geometry = {name: value for name, value in job.geometry.items() if name != "detector_offset"}
    view_axis = raw._stack.request.view_axis
    every = replace(
        job, row="all", transpose=None, view_axis=view_axis, axis=None, geometry=geometry
    )
    try:
        with _doubts.collected():  # this row has raised them
            return AllRows(every, whole=True).roll
    except ValueError:  # the other rows are at fault, and they were not asked for
        return 0.0, [roll_assumed("The other rows cannot be searched for a roll")]
