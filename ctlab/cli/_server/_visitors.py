"""The seats of a served course: who holds a kernel, and until when."""

import asyncio
import time
from datetime import UTC, datetime
from typing import Any

from ..._support._machine import thread_count

# How long a kernel may go without its page, in seconds: at first, and once it has had one.
LONGEST_LOAD, _TO_RECONNECT = 300, 20


class Visitors:
    """Counts kernels, and ends those that nobody uses."""

    def __init__(self, manager: Any, most: int, idle_seconds: float) -> None:
        self._manager, self._most, self._idle_seconds = manager, most, idle_seconds
        self.loading: set[str] = set()  # the kernels, started or not, of pages not yet sent
        self.turn = asyncio.Semaphore(thread_count() + 1)  # more at once would only time out
        self._deadlines: dict[str, float] = {}

    def is_full(self) -> bool:
        return len(self.loading | self._deadlines.keys()) >= self._most

    async def loaded(self, kernel: str, abandoned: bool) -> None:
        self.loading.discard(kernel)
        if kernel in self._manager:
            self._deadlines[kernel] = time.monotonic() + LONGEST_LOAD
            if abandoned:
                await self.end(kernel)

    def heard_from(self, kernel: str) -> None:
        """A page that asks after its kernel is still there, even if its socket is down."""
        if kernel in self._deadlines:
            self._deadlines[kernel] = max(self._deadlines[kernel], time.monotonic() + _TO_RECONNECT)

    async def tidy(self) -> None:
        """End each kernel that is dead, idle or without its page."""
        ending = []
        for kernel in list(self._deadlines):
            if kernel not in self._manager or kernel not in self._deadlines:  # ended by other means
                self._deadlines.pop(kernel, None)
                continue
            if self._manager.kernel_model(kernel)["connections"]:
                self._deadlines[kernel] = time.monotonic() + _TO_RECONNECT
            process = self._manager.get_kernel(kernel)
            idle = (datetime.now(UTC) - process.last_activity).total_seconds() > self._idle_seconds
            if idle or time.monotonic() > self._deadlines[kernel] or not await process.is_alive():
                ending.append(kernel)
        await asyncio.gather(*map(self.end, ending), return_exceptions=True)

    async def end(self, kernel: str) -> None:
        """Asking twice does no harm."""
        if self._deadlines.pop(kernel, None) and kernel in self._manager:
            await self._manager.shutdown_kernel(kernel, now=True)
