"""The course on loopback, in a real browser. The browser tests use this too."""

import contextlib
import os
import shutil
import socket
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import nbformat
import psutil
from playwright.sync_api import Browser, Locator, Page, sync_playwright

from ctlab.cli._course import lessons
from ctlab.cli._server._nursery import KERNEL_NAME

CHROMIUM = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
PATIENCE = 180_000  # milliseconds; it only bounds a hang
FIREFOX = next(filter(None, map(shutil.which, ("firefox", "firefox-esr"))), None)
PICTURE = ".ctlab-picture, .ctlab-scene, .ctlab-canvas"
WITH_CONTROLS = ".ctlab-panel:has(.ctlab-controls > *)"
_QUIET = "--disable-background-networking --disable-component-update --disable-sync --no-first-run"


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@dataclass
class Server:
    url: str
    process: psutil.Popen

    def lesson(self, name: str) -> str:
        return f"{self.url}/voila/render/{name}"

    def kernels(self) -> list[psutil.Process]:
        found = []
        for child in self.process.children(recursive=True):
            with contextlib.suppress(psutil.Error):
                if "ipykernel_launcher" in child.cmdline() or child.name() == KERNEL_NAME:
                    found.append(child)
        return found


@contextlib.contextmanager
def running(
    command: Sequence[str], port: int, cwd: Any = None, **environment: str
) -> Iterator[Server]:
    """Start a server, wait for its port, and at the end stop it and all that it started."""
    process = psutil.Popen(command, env=os.environ | environment, cwd=cwd, stdin=subprocess.DEVNULL)
    try:
        until(lambda: process.poll() is not None or _listens(port))
        if process.poll() is not None:
            raise RuntimeError(f"{command} ended with status {process.returncode}.")
        yield Server(f"http://127.0.0.1:{port}", process)
    finally:
        family = [process, *process.children(recursive=True)] if process.poll() is None else []
        for stop, seconds in (("terminate", 5), ("kill", 1)):
            for member in family:
                with contextlib.suppress(psutil.Error):
                    getattr(member, stop)()
            family = psutil.wait_procs(family, seconds)[1]


def ctlab(command: str, *options: str, prepare: bool = False, **environment: str) -> Any:
    """``with ctlab("serve") as server``. Only with ``prepare`` does it work in the background."""
    port = free_port()
    if not prepare:
        options = ("--no-prepare", *options)
    start = [sys.executable, "-m", "ctlab", command, "--no-browser", f"--port={port}", *options]
    return running(start, port, **environment)


def voila(folder: Path) -> Any:
    """Stock Voila."""
    port = free_port()
    options = "--no-browser", f"--port={port}", "--Voila.ip=127.0.0.1", "--Voila.log_level=CRITICAL"
    options += ("--KernelManager.autorestart=False",)  # the benchmarks end its kernels
    return running([sys.executable, "-m", "voila", str(folder), *options], port)


@contextlib.contextmanager
def lab(folder: Path) -> Iterator[Server]:
    """JupyterLab, with the course in ``folder / "course"``, its own settings, and the token t."""
    own = "CONFIG_DIR", "RUNTIME_DIR"
    private = {f"JUPYTER_{name}": str(folder / name) for name in own}
    options = f"--folder={folder}/course", "--", "--expose-app-in-browser"
    with ctlab(
        "lab", *options, JUPYTER_TOKEN="t", NUMBA_THREADING_LAYER="workqueue", **private
    ) as server:
        yield server


def write_notebook(path: Path, *cells: str) -> None:
    """A lesson of these code cells alone."""
    metadata = nbformat.read(lessons()[0].path, 4).metadata
    code = [nbformat.v4.new_code_cell(cell) for cell in cells]
    path.parent.mkdir(exist_ok=True)
    nbformat.write(nbformat.v4.new_notebook(cells=code, metadata=metadata), path)


def _listens(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def until(condition: Any) -> None:
    """Wait for something that must come about."""
    deadline = time.monotonic() + PATIENCE / 1000
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError("The condition never came true.")
        time.sleep(0.1)


@contextlib.contextmanager
def chromium() -> Iterator[Browser]:
    """It can look up no name, so a page that asks for another host reaches nothing."""
    with sync_playwright() as playwright:
        options = [*_QUIET.split(), "--host-resolver-rules=MAP * ~NOTFOUND , EXCLUDE 127.0.0.1"]
        yield playwright.chromium.launch(
            executable_path=CHROMIUM, args=[*options, "--no-proxy-server"]
        )


@contextlib.contextmanager
def firefox() -> Iterator[Browser]:
    """The system's own, over WebDriver BiDi. It too can look up no name."""
    offline = {"network.dns.disabled": True, "network.proxy.type": 0}
    with sync_playwright() as playwright:
        yield playwright.firefox.launch(
            channel="moz-firefox", executable_path=FIREFOX, firefox_user_prefs=offline
        )


def new_page(browser: Any, height: int = 768, width: int = 1366, **options: Any) -> Page:
    page = browser.new_page(viewport={"width": width, "height": height}, **options)
    page.set_default_timeout(PATIENCE)
    return page


def wait_for_picture(page: Page, selector: str = PICTURE) -> None:
    script = "s => [...document.querySelectorAll(s)].some(area => area.offsetWidth)"
    page.wait_for_function(script, arg=selector, polling=20)


def bring_up(page: Page, panel: int = 0) -> Locator:
    """Scroll to a panel that has controls, which starts it, and wait until it is done."""
    box = page.locator(WITH_CONTROLS).nth(panel)
    box.evaluate("box => box.scrollIntoView({block: 'start'})")
    box.locator('[data-state="done"]').wait_for(state="attached")
    box.locator(PICTURE).first.wait_for()
    return box


def run_all_cells(page: Page) -> None:
    """In a page of `lab`."""
    ready = "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.status"
    page.wait_for_function(f"{ready} === 'idle'", polling=50)
    page.evaluate("void window.jupyterapp.commands.execute('notebook:run-all-cells')")


def move_slider(page: Page, panel: int = 0) -> float:
    """Move a finished panel's first slider a notch, and give the seconds until a new picture."""
    box = bring_up(page, panel)
    handle = box.locator(".noUi-handle:visible").first
    at_end = float(handle.get_attribute("aria-valuenow") or 0) >= float(
        handle.get_attribute("aria-valuemax") or 0
    )
    handle.focus()
    box.evaluate("""box => {
        const pen = CanvasRenderingContext2D.prototype, clear = pen.clearRect;
        let pressed;
        window.latency = 0;
        box.addEventListener("keydown", () => pressed = performance.now(), true);
        pen.clearRect = function (...area) {
            if (pressed && this.canvas.role === "img" && box.contains(this.canvas)) {
                pen.clearRect = clear;
                queueMicrotask(() => window.latency = performance.now() - pressed);
            }
            clear.apply(this, area);
        };
    }""")
    page.keyboard.press("ArrowLeft" if at_end else "ArrowRight")
    return page.wait_for_function("window.latency", polling=20).json_value() / 1000
