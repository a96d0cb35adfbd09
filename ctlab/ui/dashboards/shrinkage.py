"""Lesson 5: generalised soft thresholding, beside the function that it minimises."""

from typing import Any

import numpy as np

from ...priors import gst, gst_threshold
from .. import Curve, Frame, Handle, Panel, Plot, Points, controls
from ..views import BLUE, GREY, ORANGE, RED


def panel() -> Panel:
    settings = {
        "p": controls.exponent(0.5),
        "w": controls.slider("w weight", controls.linear(0.1, 2, 0.1), 1),
        "q": controls.slider("q input", controls.linear(0, 3, 0.05), 1.6),
    }
    return Panel(_experiment, settings, draw=_draw, columns=2)


def _experiment(p: float, w: float, q: float) -> dict[str, Any]:
    def cost(z: np.ndarray) -> np.ndarray:
        return w * np.abs(z) ** p + (z - q) ** 2 / 2

    inputs, candidates, z = np.linspace(-3, 3, 601), np.arange(-100, 301) / 100, gst([q], w, p)
    return {
        "inputs": inputs,
        "soft": gst(inputs, w, 1),
        "shrunk": gst(inputs, w, p),
        "threshold": gst_threshold(w, p),
        "candidates": candidates,
        "costs": cost(candidates),
        "z": z,
        "lowest": cost(z),
    }


def _draw(result: dict[str, Any], p: float, q: float) -> Frame:
    inputs, z = result["inputs"], result["z"]
    curves = [
        Curve(inputs, inputs, "unchanged", GREY, ":"),
        Curve(inputs, result["soft"], "soft, p = 1", ORANGE, "--"),
        Curve(inputs, result["shrunk"], f"p = {p:g}", BLUE, width=2),
        Points([q], z, colour=RED),
        Handle(q, z[0], "the input q", RED, sets={"q": lambda x, _: x}, anywhere=True, step=0.05),
    ]
    objective = [
        Curve(result["candidates"], result["costs"], colour=BLUE),
        Points(z, result["lowest"], "the lowest point", RED),
    ]
    views = [
        Plot(
            "What becomes of q",
            curves,
            xlabel="input q",
            ylabel="output z",
            xlim=(-3, 3),
            ylim=(-3, 3),
        ),
        Plot(
            "The cost for this q",
            objective,
            xlabel="z",
            ylabel="w|z|ᵖ + ½(z − q)²",
            xlim=(-1, 3),
            ylim=(0, 5),
        ),
    ]
    note = f"The threshold is τ = {result['threshold']:.2f}, and q = {q:g} becomes {z[0]:.2f}."
    return Frame(views, note)
