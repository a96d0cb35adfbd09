"""Lesson 6: ADMM-Lp and its three rivals, by iterations and by the clock."""

from functools import partial

from ...papers import admm_lp as paper
from .. import Comparison, Frame, Panel, Snapshot, controls, inspection, solver_panel
from ._shared import Method, yours
from .splitting import problem


def panel(method: Method | None = None) -> Panel:
    """``method(A, sinogram)`` is a solver of your own, to join the race."""
    versions = {"ours": paper.OURS, "the paper's": paper.AS_PRINTED}
    settings = {
        "views": controls.views(paper.VIEWS, most=90),
        "sigma": controls.noise(most=1),
        "p": controls.exponent(paper.PARAMETERS["p"]),
        "version": controls.choice("ADMM-Lp", versions, paper.OURS),
    }
    preset = {"views": paper.VIEWS, "p": paper.PARAMETERS["p"], "version": paper.AS_PRINTED}
    view, columns = inspection.view_controls(profile=False), 4 + bool(method)
    return solver_panel(
        partial(_setup, method), settings, draw=_draw, view=view, preset=preset, columns=columns
    )


def _setup(method: Method | None, views: int, sigma: float, p: float, version: str) -> Comparison:
    A, truth, y, code = problem(views, sigma)
    case = "noisy" if sigma else "clean"
    methods = {"TV-POCS": paper.start("TV-POCS", case, A, y)}
    methods |= {name: paper.start(name, case, A, y, p=p) for name in ("ART-Lp", "SB-Lp")}
    told = {"noise": sigma} if version == paper.OURS else {}
    methods["ADMM-Lp"] = paper.start(version, case, A, y, p=p, **told)
    note = f"Each is tuned for {paper.VIEWS} views, p = 0.7 and σ = {paper.SIGMA if sigma else 0}."
    methods |= yours(method, A, y)
    return Comparison(
        methods, paper.ITERATIONS[case], truth, window=(0.1, 0.4), note=note, data_code=code
    )


def _draw(snapshot: Snapshot, difference: bool, zoom: int, row: int, column: int) -> Frame:
    span = len(snapshot.images) / 2
    curves = [
        inspection.error_curves(snapshot, against=x, span=span) for x in ("iteration", "seconds")
    ]
    images = inspection.pictures(snapshot, difference, zoom, row, column, line=False)
    return inspection.frame(snapshot, [*images, *curves])
