"""Lesson 5: the ADMM-Lp paper's figure 1. The Lp ball grows until it meets the line."""

import numpy as np

from .. import Area, Curve, Frame, Handle, Panel, Plot, Points, controls
from ..views import BLACK, BLUE, GREY, RED


def panel() -> Panel:
    settings = {
        "p": controls.exponent(2, largest=2),
        "grown": controls.slider("size of the ball", range(10, 131, 10), 100, " %"),
        "a": controls.slider("a in a·x₁ + x₂ = 1", controls.linear(0.4, 2.5, 0.05), 0.7),
    }
    return Panel(_run, settings, columns=2)


def _slope(x1: float, x2: float) -> float:
    """The a for which the line goes through this point."""
    return (1 - x2) / x1 if x1 else np.nan


def _run(p: float, grown: int, a: float) -> Frame:
    x1 = np.union1d(np.linspace(-1.5, 3, 1801), [0, 1 / a])
    x2 = np.round(1 - a * x1, 12)
    cost = np.abs(x1) ** p + np.abs(x2) ** p
    best = np.flatnonzero(cost <= cost.min() + 1e-9)

    share, radius = np.linspace(0, 1, 201), grown / 100 * cost.min() ** (1 / p)
    quarter = radius * np.array([share, 1 - share]) ** (1 / p)
    across, up = np.hstack(
        [quarter, quarter[:, ::-1] * [[1], [-1]], -quarter, quarter[:, ::-1] * [[-1], [1]]]
    )
    plane = [
        Curve([-2, 2, np.nan, 0, 0], [0, 0, np.nan, -2, 2], colour=GREY, width=0.6),
        Area(across, up, "the ball", BLUE, 0.3),
        Curve(across, up, colour=BLUE, width=1),
        Curve(x1, x2, "all that fit the data", BLACK),
        Points(x1[best], x2[best], "the answer", RED),
        Handle(
            [3, -1.5], [1 - 3 * a, 1 + 1.5 * a], "the line", BLACK, sets={"a": _slope}, step=0.08
        ),
    ]
    along = [Curve(x1, cost, colour=BLUE), Points(x1[best], cost[best], colour=RED)]
    views = [
        Plot(
            "Two unknowns, one measurement",
            plane,
            xlabel="x₁",
            ylabel="x₂",
            xlim=(-1.6, 1.6),
            ylim=(-1.6, 1.6),
            equal=True,
        ),
        Plot(
            "The cost along the line",
            along,
            xlabel="x₁",
            ylabel="|x₁|ᵖ + |x₂|ᵖ",
            xlim=(-1, 3),
            ylim=(0, 3),
        ),
    ]
    answer = np.abs([x1[best[0]], x2[best[0]]])
    kind = "sparse: one entry is 0" if answer.min() < 1e-9 else "not sparse"
    tie = " Other answers cost just the same." * (len(best) > 1 and p <= 1)
    return Frame(views, f"The answer is ({answer[0]:.2f}, {answer[1]:.2f}), which is {kind}.{tie}")
