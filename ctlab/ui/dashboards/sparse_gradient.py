"""Lesson 5: an image is not sparse, but its gradient nearly is."""

from functools import cache
from typing import Any

import numpy as np

import ctlab as ct

from ...papers import admm_lp as paper
from .. import Curve, Frame, Panel, Picture, Plot, controls
from ..views import GREY


def panel() -> Panel:
    settings = {
        "level": controls.slider("counts as zero below", controls.logarithmic(0.001, 0.2), 0.02),
        "sigma": controls.slider("noise in the image", (0, *controls.logarithmic(0.001, 0.05)), 0),
        "name": controls.choice("image", ["head", "real CT slice"], "head"),
    }
    return Panel(_experiment, settings, draw=_draw, data=["name"])


def _experiment(level: float, sigma: float, name: str) -> dict[str, Any]:
    clean, credit = _image(name)
    x = ct.gaussian_noise(clean, sigma)
    steps, share = np.hypot(*ct.priors.gradient(x)), np.linspace(0, 100, 401)
    sizes = {"|x|": np.abs(x), "|D x|": steps}
    return {
        "x": x,
        "steps": np.where(steps >= level, steps, 0),
        "not_zero": {label: np.mean(values >= level) for label, values in sizes.items()},
        "share": share,
        "sorted": {label: np.percentile(values, 100 - share) for label, values in sizes.items()},
        "credit": credit,
    }


@cache
def _image(name: str) -> tuple[np.ndarray, str]:
    if name == "head":
        return ct.shepp_logan().rasterize(paper.geometry()), ""
    scan = ct.datasets.simulated(views=1)
    truth = np.asarray(scan.truth)
    return truth / truth.max(), scan.credit


def _draw(result: dict[str, Any], level: float) -> Frame:
    curves = [
        Curve(result["share"], np.maximum(sizes, 1e-6), label)
        for label, sizes in result["sorted"].items()
    ]
    curves.append(Curve([0, 100], [level] * 2, "counts as zero", GREY, ":"))
    views = [
        Picture(f"x: {result['not_zero']['|x|']:.0%} is not zero", result["x"], (0, 1)),
        Picture(f"|D x|: {result['not_zero']['|D x|']:.0%} is not zero", result["steps"], (0, 0.2)),
        Plot(
            "Sorted by size",
            curves,
            xlabel="share of the pixels (%)",
            ylabel="size",
            xlim=(0, 100),
            ylim=(1e-4, 2),
            logy=True,
        ),
    ]
    return Frame(views, result["credit"])
