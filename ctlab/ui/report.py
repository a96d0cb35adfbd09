"""A paper's experiments in a notebook: printed beside computed figures, and the verdicts."""

import base64
import contextlib
import hashlib
import threading
from collections.abc import Iterator
from html import escape
from pathlib import Path
from typing import Any

import ipywidgets as widgets

from .. import datasets, papers
from .._support import _checks
from .._support._locks import one_at_a_time
from .._support._machine import cache_folders, is_static
from ..io._writing import write_whole
from ..papers.report import Curves, Images, Report
from ._browser.colab import Relay, is_colab
from ._browser.module import Module
from ._running.worker import Worker
from ._saved import SavedReport
from .panel import STYLE
from .views import Curve, Picture, Plot

_VERDICT_COLOURS = {
    "holds": "#bfe6d8",
    "holds in part": "#f9e2ae",
    "does not hold": "#f5c9ac",
    "cannot be judged": "#e0e0e0",
}
_COMPUTING = threading.Lock()  # a cell that is run twice does the work once
_LONGEST_RUN = 600  # seconds to wait for another process that is doing it
_WAITING = (
    '<div class="ctlab-progress"><i class="ctlab-unknown"></i></div>'
    "<p>Running the paper's experiments. The tables appear here within a minute, and are then "
    "kept.</p>"
)


class _Box(Module, widgets.HTML):
    """An HTML widget that says when it is in view."""

    def __init__(self, worker: Worker) -> None:
        super().__init__("report.js")
        self._worker = worker
        self.saved = SavedReport()
        self.on_msg(self._receive)
        if is_colab():
            worker.on_work = Relay(self, [self], lambda: worker.busy).start

    def _receive(self, _: Any, message: dict[str, Any], buffers: Any) -> None:
        if "seen" in message:
            self._worker.see(bool(message["seen"]))

    def _repr_mimebundle_(self, **options: Any) -> Any:
        self._worker.displayed()
        self.saved.keep()
        bundle, metadata = super()._repr_mimebundle_(**options) or ({}, {})
        return bundle | {"text/plain": "A ctlab report"}, metadata


def show_report(paper: str) -> Any:
    """The tables of ``ctlab reproduce PAPER``, computed in the background once they are in view.

    They are kept in the user's cache until the package's code, or the data at hand, changes.
    """
    _checks.one_of("paper", paper, papers.NAMES)

    def run() -> Iterator[str]:
        if stored := _stored(paper):
            yield stored
            return
        yield _WAITING
        yield prepare_report(paper)

    def show(html: str | None, status: str, problem: str) -> None:
        if html and html != _WAITING:
            box.saved.fill(html)  # first, so that whoever sees the tables can save them
        body = html or escape(problem) or _WAITING
        box.value = f'{STYLE}<div class="ctlab-report" data-state="{status}">{body}</div>'

    worker = Worker(run, show)
    box = _Box(worker)
    worker.open()
    if is_static():
        from IPython.display import HTML

        return HTML(box.value)
    return box


def prepare_report(paper: str) -> str:
    """The report as HTML, from the cache or else computed and put there."""
    if html := _stored(paper):
        return html
    with _COMPUTING, one_at_a_time(cache_folders()[-1] / "reports" / paper, _LONGEST_RUN):
        if html := _stored(paper):
            return html
        html = _report_html(papers.reproduce(paper, progress=False))
        with contextlib.suppress(OSError):
            write_whole(_cache_files(paper)[-1], html.encode(), overwrite=True)
        return html


def picture_png(picture: Images | Curves) -> bytes:
    """One of a report's pictures as a PNG file."""
    from ._export.sheet import sheet_png

    if isinstance(picture, Images):
        views = [Picture(name, image, picture.window) for name, image in picture.images.items()]
        return sheet_png(views, 3 if len(views) in (5, 6, 9) else 4, picture.title)
    curves = [Curve(x, y, name) for name, (x, y) in picture.curves.items()]
    axes: Any = {"xlabel": picture.xlabel, "ylabel": picture.ylabel, "ylim": picture.ylim}
    return sheet_png([Plot(picture.title, curves, logy=picture.log, span=2, **axes)], 2)


def _stored(paper: str) -> str | None:
    for file in _cache_files(paper):
        with contextlib.suppress(OSError, UnicodeError):
            return file.read_text("utf-8")
    return None


def _cache_files(paper: str) -> list[Path]:
    in_papers = [name for name in datasets.NAMES if name not in ("cylinder", "helsinki")]
    present = [datasets.is_present(name) for name in in_papers]
    digest = hashlib.sha256(repr(present).encode())
    for source in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(source.read_bytes())
    name = f"{paper}-{digest.hexdigest()[:16]}.html"
    return [folder / "reports" / name for folder in cache_folders()]


def _report_html(report: Report) -> str:
    from ._export.render import SHARPNESS

    claims = "".join(
        f'<tr><td><mark style="background:{_VERDICT_COLOURS[claim.verdict]}">{claim.verdict}</mark>'
        f"</td><td>{escape(claim.statement)} <small>{escape(claim.evidence)}</small></td></tr>"
        for claim in report.claims
    )
    figures = "".join(
        f'<tr><td>{escape(figure.name)}</td><td class="number">{figure.printed_text}</td>'
        f'<td class="number">{figure.computed:.4g}</td></tr>'
        for figure in report.figures
    )
    pictures = "".join(
        f'<img alt="{escape(picture.title)}" style="zoom:{1 / SHARPNESS:.2f}" '
        'src="data:image/png;base64,'
        f'{base64.b64encode(picture_png(picture)).decode()}">'
        for picture in report.pictures
    )
    return (
        f"<p>{escape(report.setup)}</p><table><tr><th>Figure</th><th>Printed</th><th>Computed here"
        f"</th></tr>{figures}</table><table><tr><th>Verdict</th><th>The paper's claim</th></tr>"
        f"{claims}</table><details><summary>Show the paper's pictures, computed "
        f"here</summary>{pictures}</details>"
    )
