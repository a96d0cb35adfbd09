"""Lesson 5: the Lp ball grows until it meets the line."""

import numpy as np

from .. import Area, Curve, Frame, Handle, Panel, Plot, Points, controls
from ..views import BLACK, BLUE, GREY, RED


def panel() -> Panel:
    settings = {
        "p": controls.exponent(2, largest=2),
        "grown": controls.slider("size of the ball", range(10, 131, 10), 100, " %"),
        "a": controls.slider("a in a·x₁ + x₂ = 1", controls.linear(0.4, 2.5, 0.05), 0.7),
    }
    return Panel(_experiment, settings, draw=_draw, columns=2)


def _experiment(p: float, grown: int, a: float) -> dict[str, np.ndarray]:
    """Each set of points has a row of x₁ and one of x₂."""
    x1 = np.union1d(np.linspace(-1.5, 3, 1801), [0, 1 / a])
    x2 = np.round(1 - a * x1, 12)
    best = _answers(p, a)
    least = (best**p).sum(axis=0)

    share, radius = np.linspace(0, 1, 201), grown / 100 * least[0] ** (1 / p)
    quarter = radius * np.array([share, 1 - share]) ** (1 / p)
    half = np.hstack([quarter, quarter[:, ::-1] * [[1], [-1]]])
    return {
        "line": np.array([x1, x2]),
        "cost": np.abs(x1) ** p + np.abs(x2) ** p,
        "best": best,
        "least": least,
        "ball": np.hstack([half, -half]),
    }


def _answers(p: float, a: float) -> np.ndarray:
    """The cheapest points on the line."""
    if p > 1:  # the slopes agree where x₁ / x₂ = a^(1 / (p − 1))
        ratio = a ** (1 / (p - 1))
        return np.array([[ratio], [1]]) / (a * ratio + 1)
    if a != 1:  # on the nearer axis
        x2 = np.array([1.0 if a < 1 else 0.0])
    elif p < 1:  # on both axes
        x2 = np.array([1.0, 0.0])
    else:  # and all between them
        x2 = np.linspace(1, 0, 41)
    return np.array([(1 - x2) / a, x2])


def _slope(x1: float, x2: float) -> float:
    """The a for which the line goes through this point."""
    return (1 - x2) / x1 if x1 else np.nan


def _draw(result: dict[str, np.ndarray], p: float, a: float) -> Frame:
    (x1, x2), (across, up), best = result["line"], result["ball"], result["best"]
    plane = [
        Curve([-2, 2, np.nan, 0, 0], [0, 0, np.nan, -2, 2], colour=GREY, width=0.6),
        Area(across, up, "the ball", BLUE, 0.3),
        Curve(across, up, colour=BLUE, width=1),
        Curve(x1, x2, "all that fit the data", BLACK),
        Points(best[0], best[1], "the answer", RED),
        Handle(
            [3, -1.5], [1 - 3 * a, 1 + 1.5 * a], "the line", BLACK, sets={"a": _slope}, step=0.08
        ),
    ]
    along = [Curve(x1, result["cost"], colour=BLUE), Points(best[0], result["least"], colour=RED)]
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
    answer = ", ".join(f"{x:.2g}" if 0 < x < 0.01 else f"{x:.2f}" for x in best[:, 0])
    kind = "sparse: one entry is 0" if p <= 1 else "not sparse: neither entry is 0"
    tie = " Other answers cost just the same." if best.shape[1] > 1 else ""
    return Frame(views, f"The answer is ({answer}), which is {kind}.{tie}")
