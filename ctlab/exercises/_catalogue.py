"""All the exercises that a course has: the package's, and those of a teacher's own file."""

import inspect
import pkgutil
import sys
import traceback
from collections.abc import Callable, Mapping
from functools import cache, lru_cache
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

from .._support import _checks
from .._support._own_code import where
from . import _slips
from ._attempt import Attempt
from ._exercise import Exercise
from ._shortcuts import Shortcuts

CHECKS = "ctlab_checks.py"

Lessons = Mapping[int, list[Exercise]]


class Catalogue:
    """A teacher's exercise replaces the package's of that name, so a new lesson breaks nothing."""

    def __init__(self, folder: Path | None = None) -> None:
        self.own = _in_folder(folder)
        replaced = {exercise.name for own in self.own.values() for exercise in own}
        self.lessons: dict[int, list[Exercise]] = {}
        for number in sorted({*_packaged(), *self.own}):
            kept = [each for each in _packaged().get(number, []) if each.name not in replaced]
            self.lessons[number] = [*kept, *self.own.get(number, [])]
        self.exercises = {each.name: each for own in self.lessons.values() for each in own}
        self.lesson_of = {each.name: k for k, own in self.lessons.items() for each in own}

    def named(self, name: str) -> Exercise:
        try:
            return self.exercises[_checks.one_of("name", name, self.exercises)]
        except ValueError as error:
            raise ValueError(
                f"{error} A teacher's own are in {CHECKS}, beside the lessons."
            ) from None

    def lesson(self, number: int) -> list[Exercise]:
        if _checks.count("lesson", number, least=0) not in self.lessons:
            numbers = ", ".join(map(str, self.lessons))
            raise ValueError(f"lesson must be one with exercises ({numbers}); got {number}.")
        return self.lessons[number]

    def attempt(self, name: str, answer: Any, seconds: float | None = None) -> Attempt:
        """The answer is given the solutions of its parts, so that it is judged alone.

        It may also call those of its lesson's earlier exercises, which stand in for the student's.
        """
        exercise, lesson = self.named(name), self.lessons[self.lesson_of[name]]
        earlier = {each.name for each in lesson[: lesson.index(exercise)]} | {*exercise.parts}
        allowed = [self.named(other).solution for other in earlier]
        others = [each.solution for own in _packaged().values() for each in own]
        solutions = [exercise.solution, *(each for each in others if each not in allowed)]
        parts = {part: self.named(part).solution for part in parts_taken(exercise, answer)}
        forbidden = Shortcuts([*exercise.forbids, _slips])
        return Attempt(answer, parts, solutions, forbidden, seconds or exercise.seconds)


def parts_taken(exercise: Exercise, function: Callable[..., Any]) -> list[str]:
    """Those of the exercise's earlier steps that this function takes as arguments."""
    try:
        takes = inspect.signature(function).parameters
    except (TypeError, ValueError):  # no function, or a compiled one that does not say
        return []
    return [name for name in exercise.parts if name in takes]


@cache
def _packaged() -> Lessons:
    """The ``EXERCISES`` of every ``_lessonNN`` module."""
    modules = pkgutil.iter_modules([str(Path(__file__).parent)])
    names = [module.name for module in modules if module.name.startswith("_lesson")]
    return {int(name[-2:]): import_module(f"{__package__}.{name}").EXERCISES for name in names}


def _in_folder(folder: Path | None) -> Lessons:
    if folder is None or not (file := folder / CHECKS).is_file():
        return {}
    return _loaded(file, file.read_bytes())


@lru_cache(1)
def _loaded(file: Path, source: bytes) -> Lessons:
    """It is run again whenever its text has changed, so a teacher needs no restart."""
    module = sys.modules[file.stem] = ModuleType(file.stem)
    module.__file__ = str(file)
    try:
        exec(compile(source, file, "exec"), vars(module))
    except Exception as error:
        del sys.modules[file.stem]
        place = where(traceback.extract_tb(error.__traceback__))
        raise ValueError(f"{file} raised {type(error).__name__}{place}: {error}") from error
    lessons = getattr(module, "EXERCISES", None)
    if not (isinstance(lessons, dict) and all(map(_is_lesson, lessons.items()))):
        raise ValueError(
            f"{file} must list its exercises by the number of their lesson, as in "
            "EXERCISES = {20: [Exercise(…), Exercise(…)]}."
        )
    names = [exercise.name for own in lessons.values() for exercise in own]
    if twice := [name for name in names if names.count(name) > 1]:
        raise ValueError(f"{file} has two exercises called {twice[0]}.")
    return {number: list(own) for number, own in lessons.items()}


def _is_lesson(item: tuple[Any, Any]) -> bool:
    number, own = item
    is_list = isinstance(own, list | tuple) and all(isinstance(each, Exercise) for each in own)
    return is_list and isinstance(number, int) and number >= 0
