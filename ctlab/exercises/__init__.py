"""Checks for the lessons' exercises: ``check("ramp_filter", ramp_filter)``."""

import pkgutil
from collections.abc import Callable
from functools import cache
from importlib import import_module
from typing import Any

from .._support import _checks
from ._exercise import Exercise, Verdict

__all__ = ["Verdict", "check", "show_progress", "yours_or_solution"]

_passed: dict[str, bool] = {}  # by exercise, as of its latest check in this process


def check(name: str, answer: Callable[..., Any]) -> Verdict:
    """Try a student's function on several inputs. If it fails, say how, and on which.

    Whatever the function does, this returns a verdict, so a notebook always runs to its end.
    """
    verdict = _exercises()[_checks.one_of("name", name, _exercises())].check(answer)
    _passed[name] = bool(verdict)
    return verdict


def yours_or_solution(name: str, answer: Callable[..., Any]) -> Callable[..., Any]:
    """Show `check`'s verdict, and give the answer if it is correct, or else the solution."""
    from IPython.display import display

    if verdict := check(name, answer):
        display(verdict)
        return answer
    display(Verdict(verdict.outcome, f"{verdict.message}\nMeanwhile, the solution stands in."))
    return _exercises()[name].solution


def show_progress(lesson: int) -> None:
    """Print which of a lesson's exercises passed their latest `check`."""
    own = _lessons()[_checks.index("lesson", lesson, len(_lessons()))]
    names = [exercise.name for exercise in own]
    done = [name for name in names if _passed.get(name)]
    left = [name for name in names if name not in done]
    print(
        f"Lesson {lesson}: {len(done)} of {len(names)} passed"
        + f" ({', '.join(done)})" * bool(done)
        + (f". Still to do: {', '.join(left)}." if left else ".")
    )


@cache
def _lessons() -> dict[int, list[Exercise]]:
    """The ``EXERCISES`` of every ``_lessonNN`` module."""
    names = [m.name for m in pkgutil.iter_modules(__path__) if m.name.startswith("_lesson")]
    return {int(name[-2:]): import_module(f"{__name__}.{name}").EXERCISES for name in names}


@cache
def _exercises() -> dict[str, Exercise]:
    return {exercise.name: exercise for own in _lessons().values() for exercise in own}
