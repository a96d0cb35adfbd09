"""A folder of projections, with any fields, list of angles and parameter file that lie in it."""

import contextlib
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np

from ..._support import _findings
from ..._support._findings import Finding
from ..._support._words import plural
from .._files import FileError, format_of, listed, unread, within
from .._projections import field_row
from .._stack import Request
from ..scan import RawScan
from . import _lists, _names, _pictures, _scanner
from ._names import role_of, views_among

_TIFF, _OTHERS = (".tif", ".tiff"), (".png", ".jpg", ".jpeg")
_MOST_PREVIEWS = 3  # pictures beside DICOM files


def read(path: Path, request: Request) -> RawScan:
    """A folder, or the scan that a parameter file in one describes."""
    folder = path if path.is_dir() else path.parent
    everything = _files(folder)
    pictures = [f for f in everything if f.suffix.lower() in _TIFF + _OTHERS]
    others = [f for f in everything if f.suffix.lower() not in _TIFF + _OTHERS]
    series = _names.series_of(folder, candidates := _pictures_among(everything))
    if path == folder and (dicoms := _dicom_files(series, others)):
        return _read_dicom(folder, dicoms, series, request)
    if not series:
        where = "holds no" if path == folder else "has beside it no"
        fault = f"{where} projections in TIFF, PNG, JPEG or DICOM format."
        raise FileError(" ".join([fault, *unread([f for f in others if f != path])]))
    angles, rows = _list_for(request, folder, others, candidates)
    is_measured = bool(angles and not request.angles and _is_nikons(angles.path))
    if path == folder:
        is_needed = not (angles or request.views)
        doubted = is_measured and not (request.views or request.has_source)
        scanner, about_scanner = _parameter_file(others, candidates, is_needed, doubted)
    else:
        scanner, about_scanner = _scanner.ParameterFile(path), ()
    if scanner:
        applied = {_names.pattern_of(Path(name).stem) for name in scanner.calibrations}
        series = {name: f for name, f in series.items() if Path(name).name not in applied} or series

    numbers = None
    if angles and rows:
        name, views = _listed_views(series, rows)
        angles = angles._replace(values=angles.values[[rows[file] for file in views]])
        why = f"not among the views in {angles.path.name}"
    elif scanner and (own := _own_views(scanner, series, request)):
        views, numbers = list(own), np.array(list(own.values()))
        name = next(name for name, files in series.items() if views[0] in files)
        why = f"not among the views of {scanner.path.name}"
    else:
        name = _only_views(series, request.views or (len(angles.values) if angles else 0))
        views, why = series[name], f"not of the series {name}"
        numbers = _names.running_numbers(views)
    fields = _fields(series, besides=name)
    raw = _pictures.read(views, request, stack=True)
    if numbers is not None and len(numbers) == len(raw.values):  # a file may hold several views
        raw = replace(raw, _numbers=numbers)
    raw = _completed(raw, views, fields, _pictures.Pictures, angles)

    used = {*views, *(file for files in fields.values() for file in files)}
    if strays := [file for file in pictures if file not in used]:
        note = _findings.note("skipped", f"Left out {listed(strays)}: {why}.")
        raw = replace(raw, report=(*raw.report, note))
    if scanner:
        measured = angles.values if angles and is_measured else None
        raw = scanner.describe(raw, _pictures.Pictures(views[:1])[0, :, :], measured)
    others = _without(others, angles, scanner)
    if scanner and not (angles or request.views) and (lists := [*filter(_is_nikons, others)]):
        text = f"Could not take the angles from {listed(lists)}, so the steps were taken as even."
        about_scanner = (_findings.warning("faulty-file", text),)
    return replace(raw, report=(*raw.report, *unread(others), *about_scanner))


def _read_dicom(
    folder: Path, files: list[Path], pictures: dict[str, list[Path]], request: Request
) -> RawScan:
    """The files say in what order they are. Most of them are views, and some may be fields."""
    from ._dicom_views import Frames

    by_role = defaultdict[str | None, list[Path]](list)
    for file in files:
        by_role[_names.plain_role_of(file.relative_to(folder).as_posix())].append(file)
    views = Frames(by_role.pop(max(by_role, key=lambda role: len(by_role[role]))))
    fields, reader = {role: files for role, files in by_role.items() if role}, Frames
    if not fields:
        fields, reader = _fields(pictures, besides=""), _pictures.Pictures  # type: ignore[assignment]
    used = {*views.paths, *(file for files in fields.values() for file in files)}
    others = [file for file in _files(folder) if file not in used]
    angles, rows = _list_for(request, folder, [f for f in others if f not in files], views.paths)
    if angles and rows:
        if unlisted := [file for file in views.paths if file not in rows]:
            raise FileError(f"cannot be used: {angles.path.name} leaves out {listed(unlisted)}.")
        angles = angles._replace(values=angles.values[[rows[file] for file in views.paths]])
    raw = _completed(views.scan(request), views.paths, fields, reader, angles)
    return replace(raw, report=raw.report + unread(_without(others, angles)))


def _completed(
    raw: RawScan,
    views: list[Path],
    fields: dict[str, list[Path]],
    reader: Callable[[list[Path]], Any],
    angles: _lists.Listed | None,
) -> RawScan:
    """With its flat and dark fields, and with a list's angles in place of any others."""
    notes = [_findings.note("read", f"The views run from {views[0].name} to {views[-1].name}.")]
    for role, files in fields.items():
        text = f"Took {listed(files)} as {role} {plural('field', len(files))}."
        notes.append(_findings.note("read", text))
    flat, dark = (
        field_row(reader(fields[role]), raw) if role in fields else None
        for role in ("flat", "dark")
    )
    geometry, about_angles = angles.as_angles() if angles else ({}, ())
    return replace(
        raw,
        flat=flat,
        dark=dark,
        geometry={**raw.geometry, **geometry},
        report=(*raw.report, *about_angles, *notes),
        _unsigned=tuple(name for name in raw._unsigned if name not in geometry),
    )


def _fields(series: dict[str, list[Path]], besides: str) -> dict[str, list[Path]]:
    fields = defaultdict[str, list[Path]](list)
    for name, files in series.items():
        if name != besides and (role := role_of(name, besides)):
            fields[role] += files
    return fields


def _without(files: list[Path], *read: _lists.Listed | _scanner.ParameterFile | None) -> list[Path]:
    return [file for file in files if not any(it and file.samefile(it.path) for it in read)]


def _dicom_files(series: dict[str, list[Path]], others: list[Path]) -> list[Path]:
    """None count beside pictures that could be views, since they may be a reconstruction."""
    rivals = [file for name, files in series.items() if not role_of(name, "") for file in files]
    if len(rivals) > _MOST_PREVIEWS or any(file.suffix.lower() in _TIFF for file in rivals):
        return []
    files = (file for file in others if file.name.upper() != "DICOMDIR" and file.stat().st_size)
    dicoms = [file for file in files if format_of(file) == "DICOM"]
    return dicoms if len(dicoms) > sum(map(len, series.values())) else []


def _parameter_file(
    others: list[Path], pictures: list[Path], is_needed: bool, doubted: bool
) -> tuple[_scanner.ParameterFile | None, tuple[Finding, ...]]:
    """If the angles come from elsewhere, a faulty one is only reported: as a doubt, or a note."""
    try:
        if not (file := _scanner.among(others, pictures)):
            return None, ()
        with within(file):
            return _scanner.ParameterFile(file), ()
    except FileError as error:
        if is_needed:
            raise FileError(f"{error} Or pass the angles and the lengths as arguments.") from None
        text = f"Used no parameter file: {str(error).removeprefix('cannot be used: ')}"
        report = _findings.warning if doubted else _findings.note
        return None, (report("faulty-file", text),)


def _own_views(
    scanner: _scanner.ParameterFile, series: dict[str, list[Path]], request: Request
) -> dict[Path, int]:
    """Those that the file names, unless the caller's angles fit only some others."""
    own = _scanner.views_of(scanner.path, [file for files in series.values() for file in files])
    fit_others = any(len(files) == request.views != len(own) for files in series.values())
    return {} if fit_others else own


def _is_nikons(path: Path) -> bool:
    """Whether a scanner wrote this list of angles, and so gave them its own sign."""
    return path.name.lower().endswith(("_ctdata.txt", ".ang"))


def _list_for(
    request: Request, path: Path, others: list[Path], pictures: list[Path]
) -> tuple[_lists.Listed | None, dict[Path, int]]:
    """The caller's list of angles or the folder's, and `_rows_by_file`.

    If the caller has given the angles as numbers, the folder's list serves only if it fits them.
    """
    is_replaced = request.views and not request.angles
    try:
        if not (angles := request.angles or _lists.among(others)):
            return None, {}
        rows = _rows_by_file(angles, path, pictures)
        if is_replaced and len(angles.as_angles()[0].get("angles_deg", ())) != request.views:
            return None, {}
    except FileError:
        if is_replaced:
            return None, {}
        raise
    return angles, rows


def _only_views(series: dict[str, list[Path]], angles: int) -> str:
    """The name of the series of views, which must have no rival."""
    sizes = {name: _size(files) for name, files in series.items()}
    name = views_among(sizes, angles)
    for other in series:
        if other != name and not role_of(other, besides=name) and 2 * sizes[other] > sizes[name]:
            raise FileError(
                f"holds several series ({name}, {other}); the views' names must differ only in "
                "their numbers, and those of fields must have 'flat' or 'dark' in them."
            )
    return name


def _rows_by_file(angles: _lists.Listed, path: Path, pictures: list[Path]) -> dict[Path, int]:
    """The row of the list that names each picture. It is empty if the list names no files.

    A name may have another suffix, or none, and any folders before it.
    """
    by_stem = defaultdict[str, list[Path]](list)
    for file in pictures:
        by_stem[file.stem.lower()].append(file)

    def file_named(label: str) -> Path | None:
        given = PureWindowsPath(label.lower())  # which takes both kinds of slash
        files = by_stem.get(given.name) or by_stem.get(given.stem, [])
        if len(files) > 1:  # in several subfolders
            folder = given.parent.name or path.name.lower()
            files = [file for file in files if file.parent.name.lower() == folder]
        return files[0] if files else None

    for labels in angles.labels:
        files = [file_named(label) for label in labels]
        are_pictures = all(label.lower().endswith(_TIFF + _OTHERS) for label in labels)
        if not are_pictures and 2 * sum(map(bool, files)) <= len(files):
            continue
        rows: dict[Path, int] = {}
        for row, named in enumerate(files):
            if named is None or rows.setdefault(named, row) != row:
                fault = "twice" if named else "but the folder has no such picture"
                raise FileError(f"cannot be used: {angles.path.name} names {labels[row]} {fault}.")
        return rows
    return {}


def _listed_views(series: dict[str, list[Path]], rows: dict[Path, int]) -> tuple[str, list[Path]]:
    """The name of their main series, and the listed files that are not fields.

    They are in the order of their numbers if they are of one series, and else in the list's.
    """
    listed = {name: [file for file in files if file in rows] for name, files in series.items()}
    name = views_among({name: len(files) for name, files in listed.items() if files}, 0)
    views = [files for other, files in listed.items() if files and not role_of(other, besides=name)]
    if len(views) < 2:
        return name, listed[name]
    return name, sorted((file for files in views for file in files), key=rows.__getitem__)


def pictures_in(path: Path) -> list[Path]:
    """A folder's pictures."""
    return _pictures_among(_files(path))


def _pictures_among(files: list[Path]) -> list[Path]:
    """Beside TIFF files, those in other formats are taken to be previews."""
    tiffs, others = ([f for f in files if f.suffix.lower() in kind] for kind in (_TIFF, _OTHERS))
    return tiffs if 4 * len(tiffs) >= len(others) else tiffs + others


def _files(path: Path) -> list[Path]:
    """Those in a folder and in the folders just below it, unless they are hidden."""
    found = sorted(file for pattern in ("*", "*/*") for file in path.glob(pattern))
    shown = (f for f in found if not any(part[0] == "." for part in f.relative_to(path).parts))
    return [file for file in shown if file.is_file()]


def _size(files: list[Path]) -> int:
    """How many pictures a series has. A few files may each be a whole stack."""
    with contextlib.suppress(ValueError, OSError):  # a damaged one matters only if it is used
        if len(files) < 10:
            return _pictures.Pictures(files).shape[0]
    return len(files)
