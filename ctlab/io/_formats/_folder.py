"""A folder of projections. Only their names say which are views, flats and darks, in what order."""

import contextlib
import re
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

from ..._support import _findings
from ..._support._arrays import Array
from ..._support._findings import Finding
from ..._support._words import plural
from .._files import FileError, listed, unread
from .._projections import field_row
from .._stack import Request
from ..scan import RawScan
from . import _pictures, _table

_TIFF, _OTHERS = (".tif", ".tiff"), (".png", ".jpg", ".jpeg")
_NUMBER = re.compile(r"([-+]?)(\d+)(?:\.(\d+))?")
_ROLES = {  # words that may be part of a longer one, and those that must stand alone
    "dark": ("dark", "d[cfi]|offset"),
    "flat": ("flat|white|bright|open[ _-]?beam", "ob|ff|io|gain"),
}


def read(path: Path, request: Request) -> RawScan:
    """Flats and darks go by their names or their subfolders', and ``angles.txt`` is read."""
    listing = next(filter(Path.is_file, (path / "angles.txt", path / "angles.csv")), None)
    geometry, about_angles = _angles_in(listing) if listing else ({}, ())
    everything = _files(path)
    series = _series(path, _pictures_among(everything))
    others = [f for f in everything if f != listing and f.suffix.lower() not in _TIFF + _OTHERS]
    if not series:
        fault = "holds no projections in TIFF, PNG or JPEG format."
        raise FileError(" ".join([fault, *unread(others)]))
    sizes = {name: _size(files) for name, files in series.items()}
    name = _views_among(sizes, request.views or len(geometry.get("angles_deg", ())))
    views, fields = series.pop(name), defaultdict[str, list[Path]](list)
    for other, files in series.items():
        if role := _role(other, besides=name):
            fields[role] += files
        elif 2 * sizes[other] > sizes[name]:
            raise FileError(
                f"holds several series ({name}, {other}); the views' names must differ only in "
                "their numbers, and those of fields must have 'flat' or 'dark' in them."
            )

    used = {*views, *(file for files in fields.values() for file in files)}
    strays = [f for f in everything if f.suffix.lower() in _TIFF + _OTHERS and f not in used]
    notes = [_findings.note("read", f"The views run from {views[0].name} to {views[-1].name}.")]
    for role, files in fields.items():
        text = f"Took {listed(files)} as {role} {plural('field', len(files))}."
        notes.append(_findings.note("read", text))
    if strays:
        text = f"Left out {listed(strays)}: not of the series {name}."
        notes.append(_findings.note("skipped", text))
    raw = _pictures.read(views, request, stack=True)
    flat, dark = (
        field_row(_pictures.Pictures(fields[role]), raw) if role in fields else None
        for role in ("flat", "dark")
    )
    report = (*raw.report, *about_angles, *notes, *unread(others))
    return replace(raw, flat=flat, dark=dark, geometry=geometry, report=report)


def _angles_in(listing: Path) -> tuple[dict[str, Array], tuple[Finding, ...]]:
    try:
        return _table.angles(listing)
    except FileError as error:
        raise FileError(f"cannot be used: {listing.name} {error}") from None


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


def _series(path: Path, pictures: list[Path]) -> dict[str, list[Path]]:
    """The pictures whose names differ only in their numbers, in order, by a name like ``a_#``."""
    series: dict[str, dict[Path, str]] = defaultdict(dict)
    for file in pictures:
        name = file.relative_to(path).with_suffix("").as_posix()
        series[_NUMBER.sub("#", name).replace("-#", "#")][file] = name
    return {pattern: _in_order(names) for pattern, names in series.items()}


def _in_order(names: dict[Path, str]) -> list[Path]:
    """By their numbers, so that −90 comes before −9, 2 before 10, and 1.25 before 1.5.

    A dash in every name is a hyphen if it follows a letter or digit, or leads zeros. A point
    after a number that is the same in every name is no decimal point.
    """
    columns = []
    for found in zip(*(list(_NUMBER.finditer(name)) for name in names.values()), strict=True):
        joined = all(n.string[: n.start()][-1:].isalnum() for n in found)
        hyphen = all(n[1] == "-" for n in found) and (joined or found[0][2].startswith("00"))
        if len({n[1] + n[2] for n in found}) == 1:
            columns.append([float(n[3] or 0) for n in found])
        else:
            columns.append([float(n[0].lstrip("-") if hyphen else n[0]) for n in found])
    return [file for *_, file in sorted(zip(*columns, names, strict=True))]


def _size(files: list[Path]) -> int:
    """How many pictures a series has. A few files may each be a whole stack."""
    with contextlib.suppress(ValueError, OSError):  # a damaged one matters only if it is used
        if len(files) < 10:
            return _pictures.Pictures(files).shape[0]
    return len(files)


def _views_among(sizes: dict[str, int], angles: int) -> str:
    """Of the series that fit the angles, or else the larger ones: the least named like a field."""
    words = "|".join(
        f"({part})(s|[ _-]?fields?|image|img)?|(?<![a-z])({alone})"
        for part, alone in _ROLES.values()
    )

    def rank(name: str) -> tuple[int, int]:
        return len(re.findall(f"({words})(?![a-z])", name.lower())), -sizes[name]

    fitting = [name for name, size in sizes.items() if size == angles > 1]
    large = [name for name, size in sizes.items() if 10 * size >= max(sizes.values())]
    return min(fitting or large, key=rank)


def _role(name: str, besides: str) -> str | None:
    """``"flat"``, ``"dark"`` or None. If it contains the views' name, that part says nothing."""
    name = name.lower()
    shared, own = (re.findall(r"[^\W\d_]+", text) for text in (besides.lower(), name))
    for word in shared if set(shared) <= set(own) else ():
        name = re.sub(rf"(?<![a-z]){word}(?![a-z])", "", name, count=1)
    for role, (part, alone) in _ROLES.items():
        if re.search(f"{part}|(?<![a-z])({alone})(?![a-z])", name):
            return role
    return None
