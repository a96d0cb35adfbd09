"""A solver's seconds are its own. The clocks are stand-ins, so no test depends on real time."""

import threading
import time
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scans import parallel

import ctlab as ct
from ctlab._support import _clock, _machine, _threads


class Clocks(threading.local):
    """Each thread has its own CPU time. The process's, and the wall's, are shared."""

    own, shared = 0.0, {"process": 0.0, "wall": 0.0}

    def spend(self, own=0, others=0, waiting=0):
        self.own += own
        self.shared["process"] += own + others
        self.shared["wall"] += own + others + waiting


@pytest.fixture
def clocks(monkeypatch):
    clocks = Clocks()
    monkeypatch.setattr(_clock, "_correction", _clock._Correction())
    monkeypatch.setattr(time, "thread_time", lambda: clocks.own)
    monkeypatch.setattr(time, "process_time", lambda: clocks.shared["process"])
    monkeypatch.setattr(time, "perf_counter", lambda: clocks.shared["wall"])
    return clocks


def seconds(steps):
    return list(ct.solve(steps, 3, progress=False).history["seconds"])


def test_other_panels_other_visitors_and_compiling_are_not_counted(clocks):
    def smoothing(x):
        clocks.spend(own=1, others=5, waiting=7)
        with _clock.stopped():
            clocks.spend(own=30)
        return x

    A = ct.Projector(parallel(8))
    assert seconds(ct.sc_osem(A, A.row_sums, smoothing=smoothing)) == [1, 2, 3]


def test_a_students_solver_is_charged_for_its_waiting_but_not_for_other_panels(clocks):
    def steps():
        while True:
            clocks.spend(own=1, others=5, waiting=2)
            yield np.ones((2, 2))

    assert seconds(steps()) == [3, 6, 9]


@pytest.mark.parametrize("pool_is_busy", [False, True])
def test_shared_work_counts_as_its_longest_piece(pool_is_busy, clocks, monkeypatch):
    monkeypatch.setattr(_machine, "thread_count", lambda: 2)
    pool, begun, done = _threads.ThreadPoolExecutor(1), threading.Event(), threading.Event()
    monkeypatch.setattr(_threads, "_pool", lambda _: pool)
    if pool_is_busy:
        pool.submit(done.wait)
        begun.set()

    def task(start, stop):
        begun.set() if start else begun.wait()
        clocks.spend(own=[2, 5][start])

    _threads.in_parallel(task, 2, steps=1e8)
    done.set()
    assert _clock.own_time() == 5


def test_a_job_that_found_the_pool_busy_leaves_none_of_its_arrays_in_the_queue(monkeypatch):
    monkeypatch.setattr(_machine, "thread_count", lambda: 2)
    free, volume = threading.Event(), np.zeros(4)
    alive = weakref.ref(volume)
    with ThreadPoolExecutor(1) as pool:
        monkeypatch.setattr(_threads, "_pool", lambda _: pool)
        pool.submit(free.wait)
        try:
            _threads.in_parallel(lambda a, b, out: out[a:b].fill(1), 4, volume, steps=1e8)
            assert volume.all()
            del volume
            assert alive() is None
        finally:
            free.set()


def test_items_are_done_side_by_side_in_order_and_only_a_few_ahead(monkeypatch):
    monkeypatch.setattr(_machine, "thread_count", lambda: 3)
    together, items = threading.Barrier(3), iter(range(100))

    def task(item):
        if item < 3:
            together.wait(timeout=30)
        return 1 / (item - 5), _threads.usable_threads()

    results = _threads.in_order(task, items, bytes_each=1)
    assert [next(results) for _ in range(5)] == [(1 / (k - 5), 1) for k in range(5)]
    with pytest.raises(ZeroDivisionError):
        next(results)
    assert next(items) == 9
    too_large = _threads.in_order(lambda _: _threads.usable_threads(), [0], bytes_each=1e15)
    assert list(too_large) == [3]


def test_a_long_job_goes_in_short_pieces_and_ends_with_the_one_that_is_interrupted(monkeypatch):
    monkeypatch.setattr(_machine, "thread_count", lambda: 1)
    pieces = []

    def task(start, stop):
        pieces.append((start, stop))
        if len(pieces) == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        _threads.in_parallel(task, 1000, steps=100 * _threads._STEPS_PER_CALL)
    assert pieces == [(0, 10), (10, 20)]
