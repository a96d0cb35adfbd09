"""Checks for the lessons' exercises: ``check("ramp_filter", ramp_filter)``."""

import pkgutil
from collections.abc import Callable
from functools import cache
from importlib import import_module
from typing import Any

from .. import _checks
from ._exercise import Exercise, Verdict

__all__ = ["Verdict", "check"]


def check(name: str, answer: Callable[..., Any]) -> Verdict:
    """Try a student's function on several inputs, and name the likely mistake if it fails.

    Whatever the function does, this returns a verdict, so a notebook always runs to its end.
    """
    return _exercises()[_checks.one_of("name", name, _exercises())].check(answer)


@cache
def _exercises() -> dict[str, Exercise]:
    """The ``EXERCISES`` of every ``_lessonNN`` module."""
    lessons = [m.name for m in pkgutil.iter_modules(__path__) if m.name.startswith("_lesson")]
    return {e.name: e for m in lessons for e in import_module(f"{__name__}.{m}").EXERCISES}
