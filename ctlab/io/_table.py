"""A table of numbers in text, as spreadsheets and scripts really save it."""

import codecs
import csv
import re
from pathlib import Path

import numpy as np

from .._arrays import Array
from ._files import FileError, check_bytes, check_size
from ._named import in_degrees
from .scan import RawScan

_NUMBER = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|nan|inf(inity)?)", re.IGNORECASE)
_COMMENT = re.compile(r"\s*#(?![A-Z/0]+[!?]|N/A)")  # but not a spreadsheet's #DIV/0! or #N/A


def read(path: Path) -> RawScan:
    """Titles, a header row and a column of labels or angles are recognised and set aside."""
    check_bytes(8 * path.stat().st_size)
    lines = {n: line for n, line in enumerate(_text(path).splitlines(), 1) if line.strip(' \t,;"')}
    lines = {n: line for n, line in lines.items() if not _COMMENT.match(line)}
    if not lines:
        raise FileError("holds no numbers.")
    separator = _separator([*lines.values()][-1], [*lines.values()][len(lines) // 2])
    rows = {number: _cells(line, separator) for number, line in lines.items()}
    header: list[str] = []
    while rows and _is_heading(rows[first := next(iter(rows))]):
        header = rows.pop(first)
    if not rows:
        raise FileError("holds no rows of numbers.")
    check_size((len(rows), len(rows[first])))

    table, report = _numbers(rows), [f"Skipped the heading above line {first}."] * bool(header)
    while table.shape[1] > 1 and all(not row[table.shape[1] - 1] for row in rows.values()):
        table = table[:, :-1]
        report.append("Skipped an empty last column.")
    if len(table) > 1 and (
        _counts_up(table[0]) or (not rows[first][0] and _counts_up(table[0, 1:]))
    ):
        table, header = table[1:], rows[first]
        report.append("Skipped a first row that numbers the columns.")
    named = [k for k, name in enumerate(header) if re.match(r"[# ]*(angle|theta|θ)", name, re.I)]
    if len(named) == 1 and len(header) >= table.shape[1] > max(named[0], 1):
        geometry, note = in_degrees(table[:, named[0]], header[named[0]])
        report += [f"Took the angles from column {named[0] + 1}.", *note]
        values = np.delete(table, named, axis=1).astype(np.float32)
        return RawScan(values, ordered=True, geometry=geometry, report=tuple(report))
    if table.shape[1] > 1 and (np.isnan(table[:, 0]).all() or _counts_up(table[:, 0])):
        table = table[:, 1:]
        report.append("Skipped a first column that labels the rows.")
    return RawScan(table.astype(np.float32), report=tuple(report))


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
    spaced = any(re.search(r"\d +[-+.\d]", line) for line in samples)
    return " " if spaced else ","


def _cells(line: str, separator: str) -> list[str]:
    """A comma that is still inside a cell is a decimal comma."""
    line = line.replace("−", "-")
    cells = line.split() if separator == " " else next(csv.reader([line], delimiter=separator))
    return [cell.strip().replace(",", ".") for cell in cells]


def _is_heading(cells: list[str]) -> bool:
    """Words in at least half of its cells, or a corner of words before a count of the columns."""
    filled = [cell for cell in cells if cell]
    return 2 * sum(not _NUMBER.fullmatch(cell) for cell in filled) >= len(filled) or (
        not _NUMBER.fullmatch(cells[0]) and cells[1:4] in (["0", "1", "2"], ["1", "2", "3"])
    )


def _numbers(rows: dict[int, list[str]]) -> Array:
    """Empty cells become NaN, and so does a first column that is all words."""
    width = len(next(iter(rows.values())))
    labelled = not any(_NUMBER.fullmatch(row[0]) for row in rows.values())
    table = np.empty((len(rows), width))
    for index, (line, row) in enumerate(rows.items()):
        if len(row) != width:
            raise FileError(f"has {len(row)} values in line {line}, but {width} in the first row.")
        cells = [cell or "nan" for cell in (["", *row[1:]] if labelled else row)]
        try:
            table[index] = cells
        except ValueError:
            column, cell = next((i, c) for i, c in enumerate(cells, 1) if not _NUMBER.fullmatch(c))
            raise FileError(
                f"has {cell[:30]!r} in line {line}, column {column}, which is not a number."
            ) from None
    return table


def _counts_up(values: Array) -> bool:
    return len(values) > 3 and values[0] in (0, 1) and bool(np.all(np.diff(values) == 1))
