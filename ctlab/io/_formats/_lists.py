"""A list in text with a number for each view: mostly its angle, perhaps beside its file's name."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..._support import _findings
from ..._support._arrays import Array
from ..._support._findings import Finding
from .._files import ANGLE_SUFFIXES, FileError
from . import _headings
from ._headings import CERTAIN, naming_angles
from ._numerals import counts_up, is_number, is_ordered, parsed, settled_angles
from ._table import Table
from ._units import in_degrees, stated_angle_unit

_LARGEST = 2**22  # bytes; a larger file in a folder is not opened to see whether it is a list


class Listed(NamedTuple):
    """What a list holds.

    ``values`` are NaN where a cell is empty. ``labels`` has each column of words, and ``is_named``
    tells whether a heading calls the values angles.
    """

    path: Path
    values: Array
    unit: str = ""
    labels: tuple[tuple[str, ...], ...] = ()
    is_named: bool = False
    report: tuple[Finding, ...] = ()

    def as_angles(self) -> tuple[dict[str, Array], tuple[Finding, ...]]:
        """``angles_deg``, if the unit can be told, and what is to be said of them."""
        values, start = self.values, f"cannot be used: {self.path.name}"
        if not (finite := np.isfinite(values)).all():
            raise FileError(f"{start} has a gap or a word in place of angle {finite.argmin() + 1}.")
        if len(values) > 1 and not np.ptp(values):
            raise FileError(f"{start} gives every view the same angle, {values[0]:g}.")
        geometry, notes = in_degrees(values, self.unit)
        note = _findings.note("angles", f"Read {len(values)} angles from {self.path.name}.")
        return geometry, (note, *self.report, *notes)


def read(path: Path) -> Listed:
    """One row, or one column among others that number, name or describe the views."""
    table = Table(path, is_list=True)
    columns = list(zip(*(cells for _, cells in table.rows()), strict=True))
    numeric = {
        k: _numbers(cells)
        for k, cells in enumerate(columns)
        if any(map(is_number, cells)) or (naming_angles(table.header[k]) and not any(cells))
    }
    if not numeric:
        raise FileError("holds no rows of numbers.")
    header = [name if k in numeric else "" for k, name in enumerate(table.header)]
    labels = tuple(cells for k, cells in enumerate(columns) if k not in numeric)
    name, report = "", list[Finding]()
    if (named := _headings.angle_columns(header)) or not _runs_along_rows(numeric):
        first, *rivals = _varying(named, numeric) if named else [_unnamed(table, numeric)]
        used, values, name = [first], numeric[first], header[first]
        if others := [k for k in rivals if not _are_alike(values, numeric[k])]:
            text = f"Took the column {name!r} of {path.name}, and not {header[others[0]]!r}."
            report.append(_findings.warning("several-angles", text))
    else:
        used = list(numeric)
        values = _numbers([columns[k][row] for row in range(table.length) for k in used])
        name, labels = " ".join(cells[0] for cells in labels), ()
    if not labels or not np.isfinite(values).any():
        table.refuse_words(used)
    repeated = [cells[0] for cells in labels if len(set(cells)) == 1]  # as in "0.5 rad"
    unit = _headings.unit_of(name, [*table.headings, *repeated]) or _unit_by_name(path)
    return Listed(path, values, unit, labels, naming_angles(name) == CERTAIN, tuple(report))


def among(files: Sequence[Path]) -> Listed | None:
    """The list of angles among a folder's files: by its name, or else by its heading.

    One that is plainly meant must be readable. Of rivals that differ, none is taken.
    """
    ranks = {file: _rank(file) for file in files if file.stat().st_size <= _LARGEST}
    for rank in sorted(set(ranks.values()), reverse=True):
        found = []
        for file in [file for file in ranks if ranks[file] == rank][:20]:
            try:
                if (listed := read(file)).is_named or rank:
                    found.append(listed)
            except ValueError as error:
                if rank > 1:
                    raise FileError(f"cannot be used: {file.name} {error}") from None
        if any(not _are_alike(found[0].values, other.values) for other in found[1:]):
            return None  # the report names them all as unread
        if found:
            return found[0]
    return None


def _rank(file: Path) -> int:
    """``angles.txt`` leads. IMOD's ``.tlt`` has the angles of its ``.rawtlt``, refined."""
    suffix = file.suffix.lower()
    if file.name.lower() in ("angles.txt", "angles.csv"):
        return 4
    if suffix in ANGLE_SUFFIXES:
        return 2 if suffix == ".rawtlt" else 3
    if file.stem.lower() == "angles":
        return 3
    return 1 if naming_angles(file.stem) or file.name.lower().endswith("_ctdata.txt") else 0


def _unit_by_name(path: Path) -> str:
    """Of ``angles_rad.txt``, say. The formats with a suffix of their own are in degrees."""
    unit = stated_angle_unit(path.stem) if naming_angles(path.stem) == CERTAIN else ""
    return unit or ("deg" if path.suffix.lower() in ANGLE_SUFFIXES else "")


def _numbers(cells: Sequence[str]) -> Array:
    values, shows = zip(*map(parsed, cells), strict=True)
    return settled_angles(np.array(values), np.array(shows))


def _runs_along_rows(numeric: dict[int, Array]) -> bool:
    """Whether the list is one row, or goes on from line to line."""
    block = np.column_stack(list(numeric.values()))
    return len(block) == 1 or (block.shape[1] > 1 and is_ordered(block.ravel()))


def _varying(columns: list[int], numeric: dict[int, Array]) -> list[int]:
    """Without those that have one value throughout, unless all do."""
    return [k for k in columns if len(np.unique(numeric[k])) > 1] or columns


def _unnamed(table: Table, numeric: dict[int, Array]) -> int:
    """The only column that does not just number the rows, or else the last that does."""
    columns = _varying(list(numeric), numeric) if len(numeric) > 2 else list(numeric)
    others = [k for k in columns if not counts_up(numeric[k])] or columns[-1:]
    if len(others := _varying(others, numeric)) > 1:
        listed = ", ".join(
            repr(table.header[k]) if table.header[k] else f"{k + 1}" for k in others[:6]
        )
        raise FileError(
            f"has several columns of numbers ({listed}); keep one, or head one with 'angle'."
        )
    return others[0]


def _are_alike(a: Array, b: Array) -> bool:
    """Whether they are the same angles, in degrees or in radians."""
    factors = (1, np.pi / 180, 180 / np.pi)
    return len(a) == len(b) and any(np.allclose(a * f, b, 1e-4, 1e-3) for f in factors)
