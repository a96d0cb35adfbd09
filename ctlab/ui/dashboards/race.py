"""Lesson 6: ADMM-Lp and its three rivals, by iterations and by the clock."""

from functools import partial

from ...papers import admm_lp as paper
from .. import Comparison, Frame, Panel, Snapshot, controls, inspection, solver_panel
from ..comparison import Methods
from ._shared import Method, noisy_head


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
    return solver_panel(
        partial(_experiment, yours=method),
        settings,
        draw=_draw,
        view=inspection.view_controls(profile=False),
        preset=preset,
        columns=5 if method else 4,
    )


def _experiment(
    views: int, sigma: float, p: float, version: str, yours: Method | None
) -> Comparison:
    A, truth, y = noisy_head(paper.geometry(views=views), sigma)
    case = "noisy" if sigma else "clean"
    told = {"noise": sigma} if version == paper.OURS else {}
    methods: Methods = {
        "TV-POCS": paper.start("TV-POCS", case, A, y),
        "ART-Lp": paper.start("ART-Lp", case, A, y, p=p),
        "SB-Lp": paper.start("SB-Lp", case, A, y, p=p),
        "ADMM-Lp": paper.start(version, case, A, y, p=p, **told),
    }
    if yours:
        methods["yours"] = yours(A, y)
    note = f"Each is tuned for {paper.VIEWS} views, p = 0.7 and σ = {paper.SIGMA if sigma else 0}."
    return Comparison(methods, paper.ITERATIONS[case], truth, window=(0.1, 0.4), note=note)


def _draw(snapshot: Snapshot, difference: bool, zoom: int, row: int, column: int) -> Frame:
    span = len(snapshot.images) / 2
    curves = [
        inspection.error_curves(snapshot, against=x, span=span) for x in ("iteration", "seconds")
    ]
    images = inspection.pictures(snapshot, difference, zoom, row, column, line=False)
    return inspection.frame(snapshot, [*images, *curves])
