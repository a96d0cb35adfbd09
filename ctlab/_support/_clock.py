"""A clock for one thread's own work. It stands still while others have the CPU."""

import threading
import time
import timeit
from collections.abc import Callable, Iterator
from contextlib import contextmanager


class _Correction(threading.local):
    seconds = 0.0


_correction = _Correction()


def own_time() -> float:
    """This thread's CPU time, less compiling. Shared work counts as its longest piece.

    So it runs about as the wall clock would, if this thread had the machine to itself.
    """
    return time.thread_time() + _correction.seconds


def set_own_time(seconds: float) -> None:
    _correction.seconds = seconds - time.thread_time()


@contextmanager
def stopped() -> Iterator[None]:
    """What this thread does meanwhile is not counted."""
    before = own_time()
    try:
        yield
    finally:
        set_own_time(before)


def least_time(task: Callable[[], object]) -> float:
    """The best of the task's four times by `own_time`."""
    best = min(timeit.repeat(task, timer=own_time, number=1, repeat=4))
    # On Windows that clock ticks only 64 times a second.
    return best or min(timeit.repeat(task, number=1, repeat=4))


def uncrowded_time() -> float:
    """The wall clock, less the CPU time of this process's other threads. Unlike `own_time`, it
    counts a wait for a graphics card or a file."""
    return time.perf_counter() - (time.process_time() - time.thread_time())
