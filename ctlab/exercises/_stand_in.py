"""A solution that stands in for a step until the student's own passes."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from typing import Any

# Each thread has its own, so what a panel calls in the background does not count for a check.
_called: ContextVar[set[Callable[..., Any]] | None] = ContextVar("called", default=None)


class StandIn(partial):
    """A solution, with the earlier steps that it is built from as its keywords."""

    def __call__(self, /, *arguments: Any, **keywords: Any) -> Any:
        if (called := _called.get()) is not None:
            called.add(self.func)
        return super().__call__(*arguments, **keywords)


@contextmanager
def stand_ins_called() -> Iterator[set[Callable[..., Any]]]:
    """Gives a set, which fills with the solutions that are called as stand-ins."""
    called: set[Callable[..., Any]] = set()
    before = _called.set(called)
    try:
        yield called
    finally:
        _called.reset(before)
