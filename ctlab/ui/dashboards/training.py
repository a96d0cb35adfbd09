"""Lesson 16: what each network adds to its input, and how its error fell in training."""

from typing import Any

import numpy as np

import ctlab as ct

from .. import Curve, Frame, Panel, Picture, Plot, controls
from ..views import BLUE, ORANGE
from ._networks import WINDOW


def panel() -> Panel:
    settings = {
        "seed": controls.slider("unseen head", range(1, 21), 1),
        "name": controls.choice("network", ["cleaner", "denoiser"], "cleaner"),
    }
    return Panel(_experiment, settings, draw=_draw, columns=2)


def _experiment(seed: int, name: str) -> dict[str, Any]:
    A, truth, network = ct.learned.scanner(), ct.learned.head(seed), ct.learned.load(name)
    if name == "cleaner":
        given = ct.fbp(A.geometry, ct.gaussian_noise(A(truth), ct.learned.SIGMA))
    else:
        given = ct.gaussian_noise(truth, 0.05)
    found = network(given)
    images = {"truth": truth, "given": given, "added": found - given, "found": found}
    return images | network.history


def _draw(result: dict[str, Any]) -> Frame:
    def scored(title: str, image: np.ndarray) -> Picture:
        return Picture(f"{title}: RMSE {ct.rmse(image, result['truth']):.3f}", image, WINDOW)

    curves = [
        Curve(result["step"], result["training"], "training heads", BLUE),
        Curve(result["step"], result["validation"], "validation heads", ORANGE),
    ]
    limits: dict[str, Any] = {"xlim": (0, result["step"][-1]), "ylim": (0.005, 0.2)}
    views = [
        scored("Input x", result["given"]),
        scored("Output x + U(x)", result["found"]),
        Picture("What the network adds, U(x)", result["added"], (-0.3, 0.3), cmap="RdBu_r"),
        Plot("How the error fell", curves, xlabel="step", ylabel="RMSE", logy=True, **limits),
    ]
    return Frame(views, "The curves were recorded when the weights were trained.")
