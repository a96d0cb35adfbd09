"""What this process may use: CPUs and memory within a container's limits, and a cache."""

import math
import os
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import platformdirs
import psutil

from . import _findings

_CGROUPS = Path("/sys/fs/cgroup")
_MEMBERSHIP = Path("/proc/self/cgroup")


def _words(path: Path) -> list[str]:
    try:
        return path.read_text().split()
    except OSError:
        return []


def _control_groups(controller: str) -> Iterator[Path]:
    """The folders whose limits bind this process: its own groups and all above them."""
    own = {Path(line.split(":", 2)[-1].lstrip("/")) for line in _words(_MEMBERSHIP)}
    for group in own | {Path()}:
        for level in (group, *group.parents):
            yield _CGROUPS / level  # cgroup v2
            yield _CGROUPS / controller / level  # cgroup v1


def cpu_quota() -> float:
    """How many CPUs' worth of time the container allows; infinite without a quota."""
    quotas = [math.inf]
    for group in _control_groups("cpu"):
        words = _words(group / "cpu.max") or (
            _words(group / "cpu.cfs_quota_us") + _words(group / "cpu.cfs_period_us")
        )
        if len(words) == 2 and words[0].isdigit():
            quotas.append(int(words[0]) / int(words[1]))
    return min(quotas)


@cache
def thread_count() -> int:
    """Threads for the kernels: ``NUMBA_NUM_THREADS`` if set, else the CPUs we may use."""
    if (asked := os.environ.get("NUMBA_NUM_THREADS", "")).isdigit():
        return max(1, int(asked))
    cpus = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(1, int(min(cpus or 1, cpu_quota())))


@cache
def memory_limit() -> int:
    """Bytes of memory in the machine, or in the container if that is less."""
    limits = [psutil.virtual_memory().total]
    for group in _control_groups("memory"):
        words = _words(group / "memory.max") + _words(group / "memory.limit_in_bytes")
        limits += [int(word) for word in words if word.isdigit()]
    return min(limits)


def process_limit() -> float:
    """Bytes that this process may fill: `memory_limit`, or less under ``ulimit``."""
    return min(memory_limit(), _left_by_ulimit())


@cache
def _left_by_ulimit() -> float:
    """Bytes for this process's data. The limit of ``ulimit -v`` also counts the libraries."""
    if sys.platform == "win32":
        return math.inf
    import resource

    used = psutil.Process().memory_info()
    reserved = {resource.RLIMIT_AS: used.vms - used.rss, resource.RLIMIT_DATA: 0}
    limits = {kind: resource.getrlimit(kind)[0] for kind in reserved}
    room = (limit - reserved[kind] for kind, limit in limits.items() if limit > 0)
    return max(min(room, default=math.inf), 0)


def cache_folders() -> list[Path]:
    """Where downloads and computed reports are looked for. New ones go into the last.

    That is ``CTLAB_CACHE``, or the user's own cache; or both, if the first is another account's.
    """
    own = platformdirs.user_cache_path("ctlab")
    named = Path(os.environ.get("CTLAB_CACHE") or own)
    return [named] if is_writable(named) else [named, own]


def is_writable(folder: Path) -> bool:
    """Whether this account may write into the folder, or else make it."""
    there = (place for place in (folder, *folder.absolute().parents) if os.access(place, os.F_OK))
    return os.access(next(there, folder), os.W_OK | os.X_OK)


def switched_on(variable: str) -> bool:
    """Whether an environment variable is set to anything but 0."""
    return os.environ.get(variable, "") not in ("", "0")


def is_voila() -> bool:
    """Whether this kernel serves a Voila page, which shows nothing until every cell has run."""
    return "VOILA_KERNEL_ID" in os.environ


def is_static() -> bool:
    """Whether ``CTLAB_STATIC`` asks for finished runs, as an export with no live kernel needs."""
    return switched_on("CTLAB_STATIC")


def require_memory(needed: float, what: str, advice: str = "Use a smaller size.") -> None:
    """Refuse a job of ``needed`` bytes that cannot fit, before any of it is allocated."""
    if needed > (limit := process_limit()):
        bound = "this machine allows" if limit == memory_limit() else "ulimit leaves"
        shortage = (
            f" needs about {needed / 1e9:,.1f} GB of memory, and {bound} "
            f"{limit / 1e9:,.1f} GB. {advice}"
        )
        raise ValueError(_findings.error("memory", what, shortage))
