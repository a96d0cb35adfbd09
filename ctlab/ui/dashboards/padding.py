"""Lesson 8: the Grangeat paper's figures 8 and 9.

Every padding is reconstructed in the background, first coarsely and then finely, so that a change
of padding or slice only has to draw.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ... import cone
from ...cone.padding import Padding
from ...papers import grangeat as paper
from .. import Curve, Frame, Panel, Picture, controls, inspection
from .._running.program import Call, program_of_steps
from ..views import BLACK, Limits
from ._shared import SOLID_WINDOWS, SOLIDS, edges, upright_line, voxel_controls

_COARSE, _FINE = {"size": 40, "views": 32}, {"size": 128, "views": 128}
_AT_ONCE = 16  # views
# The colour scales of R′, R″ and M.
_SCALES = {
    "head": (1500, 20, (-11, -7)),
    "ball": (1500, 20, (-14, -10)),
    "Defrise stack": (5000, 500, (-16, 4)),
}


def panel(padding: Padding | None = None) -> Panel:
    """``padding(shadow)`` is a padding of your own, to choose beside the others."""
    if padding:
        chosen = controls.choice("padding", [*cone.PADDINGS, "yours", paper.COMPLETE], "yours")
    else:
        chosen = controls.choice("padding", [*cone.PADDINGS, paper.COMPLETE], "zero")
    scan = {
        "cone_deg": controls.cone_angle(paper.CONE_DEG),
        "name": controls.choice("object", list(SOLIDS), "head"),
    }
    preset = {
        "padding": "distance",
        "column": paper.SLICE,
        "cone_deg": paper.CONE_DEG,
        "name": "head",
    }
    return Panel(
        partial(_run, chosen, yours=padding),
        {"padding": chosen, "Scan": scan},
        draw=_draw,
        view={"padding": chosen, **voxel_controls(paper.SIZE, 127)},
        preset=preset,
        data=["name"],
    )


def _experiment(
    cone_deg: float,
    name: str,
    size: int,
    views: int,
    paddings: Iterable[str],
    yours: Padding | None,
) -> Iterator[dict[str, Any]]:
    """It yields the share of the views that are measured, and then the stages of each padding."""
    geometry, phantom = paper.with_cone(size, views, cone_deg), SOLIDS[name]
    grid, projections = cone.RadonGrid(geometry), phantom.project(geometry)
    lines = np.empty((views, grid.polar_angles + 1, grid.radii), np.float32)
    for first in range(0, views, _AT_ONCE):
        some = slice(first, first + _AT_ONCE)
        slopes = cone.derivatives(geometry, cone.weight(geometry, projections[some]))
        lines[some] = cone.line_integrals(grid, *slopes)
        yield {"measured": some.stop / views}
    measured, truth = cone.rebin(grid, lines), phantom.rasterize(geometry)
    del projections, lines  # a class shares one machine's memory

    rules = {**cone.PADDINGS, "yours": yours or "zero", paper.COMPLETE: paper.complete(phantom)}
    at_90 = np.s_[::-1, :, grid.meridians // 2]  # one meridian plane, upright
    for padding in paddings:
        result = {"measured": 1, "padding": padding, "grid": grid, "truth": truth}
        values = cone.pad(grid, measured, rules[padding])
        result["first_derivative"] = values[at_90].copy()
        values = cone.second_derivative(grid, values)
        result["second_derivative"] = values[at_90].copy()
        values = cone.meridians(grid, values)
        result["meridian"] = values[at_90].copy()
        yield result | {"volume": cone.volume(grid, values)}


class _State(NamedTuple):
    done: dict[str, tuple[dict[str, Any], Call]]  # by padding: its result, and a call for it alone
    progress: float


def _run(chosen: Any, **settings: Any) -> Iterator[_State]:
    done: dict[str, tuple[dict[str, Any], Call]] = {}
    for quality in (_COARSE, _FINE):
        scan: dict[str, Any] = settings | quality
        finished = 0
        for result in _experiment(**scan, paddings=_chosen_first(chosen)):
            if padding := result.get("padding"):
                alone = Call(_experiment, scan | {"paddings": [padding]})
                done[padding], finished = (result, alone), finished + 1
            if quality is _FINE:
                progress = (result["measured"] + 2 * finished / len(chosen.options)) / 3
                yield _State(dict(done), progress)
        if quality is _COARSE:
            yield _State(dict(done), 0)


def _chosen_first(chosen: Any) -> Iterator[str]:
    """Each padding of the list. One that the reader chooses meanwhile comes next."""
    waiting = [name for name, _ in chosen.options]
    while waiting:
        name = chosen.value
        if name not in waiting:
            name = waiting[0]
        waiting.remove(name)
        yield name


def _draw(state: _State, name: str, padding: str, column: int, row: int, level: int) -> Frame:
    result, call = state.done[padding]
    volume, window, size = result["volume"], SOLID_WINDOWS[name], call.settings["size"]
    limits: Limits = (-0.3, 1.4) if window[0] == 0 else (0.85, 1.12)
    j, i = row * size // paper.SIZE, column * size // paper.SIZE
    line = upright_line({padding: volume}, result["truth"], j, i, limits)
    views = [
        *_stages(result, *_SCALES[name]),
        *inspection.slices(
            volume, window, paper.FIELD, column, row, level, size=paper.SIZE, title=padding
        ),
        replace(line, span=2),
        replace(line, title="Its top end, in full", xlim=(130, 200), ylim=(-0.3, 2.2)),
    ]
    note = f"from {paper.SIZE}³ to {size}³, {call.settings['views']} views."
    stage = "" if size == _FINE["size"] else f"a preview of {size}³"
    if not stage:
        note = f"Reduced {note}"
    else:
        note = f"A preview, while the fine one is computed: reduced {note}"
    if padding == paper.COMPLETE:
        note += " The shadow holds the phantom's exact R′, which no circular scan gives."
    return Frame(views, note, progress=state.progress, stage=stage, code=program_of_steps(call))


def _stages(result: dict[str, Any], slope: float, bend: float, window: Limits) -> list[Picture]:
    """R′ and R″ near the shadow, and M."""
    grid, theta = result["grid"], np.linspace(-35, 35, 71)
    edge = grid.geometry.source_origin * np.abs(np.sin(np.radians(theta)))
    border = Curve(
        [*theta, np.nan, *theta], [*edge, np.nan, *-edge], "shadow's edge", BLACK, ":", 1
    )
    near, beyond = np.abs(grid.theta_deg) < 45, (result["meridian"].shape[1] - grid.radii) // 2
    radon_picture = partial(
        Picture,
        cmap="RdBu_r",
        extent=(*edges(grid.theta_deg[near]), *edges(grid.rho)),
        xlabel="θ (°)",
        ylabel="ρ (mm)",
    )
    first, second = result["first_derivative"][:, near], result["second_derivative"][:, near]
    return [
        radon_picture("R′, padded", first, (-slope, slope), marks=[border]),
        radon_picture("R″", second, (-bend, bend)),
        Picture(
            "M at φ = 90°",
            result["meridian"][:, beyond:-beyond],
            window,
            cmap="gray_r",
            extent=(-200, 200, -200, 200),
            xlabel="r (mm)",
            ylabel="z (mm)",
            equal=True,
        ),
    ]
