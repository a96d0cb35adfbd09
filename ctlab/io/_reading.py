"""Handing a file to the reader of its format. Readers give what a file says, and judge nothing."""

from dataclasses import replace
from pathlib import Path

from .._support import _checks
from ._files import (
    ANGLE_SUFFIXES,
    FOREIGN,
    FileError,
    PathLike,
    as_path,
    format_of,
    reading,
    unread,
)
from ._formats import _lists, _named, _saved, _scanner, _table
from ._projections import one_row
from ._stack import Request, small
from .scan import RawScan

_PARAMETERS = "a parameter file"


def read_raw(
    path: PathLike,
    *,
    row: int | str | None = None,
    variable: str | None = None,
    follow_links: bool = True,
    rotation_axis: str = "vertical",
    view_axis: int | None = None,
) -> RawScan:
    """What a file holds for one detector row or ``"all"``, uncorrected. See `load_scan`."""
    return read(path, request_for(row, variable, follow_links, rotation_axis, view_axis))


def request_for(
    row: int | str | None,
    variable: str | None,
    links: bool,
    rotation_axis: str,
    view_axis: int | None,
) -> Request:
    """The arguments of `read_raw`, checked."""
    _checks.one_of("rotation_axis", rotation_axis, ("vertical", "horizontal"))
    view_axis = None if view_axis is None else _checks.index("view_axis", view_axis, 3)
    if isinstance(row, slice) or (isinstance(row, str) and row != "all"):
        raise ValueError(
            _checks.fault("row", f"must be a detector row's number or 'all', got {row!r}.")
        )
    rows = slice(None) if isinstance(row, str) else row
    return Request(rows, variable, links, rotation_axis == "horizontal", view_axis)


def read(path: PathLike, request: Request) -> RawScan:
    """The scan, with the file's name, and a note of any scanner's file that lies beside it."""
    path = as_path(path)
    format = format_of(path)
    if format in ("CSV", "unknown") and _scanner.is_parameter_file(path):
        format = _PARAMETERS
    beside = [] if format in ("folder", _PARAMETERS) or not request.follow_links else _beside(path)
    with reading(path, format):
        raw = _read_as(format, path, request)
        lists = [file for file in beside if file.suffix.lower() in ANGLE_SUFFIXES]
        is_open = not request.views and "angles_deg" not in raw.geometry
        if is_open and (listed := _lists.among(lists)):
            angles, notes = listed.as_angles()
            raw = replace(raw, geometry={**raw.geometry, **angles}, report=raw.report + notes)
            beside.remove(listed.path)
    if request.angles:
        beside = [file for file in beside if not file.samefile(request.angles.path)]
        raw = replace(raw, _unsigned=tuple(name for name in raw._unsigned if name != "angles_deg"))
    return replace(raw, name=path.name, report=raw.report + unread(beside))


def read_list(path: PathLike) -> _lists.Listed:
    """A number for each view, from text under any name, or from a file of one array."""
    path = as_path(path)
    format = format_of(path)
    with reading(path, "a list of numbers"):
        if format in ("CSV", "unknown"):
            return _lists.read(path)
        array = _named.npy(path) if format == "NPY" else _read_as(format, path, Request()).values
        return _lists.Listed(path, small(array).ravel())


def _read_as(format: str, path: Path, request: Request) -> RawScan:
    """The libraries behind most formats are slow to import, so each is imported on use."""
    if format in ("HDF5", "MATLAB 7.3"):
        from ._formats import _exchange, _hdf5, _nxtomo

        with _hdf5.opened(path, request.follow_links) as file:
            if group := _exchange.group_in(file, request.variable):
                return _exchange.read(file, group, request)
            if entry := _nxtomo.entry_in(file, request.variable):
                raw = _nxtomo.read(file, entry[0], request)
                return replace(raw, report=entry[1] + raw.report)
            return _hdf5.read(file, request, matlab=format != "HDF5")
    if format in ("MATLAB", "NPZ"):
        arrays = _named.npz(path) if format == "NPZ" else _named.matlab(path)
        is_saved = _saved.MARK in arrays and request.variable in (None, "sinogram")
        return (_saved if is_saved else _named).raw_from(arrays, request)
    if format == "NPY":
        return _named.raw_from({"sinogram": _named.npy(path)}, request)
    if format == "CSV":
        raw = _table.read(path)
        return replace(raw, values=one_row(raw.values, request).values)
    if format in ("TIFF", "PNG", "JPEG", "folder"):
        from ._formats import _folder, _pictures

        return (
            _folder.read(path, request) if format == "folder" else _pictures.read([path], request)
        )
    if format == _PARAMETERS:
        from ._formats import _folder

        if not request.follow_links:
            raise FileError("is a scanner's parameter file, whose views are in other files.")
        return _folder.read(
            path, request._replace(angles=None)
        )  # as for any file, Job applies them
    if format == "DICOM":
        from ._formats._dicom_views import Frames

        return Frames([path]).scan(request)
    known = FOREIGN.get(path.suffix.lower())
    raise FileError(
        "is not a scan in HDF5, NeXus, MATLAB, DICOM, TIFF, PNG, JPEG, NPY, NPZ or CSV format"
        + (f": it seems to be {known}, which is not read." if known else ".")
    )


def _beside(path: Path) -> list[Path]:
    """Scanners' own files in the same folder, and text files of the same name."""
    texts = (".txt", ".log", ".xml", ".ini", ".json", ".par", ".cfg", *ANGLE_SUFFIXES)
    try:
        return sorted(
            other
            for other in path.parent.iterdir()
            if other != path
            and other.suffix.lower() in (FOREIGN if other.stem != path.stem else (*FOREIGN, *texts))
        )
    except OSError:  # a folder that may be entered but not listed
        return []
