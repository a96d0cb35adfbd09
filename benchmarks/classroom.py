"""The course under Voila, in Chromium: first pictures, sliders, memory, and a class of thirty."""

import contextlib
import statistics
import tempfile
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any
from urllib.request import ProxyHandler, build_opener

import psutil

from ctlab.cli._course import lessons

from ._browser import (
    PICTURE,
    WITH_CONTROLS,
    Server,
    bring_up,
    chromium,
    ctlab,
    move_slider,
    new_page,
    until,
    voila,
    wait_for_picture,
    write_notebook,
)
from .harness import Row

_BARE, _VISITORS = "bare.ipynb", 30
_PANEL = b"A live ctlab panel", b"ctlab-gone"  # the second is at the end of the page
NAMES = [lesson.path.name for lesson in lessons()]


def _first_picture(page: Any, server: Server, name: str) -> float:
    page.goto("about:blank")
    _end_kernels(server)
    start = time.perf_counter()
    page.goto(server.lesson(name), wait_until="commit")
    wait_for_picture(page, ".noUi-handle" if name == _BARE else PICTURE)
    return time.perf_counter() - start


def _end_kernels(server: Server) -> None:
    """Stock Voila keeps a kernel whose page has gone."""
    for kernel in server.kernels():
        with contextlib.suppress(psutil.Error):
            kernel.kill()
    until(lambda: not server.kernels())


def _one_visitor(page: Any, server: Server, stock: Server) -> Iterator[Row]:
    """The pages take turns, and each keeps its best time."""
    pages = [(stock, _BARE), *((server, name) for name in NAMES)]
    rounds = [[_first_picture(page, *which) for which in pages] for _ in range(5)]
    bare, *best = map(min, zip(*rounds, strict=True))
    for name, seconds in zip(NAMES, best, strict=True):
        detail = f"{seconds:.2f} s against {bare:.2f} s"
        yield Row(f"{name}: first picture / stock Voila's", seconds / bare, "×", None, 1, detail)
    for name in NAMES:
        _first_picture(page, server, name)
        bring_up(page)
        (kernel,) = server.kernels()
        private = kernel.memory_full_info().uss / 1e6
        yield Row(f"{name}: private memory, first panel done", private, "MB", at_most=100)
        for panel in range(page.locator(WITH_CONTROLS).count()):
            bring_up(page, panel)
        latency = statistics.median(move_slider(page) for _ in range(5))
        peak = next(
            s for s in Path(f"/proc/{kernel.pid}/status").read_text().splitlines() if "HWM" in s
        )
        cpu, private = sum(kernel.cpu_times()[:2]), kernel.memory_full_info().uss / 1e6
        yield Row(f"{name}: slider to picture", latency * 1e3, "ms", at_most=175)
        detail = f"{private:.0f} MB private, {cpu:.0f} CPU s"
        bound = {"08": 700, "10": 1000}.get(name[:2])
        yield Row(f"{name}: peak memory", int(peak.split()[1]) * 1024e-6, "MB", None, bound, detail)


def _at_once(server: Server, names: Sequence[str], signs: Sequence[bytes]) -> tuple[float, float]:
    """Seconds until the last page has shown its spinner, and until the last has come whole."""
    direct, start = build_opener(ProxyHandler({})), time.perf_counter()

    def fetch(number: int) -> float:
        with direct.open(server.lesson(names[number % len(names)]), timeout=400) as reply:
            next(line for line in reply if b'id="loading_text"' in line)
            begun = time.perf_counter() - start
            page = reply.read()
            if not all(sign in page for sign in signs):
                raise RuntimeError(f"{reply.url} came without its widget, or was cut short.")
        return begun

    with ThreadPoolExecutor(_VISITORS) as pool:
        return max(pool.map(fetch, range(_VISITORS))), time.perf_counter() - start


def _rush(server: Server, stock: Server) -> Iterator[Row]:
    """Thirty requests in the same instant, with no browsers to take the server's CPUs."""
    bare = _at_once(stock, [_BARE], [b"IntSlider"])[1]
    _end_kernels(stock)
    slowest = {f"lesson {number}": [NAMES[number]] for number in (9, 12, 13)}
    for what, names in {"all lessons": NAMES, **slowest}.items():
        _end_kernels(server)
        begun, whole = _at_once(server, names, _PANEL)
        detail = f"{whole:.1f} s against {bare:.1f} s; all had a spinner after {begun:.1f} s"
        name = f"last of {_VISITORS} at once / stock Voila's, {what}"
        yield Row(name, whole / bare, "×", at_most=0.75, detail=detail)
    _end_kernels(server)


def _serve(cache: Path, prepare: bool) -> Any:
    caches = dict.fromkeys(("NUMBA_CACHE_DIR", "CTLAB_CACHE"), str(cache))
    return ctlab("serve", f"--max-visitors={_VISITORS}", prepare=prepare, **caches)


def _first_run(page: Any, cache: Path) -> Iterator[Row]:
    """Nothing is compiled and no report is stored. Each clock starts once the server listens."""
    with _serve(cache.with_name("rushed"), prepare=True) as server:
        seconds = _at_once(server, NAMES, _PANEL)[1]
        yield Row(f"first run: the last of {_VISITORS} at once", seconds, "s")
    with _serve(cache, prepare=True) as server:
        start = time.perf_counter()
        (preparing,) = (c for c in server.process.children() if "_preparing" in str(c.cmdline()))
        yield Row("first run: lesson 0's picture", _first_picture(page, server, NAMES[0]), "s")
        page.goto("about:blank")
        preparing.wait()
        yield Row("  all is prepared in the background", time.perf_counter() - start, "s")


def _class(browser: Any, server: Server) -> Iterator[Row]:
    """The browsers share the server's CPUs, so they come in one after another. All of them stay."""
    pages, waits = [new_page(browser) for _ in range(_VISITORS)], []
    for number, page in enumerate(pages):
        start = time.perf_counter()
        page.goto(server.lesson(NAMES[number % len(NAMES)]), wait_until="commit")
        wait_for_picture(page)
        waits.append(time.perf_counter() - start)
    detail = f"median {statistics.median(waits):.1f} s, slowest {max(waits):.1f} s"
    yield Row("visitors who got their picture", len(waits), "", _VISITORS, None, detail)
    latencies = [move_slider(page) for page in pages]
    detail = f"median {statistics.median(latencies):.2f} s, slowest {max(latencies):.2f} s"
    yield Row("  sliders that were answered", len(latencies), "", _VISITORS, None, detail)
    held = sum(kernel.memory_full_info().pss for kernel in server.kernels())
    yield Row("  memory of all their kernels", held / 1e9, "GB")
    for page in pages:
        page.context.close()
    time.sleep(30)
    yield Row(
        "  kernels left half a minute after the tabs closed", len(server.kernels()), "", at_most=0
    )


def measure() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name, chromium() as browser:
        page, folder = new_page(browser), Path(name)
        code = "import ipywidgets\nimport matplotlib.pyplot\n\nipywidgets.IntSlider()"
        write_notebook(folder / "stock" / _BARE, code)
        yield from _first_run(page, folder / "cache")
        with _serve(folder / "cache", prepare=False) as server:
            with voila(folder / "stock") as stock:
                yield from _one_visitor(page, server, stock)
                page.close()
                yield from _rush(server, stock)
            yield from _class(browser, server)
