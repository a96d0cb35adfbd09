"""Stepping a run in the background, so that the page stays alive and the last request wins."""

import threading
import time
from collections.abc import Callable, Iterator
from typing import Any, ClassVar

import numpy as np

from ..._support import _doubts
from ..._support._findings import Finding
from ..._support._machine import is_static, is_voila

_SHORTEST_FRAME = 0.07  # seconds; states that come faster are computed but not all drawn
_SETTLING = 0.4  # seconds without a new panel, after which the page is taken to be built


class Worker:
    """Takes states from ``start()`` on a thread that lives only while there is work.

    ``show(state, status, problem)`` is called for the first and last state of each run and for as
    many between as drawing keeps up with. The status is running, paused, done or problem.

    Requests are flags and not a queue, so twenty slider moves during one step cost one restart.

    A run that is on a page goes on only while it is in view, or while a program has asked for it.
    """

    _attended: ClassVar[set["Worker"]] = set()  # those at work on something that the reader asked
    _newest: ClassVar[float] = 0.0  # when the latest one was opened

    def __init__(
        self, start: Callable[[], Any], show: Callable[[Any, str, str], None], pace: float = 0.0
    ) -> None:
        self._start, self._show, self._pace = start, show, pace
        self._changed = threading.Condition()
        self._stale = self._dirty = self._busy = False
        self._unseen = self._wanted = self._undrawable = False
        self._owed = 0  # single steps asked for
        self._states: Iterator[Any] | None = None
        self._problem, self._next_frame, self._next_state = "", 0.0, 0.0
        self.state: Any = None
        self.taken = 0  # how many states this run has given
        self.doubts: list[Finding] = []  # the run's warnings, for the page to show
        self.paused = self.touched = self.iterates = False
        self.on_work: Callable[[], None] = lambda: None  # called when the thread is about to start

    @property
    def busy(self) -> bool:
        """Whether the thread may yet show something without another request."""
        return self._busy

    @property
    def finished(self) -> bool:
        """Whether the run has no more states to give."""
        return self._states is None

    def open(self) -> None:
        """Show the first state before returning, and leave the rest to the thread.

        Under Voila only the page's first panel does so. The others wait until they are seen.
        """
        if is_voila() and Worker._newest:
            self._stale = self._unseen = True
            self._show(None, "running", "")
        else:
            self._attempt(self._begin)
        while is_static() and self._states is not None and not self._undrawable:
            self._attempt(self._advance)
        Worker._newest = time.monotonic()
        with self._changed:
            self._wake()

    def see(self, seen: bool) -> None:
        """Learn that the page has scrolled to the run, or away from it."""
        with self._changed:
            self._unseen = not seen
            self._wake()

    def displayed(self) -> None:
        """Wait for the page to say that the run is in view."""
        with self._changed:
            self._unseen = True

    def want(self) -> None:
        """Finish this run, whether it is seen or not."""
        with self._changed:
            self._wanted = True
            Worker._attended.add(self)
            self._wake()

    def restart(self) -> None:
        """Drop the run and start another."""
        self._request(_stale=True)

    def redraw(self) -> None:
        """Show the current state again."""
        self._request(_dirty=True)

    def pause(self, paused: bool) -> None:
        """Hold the run, or let it go on."""
        self._request(paused=paused, _owed=0, _dirty=True)

    def step(self) -> None:
        """Pause, and take one more state. A finished run starts again."""
        with self._changed:
            if self._states is None:
                self._request(paused=True, _stale=True)
            else:
                self._request(paused=True, _owed=self._owed + 1)

    def wait(self, timeout: float | None = None) -> bool:
        """Block until the run is done or paused; False if ``timeout`` came first."""
        with self._changed:
            self.want()
            return self._changed.wait_for(lambda: not self._busy, timeout)

    def _request(self, **flags: Any) -> None:
        with self._changed:
            vars(self).update(flags, touched=True)
            Worker._attended.add(self)
            self._wake()

    def _wake(self) -> None:
        self._changed.notify_all()
        if not self._busy:
            self._busy = True
            self.on_work()
            threading.Thread(target=self._work, name="ctlab panel", daemon=True).start()

    def _work(self) -> None:
        while job := self._next_job():
            self._attempt(job)

    def _next_job(self) -> Callable[[], None] | None:
        with self._changed:
            while True:
                held = self._unseen and not self._wanted
                if self._stale and (self.touched or not held):
                    self._stale, self._dirty, self._owed = False, False, 0
                    return self._begin
                if self._dirty:
                    self._dirty = False
                    return self._draw
                resting = self.paused or held or self._undrawable
                if self._states is None or (resting and not self._owed):
                    self._busy = self._wanted = False
                    Worker._attended.discard(self)
                    self._changed.notify_all()
                    return None
                if self._owed or (delay := self._delay()) <= 0:
                    self._owed = max(self._owed - 1, 0)
                    return self._advance
                self._changed.wait(delay)

    def _delay(self) -> float:
        """On one CPU, a run that nobody asked for gives way to the page and to other runs."""
        now = time.monotonic()
        asked = self.touched or self._wanted
        if not asked and (Worker._attended or now < Worker._newest + _SETTLING):
            return 0.05
        return self._next_state - now

    def _attempt(self, job: Callable[[], None]) -> None:
        with np.errstate(all="ignore"):
            try:
                job()
            except Exception as error:
                self._problem, self._states = _in_words(error), None
                self._show(None, "problem", self._problem)

    def _begin(self) -> None:
        self._states, self._problem, self.doubts = None, "", []
        slow = threading.Timer(0.25, self._show, (None, "running", ""))  # a sign of life
        slow.start()
        try:
            with _doubts.collected(self.doubts):
                result = self._start()
                self.iterates = isinstance(result, Iterator)
                self.state = next(result) if self.iterates else result
        finally:
            slow.cancel()
            slow.join()
        self._states, self.taken = result if self.iterates else None, 1
        self._draw()  # even if it is already stale: a slider being dragged must show something

    def _advance(self) -> None:
        assert self._states is not None
        self._next_state = time.monotonic() + self._pace
        try:
            with _doubts.collected(self.doubts):
                self.state = next(self._states)
                self.taken += 1
        except StopIteration:
            self._states = None
        due = time.monotonic() >= self._next_frame and not is_static()
        if not self._stale and (due or self.paused or self._states is None):
            self._draw()

    def _draw(self) -> None:
        began = time.monotonic()
        if self._problem:
            self._show(None, "problem", self._problem)
        else:
            try:
                self._show(self.state, self._status(), "")
                self._undrawable = False
            except Exception as error:  # the run is sound, and rests until a drawing works again
                self._undrawable = True
                self._show(None, "problem", _in_words(error))
        now = time.monotonic()
        self._next_frame = now + max(_SHORTEST_FRAME, min(2 * (now - began), 0.3))

    def _status(self) -> str:
        if self._states is None and not self._stale:
            return "done"
        return "paused" if self.paused else "running"


def _in_words(error: Exception) -> str:
    if isinstance(error, ValueError | OSError | ArithmeticError):
        return str(error)
    return f"{type(error).__name__}: {error}"
