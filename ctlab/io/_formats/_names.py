"""What the names of a folder's files say: which are views, flats and darks, and in what order."""

import re
from collections import defaultdict
from pathlib import Path

import numpy as np

from ..._support._arrays import Array

_NUMBER = re.compile(r"([-+]?)(\d+)(?:\.(\d+))?")
_ROLES = {  # words that may be part of a longer one, and those that must stand alone
    "dark": ("dark", "d[cfi]|offset"),
    "flat": ("flat|white|bright|open[ _-]?beam", "ob|ff|io|gain"),
}


def pattern_of(name: str) -> str:
    """Such as ``a_#`` for ``a_17``."""
    return _NUMBER.sub("#", name).replace("-#", "#")


def series_of(folder: Path, files: list[Path]) -> dict[str, list[Path]]:
    """The files whose names differ only in their numbers, in order, by their `pattern_of`."""
    series: dict[str, dict[Path, str]] = defaultdict(dict)
    for file in files:
        name = file.relative_to(folder).with_suffix("").as_posix()
        series[pattern_of(name)][file] = name
    return {pattern: _in_order(names) for pattern, names in series.items()}


def running_numbers(series: list[Path]) -> Array | None:
    """The whole number in which their names differ, if there is just one."""
    varying = [column for column in _numbers_in([file.stem for file in series]) if np.ptp(column)]
    if len(varying) != 1 or any(number % 1 or abs(number) > 2**53 for number in varying[0]):
        return None
    return np.array(varying[0], np.int64)


def _in_order(names: dict[Path, str]) -> list[Path]:
    """By their numbers, so that −90 comes before −9, 2 before 10, and 1.25 before 1.5."""
    return [file for *_, file in sorted(zip(*_numbers_in([*names.values()]), names, strict=True))]


def _numbers_in(names: list[str]) -> list[list[float]]:
    """The first number of each name, then the second, and so on.

    A dash in every name is a hyphen if it follows a letter or digit, or leads zeros. A point
    after a number that is the same in every name is no decimal point.
    """
    columns = []
    for found in zip(*(list(_NUMBER.finditer(name)) for name in names), strict=True):
        joined = all(n.string[: n.start()][-1:].isalnum() for n in found)
        hyphen = all(n[1] == "-" for n in found) and (joined or found[0][2].startswith("00"))
        if len({n[1] + n[2] for n in found}) == 1:
            columns.append([float(n[3] or 0) for n in found])
        else:
            columns.append([float(n[0].lstrip("-") if hyphen else n[0]) for n in found])
    return columns


def views_among(sizes: dict[str, int], angles: int) -> str:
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


def role_of(name: str, besides: str) -> str | None:
    """``"flat"``, ``"dark"`` or None. If it contains the views' name, that part says nothing."""
    name = name.lower()
    shared, own = (re.findall(r"[^\W\d_]+", text) for text in (besides.lower(), name))
    for word in shared if set(shared) <= set(own) else ():
        name = re.sub(rf"(?<![a-z]){word}(?![a-z])", "", name, count=1)
    for role, (part, alone) in _ROLES.items():
        if re.search(f"{part}|(?<![a-z])({alone})(?![a-z])", name):
            return role
    return None


def plain_role_of(name: str) -> str | None:
    """By whole words alone, for names that may be hexadecimal."""
    return next((role for role, (part, _) in _ROLES.items() if re.search(part, name.lower())), None)
