"""How loops are compiled, and how they are shared between threads.

Kernels release the GIL and are split over a plain thread pool. They never use numba's
``parallel=True``: its fallback threading layer aborts the process when two threads enter at once,
which a dashboard and a notebook cell do all the time, and it ignores a container's CPU quota.
"""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import pairwise
from typing import Any

import numba

from . import _machine

# Let sums be reordered and fused so that loops vectorise, but keep NaN and infinity meaningful.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "nsz", "arcp"},
}

# Handing work to a thread costs about as much as this many inner-loop steps.
_STEPS_PER_THREAD = 200_000


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile ``function`` at its first call, and keep the result on disk where that is possible.

    numba notices edits to a kernel's own file only, so kernels that call each other share a file.
    """
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # no folder is writable: compile in each process instead
        return numba.njit(**_OPTIONS)(function)


@cache
def _pool(process_id: int) -> ThreadPoolExecutor:
    """One pool per process, because a forked child inherits none of its parent's threads."""
    return ThreadPoolExecutor(max(1, _machine.thread_count() - 1), "ctlab")


def in_parallel(task: Callable[..., object], count: int, *arguments: Any, steps: float) -> None:
    """Run ``task(start, stop, *arguments)`` on pieces of ``range(count)``, one for each thread.

    ``steps`` estimates the whole job's inner-loop steps; a small job stays on the calling thread.
    Pieces must write to separate memory, so that the result is the same on any number of threads.
    """
    pieces = max(1, min(_machine.thread_count(), count, int(steps / _STEPS_PER_THREAD)))
    first, *others = pairwise(count * piece // pieces for piece in range(pieces + 1))
    handed = [(_pool(os.getpid()).submit(task, *piece, *arguments), piece) for piece in others]
    task(*first, *arguments)
    for future, piece in reversed(handed):
        if future.cancel():  # the pool is busy with another caller: do not queue behind it
            task(*piece, *arguments)
        else:
            future.result()
