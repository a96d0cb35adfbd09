"""Lesson 5: generalised soft thresholding, beside the function that it minimises."""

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
    return Panel(_run, settings, columns=2)


def _run(p: float, w: float, q: float) -> Frame:
    inputs, z = np.linspace(-3, 3, 601), np.append(np.arange(-100, 301) / 100, gst([q], w, p))
    cost = w * np.abs(z) ** p + (z - q) ** 2 / 2
    curves = [
        Curve(inputs, inputs, "unchanged", GREY, ":"),
        Curve(inputs, gst(inputs, w, 1), "soft, p = 1", ORANGE, "--"),
        Curve(inputs, gst(inputs, w, p), f"p = {p:g}", BLUE, width=2),
        Points([q], z[-1:], colour=RED),
        Handle(q, z[-1], "the input q", RED, sets={"q": lambda x, _: x}, anywhere=True, step=0.05),
    ]
    objective = [
        Curve(z[:-1], cost[:-1], colour=BLUE),
        Points(z[-1:], cost[-1:], "the lowest point", RED),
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
    note = f"The threshold is τ = {gst_threshold(w, p):.2f}, and q = {q:g} becomes {z[-1]:.2f}."
    return Frame(views, note, code=f"import ctlab as ct\n\nz = ct.priors.gst([{q}], {w}, {p})")
