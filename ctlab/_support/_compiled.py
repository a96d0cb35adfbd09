"""How loops are compiled, and how they are shared between threads.

Kernels release the GIL and are split over a plain thread pool. They never use numba's
``parallel=True``: its fallback threading layer aborts the process when two threads enter at once,
which a dashboard and a notebook cell do all the time, and it ignores a container's CPU quota.
"""

import contextlib
import os
import shutil
import sys
import uuid
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any

import numba
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import register_jitable

from . import _clock, _machine
from ._locks import one_at_a_time

# Let sums be reordered and fused so that loops vectorise, but keep NaN and infinity meaningful.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "nsz", "arcp"},
}

# Handing work to a thread costs about as much as this many inner-loop steps.
_STEPS_PER_THREAD = 200_000

_CACHES: set[tuple[Path, Path]] = set()  # the folder beside some kernels, and the one numba uses
_KERNELS: dict[Any, Path] = {}  # each one that has a cache, with the name that it locks there
_LONGEST_COMPILE = 90  # seconds to wait for another process, which may have a low priority


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile ``function`` at its first call, and keep the result on disk where that is possible.

    Of several processes that want it, one compiles it and the others load that. numba notices edits
    to a kernel's own file only, so after editing a piece in another file, delete ``__pycache__``.
    """
    try:
        compiled = numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # no folder is writable: compile in each process instead
        return numba.njit(**_OPTIONS)(function)
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return compiled
    shared = Path(function.__code__.co_filename).with_name("__pycache__")
    if (folders := (shared, Path(compiled.stats.cache_path))) not in _CACHES:
        _CACHES.add(folders)
        if not _machine.is_writable(shared):
            _copy_compiled(*folders)
    name = _KERNELS[compiled] = folders[1] / f"{function.__module__}.{function.__name__}"
    load_or_compile = compiled.compile

    def take_turns(signature: Any) -> Any:
        """numba's own lock comes first, as it does when one kernel calls another."""
        with _clock.stopped(), global_compiler_lock, one_at_a_time(name, _LONGEST_COMPILE):
            return load_or_compile(signature)

    compiled.compile = take_turns
    return compiled


def inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    """A piece of a kernel. It is compiled into each kernel that calls it, so a call is free."""
    return register_jitable(forceinline=True, **_OPTIONS)(function)


def load_compiled_code() -> None:
    """Load what is on disk and not yet in memory. It neither compiles nor waits."""
    for compiled, name in _KERNELS.items():
        for signature in _stored_signatures(compiled) - set(compiled.signatures):
            with one_at_a_time(name, patience=0) as ours:
                if ours:
                    type(compiled).compile(compiled, signature)


def _stored_signatures(compiled: Any) -> set[Any]:
    """Those for this source and this CPU. numba has no public way to ask, so there may be none."""
    try:
        stored, codegen = compiled._cache._cache_file._load_index(), compiled.targetctx.codegen()
        return {key[0] for key in stored if key == compiled._cache._index_key(key[0], codegen)}
    except Exception:  # also a damaged index, which the kernel's first call reports
        return set()


def compiled_for() -> tuple[Path | None, str]:
    """A folder with compiled code, if one is writable, and the kind of machine that it suits."""
    if not _KERNELS:
        return None, ""
    compiled, name = next(iter(_KERNELS.items()))
    cpu = compiled.targetctx.codegen().magic_tuple()
    return name.parent, repr((sys.version, numba.__version__, cpu))


def share_compiled_code() -> None:
    """Put what this account has compiled beside the package, where other accounts look for it."""
    for shared, own in _CACHES:
        _copy_compiled(own, shared)
        for path in [shared, *shared.glob("*.nb[ic]")]:
            with contextlib.suppress(OSError):
                path.chmod(path.stat().st_mode | (0o055 if path.is_dir() else 0o044))


def _copy_compiled(source: Path, target: Path) -> None:
    """Each kernel's code (.nbc) and then its index (.nbi), unless the target's is as new.

    numba ignores a cache in a folder that it cannot write to, such as a hub's install. It checks
    the copies itself, and compiles afresh if they are for other source or another processor.
    """
    for index in source.glob("*.nbi"):
        with contextlib.suppress(OSError):
            old = target / index.name
            if old.exists() and old.stat().st_mtime >= index.stat().st_mtime:
                continue
            target.mkdir(exist_ok=True)
            old.unlink(missing_ok=True)  # it must never point at the new code
            for file in [*source.glob(f"{index.stem}.*.nbc"), index]:
                draft = target / f"{uuid.uuid4().hex}.part"
                shutil.copyfile(file, draft)
                draft.replace(target / file.name)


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
