"""Checks for the lessons' exercises: ``check("ramp_filter", ramp_filter)``."""

import inspect
import pkgutil
from collections.abc import Callable
from functools import cache, partial
from importlib import import_module
from typing import Any

from .._support import _checks
from ._exercise import Exercise, Verdict
from ._stand_in import StandIn, stand_ins_called

__all__ = ["Verdict", "check", "show_progress", "working", "yours_or_solution"]

_passed: dict[str, Callable[..., Any]] = {}  # the answers whose latest check in this process passed
_NOT_YOURS = Verdict(
    "not attempted yet", "That is the stand-in, or calls it. Write this step yourself."
)


def check(name: str, answer: Callable[..., Any]) -> Verdict:
    """Try a student's function on several inputs. If it fails, say how, and on which.

    Whatever the function does, this returns a verdict, so a notebook always runs to its end.
    A function that takes earlier steps as arguments is given their solutions, so that it is
    judged alone.
    """
    exercise = _exercise_named(name)
    _passed.pop(name, None)
    parts = {part: _exercises()[part].solution for part in _parts_taken(exercise, answer)}
    with stand_ins_called() as called:
        verdict = exercise.check(answer, parts)
    if exercise.solution in called:
        return _NOT_YOURS
    if verdict:
        _passed[name] = answer
    return verdict


def working(name: str) -> Callable[..., Any]:
    """Your function for this exercise, if its latest `check` passed, or else a stand-in.

    Either is built from the working earlier steps, so all that you have passed is in use.
    """
    exercise = _exercise_named(name)
    function = _passed.get(name, exercise.solution)
    parts = {part: working(part) for part in _parts_taken(exercise, function)}
    if name not in _passed:
        return StandIn(function, **parts)
    return partial(function, **parts) if parts else function


def yours_or_solution(name: str, answer: Callable[..., Any]) -> Callable[..., Any]:
    """Show `check`'s verdict, and give the `working` function."""
    from IPython.display import display

    verdict = check(name, answer)
    if not verdict:
        verdict = Verdict(verdict.outcome, f"{verdict.message}\nMeanwhile, the solution stands in.")
    display(verdict)
    return working(name)


def show_progress(lesson: int) -> None:
    """Print which of a lesson's exercises passed their latest `check`."""
    own = _lessons()[_checks.index("lesson", lesson, len(_lessons()))]
    names = [exercise.name for exercise in own]
    done = [name for name in names if name in _passed]
    left = [name for name in names if name not in _passed]
    line = f"Lesson {lesson}: {len(done)} of {len(names)} passed"
    if done:
        line += f" ({', '.join(done)})"
    if left:
        line += f". Still to do: {', '.join(left)}"
    print(f"{line}.")


def _parts_taken(exercise: Exercise, function: Callable[..., Any]) -> list[str]:
    """Those of the exercise's earlier steps that this function takes as arguments."""
    try:
        takes = inspect.signature(function).parameters
    except (TypeError, ValueError):  # no function, or a compiled one that does not say
        return []
    return [name for name in exercise.parts if name in takes]


def _exercise_named(name: str) -> Exercise:
    return _exercises()[_checks.one_of("name", name, _exercises())]


@cache
def _lessons() -> dict[int, list[Exercise]]:
    """The ``EXERCISES`` of every ``_lessonNN`` module."""
    names = [m.name for m in pkgutil.iter_modules(__path__) if m.name.startswith("_lesson")]
    return {int(name[-2:]): import_module(f"{__name__}.{name}").EXERCISES for name in names}


@cache
def _exercises() -> dict[str, Exercise]:
    return {exercise.name: exercise for own in _lessons().values() for exercise in own}
