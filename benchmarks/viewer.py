"""The viewer in Chromium: gestures without the kernel, painting, unseen panels, and a slow link."""

import itertools
import shutil
import statistics
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import nbformat
import numpy as np
from playwright.sync_api import Page

from ctlab.cli._course import SOURCE, lessons
from ctlab.ui import Frame, Panel, Picture

from ._browser import (
    Server,
    bring_up,
    chromium,
    ctlab,
    lab,
    new_page,
    run_all_cells,
    until,
    write_notebook,
)
from ._hands import Hand, cell
from .harness import Row

_FRAME_MS = 1000 / 60
_PANELS = {
    "constraints": "constraints.panel()",
    "large": "viewer.large()",
    "tuy": "tuy.panel()",
    "painting": "painting.panel()",
}
# Times the viewer's handler, for each event of the `timed` kind in which it drew something.
_STOPWATCH = """() => {
    const pen = CanvasRenderingContext2D.prototype, clear = pen.clearRect;
    let start, drew;
    pen.clearRect = function (...area) { (drew ??= new Set()).add(this); clear.apply(this, area); };
    const stop = event => {
        for (const each of drew ?? []) each.getImageData(0, 0, 1, 1);  // finish the drawing
        if (drew && event.type === timed) times.push(performance.now() - start);
    };
    for (const name of ["pointermove", "wheel"]) {
        addEventListener(name, event => {
            [start, drew] = [performance.now(), undefined];
            event.target.addEventListener(name, stop, {once: true});
        }, true);
    }
}"""


def large() -> Panel:
    noise = np.random.default_rng(0).random((2048, 2048))
    return Panel(lambda: Frame([Picture("2048²", noise, (0, 1))]), {})


def fast() -> Panel:
    """Each frame has 260 kB of new values, and its note is the time at which it was made."""

    def run() -> Iterator[Frame]:
        for seed in itertools.count():
            noise = np.random.default_rng(seed).random((256, 256))
            yield Frame([Picture("Noise", noise, (0, 1))], str(time.time()))

    return Panel(run, {}, pace=0.01)


def _timed(
    name: str, hand: Hand, gesture: Callable[[float], object], event: str = "pointermove"
) -> Row:
    hand.page.evaluate("event => { window.times = []; window.timed = event; }", event)
    for share in np.linspace(0.2, 0.8, 30):
        gesture(share)
    times = hand.page.evaluate("times")
    detail = f"the slowest of {len(times)} took {max(times):.1f} ms"
    return Row(name, statistics.median(times), "ms", None, round(_FRAME_MS, 1), detail)


def _gestures(what: str, hand: Hand) -> Iterator[Row]:
    yield _timed(f"pointing, {what}", hand, lambda at: hand.point(0, (at, 0.3)))
    x, y = hand.centre(hand.tile(0).locator(".ctlab-bar"))
    yield _timed(
        f"windowing, {what}", hand, lambda at: hand.pull((x, y), (x + round(at * 40) - 20, y - 1))
    )
    yield _timed(
        f"zooming, {what}", hand, lambda at: hand.wheel(0, (0.4, 0.3), -8, "Control"), "wheel"
    )


def _without_the_kernel(page: Page, server: Server) -> Iterator[Row]:
    for name in ("constraints", "large", "tuy"):
        Hand(page, name).wait()
    (kernel,) = server.kernels()
    kernel.suspend()
    page.evaluate(_STOPWATCH)
    yield from _gestures("three 256² images, kernel stopped", Hand(page, "constraints"))
    yield from _gestures("one 2048² image, kernel stopped", Hand(page, "large"))
    hand = Hand(page, "tuy")
    yield _timed(
        "turning two scenes, kernel stopped", hand, lambda at: hand.drag(1, (0.5, 0.5), (at, 0.52))
    )
    kernel.resume()


def _painting(page: Page) -> Row:
    """Counts the different reconstructions that are drawn while the brush goes round."""
    hand = Hand(page, "painting").wait()
    hand.area(2).evaluate("""area => {
        const pen = area.querySelector("canvas").getContext("2d");
        window.drawn = 0;
        pen.drawImage = (...image) => {
            drawn++;
            CanvasRenderingContext2D.prototype.drawImage.apply(pen, image);
        };
    }""")
    x, y = hand.pixel(0, (0.5, 0.5))
    page.mouse.move(x, y)
    page.mouse.down()
    start = time.perf_counter()
    while (spent := time.perf_counter() - start) < 5:
        page.mouse.move(x + 30 * spent * np.cos(4 * spent), y + 30 * spent * np.sin(4 * spent))
    drawn = page.evaluate("drawn")
    page.mouse.up()
    return Row("painting at 128², 90 views: reconstructions", drawn / spent, "/s", at_least=10)


def _slow_link(page: Page) -> Iterator[Row]:
    """With a queue, the picture on the screen would grow older and older."""
    network = page.context.new_cdp_session(page)
    link = {"latency": 100, "downloadThroughput": 500_000, "uploadThroughput": 100_000}
    network.send("Network.enable")
    network.send("Network.emulateNetworkConditions", {"offline": False, **link})
    hand, start, ages = Hand(page, "fast"), time.time(), {}
    while time.time() < start + 20:
        made = float(hand.text())
        ages.setdefault(made, time.time() - made)
        time.sleep(0.02)
    arrivals = list(ages.values())[1:]
    first, last = (statistics.median(part) for part in (arrivals[:5], arrivals[-5:]))
    detail = f"{first:.2f} s at first; {len(arrivals) / 20:.1f} frames a second"
    yield Row("a fast run at 4 Mbit/s: a frame's age after 20 s", last, "s", None, 1.5, detail)


def _unseen(page: Page, server: Server, host: str) -> Row:
    """Lesson 6 after half a minute, against a copy that ends at its first panel."""
    spent, panels = [], []
    for name in (lessons()[6].path.name, "98_first.ipynb"):
        earlier = server.kernels()
        if host == "Voila":
            page.goto(server.lesson(name))
        else:
            page.goto(f"{server.url}/lab/tree/{name}?token=t&reset")
            run_all_cells(page)
        page.locator(".ctlab-panel").first.wait_for(state="attached")
        page.wait_for_timeout(5000)  # Run All ends at the notebook's last cell
        bring_up(page)
        page.wait_for_timeout(30_000)
        panels.append(page.locator(".ctlab-panel").count())
        (kernel,) = set(server.kernels()) - set(earlier)
        spent.append(sum(kernel.cpu_times()[:2]))
    name = f"lesson 6 at its first panel, in {host}: CPU time of the rest"
    detail = f"{spent[0]:.1f} s with {panels[0]} panels against {spent[1]:.1f} s with {panels[1]}"
    return Row(name, spent[0] - spent[1], "s", None, 3, detail)


def _write_pages(folder: Path) -> None:
    imports = (
        f"import sys; sys.path.append({str(Path(__file__).parents[1])!r})\n"
        "from benchmarks import viewer\n"
        "from ctlab.ui.dashboards import constraints, painting, tuy"
    )
    write_notebook(folder / "99_board.ipynb", imports, *map(cell, _PANELS, _PANELS.values()))
    # An endless run has a page of its own, or it would take the CPUs from the painting beside it.
    write_notebook(folder / "97_endless.ipynb", imports, cell("fast", "viewer.fast()"))
    notebook = nbformat.read(lessons()[6].path, 4)
    first = next(k for k, each in enumerate(notebook.cells) if ".panel()" in each.source)
    del notebook.cells[first + 1 :]
    nbformat.write(notebook, folder / "98_first.ipynb")


def measure() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        _write_pages(course := shutil.copytree(SOURCE, Path(folder) / "course"))
        with ctlab("serve", f"--folder={course}") as server:
            page = new_page(browser, 1080, 1920)
            yield _unseen(page, server, "Voila")
            page.goto(server.lesson("99_board.ipynb"))
            yield _painting(page)
            until(lambda: len(server.kernels()) == 1)
            yield from _without_the_kernel(page, server)
            page.goto(server.lesson("97_endless.ipynb"))
            Hand(page, "fast").wait("running")
            yield from _slow_link(page)
        with lab(Path(folder)) as server:
            yield _unseen(new_page(browser), server, "JupyterLab")
