"""A laboratory scanner's parameter file, set against the pictures that lie beside it."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np

from ..._support import _findings
from ..._support._arguments import Argument
from ..._support._arrays import Array
from ..._support._findings import Finding
from ..._support._words import counted, plural
from .._files import FileError, listed
from .._kind import Edges
from .._stack import Stack
from ..scan import RawScan
from ._ini import Ini
from ._makers import MAKERS, differs

_LARGEST_LOG = 2**20  # bytes


class ParameterFile:
    """One that lacks a key which is needed, or has a damaged one, is a `FileError`."""

    def __init__(self, path: Path) -> None:
        self.path, self._maker = path, MAKERS[path.suffix.lower()]
        try:
            self._keys = Ini(path)
            self._stated = self._maker.read(self._keys)
        except FileError as error:
            raise FileError(f"is {self._maker.name}'s parameter file, but {error}") from None

    @property
    def calibrations(self) -> list[str]:
        """The names of flat and dark fields that the scanner has applied to its views already."""
        return [PureWindowsPath(self._keys.text(key)).name for key in self._maker.calibrations]

    def describe(self, raw: RawScan, first_view: Array, measured: Array | None) -> RawScan:
        """The scan with the file's geometry. ``measured`` is the scanner's own list of angles."""
        assert raw._stack
        stated, name = self._stated, self.path.name
        request = raw._stack.request
        # A caller who needs nothing of the file has the flat and the angles of any other folder.
        by_hand = request.views or (request.has_source and "angles_deg" in raw.geometry)
        geometry, about_detector = self._detector(raw._stack)
        geometry["source_origin"], geometry["source_detector"] = stated.distances
        unsigned = sorted(geometry.keys() & {"detector_offset", "row_offset"})
        text = (
            f"{name} puts the source {stated.distances[0]:g} mm from the axis and "
            f"{stated.distances[1]:g} mm from bins of {geometry['detector_pitch']:g} mm."
        )
        report = [_findings.note("lengths", text), *stated.report, *about_detector]
        if measured is not None or "angles_deg" not in raw.geometry:
            angles, about_angles = self._angles(raw, measured)
            is_as_listed = measured is not None and request.has_source
            geometry["angles_deg"] = angles if is_as_listed else stated.sign * angles
            unsigned.append("angles_deg")
            report += [] if request.views else about_angles
        if (
            raw.flat is None
            and stated.open_beam > 0
            and not by_hand
            and np.isfinite(first_view).any()
        ):
            flat, about_level = self._flat(first_view)
            raw = replace(raw, flat=flat)
            report.append(about_level)
        return replace(
            raw,
            geometry={**raw.geometry, **geometry},
            report=(*raw.report, *report, *self._unapplied()),
            _stated_by=name,
            _unsigned=tuple(unsigned),
        )

    def _detector(self, stack: Stack) -> tuple[dict[str, Any], list[Finding]]:
        """Its pitches and offsets. The pictures may have been turned, binned or cropped since."""
        found = stack.lines, stack.shape[stack.axes[2]]
        picture, pitch, offsets = self._stated.picture, self._stated.pitch, self._stated.offsets
        if stack.request.horizontal:
            offsets = 0, 0  # they are those of an upright axis
            if picture == stack.picture or not all(picture):
                picture, pitch = picture[::-1], pitch[::-1]
        report = []
        if all(picture) and picture != found:
            factor = picture[1] // found[1]
            is_binned = factor > 1 and found == (picture[0] // factor, picture[1] // factor)
            pitch = (factor * pitch[0], factor * pitch[1]) if is_binned else pitch
            doubt = _findings.warning(
                "file-disagrees",
                f"The pictures are {found[0]} × {found[1]}, and not {picture[0]} × {picture[1]} as "
                f"in {self.path.name}. They were taken to be ",
                f"binned by {factor}" if is_binned else "cropped about their middle",
                _findings.advice(
                    "; if not, pass ",
                    Argument("detector_pitch", ...),
                    " and, for all rows, ",
                    Argument("row_offset", ...),
                ),
                ".",
                cure={"detector_pitch": ...},
            )
            report.append(doubt)
        geometry = {"row_pitch": pitch[0], "detector_pitch": pitch[1]}
        for name, offset, width in zip(
            ("row_offset", "detector_offset"), offsets, pitch, strict=True
        ):
            if abs(offset) > width:
                geometry[name] = offset
        return geometry, report

    def _angles(self, raw: RawScan, measured: Array | None) -> tuple[Array, list[Finding]]:
        """Each view has the angle of its number. A scanner's count may be one out, either way."""
        stated, name = self._stated, self.path.name
        views, first = len(raw.values), self._maker.first_number
        numbers = np.arange(views) + first if raw._numbers is None else raw._numbers
        count = stated.views or (views if measured is None else len(measured))
        if numbers.min() < first or (stated.views and numbers.max() > first + count):
            first = numbers.min()  # they have been numbered anew
        places, report = numbers - first, []
        if views > count + 1:
            text = (
                f"There are {views} views, but {name} counts {count}, so the angles may be wrong."
            )
            report.append(_findings.warning("file-disagrees", text, cure={"angles_deg": ...}))
        elif places.max() < count - 2 or views <= places.max():
            report.append(_missing(places, count, first, name))
        if measured is not None and len(measured) >= max(count, places.max()):
            step = np.copysign(stated.step, np.median(np.diff(measured)))
            return np.append(measured, measured[-1] + step)[places], report
        if measured is not None and len(measured) == views:
            return measured, report
        text = f"Took the views to be {abs(stated.step):g}° apart, as {name} says"
        if measured is None:
            report.append(_findings.note("angles", f"{text}."))
        else:
            text += f", since the list has {counted(len(measured), 'angle')} for {views} views."
            report.append(_findings.warning("file-disagrees", text, cure={"angles_deg": ...}))
        return stated.start + stated.step * places, report

    def _flat(self, view: Array) -> tuple[Array | None, Finding]:
        """The open beam's level, unless the view is brighter, or has air that says otherwise."""
        level, edges = self._stated.open_beam, Edges(view)
        start = f"The open beam's level in {self.path.name}, {level:g},"
        air = max(edges.levels) / level if edges.shows_air() else 1
        if not 0.02 < np.nanpercentile(view, 99) / level < 1.1 or air > 1.02:
            return None, _findings.note("read", f"{start} does not fit the pictures.")
        if air > 0.98:
            return np.array(level), _findings.note("read", f"{start} serves as the flat field.")
        text = f"{start} was not used, as the detector's ends seem to show air at {air:.0%} of it."
        if air > 0.9:
            return None, _findings.note("read", text)
        advice = _findings.advice(" If the object covers them, pass ", Argument("flat", level), ".")
        return None, _findings.warning("file-disagrees", text, advice, cure={"flat": level})

    def _unapplied(self) -> list[Finding]:
        keys, name, report = self._keys, self.path.name, []
        for key, (harmless, subject) in self._maker.unapplied.items():
            if differs(keys, key, harmless):
                text = f"{name} tells of {subject} ({keys.quoted(key)}), which was not allowed for."
                report.append(_findings.warning("not-applied", text))
        if differs(keys, self._maker.roll, 0):
            text = f"{name} gives the roll as {keys.quoted(self._maker.roll)}, which was not used."
            report.append(_findings.note("read", text))
        return report


def is_parameter_file(path: Path) -> bool:
    """Any program may write a ``.log``, so that must have one of SkyScan's keys."""
    if path.suffix.lower() != ".log":
        return path.suffix.lower() in MAKERS
    try:
        keys = Ini(path) if path.stat().st_size <= _LARGEST_LOG else None
    except (FileError, OSError):
        return False
    return bool(keys and (keys.text("Object to Source (mm)") or keys.text("Rotation Step (deg)")))


def among(files: Sequence[Path], pictures: Sequence[Path]) -> Path | None:
    """That of a folder's pictures. A reconstruction's copies lie deeper, or have longer names."""
    found = sorted(filter(is_parameter_file, files), key=lambda f: (len(f.parts), len(f.name)))
    by_first_view = defaultdict[Path | None, list[Path]](list)
    for file in found:
        if len(file.parts) == len(found[0].parts):
            by_first_view[next(iter(views_of(file, pictures)), None)].append(file)
    # If the pictures have been renamed, none knows them. A folder of slices has a log too.
    unknown = [file for file in by_first_view.pop(None, []) if not file.stem.endswith("_rec")]
    rivals = [max(copies, key=_is_of_a_part) for copies in by_first_view.values()] or unknown
    if len(rivals) > 1:
        raise FileError(f"holds several scans ({listed(rivals)}); name the file of one.")
    return next(iter(rivals), None)


def views_of(path: Path, pictures: Sequence[Path]) -> dict[Path, int]:
    """The pictures that are named as a parameter file says, in order, with their numbers."""
    try:
        keys = Ini(path)
    except FileError:  # that matters only if it is used
        return {}
    prefix = next(filter(None, map(keys.text, MAKERS[path.suffix.lower()].prefix)), path.stem)
    folders = path.parent, path.parent / PureWindowsPath(keys.text("InputFolderName")).name
    for folder, separator in product(folders, (keys.text("InputSeparator"), "_")):
        name = re.compile(re.escape(prefix + separator) + r"(\d{1,15})", re.IGNORECASE)
        matches = {file: name.fullmatch(file.stem) for file in pictures if file.parent == folder}
        numbers = {file: int(match[1]) for file, match in matches.items() if match}
        if len(numbers) > 1:
            return dict(sorted(numbers.items(), key=lambda item: item[1]))
    return {}


def _is_of_a_part(path: Path) -> bool:
    """SkyScan scans a tall object in parts, with a log for each and one for the whole."""
    return "~" in path.stem


def _missing(places: Array, count: int, first: int, name: str) -> Finding:
    absent = np.setdiff1d(np.arange(len(places) + 9), places)  # enough to list
    absent = absent[absent < max(count, places.max())] + first
    numbers = ", ".join(map(str, absent[:8])) + ("…" if len(absent) > 8 else "")
    return _findings.warning(
        "missing-views",
        f"{name} counts {count} views, but there is no file for {plural('number', len(absent))} "
        f"{numbers}. Each of the {len(places)} that are there has the angle of its number.",
    )
