"""From a file to a `Scan`: read it, work out what it shows, and prepare it."""

import inspect
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from .._support import _doubts, _findings
from ._all_rows import AllRows
from ._files import PathLike
from ._job import Job
from ._reading import read_raw
from ._single_row import single_row
from .scan import RawScan, Scan

__all__ = ["load_scan", "read_raw"]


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
    scan = AllRows(job).cone_scan() if job.request.several else single_row(job)
    if not job.saved:
        return scan
    truth = job.saved.truth if _grid(job.saved) == _grid(scan) else None
    report = tuple(dict.fromkeys(scan.report))  # each line once
    return replace(scan, truth=truth, report=report, roll_deg=job.saved.roll_deg + scan.roll_deg)


def _grid(scan: Scan) -> tuple[tuple[int, ...], float]:
    return scan.geometry.image_shape, scan.geometry.pixel_size


def announced(scan: Scan, check: bool) -> Scan:
    """Raise the report's doubts as warnings, if they are to be checked."""
    for finding in scan.report:
        if check and finding.severity == "warning":
            _doubts.warn(_findings.prefixed(f"{scan.name}: ", finding))
    return scan
