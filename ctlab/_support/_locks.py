"""Work that many processes want is done by one. The others wait, and then find it in a cache."""

import contextlib
from collections.abc import Iterator
from pathlib import Path


@contextlib.contextmanager
def one_at_a_time(result: Path, patience: float) -> Iterator[bool]:
    """Hold the lock beside ``result``, and give True. A process that dies lets go of it.

    If it cannot be had in ``patience`` seconds, or in this folder at all, go on and give False:
    doing the work twice is better than never.
    """
    from filelock import FileLock

    lock = FileLock(result.with_name(f"{result.name}.lock"))
    with contextlib.ExitStack() as held:
        with contextlib.suppress(OSError, NotImplementedError):  # a timeout is an OSError
            result.parent.mkdir(parents=True, exist_ok=True)
            held.enter_context(lock.acquire(patience))
        yield lock.is_locked
