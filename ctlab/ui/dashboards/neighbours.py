"""Lesson 8: one point of the shadow, its three measured neighbours, and each padding's guess."""

from functools import cache
from typing import Any

import numpy as np
from scipy.special import cosdg, sindg

import ctlab as ct

from ... import cone
from ...papers import grangeat as paper
from .. import Curve, Frame, Handle, Panel, Picture, Plot, Points, Scene, Text, controls
from ..views import BLACK, BLUE, Mark
from . import _space
from ._shared import edges


def panel() -> Panel:
    settings = {
        "rho": controls.slider("ρ of the point", range(20, 200, 2), 140, " mm"),
        "across": controls.slider("θ, across the shadow", range(-100, 101, 5), 40, " %"),
    }
    return Panel(_experiment, settings, draw=_draw)


def _experiment(rho: float, across: int) -> dict[str, Any]:
    """Every array is [i, j], by ρ and θ. The point lies ``across`` percent from θ = 0."""
    shadow, exact, padded = _head()
    grid, i = shadow.grid, int(np.searchsorted(shadow.grid.rho, rho))
    in_row = np.flatnonzero(shadow.rho[:, 0] == grid.rho[i])
    k = in_row[round((across + 100) / 200 * (len(in_row) - 1))]
    j = int(np.searchsorted(grid.theta_deg, shadow.theta_deg[k, 0]))
    d = np.ravel([shadow.d1[k], shadow.d2[k], shadow.d3[k]]).astype(int)
    return {
        "grid": grid,
        "exact": exact,
        "measured": np.where(grid.shadow, np.nan, exact),
        "padded": padded,
        "point": (i, j),
        "neighbours": {"P1": (i, j + d[0]), "P2": (i, j - d[1]), "P3": (i - d[2], j)},
        "distances": d,
        "weights": (d.sum() - d) / (2 * d.sum()),
    }


@cache
def _head() -> tuple[cone.Shadow, np.ndarray, dict[str, np.ndarray]]:
    """The shadow, and at φ = 0 the exact R′ and what each padding makes of it."""
    grid = cone.RadonGrid(paper.geometry(views=1), meridians=2)
    exact = ct.shepp_logan_3d().radon_derivative(
        grid.geometry, grid.rho[:, None, None], grid.theta_deg[:, None], grid.phi_deg
    )
    measured = np.where(grid.shadow[:, :, None], 0, exact)
    padded = {name: cone.pad(grid, measured, name)[:, :, 0] for name in cone.PADDINGS}
    return cone.Shadow(grid, measured), exact[:, :, 0], padded


def _draw(result: dict[str, Any]) -> Frame:
    grid, exact, padded = result["grid"], result["exact"], result["padded"]
    (i, j), places, theta = result["point"], result["neighbours"], grid.theta_deg
    d, weights = result["distances"], result["weights"]
    marks: list[Mark] = []
    for name, (row, col) in places.items():
        x, y = theta[col], grid.rho[row]
        marks += [
            Curve([theta[j], x], [grid.rho[i], y], colour=BLACK, width=1),
            Points([x], [y], colour=BLACK),
        ]
        marks.append(Text(x + (-3 if name == "P2" else 3), y - 7, name))
    marks.append(Points([theta[j]], [grid.rho[i]], "the point", BLACK, "*", 12))
    D = grid.geometry.source_origin
    sets = {
        "rho": lambda theta, rho: rho,
        "across": lambda theta, rho: 100 * theta / np.degrees(np.arcsin(max(rho, 1) / D)),
    }
    marks.append(
        Handle(theta[j], grid.rho[i], "the point", BLUE, sets=sets, anywhere=True, step=(1, 2))
    )
    space = [*_space.torus(D, 300), *_space.shadow(D), *_space.axis(260)]
    for name, (row, col) in {**places, "": (i, j)}.items():
        at = grid.rho[row] * np.array([sindg(theta[col]), 0, cosdg(theta[col])])
        marker, size = ("o", 5) if name else ("*", 12)
        space.append(_space.mark(Points, at, "", BLACK, marker, size))
    near, upper = np.abs(theta) < 30, grid.rho > 0
    measured = result["measured"][upper][::-1, near]
    curves: list[Mark] = [Curve(theta, values[i], name) for name, values in padded.items()]
    curves += [
        Curve(theta, exact[i], "exact", BLACK, "--"),
        Points([theta[j]], [exact[i, j]], colour=BLACK, marker="*", size=12),
    ]
    views = [
        Picture(
            "Measured R′; the shadow is hatched",
            measured,
            (-2000, 0),
            cmap="YlOrBr_r",
            marks=marks,
            extent=(*edges(theta[near]), *edges(grid.rho[upper])),
            xlabel="θ (°)",
            ylabel="ρ (mm)",
        ),
        Plot(
            f"R′ along θ at ρ = {grid.rho[i]:g} mm",
            curves,
            xlabel="θ (°)",
            ylabel="R′",
            xlim=(-30, 30),
            ylim=(-2200, 100),
        ),
        Scene("The four points in 3-D", space, 300),
    ]
    parts = [
        f"{name} = {exact[at]:.0f}, {d[n]:.0f} samples away, weight {weights[n]:.2f}"
        for n, (name, at) in enumerate(places.items())
    ]
    guesses = ", ".join(f"{name} {values[i, j]:.0f}" for name, values in padded.items())
    return Frame(
        views,
        f"{'; '.join(parts)}.\nExact: {exact[i, j]:.0f}. Paddings: {guesses}. The lit part is the "
        "head's exact R′ at φ = 0.",
    )
