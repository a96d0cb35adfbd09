"""Running a student's code so that it can be stopped, if it never ends or fills the memory."""

import ctypes
import sys
import threading
import time
import traceback
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

import psutil

from .._support._machine import process_limit
from .._support._own_code import where
from ._results import Stopped

_LOOK = 0.05  # seconds between two looks at the thread
_LEAST_STOPPED = 2**30  # bytes; a machine with more than 4 GB allows a quarter of its memory
# The clock stands still while a kernel is compiled, and while the student is in a debugger.
_NOT_COUNTED = ("_code_cache.py", "compiler_lock.py", "bdb.py", "pydevd.py")


def watched(task: Callable[[], Any], seconds: float) -> tuple[Future[Any], float]:
    """Run the task on a thread of its own. Gives its result or its error, and the time it took."""
    outcome: Future[Any] = Future()

    def run() -> None:
        try:
            outcome.set_result(task())
        except BaseException as error:  # sys.exit() must not end the caller either
            outcome.set_exception(error)

    thread = threading.Thread(target=run, name="ctlab-check", daemon=True)
    spent, memory_before, last_look = 0.0, 0, time.monotonic()
    thread.start()
    try:
        while True:
            thread.join(_LOOK)
            since, last_look = time.monotonic() - last_look, time.monotonic()
            if not thread.is_alive():
                return outcome, spent + since
            stack = _stack_of(thread)
            if any(frame.filename.endswith(_NOT_COUNTED) for frame in stack):
                continue
            spent += since
            memory = psutil.Process().memory_info().rss
            memory_before = memory_before or memory
            if (grown := memory - memory_before) > max(process_limit() / 4, _LEAST_STOPPED):
                raise Stopped(f"It had filled {grown / 1e9:.1f} GB, and was stopped{where(stack)}.")
            if spent > seconds:
                raise Stopped(
                    f"It was still running after {seconds:g} s, and was stopped{where(stack)}. "
                    "Is there a loop that never ends, or a slow one?"
                )
    finally:  # also if the student presses Interrupt
        _end(thread)


def _stack_of(thread: threading.Thread) -> traceback.StackSummary:
    frame = sys._current_frames().get(thread.ident or 0)
    return traceback.extract_stack(frame) if frame else traceback.StackSummary()


def _end(thread: threading.Thread) -> None:
    """Raise SystemExit in it, again and again, as a bare ``except:`` may swallow that.

    A thread that sleeps, or is in compiled code, gets it only when it comes back.
    """
    for _ in range(1000):
        if not thread.is_alive():
            return
        number, ending = ctypes.c_ulong(thread.ident or 0), ctypes.py_object(SystemExit)
        ctypes.pythonapi.PyThreadState_SetAsyncExc(number, ending)
        thread.join(0.001)
