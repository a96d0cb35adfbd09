"""The seats of a served course: who holds a kernel, and until when."""

import asyncio
import time
from datetime import UTC, datetime
from typing import Any, Literal

from ..._support._machine import thread_count

# How long a kernel may go without its page, in seconds: at first, and once it has had one.
LONGEST_LOAD, _TO_RECONNECT = 300, 20
_REMEMBERED = 10_000  # endings; a page on a sleeping laptop may ask after its own days later

Ending = Literal["idle", "disconnected", "died", "left"]  # banner.js words them


class Visitors:
    """Counts kernels, ends those that nobody uses, and remembers why."""

    def __init__(self, manager: Any, most: int, idle_seconds: float) -> None:
        self._manager, self._most, self._idle_seconds = manager, most, idle_seconds
        self.loading: set[str] = set()  # the kernels, started or not, of pages not yet sent
        self.turn = asyncio.Semaphore(thread_count() + 1)  # more at once would only time out
        self._deadlines: dict[str, float] = {}
        self._used: dict[str, float] = {}  # when each kernel's reader last did anything
        self._endings: dict[str, Ending] = {}

    def is_full(self) -> bool:
        return len(self.loading | self._deadlines.keys()) >= self._most

    async def loaded(self, kernel: str, abandoned: bool) -> None:
        self.loading.discard(kernel)
        if kernel in self._manager:
            self._deadlines[kernel] = time.monotonic() + LONGEST_LOAD
            self._used[kernel] = time.monotonic()
            if abandoned:
                await self.end(kernel, "left")

    def heard_from(self, kernel: str, active: bool) -> None:
        """A page that asks after its kernel is still there, even if its socket is down."""
        if kernel in self._deadlines:
            self._deadlines[kernel] = max(self._deadlines[kernel], time.monotonic() + _TO_RECONNECT)
            if active:
                self._used[kernel] = time.monotonic()

    def ending(self, kernel: str) -> dict[str, Any] | None:
        """What to tell the page of a kernel that is gone. None while it is there."""
        if kernel in self._manager and kernel not in self._endings:
            return None
        return {"ending": self._endings.get(kernel), "idle_seconds": self._idle_seconds}

    async def tidy(self) -> None:
        """End each kernel that is dead, without its page or idle."""
        await asyncio.gather(*map(self._tidy, list(self._deadlines)), return_exceptions=True)

    async def _tidy(self, kernel: str) -> None:
        if kernel not in self._manager or not await self._manager.get_kernel(kernel).is_alive():
            await self.end(kernel, "died")
            return
        if kernel not in self._deadlines:  # ended meanwhile
            return
        if self._manager.kernel_model(kernel)["connections"]:
            self._deadlines[kernel] = time.monotonic() + _TO_RECONNECT
        if time.monotonic() > self._deadlines[kernel]:
            await self.end(kernel, "disconnected")
        elif self._is_idle(kernel):
            await self.end(kernel, "idle")

    def _is_idle(self, kernel: str) -> bool:
        """A kernel at work earns its reader as long again, and no more: a run may have no end."""
        alone = time.monotonic() - self._used[kernel]
        quiet = (datetime.now(UTC) - self._manager.get_kernel(kernel).last_activity).total_seconds()
        return min(alone, quiet) > self._idle_seconds or alone > 2 * self._idle_seconds

    async def end(self, kernel: str, why: Ending) -> None:
        """Asking twice does no harm."""
        if kernel not in self._deadlines:
            return
        del self._deadlines[kernel], self._used[kernel]
        self._endings[kernel] = why
        if len(self._endings) > _REMEMBERED:
            del self._endings[next(iter(self._endings))]
        if kernel in self._manager:
            await self._manager.shutdown_kernel(kernel, now=True)
