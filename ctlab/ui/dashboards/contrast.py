"""Lesson 14: FBP has one MTF, and total variation has one for each contrast."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

import ctlab as ct

from .. import Curve, Frame, Panel, Picture, Plot, Text, controls
from ..views import YELLOW, View
from ._measuring import edge_mtf, edge_response

_CONTRASTS = (1, 0.3, 0.1, 0.03)
_SIZE, _RADIUS, _REACH, _STEP = 40, 12, 5, 0.5  # in pixels
_RIGHT, _UP = 1.7, -1.4  # off the axis, so that the edge falls on every part of a bin
_SIGMA, _PAIRS, _ITERATIONS = 0.4, 6, 40
_UNIT = 5000  # about what `pwls` counts its beta in, for this scan and ‖A x − y‖² + β TV
_FREQUENCIES, _QUOTED = np.linspace(0, 0.5, 21), 0.25


def panel() -> Panel:
    beta = controls.slider("β weight of TV", (0.5, 1, 2.5, 5, 10), 5)
    return Panel(_experiment, {"beta": beta}, draw=_draw, columns=2)


def _experiment(beta: float) -> Iterator[dict[str, Any]]:
    """Each disc's edge is measured in the mean of many scans. It yields after each pair of them.

    A pair has the same noise with both signs, so all that is linear in the noise cancels at once.
    """
    g = ct.ParallelBeam(size=_SIZE, angles_deg=np.arange(0, 180, 3), detectors=_SIZE)
    A, shape = ct.Projector(g), np.array([_RADIUS, _RADIUS, _RIGHT, _UP]) * 2 / _SIZE
    fine = replace(g, detectors=4 * _SIZE, detector_pitch=0.25)  # a bin is the mean of four rays
    disc = ct.Phantom([ct.Ellipse(1, *shape)]).project(fine).reshape(-1, _SIZE, 4).mean(axis=2)

    def tv(y: np.ndarray) -> np.ndarray:
        steps = ct.pwls(A, y, beta=beta / _UNIT, epsilon=0.001, scale=1, bounds=(-np.inf, None))
        return ct.solve(steps, _ITERATIONS, progress=False).image

    methods = {"FBP": lambda y: ct.fbp(g, y, extend=False), "TV": tv}
    scans: dict[str, list[list[np.ndarray]]] = {name: [] for name in methods}
    for pair in range(_PAIRS):
        noise = ct.gaussian_noise(0 * disc, _SIGMA, seed=pair)
        for name, method in methods.items():
            scans[name] += [[method(c * disc + n) for c in _CONTRASTS] for n in (noise, -noise)]
        means = {name: np.mean(each, axis=0) for name, each in scans.items()}
        yield {
            "scans": 2 * (pair + 1),
            "images": {name: _in_a_square(each[0]) for name, each in scans.items()},
            "means": {
                name: _in_a_square(each / np.reshape(_CONTRASTS, (-1, 1, 1)))
                for name, each in means.items()
            },
            "mtfs": {name: np.array([*map(_mtf, each)]) for name, each in means.items()},
        }


def _in_a_square(images: Any) -> np.ndarray:
    return np.block([[images[0], images[1]], [images[2], images[3]]])


def _mtf(image: np.ndarray) -> np.ndarray:
    x = np.arange(_SIZE) - (_SIZE - 1) / 2
    beyond = np.hypot(x - _RIGHT, -x[:, None] - _UP) - _RADIUS
    return edge_mtf(edge_response(image, beyond, _REACH, _STEP), _STEP, _FREQUENCIES)


def _draw(result: dict[str, Any]) -> Frame:
    names = [
        Text(k % 2 * _SIZE + 1, k // 2 * _SIZE + 3, f"{contrast:g}", YELLOW, align="left", size=14)
        for k, contrast in enumerate(_CONTRASTS)
    ]
    views: list[View] = [
        Picture(f"{name}: one scan", image, (-0.05, 0.15), marks=names)
        for name, image in result["images"].items()
    ]
    limits: dict[str, Any] = {"xlim": (0, 0.5), "ylim": (0, 1.1)}
    quoted = []
    for name, mtfs in result["mtfs"].items():
        curves = [
            Curve(_FREQUENCIES, mtf, f"{contrast:g}", width=4.5 - k)
            for k, (contrast, mtf) in enumerate(zip(_CONTRASTS, mtfs, strict=True))
        ]
        title = f"{name}: the MTF at each contrast"
        views.append(Plot(title, curves, xlabel="cycles per pixel", ylabel="MTF", **limits))
        listed = ", ".join(f"{np.interp(_QUOTED, _FREQUENCIES, mtf):.2f}" for mtf in mtfs)
        quoted.append(f"{name} has {listed}")
    for name, mean in result["means"].items():
        title = f"{name}: the mean, over its contrast"
        views.append(Picture(title, mean, (-0.1, 1.1), marks=names))
    note = f"The mean is of {result['scans']} scans. At {_QUOTED} cycles per pixel, "
    return Frame(views, f"{note}{', and '.join(quoted)}.", progress=result["scans"] / (2 * _PAIRS))
