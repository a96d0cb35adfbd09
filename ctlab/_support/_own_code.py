"""Telling a student's own lines from those of ctlab, Python and the installed packages."""

import traceback
from collections.abc import Iterable
from functools import cache
from pathlib import Path

_OTHERS = (Path(__file__).parents[1], Path(traceback.__file__).parent)


@cache
def is_own(filename: str) -> bool:
    """A notebook's cell counts too, though it is no file."""
    file = Path(filename)
    is_installed = {"site-packages", "dist-packages"} & set(file.parts)
    is_pythons = filename.startswith("<frozen") or file.suffix == ".pyx"
    return not (is_installed or is_pythons or any(map(file.is_relative_to, _OTHERS)))


def own_frames(stack: Iterable[traceback.FrameSummary]) -> list[traceback.FrameSummary]:
    """Code that a library generates has no text, so it is left out if any other has some."""
    frames = [frame for frame in stack if is_own(frame.filename)]
    return [frame for frame in frames if frame.line] or frames


def where(stack: Iterable[traceback.FrameSummary]) -> str:
    """The last own line, as the end of a sentence: " at `x += 1` (line 4, in walk)"."""
    if not (frames := own_frames(stack)):
        return ""
    last = frames[-1]
    place = [f"line {last.lineno}"] if last.lineno else []
    place += [] if last.name == "<module>" else [f"in {last.name}"]
    return f" at `{last.line}` ({', '.join(place)})" if last.line else f" ({', '.join(place)})"
