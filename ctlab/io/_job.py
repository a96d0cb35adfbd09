"""What `load_scan` was asked for, checked, and the reading of any rows to that order."""

import os
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, TypeGuard

import numpy as np
from numpy.typing import ArrayLike

from .._support import _checks, _findings
from .._support._arguments import Argument, listing
from .._support._findings import Finding
from ..geometry import ConeBeam
from . import _reading, preparation
from ._files import PathLike, as_path, format_of, reading
from ._formats import _saved
from ._formats._lists import Listed
from ._projections import field_row, one_row
from ._stack import USUAL, Request
from .scan import _OF_ALL_ROWS, RawScan, Scan, _checked_roll, _turned_to

_GEOMETRY = [field.name for field in fields(ConeBeam)]
_KINDS = (None, "counts", "transmission", "line_integrals")
IN_PLACE_OF_THE_FILES = _findings.note(
    "angles", "Used the angles that were given, in place of the file's."
)


@dataclass
class Job:
    """The arguments of `load_scan`."""

    path: PathLike | RawScan
    row: int | str | None
    variable: str | None
    follow_links: bool
    rotation_axis: str
    view_axis: int | None
    kind: str | None
    transpose: bool | None
    flat: PathLike | ArrayLike | None
    dark: PathLike | ArrayLike | None
    repair: bool
    stripes: bool
    axis: float | None
    roll_deg: float | str
    check: bool
    geometry: dict[str, Any]

    def __post_init__(self) -> None:
        if unknown := self.geometry.keys() - _GEOMETRY:
            raise ValueError(
                f"{min(unknown)} is not an option. The geometry's are {', '.join(_GEOMETRY)}."
            )
        if self.axis is not None and self.geometry.get("detector_offset") is not None:
            fault = _findings.error(
                "conflict",
                *listing("axis", "detector_offset"),
                " say the same thing. Give only one.",
                cure={"axis": None},
                alternatives=[{"detector_offset": None}],
            )
            raise ValueError(fault)
        _checks.one_of("kind", self.kind, _KINDS)
        is_auto = self.roll_deg is None or str(self.roll_deg) == "auto"
        self.roll_deg = "auto" if is_auto else _checked_roll(self.roll_deg)
        for name in ("check", "repair", "stripes"):
            _checks.flag(name, getattr(self, name))
        self.geometry = {name: value for name, value in self.geometry.items() if value is not None}
        axes = 0 if isinstance(self.path, RawScan) else _saved.axes_in(as_path(self.path))
        self.is_saved = axes > 0 and self.variable in (None, "sinogram")
        if self.is_saved:  # it has been prepared, and a cone beam is meant whole
            self.repair, self.row = False, "all" if axes == 3 and self.row is None else self.row
        request = _reading.request_for(
            self.row, self.variable, self.follow_links, self.rotation_axis, self.view_axis
        )
        if not request.several and (misplaced := self.geometry.keys() & _OF_ALL_ROWS):
            fault = _findings.error(
                "conflict",
                Argument(min(misplaced)),
                " has no meaning for one row; pass ",
                Argument("row", "all"),
                " too.",
                cure={"row": "all"},
            )
            raise ValueError(fault)
        if request.several and self.transpose:
            fault = _findings.error(
                "conflict",
                Argument("transpose"),
                " is for one sinogram. For a stack, pass ",
                Argument("view_axis", ...),
                ".",
                cure={"transpose": None, "view_axis": ...},
            )
            raise ValueError(fault)
        if _is_path(heights := self.geometry.get("source_z")):
            self.geometry["source_z"] = _list("source_z", heights).values
        if _is_path(self.geometry.get("angles_deg")):
            listed = _list("angles_deg", self.geometry["angles_deg"])
            listed = listed._replace(unit=listed.unit or "deg")
            request = request._replace(views=len(listed.values), angles=listed)
        elif "angles_deg" in self.geometry:
            angles = _checks.array("angles_deg", self.geometry["angles_deg"], dtype=float)
            request = request._replace(views=angles.size)
        if self.transpose and self.view_axis is None:
            request = request._replace(view_axis=0)
        self.request = request._replace(has_source="source_origin" in self.geometry)

    @property
    def given(self) -> dict[str, Any]:
        """The caller's arguments of the geometry. Angles from a list come with what is read."""
        return {name: value for name, value in self.geometry.items() if not _is_path(value)}

    @cached_property
    def saved(self) -> Scan | None:
        """What the file holds, if `save` wrote it."""
        return _saved.load(as_path(self.path)) if self.is_saved and _is_path(self.path) else None

    @property
    def roll_to_undo(self) -> float | None:
        """None if it is to be searched for. A saved scan has had its own undone."""
        if isinstance(self.roll_deg, str):
            return 0.0 if self.saved else None
        return self.roll_deg - (self.saved.roll_deg if self.saved else 0)

    @property
    def about_its_roll(self) -> list[Finding]:
        """A line for the report, if a roll was given."""
        return [_turned_to(float(self.roll_deg))] if self.roll_to_undo else []

    @property
    def unchanged(self) -> Scan | None:
        """A saved scan, if it is wanted as it is."""
        if not self.saved or self.geometry or self.kind not in (None, "line_integrals"):
            return None
        is_whole = self.row == ("all" if self.saved.sinogram.ndim == 3 else None)
        switches = self.stripes, self.transpose, self.request.horizontal, self.view_axis
        values = (value is not None for value in (self.axis, self.flat, self.dark))
        return self.saved if is_whole and not any([*switches, *values, self.roll_to_undo]) else None

    def read(self, rows: slice | None = None) -> RawScan:
        """The row that was asked for, or else these, with the caller's fields and kind."""
        raw = _raw(self.path, self.request._replace(row=rows or self.request.row))
        is_folder = _is_path(self.path) and as_path(self.path).is_dir()
        if (listed := self.request.angles) and not is_folder:  # a folder's reader has used it
            with reading(as_path(raw.name), "a scan"):
                angles, notes = listed.as_angles()
            notes += (IN_PLACE_OF_THE_FILES,) if "angles_deg" in raw.geometry else ()
            others = {name: value for name, value in raw.geometry.items() if name != "angles_deg"}
            raw = replace(raw, geometry=others | angles, report=raw.report + notes)
        raw = _saved.restated(raw, self.geometry, self.axis) if self.is_saved else raw
        flat, dark = _field(self.flat, raw, "flat"), _field(self.dark, raw, "dark")
        return replace(raw, flat=flat, dark=dark, kind=self.kind or raw.kind)


def _is_path(value: Any) -> TypeGuard[PathLike]:
    return isinstance(value, str | os.PathLike)


def _list(name: str, path: PathLike) -> Listed:
    if not as_path(path).is_file():
        what = f"must be an array of real numbers, or a file; there is no file {path}."
        raise ValueError(_checks.fault(name, what))
    return _reading.read_list(path)


def _raw(path: PathLike | RawScan, request: Request) -> RawScan:
    if not isinstance(path, RawScan):
        return _reading.read(path, request)
    if request.horizontal or request.view_axis:
        raise ValueError(
            "A RawScan has been read already; give rotation_axis or view_axis to read_raw."
        )
    if np.ndim(path.values) != 3 and not request.several:
        return path
    with reading(as_path(path.name), "an array"):
        cut = one_row(path.values, request, USUAL)
        flat, dark = (
            frames if frames is None or np.ndim(frames) < 2 else field_row(frames, cut)
            for frames in (path.flat, path.dark)
        )
    report = path.report if request.several else (*path.report, *cut.report)
    about: dict[str, Any] = {"ordered": True, "report": report, "_stack": cut._stack}
    return replace(path, values=cut.values, flat=flat, dark=dark, **about)


def _field(given: Any, raw: RawScan, role: str) -> Any:
    """The caller's flat or dark field, or else the file's. Whole pictures give the scan's row."""
    if given is None:
        return getattr(raw, role)
    if _is_path(given):
        from ._formats import _folder, _named, _pictures

        path = as_path(given)
        with reading(path, format := format_of(path)):
            if format == "NPY":
                return field_row(_named.npy(path), raw)
            pictures = _pictures.Pictures(_folder.pictures_in(path) if path.is_dir() else [path])
            return field_row(pictures, raw) if raw._stack else one_row(pictures, Request()).values
    given = preparation._measured(role, given)
    if given.ndim == 3 or (raw._stack and given.shape == raw._stack.picture):
        with reading(as_path(role), "an array"):
            return field_row(given, raw)
    return given
