"""A student's verdicts and seed, which are kept in the course folder.

Each exercise has a small file of its own, which is replaced whole. So kernels need no lock, none
can undo another's work, and a damaged file costs one verdict.
"""

import contextlib
import json
import os
import re
import time
import warnings
from collections import defaultdict
from pathlib import Path
from typing import Any

from .._support._machine import is_static, is_voila
from ..io._writing import write_whole
from ._catalogue import CHECKS, Catalogue
from ._printing import running_shell
from ._verdict import Verdict

_KEPT_IN = ".ctlab-progress"
COPY_RECORD = ".ctlab-copied.json"  # `ctlab copy` leaves this
_FORMAT = 1
_SEED = "own-seed"  # no exercise can have this name

_unsaved: dict[Path | None, dict[str, Any]] = defaultdict(dict)  # where no file can be written


def course_folder() -> Path | None:
    """The folder that the kernel started in, or a script's current one, if it is a course's.

    A notebook in a subfolder of a course belongs to that course.
    """
    shell = running_shell()
    with contextlib.suppress(OSError):  # the folder may be gone
        start = Path(shell.starting_dir if shell else Path.cwd()).resolve()
        if (start / CHECKS).is_file():
            return start
        for folder in (start, *start.parents):
            # A course's checks are code, so none is taken from another account's folder.
            if (folder / COPY_RECORD).is_file() and folder.stat().st_uid == start.stat().st_uid:
                return folder
        if any(start.glob("*.ipynb")) or (start / _KEPT_IN).is_dir():
            return start
    return None


def is_lesson(number: int, notebook: Path) -> bool:
    """Whether its name starts with that number."""
    return bool(re.match(rf"0*{number}\D", notebook.name))


class Progress:
    """That of one folder. With none, and on a page that is only read, it ends with the process."""

    def __init__(self, folder: Path | None) -> None:
        only_read = is_voila() or is_static()
        self._course = folder
        self._folder = folder / _KEPT_IN if folder and not only_read else None

    @property
    def seed(self) -> str:
        return str(self._read(_SEED).get("seed", ""))

    @seed.setter
    def seed(self, seed: str) -> None:
        self._write(_SEED, {"seed": seed})

    def keep(self, lesson: int, name: str, verdict: Verdict) -> None:
        """A blank function erases nothing: it may be in a fresh copy of a finished lesson."""
        if verdict.outcome != "not attempted yet":
            found = {"outcome": verdict.outcome, "message": verdict.message, "score": verdict.score}
            self._write(name, found | {"lesson": lesson, "time": time.time()})

    def latest(self) -> tuple[float, int] | None:
        """The time and the lesson of the latest verdict."""
        files = self._folder.glob("*.json") if self._folder else []
        kept = [
            (each.get("time"), each.get("lesson")) for each in (self._read(f.stem) for f in files)
        ]
        sound = [(when, k) for when, k in kept if isinstance(when, float) and isinstance(k, int)]
        return max(sound, default=None)

    def of_lesson(self, catalogue: Catalogue, number: int) -> str:
        """One line, with the score of each open task that has passed."""
        done, left = [], []
        for exercise in catalogue.lesson(number):
            kept = self._read(exercise.name)
            if kept.get("outcome") != "correct":
                left.append(exercise.name)
            elif isinstance(score := kept.get("score"), int | float):
                done.append(f"{exercise.name} with the score {score:.3g}")
            else:
                done.append(exercise.name)
        line = f"Lesson {number}: {len(done)} of {len(done) + len(left)} passed"
        if done:
            line += f" ({', '.join(done)})"
        if left:
            line += f". Still to do: {', '.join(left)}"
        return f"{line}."

    def of_course(self, catalogue: Catalogue) -> str:
        """A line for each lesson, and their sum. A lesson that was not handed out is left out."""
        notebooks = list(self._course.glob("*.ipynb")) if self._course else []
        kept = {name: self._read(name) for name in catalogue.exercises}
        present = {k for k in catalogue.lessons if any(is_lesson(k, path) for path in notebooks)}
        tried = {catalogue.lesson_of[name] for name in kept if kept[name]}
        numbers = sorted({*present, *catalogue.own, *tried} if present else catalogue.lessons)
        passed = sum(each.get("outcome") == "correct" for each in kept.values())
        total = sum(len(catalogue.lessons[number]) for number in numbers)
        lines = [self.of_lesson(catalogue, number) for number in numbers]
        return "\n".join([*lines, f"The course: {passed} of {total} passed."])

    def _read(self, name: str) -> dict[str, Any]:
        if name in _unsaved[self._folder] or self._folder is None:
            return _unsaved[self._folder].get(name, {})
        file = self._folder / f"{name}.json"
        try:
            return dict(json.loads(file.read_bytes()))
        except (FileNotFoundError, NotADirectoryError):
            return {}
        except (OSError, ValueError, TypeError, RecursionError):
            cure = "Set the seed again." if name == _SEED else "Run that check again."
            warnings.warn(f"{file} cannot be read. {cure}", stacklevel=1)
            return {}

    def _write(self, name: str, record: dict[str, Any]) -> None:
        _unsaved[self._folder][name] = record
        if self._folder is None:
            return
        try:
            self._folder.mkdir(exist_ok=True)
            content = json.dumps({"format": _FORMAT} | record, indent=1).encode()
            write_whole(self._folder / f"{name}.json", content, overwrite=True)
        except OSError as error:
            cause = os.strerror(error.errno) if error.errno else error
            words = f"Progress cannot be kept in {self._folder} ({cause}), so a restart loses it."
            warnings.warn(words, stacklevel=1)
        else:
            _unsaved[self._folder].pop(name, None)
