"""Lesson 12: two rays that are nearly alike, and what a little noise does to two pixels."""

import numpy as np

from .. import Area, Curve, Frame, Panel, Plot, Points, controls
from ..views import BLACK, BLUE, ORANGE, RED


def panel() -> Panel:
    settings = {
        "a": controls.slider("a, the weight of x₂", (1.05, 1.2, 1.5, 2, 3), 1.1),
        "noise": controls.slider("noise in y₂", controls.linear(-0.1, 0.1, 0.02), 0.1),
    }
    return Panel(_experiment, settings, draw=_draw)


def _experiment(a: float, noise: float) -> dict[str, np.ndarray]:
    A, truth = np.array([[1, 1], [1, a]]), np.array([1, 1])
    y = A @ truth + [0, noise]
    return {"truth": truth, "y": y, "x": np.linalg.solve(A, y)}


def _draw(result: dict[str, np.ndarray], a: float) -> Frame:
    truth, y, found = result["truth"], result["y"], result["x"]
    limits = (-1.5, 3.5)
    x1 = np.array(limits)
    edges = [(1 + a + most - x1) / a for most in (-0.1, 0.1)]
    marks = [
        Area([*x1, *x1[::-1]], [*edges[0], *edges[1][::-1]], colour=ORANGE),
        Curve(x1, y[0] - x1, "x₁ + x₂ = y₁", BLUE),
        Curve(x1, (y[1] - x1) / a, "x₁ + a x₂ = y₂", ORANGE),
        Points(truth[0], truth[1], "truth", BLACK, size=8),
        Points(found[0], found[1], "solution", RED, marker="x", size=10),
    ]
    title = "Each ray allows a line of images"
    plot = Plot(title, marks, xlabel="x₁", ylabel="x₂", xlim=limits, ylim=limits, equal=True)
    note = (
        f"y = (2, {y[1]:.2f}) gives x = ({found[0]:z.2f}, {found[1]:z.2f}). The second line can "
        "lie anywhere in the shaded strip, for noise of up to 0.1."
    )
    return Frame([plot], note)
