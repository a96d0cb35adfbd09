"""Lesson 12: two rays that are nearly alike, and what a little noise does to two pixels."""

from typing import Any

import numpy as np

from .. import Area, Curve, Frame, Panel, Plot, Points, controls
from ..views import BLACK, BLUE, ORANGE, RED


def panel() -> Panel:
    settings = {
        "a": controls.slider("a, the weight of x₂", (1.05, 1.2, 1.5, 2, 3), 1.1),
        "noise": controls.slider("noise in y₂", controls.linear(-0.1, 0.1, 0.02), 0.1),
    }
    return Panel(_frame, settings)


def _frame(a: float, noise: float) -> Frame:
    y = np.array([2, 1 + a + noise])
    found, x1 = np.linalg.solve(np.array([[1, 1], [1, a]]), y), np.array([-1.5, 3.5])
    edges = [(1 + a + most - x1) / a for most in (-0.1, 0.1)]
    marks = [
        Area([*x1, *x1[::-1]], [*edges[0], *edges[1][::-1]], colour=ORANGE),
        Curve(x1, y[0] - x1, "x₁ + x₂ = y₁", BLUE),
        Curve(x1, (y[1] - x1) / a, "x₁ + a x₂ = y₂", ORANGE),
        Points(1, 1, "truth", BLACK, size=8),
        Points(found[0], found[1], "solution", RED, marker="x", size=10),
    ]
    axes: Any = {"xlim": (-1.5, 3.5), "ylim": (-1.5, 3.5), "xlabel": "x₁", "ylabel": "x₂"}
    note = (
        f"y = (2, {y[1]:.2f}) gives x = ({found[0]:z.2f}, {found[1]:z.2f}). The second line can "
        "lie anywhere in the shaded strip, for noise of up to 0.1."
    )
    return Frame([Plot("Each ray allows a line of images", marks, equal=True, **axes)], note)
