"""What stands above a table: which lines those are, and what they call its columns."""

import re
from collections.abc import Sequence

from ._numerals import is_number, is_word
from ._text import Line, cells_of
from ._units import angle_unit_in, stated_angle_unit, words_of

CERTAIN, LIKELY = 2, 1  # that a name is that of angles
_ANGLE = re.compile(r"\w*(?<!tri)(?<!rect)angles?|thetas?|[θϑ]|\w*winkel|[aáâ]ngul?ol?[osi]*")
_MOTOR = re.compile("tilts?|rot|rotation|ang|angular|azimuth|gantry|phi|omega|alpha|beta|[φϕωαβ]")
_OTHER = re.compile("index|idx|id|no|nr|number|step|increment|error|speed|velocity|temp(erature)?")
_SPOILT = re.compile(r"\([\d.,]+\)|[\d.,]+-|#[A-Z/0]+[!?]|#?N/A", re.IGNORECASE)


def naming_angles(name: str) -> int:
    """How surely these words name angles: `CERTAIN`, `LIKELY` or 0."""
    words = words_of(name)
    if any(map(_OTHER.fullmatch, words)):
        return 0
    if any(map(_ANGLE.fullmatch, words)):
        return CERTAIN
    return LIKELY if any(map(_MOTOR.fullmatch, words)) or stated_angle_unit(name) else 0


def angle_columns(header: Sequence[str]) -> list[int]:
    """Those that are most surely named as angles."""
    ranks = [naming_angles(name) for name in header]
    best = max(ranks, default=0)
    return [k for k, rank in enumerate(ranks) if rank == best > 0]


def count_headings(top: Sequence[Line], separator: str, row: list[str], words: set[int]) -> int:
    """How many of the first lines stand above rows like ``row``, whose labels are at ``words``."""
    count = 0
    for index, line in enumerate(top[:-1]):  # a scanner's settings, above the names, look like rows
        cells = cells_of(line.text, separator)
        if len(cells) == len(row) > 1 and _are_words(cells) and angle_columns(cells):
            count = 0 if line.is_comment else index
            break
    for line in top[count:]:
        if not line.is_comment and not _is_heading(cells_of(line.text, separator), row, words):
            break
        count += 1
    return count


def header_of(headings: Sequence[str], separator: str, width: int) -> list[str]:
    """Each column's name, with any unit in the rows below it. They are "" under a mere title."""
    rows = [names for text in headings if (names := _names_in(text, separator, width))]
    if not rows:
        return [""] * width
    ranks = [max(map(naming_angles, names)) for names in rows]
    first = max(range(len(rows)), key=lambda index: (ranks[index], index))
    return [" ".join(filter(None, parts)) for parts in zip(*rows[first:], strict=True)]


def unit_of(name: str, headings: Sequence[str]) -> str:
    """That of the angles under ``name``: its own, or else that of the nearest line with one."""
    stated = map(stated_angle_unit, [name, *reversed(headings)])
    return next(filter(None, stated), "")


def _are_words(cells: list[str]) -> bool:
    """The last may be empty, after a separator that ends each line."""
    return all(map(is_word, cells if cells[-1] else cells[:-1]))


def _is_heading(cells: list[str], row: list[str], words: set[int]) -> bool:
    """Words where numbers are due, or a corner of words before a count of the columns.

    A row whose number is spoilt is no heading, so that it is refused and not lost.
    """
    due = [cell for k, cell in enumerate(cells) if cell and k not in words]
    has_signs = "°" in "".join(row)
    strays = sum(is_word(cell) or ("°" in cell and not has_signs) for cell in due)
    if len(cells) == len(row):
        is_labelled = any(_are_numbered_alike(cells[k], row[k]) for k in words)
        if is_labelled or (due and all(map(_SPOILT.fullmatch, due))):
            return False
    if not any(map(is_number, cells)) or (strays and len(cells) != len(row)):
        return True
    if 0 in words:
        return 2 * strays >= max(len(due), 1)
    is_corner = not is_number(cells[0]) and cells[1:4] in (["0", "1", "2"], ["1", "2", "3"])
    return 2 * strays >= len(due) or is_corner or naming_angles(cells[0]) > 0


def _are_numbered_alike(label: str, other: str) -> bool:
    """As ``p_0.tif`` and ``p_17.tif`` are."""
    return label != re.sub(r"\d+", "#", label) == re.sub(r"\d+", "#", other)


def _names_in(text: str, separator: str, width: int) -> list[str]:
    """A name for each column, or none. A heading that was typed may have another separator."""
    if width == 1:
        return [text.strip()]
    cuts = [cells_of(text, mark) for mark in (separator.strip(" "), "\t", ";", ",") if mark]
    for names in (*cuts, re.split(r"\s{2,}", text.strip()), _spaced_names(text)):
        if len(names) >= width and not any(names[width:]):
            return names[:width] if any(names[1:]) else []  # a title, padded by a spreadsheet
    return []


def _spaced_names(text: str) -> list[str]:
    """Parted by spaces. A unit stays with its name, and a phrase is a title."""
    names: list[str] = []
    if ":" in text or {"list", "table", "of", "for", "the"} & set(text.lower().split()):
        return names
    for word in cells_of(text, " "):
        is_unit = word.startswith(("(", "[", "/")) or word in ("in", angle_unit_in(word))
        if names and is_unit:
            names[-1] += f" {word}"
        else:
            names.append(word)
    return names
