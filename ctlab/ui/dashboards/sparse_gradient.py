"""Lesson 5: an image is not sparse, but its gradient nearly is."""

from functools import cache

import numpy as np

from ... import datasets, gaussian_noise, shepp_logan
from ..._support._arrays import Image
from ...papers.admm_lp import geometry
from ...priors import gradient
from .. import Curve, Frame, Panel, Picture, Plot, controls
from ..views import GREY


def panel() -> Panel:
    settings = {
        "level": controls.slider("counts as zero below", controls.logarithmic(0.001, 0.2), 0.02),
        "sigma": controls.slider("noise in the image", (0, *controls.logarithmic(0.001, 0.05)), 0),
        "name": controls.choice("image", ["head", "real CT slice"], "head"),
    }
    return Panel(_run, settings)


@cache
def _image(name: str) -> tuple[Image, str]:
    if name == "head":
        return shepp_logan().rasterize(geometry()), ""
    scan = datasets.simulated(views=1)
    return np.asarray(scan.truth) / np.asarray(scan.truth).max(), scan.credit


def _run(level: float, sigma: float, name: str) -> Frame:
    clean, credit = _image(name)
    x = gaussian_noise(clean, sigma)
    steps, share = np.hypot(*gradient(x)), np.linspace(0, 100, 401)
    curves = [
        Curve(share, np.maximum(np.percentile(np.abs(values), 100 - share), 1e-6), label)
        for label, values in (("|x|", x), ("|D x|", steps))
    ]
    curves.append(Curve([0, 100], [level] * 2, "counts as zero", GREY, ":"))
    views = [
        Picture(f"x: {np.mean(np.abs(x) >= level):.0%} is not zero", x, (0, 1)),
        Picture(
            f"|D x|: {np.mean(steps >= level):.0%} is not zero", steps * (steps >= level), (0, 0.2)
        ),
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
    return Frame(views, credit)
