"""How a compiled loop is shared between threads, and cut into pieces so that Ctrl-C is heard.

Kernels release the GIL and are split over a plain thread pool. They never use numba's
``parallel=True``: its fallback threading layer aborts the process when two threads enter at once,
which a dashboard and a notebook cell do all the time, and it ignores a container's CPU quota.
"""

import math
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from functools import cache
from itertools import pairwise
from typing import Any, TypeVar

from . import _clock, _machine
from ._arrays import Array

# Handing work to a thread costs about as much as this many inner-loop steps.
_STEPS_PER_THREAD = 200_000

# Python handles a signal only between two calls of a kernel. This many steps take about 0.2 s.
_STEPS_PER_CALL = 150_000_000

PLAIN_STEP = 10  # a step of a loop that is not vectorised costs about this many

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
_is_alone = ContextVar("is_alone", default=False)


def usable_threads() -> int:
    """How many threads this one may share a job with, itself included."""
    return 1 if _is_alone.get() else _machine.thread_count()


@contextmanager
def alone() -> Iterator[None]:
    """Meanwhile this thread shares no work: to time it fairly, or as the others have their own."""
    before = _is_alone.set(True)
    try:
        yield
    finally:
        _is_alone.reset(before)


@cache
def _pool(process_id: int) -> ThreadPoolExecutor:
    """One pool per process, because a forked child inherits none of its parent's threads."""
    return ThreadPoolExecutor(max(1, _machine.thread_count() - 1), "ctlab")


def in_batches(views: Array, steps_each: float) -> list[Array]:
    """The views in order, as many at a time as one call of a kernel should take."""
    most = max(1, int(_STEPS_PER_CALL / steps_each))
    return [views[first : first + most] for first in range(0, len(views), most)]


def in_parallel(task: Callable[..., object], count: int, *arguments: Any, steps: float) -> None:
    """Run ``task(start, stop, *arguments)`` on pieces of ``range(count)``, on all threads.

    ``steps`` estimates the whole job's inner-loop steps. A small job stays on the calling thread,
    and a long one takes several rounds. Pieces must write to separate memory, so that the result
    is the same on any number of threads.
    """
    threads = max(1, min(usable_threads(), count, int(steps / _STEPS_PER_THREAD)))
    rounds = math.ceil(steps / threads / _STEPS_PER_CALL)
    pieces = max(1, min(count, threads * rounds))
    bounds = list(pairwise(count * piece // pieces for piece in range(pieces + 1)))
    for first in range(0, pieces, threads):
        _side_by_side(task, bounds[first : first + threads], arguments)


def in_order(
    task: Callable[[_Item], _Result], items: Iterable[_Item], bytes_each: float
) -> Iterator[_Result]:
    """As `map`, with each thread on an item of its own. It runs only a few items ahead.

    A task needs ``bytes_each`` of memory, and together they take a quarter of it at most.
    """
    threads = int(min(usable_threads(), _machine.process_limit() / 4 / bytes_each))
    if threads < 2:
        yield from map(task, items)
        return
    pool, ahead = ThreadPoolExecutor(threads, "ctlab-items"), deque[Future[_Result]]()
    try:
        for item in items:
            ahead.append(pool.submit(copy_context().run, alone()(task), item))
            if len(ahead) > threads:
                yield ahead.popleft().result()
        while ahead:
            yield ahead.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


def _side_by_side(
    task: Callable[..., object], pieces: list[tuple[int, int]], arguments: tuple[Any, ...]
) -> None:
    """The first piece runs on this thread, and the others in the pool."""
    first, *others = pieces
    began = _clock.own_time()

    def timed(piece: tuple[int, int]) -> float:
        start = _clock.own_time()
        task(*piece, *arguments)
        return _clock.own_time() - start

    handed = [(_pool(os.getpid()).submit(timed, piece), piece) for piece in others]
    longest = timed(first)
    for future, piece in reversed(handed):
        # If the pool is busy with another caller, do not queue behind it.
        longest = max(longest, timed(piece) if future.cancel() else future.result())
    arguments = ()  # a cancelled piece stays in the pool's queue, and must not keep them alive
    _clock.set_own_time(began + longest)
