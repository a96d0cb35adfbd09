"""Compiling the kernels and running the papers before anybody asks, here or in the background."""

import contextlib
import hashlib
import os
import pkgutil
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path

import psutil

from .. import datasets, papers
from .._support._code_cache import compiled_for
from .._support._machine import cache_folders
from .._support._progress import with_progress
from ._course import in_reading_order, lessons

_LOW_PRIORITY = getattr(psutil, "BELOW_NORMAL_PRIORITY_CLASS", 10)


def _dashboards() -> list[str]:
    """In the order in which the course shows them."""
    from ..ui import dashboards

    course = "".join(lesson.path.read_text("utf-8") for lesson in in_reading_order(lessons()))
    names = [m.name for m in pkgutil.iter_modules(dashboards.__path__) if m.name[0] != "_"]
    names.sort(key=lambda name: course.find(f"{name}.panel("))
    return [f"{dashboards.__name__}.{name}" for name in names]


def prepare(again: bool = True) -> None:
    """Compile all that the dashboards use, fetch the data, and run the papers' experiments.

    Unless ``again``, the dashboards are left out if this code has been compiled here before.
    """
    from ..ui.report import prepare_report

    stamp = _stamp()
    if again or (stamp and not stamp.exists()):
        for name in with_progress(_dashboards(), "dashboards"):
            import_module(name).panel().wait()
        if stamp:
            with contextlib.suppress(OSError):
                stamp.touch()
    for name in datasets.NAMES:
        try:
            file = datasets.fetch(name)
        except OSError as error:
            print(error)
            continue
        if file.is_file() and file.is_relative_to(cache_folders()[-1]):
            with contextlib.suppress(OSError):
                file.chmod(0o644)  # an older download may be private
    for paper in with_progress(papers.NAMES, "papers"):
        prepare_report(paper)


def _stamp() -> Path | None:
    """A file among the compiled code, and so gone with it, that names the sources and the CPU."""
    folder, target = compiled_for()
    if not folder:
        return None
    sources = sorted(Path(__file__).parents[1].rglob("*.py"))
    state = repr([target, *((source.stat().st_mtime, source.stat().st_size) for source in sources)])
    return folder / f"prepared-{hashlib.sha256(state.encode()).hexdigest()[:16]}"


@contextlib.contextmanager
def in_background(wanted: bool) -> Iterator[None]:
    """Meanwhile, `prepare` runs in a process of its own, on one thread and at low priority.

    Nothing depends on it: what it has not reached, the first kernel to need it does.
    """
    if not wanted:
        yield
        return
    alone = {"NUMBA_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    program = f"import {__name__} as it; it._until_the_server_ends({os.getpid()})"
    process = subprocess.Popen(
        [sys.executable, "-P", "-c", program],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        env=os.environ | alone,
    )
    with contextlib.suppress(psutil.Error):
        psutil.Process(process.pid).nice(max(_LOW_PRIORITY, psutil.Process().nice()))
    threading.Thread(target=process.wait, daemon=True).start()  # so that it leaves no zombie
    try:
        yield
    finally:
        process.kill()
        process.wait()


def _until_the_server_ends(pid: int) -> None:
    """It looks for the server now and then. To wait for the end of a pipe would be prompter, but on
    Windows a thread that is blocked on standard input hangs the import of SciPy."""

    def watch() -> None:
        with contextlib.suppress(psutil.Error):
            server = psutil.Process(pid)
            while server.is_running() and server.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.25)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
    prepare(again=False)
