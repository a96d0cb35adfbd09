"""Checks for the lessons' exercises: ``check("ramp_filter", ramp_filter)``."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from functools import partial
from numbers import Integral
from typing import Any

from .._support import _checks
from ..phantoms import Phantom, random_phantom
from ._catalogue import Catalogue, parts_taken
from ._exercise import Exercise
from ._judging import judged, number_from
from ._printing import briefly
from ._progress import Progress, course_folder
from ._verdict import Verdict

__all__ = [
    "Exercise",
    "Verdict",
    "check",
    "own_phantom",
    "set_seed",
    "show_progress",
    "working",
    "yours_or_solution",
]

_passed: dict[str, Callable[..., Any]] = {}  # the answers whose latest check in this process passed


def check(
    name: str,
    answer: Callable[..., Any],
    *,
    seed: int | str | None = None,
    seconds: float | None = None,
) -> Verdict:
    """Try a student's function on several inputs. If it fails, say how, and on which.

    Whatever the function does, this returns a verdict, so a notebook always runs to its end.
    A function that takes earlier steps as arguments is given their solutions, so that it is
    judged alone. The verdict is kept in the course folder.

    Parameters
    ----------
    seed
        Chooses the cases. By default it is that of `set_seed`.
    seconds
        How long one call of the function may take, if not the exercise's own limit.
    """
    folder = course_folder()
    catalogue, progress = Catalogue(folder), Progress(folder)
    limit = None if seconds is None else _checks.positive("seconds", seconds)
    variant = progress.seed if seed is None else _as_text(seed)
    attempt = catalogue.attempt(name, answer, limit)
    _passed.pop(name, None)
    with briefly(), closing(attempt):
        verdict = judged(catalogue.named(name), attempt, variant)
    if verdict:
        _passed[name] = answer
    progress.keep(catalogue.lesson_of[name], name, verdict)
    return verdict


def working(name: str) -> Callable[..., Any]:
    """Your function for this exercise, if its latest `check` passed, or else a stand-in.

    Either is built from the working earlier steps, so all that you have passed is in use.
    """
    exercise = Catalogue(course_folder()).named(name)
    if (function := _passed.get(name, exercise.solution)) is None:
        raise ValueError(f"{name} has not passed yet, and has no solution to stand in for it.")
    parts = {part: working(part) for part in parts_taken(exercise, function)}
    return function if name in _passed and not parts else partial(function, **parts)


def yours_or_solution(name: str, answer: Callable[..., Any]) -> Callable[..., Any]:
    """Show `check`'s verdict, and give the `working` function."""
    from IPython.display import display

    verdict = check(name, answer)
    if not verdict:
        verdict = replace(verdict, message=f"{verdict.message}\nMeanwhile, the solution stands in.")
    display(verdict)
    return working(name)


def show_progress(lesson: int | None = None) -> None:
    """Print which exercises passed their latest `check`, in one lesson or in the whole course."""
    folder = course_folder()
    catalogue, progress = Catalogue(folder), Progress(folder)
    if lesson is None:
        print(progress.of_course(catalogue))
    else:
        print(progress.of_lesson(catalogue, lesson))


def set_seed(seed: int | str) -> None:
    """From now on, have your own cases and your `own_phantom`. The course folder remembers it.

    Any number or text will do, such as a student number. With "", the standard ones come back.
    """
    Progress(course_folder()).seed = _as_text(seed)


def own_phantom() -> Phantom:
    """The random head that goes with your seed. No check uses it."""
    return random_phantom(number_from(Progress(course_folder()).seed))


def _as_text(seed: Any) -> str:
    if not isinstance(seed, str | Integral):
        raise ValueError(f"seed must be a whole number or a text, got {seed!r}.")
    return str(seed)
