"""Lesson 4: from MLEM to ordered subsets to the paper's additive update."""

from functools import partial

from ... import Projector, gaussian_noise, osem, sc_osem
from ...papers import sc_osem as paper
from .. import Comparison, Panel, controls, solver_panel
from ._shared import Method, head_code, yours


def panel(method: Method | None = None) -> Panel:
    """``method(A, sinogram)`` is a solver of your own, to run beside the three."""
    settings = {
        "subsets": controls.slider("subsets", (1, 2, 3, 4, 6, 9, 12, 18, paper.VIEWS), 6),
        "order": controls.choice("order", ["spread", "sequential"], "spread"),
        "sigma": controls.noise(),
    }
    return solver_panel(partial(_setup, method), settings, columns=3 + bool(method), pace=0.02)


def _setup(method: Method | None, subsets: int, order: str, sigma: float) -> Comparison:
    A = Projector(paper.geometry(128))
    truth, clean = paper.data(A, "ideal")
    y = gaussian_noise(clean, sigma)
    methods = {
        "MLEM": osem(A, y, subsets=1),
        "OSEM": osem(A, y, subsets=subsets, order=order),
        "additive": sc_osem(A, y, subsets=subsets, order=order, relaxation_decay=1),
    }
    return Comparison(
        methods | yours(method, A, y),
        paper.SWEEPS,
        truth,
        window=(0, 0.6),
        curve="relative_error",
        curve_label="J",
        note=f"Reduced from {paper.SIZE}² to 128².",
        data_code=head_code(sigma),
    )
