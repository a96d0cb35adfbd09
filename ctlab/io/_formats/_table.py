"""A table of numbers in text, as spreadsheets and scripts really save it."""

import codecs
import csv
import re
from pathlib import Path

import numpy as np

from ..._support import _findings
from ..._support._arrays import Array
from ..._support._findings import Finding
from ..._support._words import counted, plural
from .._files import FileError, check_bytes, check_size
from ..scan import RawScan
from ._units import angle_unit_in, in_degrees

_NUMBER = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|nan|inf(inity)?)", re.IGNORECASE)
_COMMENT = re.compile(r"\s*#(?![A-Z/0]+[!?]|N/A)")  # but not a spreadsheet's #DIV/0! or #N/A
_ANGLE = re.compile(r"[# ]*((rotation|tilt|view)[ _]?)?(angle|theta|θ)", re.IGNORECASE)
_REMARK = re.compile(r"(remark|comment|note)s?\b", re.IGNORECASE)
_LABELS = _findings.note("skipped", "Skipped a first column that labels the rows.")


def read(path: Path) -> RawScan:
    """Titles, headings, and columns of labels, remarks or angles are recognised and set aside."""
    table, header, report = _read(path)
    named = [k for k, name in enumerate(header) if _ANGLE.match(name)]
    if len(named) == 1 and table.shape[1] > 1:
        geometry, note = in_degrees(table[:, named[0]], angle_unit_in(header[named[0]]))
        text = f"Took the angles from the column {header[named[0]]!r}."
        report += [_findings.note("angles", text), *note]
        values = np.delete(table, named, axis=1)
        if named[0] > 0 and values.shape[1] > 1 and _counts_up(values[:, 0]):
            values = values[:, 1:]
            report.append(_LABELS)
        return RawScan(values.astype("f4"), ordered=True, geometry=geometry, report=tuple(report))
    if table.shape[1] > 1 and (np.isnan(table[:, 0]).all() or _counts_up(table[:, 0])):
        table = table[:, 1:]
        report.append(_LABELS)
    return RawScan(table.astype(np.float32), report=tuple(report))


def angles(path: Path, unit: str = "") -> tuple[dict[str, Array], tuple[Finding, ...]]:
    """A row or column of angles, perhaps numbered, as `in_degrees` gives it. Its own unit wins."""
    table, header, _ = _read(path)
    named = [k for k, name in enumerate(header) if _ANGLE.match(name)]
    if not named and len(table) > 1 and table.shape[1] == 2 and _counts_up(table[:, 0]):
        named = [1]
    values = table[:, named[0]] if named else table
    if not np.isfinite(values).all():
        raise FileError("has a gap among its values.")
    return in_degrees(values, angle_unit_in(header[named[0] if named else 0]) or unit)


def _read(path: Path) -> tuple[Array, list[str], list[Finding]]:
    """The columns of numbers, all that stands above each, and what was skipped."""
    check_bytes(8 * path.stat().st_size)
    lines = {n: line for n, line in enumerate(_text(path).splitlines(), 1) if line.strip(' \t,;"')}
    lines = {n: line for n, line in lines.items() if not _COMMENT.match(line)}
    if not lines:
        raise FileError("holds no numbers.")
    separator = _separator([*lines.values()][-1], [*lines.values()][len(lines) // 2])
    rows = {number: _cells(line, separator) for number, line in lines.items()}
    headings: list[list[str]] = []
    while rows and _is_heading(rows[first := next(iter(rows))]):
        headings.append(rows.pop(first))
    if not rows:
        raise FileError("holds no rows of numbers.")
    check_size((len(rows), width := len(rows[first])))

    report = []
    if headings:
        report.append(f"Skipped the heading above line {first}.")
    header = _header([row for row in headings if len(row) >= width], width)
    kept = _number_columns(rows, header)
    if skipped := [str(k + 1) for k in range(width) if k not in kept]:
        columns = f"{plural('column', len(skipped))} {', '.join(skipped)}"
        report.append(f"Skipped {columns}, with words or nothing in place of numbers.")
    table = _numbers(rows, kept)
    if len(table) > 1 and (
        _counts_up(table[0]) or (not rows[first][0] and _counts_up(table[0, 1:]))
    ):
        table, header = table[1:], rows[first]
        report.append("Skipped a first row that numbers the columns.")
    return table, [header[k] for k in kept], [_findings.note("skipped", line) for line in report]


def _header(headings: list[list[str]], width: int) -> list[str]:
    """The last row of headings. If the row above it has the names, this one has their units."""
    blank = [""] * width
    names = headings[-2] if len(headings) > 1 else blank
    last = headings[-1] if headings else blank
    if any(map(_ANGLE.match, names)) and not any(map(_ANGLE.match, last)):
        return [f"{name} {unit}".strip() for name, unit in zip(names, last, strict=False)]
    return last


def _number_columns(rows: dict[int, list[str]], header: list[str]) -> list[int]:
    """All but those of words, and the empty ones at the end. Any other empty one is dead."""
    width = len(next(iter(rows.values())))
    for line, row in rows.items():
        if len(row) != width:
            values = counted(len(row), "value")
            raise FileError(f"has {values} in line {line}, but {width} in the first row.")

    def is_words(k: int) -> bool:
        if _REMARK.match(header[k]):
            return True
        cells = (row[k] for row in rows.values())
        return not any(map(_NUMBER.fullmatch, cells)) and any(row[k] for row in rows.values())

    kept = [k for k in range(width) if not is_words(k)]
    while len(kept) > 1 and not any(row[kept[-1]] for row in rows.values()):
        if _ANGLE.match(header[kept[-1]]):
            break
        kept.pop()
    return kept


def _text(path: Path) -> str:
    data = path.read_bytes()
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return data.decode("utf-32")
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16")
    if 0 in data[:2]:
        return data.decode("utf-16-le" if data[0] else "utf-16-be")
    if 0 in data:
        raise FileError("is not text: it holds zero bytes.")
    return data.decode("utf-8-sig", errors="replace").replace("\x1a", "")


def _separator(*samples: str) -> str:
    for separator in ";\t|":
        if all(separator in line.strip() for line in samples):
            return separator
    gaps = [len(re.findall(r"\d +[-+.\d]", line)) for line in samples]
    spaced = any(n and 2 * n >= line.count(",") for n, line in zip(gaps, samples, strict=True))
    return " " if spaced else ","


def _cells(line: str, separator: str) -> list[str]:
    """A comma that is still inside a cell is a decimal comma."""
    line = line.replace("−", "-")
    cells = line.split() if separator == " " else next(csv.reader([line], delimiter=separator))
    return [cell.strip().replace(",", ".") for cell in cells]


def _is_heading(cells: list[str]) -> bool:
    """Words in half of its cells, or a corner of words before a count of the columns, or a unit."""
    filled = [cell for cell in cells if cell]
    return (
        2 * sum(not _NUMBER.fullmatch(cell) for cell in filled) >= len(filled)
        or (not _NUMBER.fullmatch(cells[0]) and cells[1:4] in (["0", "1", "2"], ["1", "2", "3"]))
        or bool(_ANGLE.match(cells[0]) or angle_unit_in(cells[0]) == cells[0].strip("([])") != "")
    )


def _numbers(rows: dict[int, list[str]], columns: list[int]) -> Array:
    """Empty cells become NaN."""
    table = np.empty((len(rows), len(columns)))
    for index, (line, row) in enumerate(rows.items()):
        try:
            table[index] = [row[k] or "nan" for k in columns]
        except ValueError:
            k = next(k for k in columns if row[k] and not _NUMBER.fullmatch(row[k]))
            raise FileError(
                f"has {row[k][:30]!r} in line {line}, column {k + 1}, which is not a number."
            ) from None
    return table


def _counts_up(values: Array) -> bool:
    return len(values) > 3 and values[0] in (0, 1) and bool(np.all(np.diff(values) == 1))
