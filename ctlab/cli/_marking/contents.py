"""What is in a notebook that was handed in: its code, and the exercises that it is for."""

import contextlib
import hashlib
import json
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...exercises._catalogue import Catalogue

_CHECKED = re.compile(r"""^[^#\n]*?\b(?:check|yours_or_solution)\(\s*["'](\w+)["']""", re.M)
_DEFINED = re.compile(r"^def (\w+)", re.M)
_NUMBERED = re.compile(r"^(?:show_progress\(|# )(\d{1,2})[).]", re.M)


@dataclass(frozen=True)
class Contents:
    code: list[str]  # each code cell's
    title: str
    digest: str
    is_whole: bool

    def checked(self) -> set[str]:
        return set(_CHECKED.findall("\n".join(self.code)))

    def exercises(self, catalogue: Catalogue) -> list[str]:
        """All those of the lesson that it is most like, and any other that it checks."""
        code, checked = "\n".join(self.code), self.checked()
        names = [*checked, *checked, *sorted(set(_DEFINED.findall(code)))]  # a check counts double
        signs = Counter(catalogue.lesson_of[name] for name in names if name in catalogue.lesson_of)
        for number in map(int, _NUMBERED.findall(self.title + "\n" + _without_comments(code))):
            signs[number] += 2
        lesson = signs.most_common(1)[0][0] if signs else None
        return [k for k, number in catalogue.lesson_of.items() if number == lesson or k in checked]


def contents_of(path: Path) -> Contents:
    """Of a damaged file, the cells before the damage. With none, it raises a ValueError."""
    content = path.read_bytes()
    try:
        cells, is_whole = json.loads(content)["cells"], True
    except (ValueError, KeyError, TypeError, RecursionError):
        cells, is_whole = _cells_before_the_damage(content.decode("utf-8", "replace")), False
    texts: dict[str, list[str]] = {"code": [], "markdown": []}
    for cell in cells if isinstance(cells, list) else []:
        try:
            texts.get(cell["cell_type"], []).append("".join(cell["source"]))
        except (KeyError, TypeError):
            is_whole = False
    if not texts["code"]:
        raise ValueError("it has no code, or is no notebook" if content else "it is empty")
    title = "".join(texts["markdown"][:1]).partition("\n")[0]
    return Contents(texts["code"], title, hashlib.sha256(content).hexdigest(), is_whole)


def _without_comments(code: str) -> str:
    return re.sub(r"#.*", "", code)


def _cells_before_the_damage(text: str) -> list[Any]:
    cells, decoder, comma = [], json.JSONDecoder(), re.compile(r"\s*,\s*")
    before = re.search(r'"cells"\s*:\s*\[\s*', text)
    with contextlib.suppress(ValueError, RecursionError):
        while before:
            cell, end = decoder.raw_decode(text, before.end())
            cells.append(cell)
            before = comma.match(text, end)
    return cells
