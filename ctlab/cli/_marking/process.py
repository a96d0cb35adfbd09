"""A student's process, as the marker holds it: with limits, and ended for good when it is done."""

import contextlib
import math
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path
from typing import Any

import psutil

from ...exercises._judging import FaultyCheck
from ...exercises._results import Stopped
from .link import Link

_LOOK = 0.1  # seconds between two looks at the process
_TO_START = 120  # seconds
_GRACE = 10  # seconds, beyond twice the limit, for the process to stop the student's code itself
_ONE_THREAD = ("NUMBA_NUM_THREADS", "OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS")


class Process(Link):
    """A call raises `Stopped` if the process crashes or overruns. It is then gone."""

    def __init__(self, scratch: Path, gigabytes: float, cancelled: threading.Event) -> None:
        settings = {"CTLAB_OFFLINE": "1", "MPLBACKEND": "Agg", "IPYTHONDIR": str(scratch)}
        settings["PYTHONHASHSEED"] = "0"  # so that a set has the same order each time
        self._child = subprocess.Popen(
            [sys.executable, "-P", "-m", f"{__package__}.runner"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | dict.fromkeys(_ONE_THREAD, "1") | settings,
            start_new_session=True,  # so that all that it starts can be ended with it
        )
        assert self._child.stdin and self._child.stdout
        super().__init__(self._child.stdout, self._child.stdin, is_marker=True)
        self._gigabytes, self._cancelled = gigabytes, cancelled
        self._deadline, self._cause = time.monotonic() + _TO_START, ""
        self._ending = threading.Event()
        self._watcher = threading.Thread(target=self._watch, daemon=True)
        self._watcher.start()
        self.seconds: float = _TO_START  # the limit that the process itself keeps to
        try:
            self.open = self.reply()
        except EOFError:
            self.end()
            cause = self._cause or "See the error above."
            raise OSError(f"The process for a notebook did not start. {cause}") from None

    @property
    def is_running(self) -> bool:
        return not self._ending.is_set()

    def call(self, number: int, /, *arguments: Any, **keywords: Any) -> Any:
        self._deadline = time.monotonic() + 2 * self.seconds + _GRACE
        try:
            return super().call(number, *arguments, **keywords)
        except Stopped as stop:  # it may have been in the middle of a message
            self._cause = str(stop)
            self.end()
            raise
        except (EOFError, OSError, pickle.UnpicklingError):
            self.end()
            raise Stopped(self._cause or self._crash()) from None
        finally:
            self._deadline = math.inf

    def send(self, kind: str, content: Any) -> None:
        if not self.is_running:
            raise EOFError
        try:
            super().send(kind, content)
        except (pickle.PicklingError, AttributeError, TypeError) as error:
            raise FaultyCheck(f"A case cannot be sent to the student's process: {error}") from error

    def end(self) -> None:
        self._ending.set()
        self._watcher.join()
        for pipe in (self._incoming, self._outgoing):
            with contextlib.suppress(OSError):
                pipe.close()

    def _crash(self) -> str:
        status = self._child.returncode
        how = signal.strsignal(-status) if status < 0 else f"with the status {status}"
        return f"It ended the Python process ({how})."

    def _watch(self) -> None:
        family: list[psutil.Process] = []
        while not (self._ending.wait(_LOOK) or self._cancelled.is_set() or self._cause):
            if self._child.poll() is not None:
                break
            with contextlib.suppress(psutil.Error):
                child = psutil.Process(self._child.pid)
                family = child.children(recursive=True)
                if sum(p.memory_info().rss for p in [child, *family]) > 1e9 * self._gigabytes:
                    self._cause = f"It needed more than {self._gigabytes:g} GB, and was stopped."
            if time.monotonic() > self._deadline:
                self._cause = f"It ran for far more than {self.seconds:g} s, and was stopped."
        if sys.platform != "win32":
            with contextlib.suppress(OSError):
                os.killpg(self._child.pid, signal.SIGKILL)
        for process in family:
            with contextlib.suppress(psutil.Error):
                process.kill()
        self._child.kill()
        self._child.wait()
