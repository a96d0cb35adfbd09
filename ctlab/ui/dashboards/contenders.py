"""Lesson 16: the two networks beside FBP, SART+TVM and ADMM-Lp, on known and strange objects."""

import ctlab as ct

from .. import Comparison, Frame, Panel, Snapshot, controls, inspection, solver_panel
from ._networks import ITERATIONS, OBJECTS, WINDOW, object_named, scan_controls, tuned_methods


def panel() -> Panel:
    factors = {f"σ / {k}": 1 / k for k in (64, 32, 16, 8, 4, 2)} | {"σ": 1, "2 σ": 2}
    settings = {
        **scan_controls(),
        "name": controls.choice("object", OBJECTS, "unseen head"),
        "factor": controls.slider("noise assumed", factors, 1),
    }
    view = {"difference": inspection.view_controls()["difference"]}
    return solver_panel(_experiment, settings, draw=_draw, view=view, data=["name"])


def _experiment(views: int, sigma: float, name: str, factor: float) -> Comparison:
    A, (truth, credit) = ct.learned.scanner(views), object_named(name)
    y = ct.gaussian_noise(A(truth), sigma)
    note = f"The cleaner was trained at {ct.learned.VIEWS} views and σ = {ct.learned.SIGMA}."
    methods = tuned_methods(A, y, factor * sigma)
    return Comparison(methods, ITERATIONS, truth, window=WINDOW, note=f"{note} {credit}")


def _draw(snapshot: Snapshot, difference: bool) -> Frame:
    views = inspection.pictures(snapshot, difference, with_truth=True, line=False)
    return inspection.frame(snapshot, views)
