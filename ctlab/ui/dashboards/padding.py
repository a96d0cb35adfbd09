"""Lesson 8: the Grangeat paper's figures 8 and 9.

Every padding is reconstructed in the background, first coarsely and then finely, so that a change
of padding or slice only has to draw.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ... import cone
from ..._support._arrays import Array, Volume
from ...cone.method import _Measuring, _stages
from ...cone.padding import Padding
from ...papers import grangeat as paper
from .. import Curve, Frame, Panel, Picture, controls, inspection
from ..views import BLACK, Limits
from ._shared import SOLID_WINDOWS, SOLIDS, edges, upright_line, voxel_controls

_PASSES = ((40, 32), (128, 128))  # size and views
_CALLS = {"head": "shepp_logan_3d", "ball": "ball", "Defrise stack": "defrise"}
# The colour scales of R′, R″ and M.
_SCALES = {
    "head": (1500, 20, (-11, -7)),
    "ball": (1500, 20, (-14, -10)),
    "Defrise stack": (5000, 500, (-16, 4)),
}
_CODE = """\
import ctlab as ct
from ctlab import cone
from ctlab.papers.grangeat import complete, with_cone

geometry, phantom = with_cone{scan}, ct.{phantom}()
grid, truth = cone.RadonGrid(geometry), phantom.rasterize(geometry)
measured = cone.radon_derivative(grid, phantom.project(geometry))
first = cone.pad(grid, measured, {padding})
second = cone.second_derivative(grid, first)
meridians = cone.meridians(grid, second)
volume = cone.volume(grid, meridians)"""


class _Stages(NamedTuple):
    """R′, R″ and M in the meridian plane φ = 90°, and the volume."""

    grid: cone.RadonGrid
    first: Array
    second: Array
    meridian: Array
    volume: Volume
    truth: Volume


def panel(padding: Padding | None = None) -> Panel:
    """``padding(shadow)`` is a padding of your own, to choose beside the others."""
    rules: dict[str, Any] = {**cone.PADDINGS, **({"yours": padding} if padding else {})}
    shown = {
        "padding": controls.choice(
            "padding", [*rules, paper.COMPLETE], "yours" if padding else "zero"
        ),
    }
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
    run, view = partial(_run, rules, shown["padding"]), shown | voxel_controls(paper.SIZE, 127)
    calls = {name: repr(name) for name in rules}
    calls["yours"] = getattr(padding, "__name__", repr(padding))
    return Panel(run, shown | {"Scan": scan}, draw=partial(_draw, calls), view=view, preset=preset)


def _run(
    rules: dict[str, Any], chosen: Any, cone_deg: float, name: str
) -> Iterator[tuple[Any, ...]]:
    phantom = SOLIDS[name]
    done: dict[str, _Stages] = {}
    rules = rules | {paper.COMPLETE: paper.complete(phantom)}
    for size, views in _PASSES:
        geometry = paper.with_cone(size, views, cone_deg)
        grid, fine = cone.RadonGrid(geometry), (size, views) == _PASSES[-1]
        if fine:
            yield dict(done), name, cone_deg, 0
        measuring = _Measuring(grid, phantom.project(geometry))
        for share in measuring:
            if fine:
                yield dict(done), name, cone_deg, share / 3
        measured, truth = measuring.result(), phantom.rasterize(geometry)
        del measuring
        waiting = list(rules)
        while waiting:
            waiting.remove(mode := chosen.value if chosen.value in waiting else waiting[0])
            done[mode] = _kept(grid, measured, rules[mode], truth)
            if fine:
                yield dict(done), name, cone_deg, 1 - 2 / 3 * len(waiting) / len(rules)


def _kept(grid: cone.RadonGrid, measured: Array, rule: Padding, truth: Volume) -> _Stages:
    stages = _stages(grid, measured, rule)
    first, second, M = (next(stages)[::-1, :, grid.meridians // 2].copy() for _ in range(3))
    return _Stages(grid, first, second, M, next(stages), truth)


def _draw(
    calls: dict[str, str], state: tuple[Any, ...], padding: str, column: int, row: int, level: int
) -> Frame:
    done, name, cone_deg, progress = state
    grid, first, second, meridian, volume, truth = done[padding]
    geometry, window, size = grid.geometry, SOLID_WINDOWS[name], len(volume)

    theta = np.linspace(-35, 35, 71)
    edge = geometry.source_origin * np.abs(np.sin(np.radians(theta)))
    border = [
        Curve([*theta, np.nan, *theta], [*edge, np.nan, *-edge], "shadow's edge", BLACK, ":", 1)
    ]
    near, beyond = np.abs(grid.theta_deg) < 45, (meridian.shape[1] - grid.radii) // 2
    axes: Any = {
        "extent": (*edges(grid.theta_deg[near]), *edges(grid.rho)),
        "xlabel": "θ (°)",
        "ylabel": "ρ (mm)",
        "cmap": "RdBu_r",
    }
    limits: Limits = (-0.3, 1.4) if window[0] == 0 else (0.85, 1.12)
    j, i = row * size // paper.SIZE, column * size // paper.SIZE
    line = upright_line({padding: volume}, truth, j, i, limits)
    slope, bend, in_meridian = _SCALES[name]
    views = [
        Picture("R′, padded", first[:, near], (-slope, slope), marks=border, **axes),
        Picture("R″", second[:, near], (-bend, bend), **axes),
        Picture(
            "M at φ = 90°",
            meridian[:, beyond:-beyond],
            in_meridian,
            cmap="gray_r",
            extent=(-200, 200, -200, 200),
            xlabel="r (mm)",
            ylabel="z (mm)",
            equal=True,
        ),
        *inspection.slices(
            volume, window, paper.FIELD, column, row, level, size=paper.SIZE, title=padding
        ),
        replace(line, span=2),
        replace(line, title="Its top end, in full", xlim=(130, 200), ylim=(-0.3, 2.2)),
    ]
    code = _CODE.format(
        scan=(size, geometry.views, cone_deg),
        phantom=_CALLS[name],
        padding="complete(phantom)" if padding == paper.COMPLETE else calls[padding],
    )
    quality = (
        "Reduced"
        if size == _PASSES[-1][0]
        else "A preview, while the fine one is computed: reduced"
    )
    oracle = " The shadow holds the phantom's exact R′, which no circular scan gives." * (
        padding == paper.COMPLETE
    )
    note = f"{quality} from {paper.SIZE}³ to {size}³, {geometry.views} views.{oracle}"
    return Frame(views, note, progress=progress, code=code)
