"""What the benchmarks share: a fair timer, and the row that each measurement becomes."""

import math
import time
import tracemalloc
from collections.abc import Callable
from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Row:
    """One measurement, with the bound that it should meet if it has one."""

    name: str
    value: float
    unit: str
    at_least: float | None = None
    at_most: float | None = None
    detail: str = ""

    @property
    def met(self) -> bool:
        enough = self.at_least is None or self.value >= self.at_least
        return enough and (self.at_most is None or self.value <= self.at_most)


def instruction_set() -> str:
    """The widest vectors that numba compiles for here."""
    from numba.core.registry import cpu_target

    triple, name, features = cpu_target.target_context.codegen().magic_tuple()
    if "+avx512f" in features or name == "x86-64-v4":
        return "AVX-512"
    return "AVX2" if "+avx2" in features or name == "x86-64-v3" else triple


def threads() -> int:
    from ctlab._support._machine import thread_count

    return thread_count()


def bound(avx2: float, avx512: float | None, elsewhere: float | None) -> float | None:
    """The first two are for two threads or more; ``elsewhere`` is for one, or another CPU."""
    wide = {"AVX2": avx2, "AVX-512": avx512} if threads() > 1 else {}
    return wide.get(instruction_set(), elsewhere)


def best_times(*tasks: Callable[[], object], repeats: int = 5) -> list[float]:
    """Each task's best time in seconds. They take turns, so a noisy spell hits all of them."""
    best = [math.inf] * len(tasks)
    for _ in range(repeats):
        for index, task in enumerate(tasks):
            start = time.perf_counter()
            task()
            best[index] = min(best[index], time.perf_counter() - start)
    return best


def speed_up(
    name: str,
    ours: Callable[[], object],
    theirs: Callable[[], object],
    at_least: float | None,
    repeats: int = 5,
) -> Row:
    """How many times faster ``ours`` is than ``theirs``, once it has been compiled."""
    ours()
    fast, slow = best_times(ours, theirs, repeats=repeats)
    detail = f"{fast * 1e3:,.1f} ms against {slow * 1e3:,.1f} ms"
    return Row(name, slow / fast, "×", at_least, detail=detail)


def slow_down(name: str, bilinear: Callable[[], object], exact: Callable[[], object]) -> Row:
    """The time with bilinear weights over the time with exact ones."""
    row = speed_up(f"{name}: bilinear / exact weights", exact, bilinear, None, repeats=11)
    return replace(row, at_most=bound(2.5, None, None))


def peak_bytes(task: Callable[[], object]) -> int:
    """The most memory that ``task`` holds at once in arrays and Python objects."""
    tracemalloc.start()
    try:
        task()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
