"""From a file to a `Scan`: read it, work out what it shows, and prepare it."""

import inspect
import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._support import _doubts, _findings
from .._support._arguments import Argument
from .._support._findings import Finding
from .._support._machine import process_limit
from ._all_rows import AllRows
from ._checking._alignment import FEWEST_ROWS, roll_assumed, roll_given
from ._checking._misfit import Fit
from ._files import PathLike
from ._given import with_signs
from ._job import Job
from ._one_row import Row, prepared
from ._reading import read_raw
from ._rows import Rows
from .scan import _OF_ALL_ROWS, RawScan, Scan

__all__ = ["load_scan", "read_raw"]

_MOST_SEARCHED = 2**25  # values in a file of which only one row is wanted


def load_scan(
    path: PathLike | RawScan,
    *,
    row: int | str | None = None,
    variable: str | None = None,
    follow_links: bool = True,
    rotation_axis: str = "vertical",
    view_axis: int | None = None,
    kind: str | None = None,
    transpose: bool | None = None,
    flat: PathLike | ArrayLike | None = None,
    dark: PathLike | ArrayLike | None = None,
    repair: bool = True,
    stripes: bool = False,
    axis: float | None = None,
    roll_deg: float | str = "auto",
    check: bool = True,
    **geometry: Any,
) -> Scan:
    """Read a measured scan and prepare it. What the file leaves open must be given.

    Parameters
    ----------
    path
        Data Exchange or NXtomo HDF5, MATLAB, a TIFF stack, multi-frame DICOM, a folder of
        pictures, or a bare sinogram as TIFF, PNG, JPEG, NPY, NPZ or text. A `RawScan` will do too.
        A scan that `save` wrote comes back as it was, unless other arguments change it.
    row, variable
        The detector row (by default the middle one), and the array's name if there are several.
        ``row="all"`` gives the whole of a scan from a point source, with a `ConeBeam`.
    follow_links
        False refuses an HDF5 file that refers to other files. Use it for a stranger's upload.
    rotation_axis
        ``"vertical"``, or ``"horizontal"``, which transposes each projection first.
    view_axis
        Which axis of a 3-D array counts the views: 0, 1 or 2. By default the number of angles
        decides. The other two are the rows and then the detector.
    kind
        ``"counts"``, ``"transmission"`` or ``"line_integrals"``. By default the air at the
        detector's ends decides: it is bright in counts and dark in line integrals.
    transpose
        Whether the file is ``[detector, view]``. By default the number of angles decides.
    flat, dark
        Arrays, or picture files or folders. Without a flat, the air's level stands in for it.
    repair, stripes
        Whether to `repair` faulty columns and leave out blank views (NaN is always repaired), and
        to `remove_stripes`.
    axis
        The rotation axis's column. It is found unless it or ``detector_offset`` is given.
    roll_deg
        How far the detector is turned in its plane: positive if the axis's column grows with the
        row. The views are turned back by that. ``"auto"`` finds it, and 0 leaves them as they are.
    check
        Whether to test that the geometry can explain the data, and to warn of every doubt.
    geometry
        Any argument of `ParallelBeam`, `FanBeam` or `ConeBeam`. By default the image is as wide
        as the detector sees, with a pixel for each bin. ``angles_deg`` and ``source_z`` may
        each name a file that lists them.
    """
    return announced(_scan_of(Job(**locals())), check)


def _job_of(path: PathLike, **options: Any) -> Job:
    """What `load_scan` would be asked for by these arguments."""
    call = inspect.signature(load_scan).bind(path, **options)
    call.apply_defaults()
    return Job(**call.arguments)


def _scan_of(job: Job) -> Scan:
    if job.unchanged:
        return job.unchanged
    scan = AllRows(job).cone_scan() if job.request.several else _one_row(job)
    if not job.saved:
        return scan
    truth = job.saved.truth if _grid(job.saved) == _grid(scan) else None
    report = tuple(dict.fromkeys(scan.report))  # each line once
    return replace(scan, truth=truth, report=report, roll_deg=job.saved.roll_deg + scan.roll_deg)


def _grid(scan: Scan) -> tuple[tuple[int, ...], float]:
    return scan.geometry.image_shape, scan.geometry.pixel_size


def _one_row(job: Job) -> Scan:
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
    degrees, about_roll = _roll_of_one_row(raw, job)
    if degrees:
        assert raw._stack
        index = raw._stack.request.line(raw._stack.lines)
        assert isinstance(index, int)
        upright = Rows(job, row).upright(index, row.roll(degrees, index))
        row = prepared(row.raw, job, upright=upright)
    report = (
        *row.scan.report,
        *about_roll,
        *_about_the_level_row(row),
        *(row.doubts() if job.check else ()),
    )
    return replace(row.scan, report=report)


def _about_the_level_row(row: Row) -> list[Finding]:
    if not row.given.get("row_offset"):
        return []
    rows = abs(row.given["row_offset"]) / row.row_pitch
    note = _findings.note(
        "off-level",
        f"Only the row that is level with the source is a slice, and that is {rows:.0f} rows from "
        "the middle.",
        _findings.advice(" ", Argument("row", "all"), " allows for that."),
        cure={"row": "all"},
    )
    return [note]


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
        return job.roll_to_undo, roll_given(job.roll_to_undo)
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


def announced(scan: Scan, check: bool) -> Scan:
    """Raise the report's doubts as warnings, if they are to be checked."""
    for finding in scan.report:
        if check and finding.severity == "warning":
            _doubts.warn(_findings.prefixed(f"{scan.name}: ", finding))
    return scan
