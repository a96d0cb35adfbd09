"""Lines of ``key=value`` under ``[sections]``, as the software of scanners writes them."""

import math
import re
from collections import defaultdict
from pathlib import Path

from .._files import FileError
from ._numerals import parsed
from ._text import lines_of

_SECTION = re.compile(r"\s*\[([^\]]*)\]")


class Ini:
    """A key is asked for as ``"FOD"``, in the first section that has it, or as ``"[CT] Type"``.

    Versions of one program differ in a key's case, spaces and punctuation, so those do not count.
    Each `FileError` names the key.
    """

    def __init__(self, path: Path) -> None:
        self.path, section = path, ""
        self._values = defaultdict[str, dict[str, list[str]]](dict)  # by key, and then by section
        for line in lines_of(path):
            key, equals, value = line.text.partition("=")
            if line.is_comment or key.lstrip().startswith(";"):
                continue
            if heading := _SECTION.match(key):
                section = _plain(heading[1])
            elif equals and (value := value.strip().strip('"')):
                self._values[_plain(key)].setdefault(section, []).append(value)

    def text(self, key: str) -> str:
        """Its value, or "" if it is absent or empty."""
        return next(iter(self._all(key)), "")

    def number(self, key: str, default: float | None = None) -> float:
        """It must be there unless it has a default, and if it is there twice, the same."""
        if not (texts := self._all(key)):
            if default is None:
                raise FileError(f"has no value for {key}.")
            return default
        first, *others = (parsed(text)[0] for text in texts)
        if not math.isfinite(first):
            raise FileError(f"has {key}={texts[0]}, which is no number.")
        if any(other != first for other in others):
            raise FileError(f"has several values for {key}: {' and '.join(texts)}.")
        return first

    def positive(self, key: str, default: float | None = None) -> float:
        if (value := self.number(key, default)) <= 0 and value != default:
            raise FileError(f"has {self.quoted(key)}, which must be above 0.")
        return value

    def count(self, key: str, default: int | None = None) -> int:
        if (value := self.positive(key, default)) % 1:
            raise FileError(f"has {self.quoted(key)}, which must be a whole number.")
        return int(value)

    def quoted(self, key: str) -> str:
        """The key with its value, for a message."""
        return f"{key}={self.text(key)}"

    def _all(self, key: str) -> list[str]:
        heading = _SECTION.match(key)
        sections = self._values.get(_plain(key[heading.end() :] if heading else key), {})
        return (
            sections.get(_plain(heading[1]), []) if heading else next(iter(sections.values()), [])
        )


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", re.sub("[µμ]", "u", name.lower()))
