"""Lesson 4: the plain update, MF-OSEM and TVM-OSEM in the paper's three cases."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from ipywidgets import dlink

import ctlab as ct

from ...papers import sc_osem as paper
from .. import Comparison, Frame, Panel, Snapshot, controls, inspection, solver_panel
from ._shared import insert_controls, insert_handles

_ATTENUATION = 0.06  # per pixel, of a value of 1: the head alone then lets through about 2 %
_PLACES = {"whole image": (1, 50, 50), "skull edge": (4, 50, 17), "metal": (4, 67, 50)}
_DOSES = {"10³": 1e3, "10⁴": 1e4, "10⁵": 1e5, "10⁶": 1e6, "10⁷": 1e7, "unlimited": 0}

Smoothing = Callable[[np.ndarray], np.ndarray] | None


def panel(smoothing: Smoothing = None) -> Panel:
    """``smoothing(image)`` is a constraint of your own, to run beside the paper's."""
    usual, decays = paper.PARAMETERS, (0.5, 0.7, 0.8, 0.9, 0.98, 1)
    case = controls.choice("case", list(paper.RELAXATION), "metal")
    metal = controls.slider("metal density (metal case)", (2, 3, 10, 20), paper.METAL)
    dlink((case, "value"), (metal, "disabled"), lambda case: case != "metal")
    inserts = insert_controls(paper.METAL_PLACES, 0.95)
    start = {name: control.value for name, control in inserts.items()}
    settings = {
        "case": case,
        "Update": {
            "relaxation": controls.relaxation(paper.RELAXATION["metal"]),
            "relaxation_decay": controls.slider("decay of λ", decays, usual["relaxation_decay"]),
            "subsets": controls.slider("subsets", (1, 2, 4, 6, 12, 18), usual["subsets"]),
        },
        "Constraints": {
            "window": controls.slider("MF window", (1, 3, 5, 7), usual["window"]),
            "alpha": controls.slider(
                "α TVM step", (0, *controls.logarithmic(0.01, 2)), usual["alpha"]
            ),
            "alpha_decay": controls.slider("decay of α", decays, usual["alpha_decay"]),
        },
        "Scan": {
            "metal": metal,
            "photons": controls.slider("photons per ray", _DOSES, 0),
            **inserts,
        },
    }
    view = {
        "difference": inspection.view_controls()["difference"],
        "top": controls.choice("grey window", {"for the brain": 0.6, "for the skull": 1.1}, 0.6),
        "place": controls.Place("zoom", _PLACES, "whole image"),
        "column": controls.Place(
            "profile: column", controls.linear(0, 100, 0.2), 100 * paper.PROFILE_COLUMN / paper.SIZE
        ),
    }

    def preset() -> dict[str, Any]:
        scan = {"metal": paper.METAL, "photons": 0, **start}
        return usual | scan | {"relaxation": paper.RELAXATION[case.value]}

    experiment, columns = partial(_experiment, yours=smoothing), 4 if smoothing else 3
    return solver_panel(experiment, settings, draw=_draw, view=view, preset=preset, columns=columns)


def _experiment(
    case: str,
    metal: float,
    photons: float,
    x1: float,
    y1: float,
    x2: float,
    y2: float,
    yours: Smoothing,
    **parameters: Any,
) -> Comparison:
    A = ct.Projector(paper.geometry())
    truth, y = paper.data(A, case, metal, [(x1, y1), (x2, y2)])
    if photons:
        y = ct.poisson_noise(y, photons, attenuation=_ATTENUATION)
    methods = {
        name: ct.sc_osem(A, y, smoothing=smoothing, **parameters)
        for name, smoothing in paper.METHODS.items()
    }
    if yours:
        methods["yours"] = ct.sc_osem(A, y, smoothing=yours, **parameters)
    return Comparison(
        methods, paper.SWEEPS, truth, window=(0, 0.6), curve="relative_error", curve_label="J"
    )


def _draw(
    snapshot: Snapshot,
    case: str,
    x1: float,
    y1: float,
    x2: float,
    y2: float,
    difference: bool,
    top: float,
    place: str,
    column: int,
) -> Frame:
    inserts = [(x1, y1), (x2, y2)] if case == "metal" else []
    marked = replace(
        snapshot.comparison, marks=insert_handles(inserts, paper.SIZE, "a metal insert")
    )
    snapshot = replace(snapshot, comparison=marked, window=(0, top))
    span, truth = len(snapshot.images) / 2, snapshot.comparison.truth
    first, *others = inspection.pictures(snapshot, difference, *_PLACES[place], line=False)
    views = [
        inspection.with_profile_line(first, paper.SIZE, column, upright=True),
        *others,
        inspection.error_curves(snapshot, span=span),
        inspection.profile(snapshot.images, snapshot.window, column, truth, span, upright=True),
    ]
    return inspection.frame(snapshot, views)
