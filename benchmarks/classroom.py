"""The course under Voila, in Chromium: first pictures, sliders, memory, and a class of thirty."""

import shutil
import statistics
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any
from urllib.request import ProxyHandler, build_opener

from ctlab.cli._course import SOURCE, lessons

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
    wait_for_picture,
    write_notebook,
)
from .harness import Row

_BARE, _VISITORS = "99_bare.ipynb", 30
NAMES = [lesson.path.name for lesson in lessons()]


def _with_bare_page(folder: Path) -> Path:
    course = shutil.copytree(SOURCE, folder / "course")
    code = "import ipywidgets\nimport matplotlib.pyplot\n\nipywidgets.IntSlider()"
    write_notebook(course / _BARE, code)
    return course


def _first_picture(page: Any, server: Server, name: str) -> float:
    page.goto(server.url)
    until(lambda: not server.kernels())
    start = time.perf_counter()
    page.goto(server.lesson(name), wait_until="commit")
    if name == _BARE:
        page.wait_for_function("document.querySelector('.noUi-handle')?.offsetWidth", polling=20)
    else:
        wait_for_picture(page, PICTURE)
    return time.perf_counter() - start


def _one_visitor(page: Any, server: Server) -> Iterator[Row]:
    """The pages take turns, and each keeps its best time. ``ctlab check --prepare`` comes first."""
    rounds = [
        {name: _first_picture(page, server, name) for name in (_BARE, *NAMES)} for _ in range(4)
    ]
    best = {name: min(times[name] for times in rounds) for name in rounds[0]}
    for name in NAMES:
        detail = f"{best[name]:.2f} s against {best[_BARE]:.2f} s"
        yield Row(
            f"{name}: first picture / a bare page's", best[name] / best[_BARE], "×", None, 2, detail
        )
    for name in NAMES:
        _first_picture(page, server, name)
        for panel in range(page.locator(WITH_CONTROLS).count()):
            bring_up(page, panel)
        latency = statistics.median(move_slider(page) for _ in range(5))
        (kernel,) = server.kernels()
        peak = next(
            s for s in Path(f"/proc/{kernel.pid}/status").read_text().splitlines() if "HWM" in s
        )
        cpu, private = sum(kernel.cpu_times()[:2]), kernel.memory_full_info().uss / 1e6
        yield Row(f"{name}: slider to picture", latency * 1e3, "ms", at_most=175)
        detail = f"{private:.0f} MB private, {cpu:.0f} CPU s"
        bound = 700 if name.startswith("08") else None
        yield Row(f"{name}: peak memory", int(peak.split()[1]) * 1024e-6, "MB", None, bound, detail)


def _rush(server: Server) -> Iterator[Row]:
    """Thirty requests in the same instant, with no browsers to take the server's CPUs."""
    direct, start = build_opener(ProxyHandler({})), time.perf_counter()
    urls = [server.lesson(NAMES[number % len(NAMES)]) for number in range(_VISITORS)]
    with ThreadPoolExecutor(_VISITORS) as pool:
        pages = list(pool.map(lambda url: direct.open(url, timeout=400).read(), urls))
    whole = sum(b"A live ctlab panel" in page and b"ctlab-gone" in page for page in pages)
    detail = f"the last after {time.perf_counter() - start:.0f} s"
    yield Row(
        f"{_VISITORS} requests at once: pages with a panel", whole, "", _VISITORS, None, detail
    )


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
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        page, course = new_page(browser), _with_bare_page(Path(folder))
        with ctlab("serve", f"--folder={course}") as server:
            yield from _one_visitor(page, server)
        with ctlab("serve", NUMBA_CACHE_DIR=f"{folder}/cold") as server:
            yield Row(
                "lesson 1, nothing compiled yet: first picture",
                _first_picture(page, server, NAMES[1]),
                "s",
            )
        page.close()
        with ctlab("serve", f"--max-visitors={_VISITORS}") as server:
            yield from _class(browser, server)
        with ctlab("serve", f"--max-visitors={_VISITORS}") as server:
            yield from _rush(server)
