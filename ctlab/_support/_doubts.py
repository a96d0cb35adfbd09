"""Doubts about a user's data. Each is a Python warning, unless a panel shows it in place."""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

MARK = "Warning: "  # starts each line of a scan's report that is a doubt

_collector: ContextVar[list[str] | None] = ContextVar("collector", default=None)


def warn(doubt: str) -> None:
    """Warn at the line of the user's program that called into the package."""
    if (doubts := _collector.get()) is not None:
        doubts += [doubt] * (doubt not in doubts)
        return
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "ctlab":
        frame, level = frame.f_back, level + 1
    warnings.warn(doubt, stacklevel=level)


@contextmanager
def collected(into: list[str] | None = None) -> Iterator[list[str]]:
    """This thread's doubts go into a list. `warnings.catch_warnings` would take every thread's."""
    doubts = [] if into is None else into
    before = _collector.set(doubts)
    try:
        yield doubts
    finally:
        _collector.reset(before)
