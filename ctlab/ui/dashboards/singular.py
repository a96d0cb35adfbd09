"""Lesson 12: the singular values of a small scan, and two ways to leave the smallest out."""

from functools import cache
from typing import Any

import numpy as np

import ctlab as ct

from .. import Curve, Frame, Handle, Panel, Picture, Plot, controls
from ..views import BLACK, BLUE, GREEN, GREY, ORANGE, View

_SIZE = 32
_GEOMETRY = ct.ParallelBeam(size=_SIZE, angles_deg=np.arange(36) * 5, detectors=45)
_WINDOW = (0, 0.6)


def panel() -> Panel:
    settings = {
        "sigma": controls.noise(0.2, most=1),
        "gamma": controls.slider("γ Tikhonov", controls.logarithmic(0.01, 30), 1),
        "steps": controls.slider("k steps", [int(k) for k in controls.logarithmic(1, 1e6)], 300),
        "index": controls.Place("i", range(1, _SIZE**2 + 1), 12),
    }
    return Panel(_experiment, settings, draw=_draw)


def _experiment(sigma: float, gamma: float, steps: int, index: int) -> dict[str, Any]:
    A, truth, s, Vt = _decomposed()
    back = A.matrix().astype(float).T @ ct.gaussian_noise(A(truth), sigma).ravel()
    parts = np.einsum("ij,j", Vt, back) / s**2  # uᵀy / s, since Aᵀ = V S Uᵀ
    factors = {
        "Least squares": np.ones_like(s),
        "Tikhonov": s**2 / (s**2 + gamma**2),
        "Stopped early": 1 - (1 - s**2 / s[0] ** 2) ** steps,
    }
    images = {
        name: np.einsum("i,ij", f * parts, Vt).reshape(truth.shape) for name, f in factors.items()
    }
    pattern = Vt[index - 1].reshape(truth.shape)  # its sign is arbitrary
    return {"truth": truth, "s": s, "factors": factors, "images": images, "pattern": pattern}


@cache
def _decomposed() -> tuple[ct.Projector, np.ndarray, np.ndarray, np.ndarray]:
    """A, the truth, the singular values and their images, from AᵀA, which is the quicker way."""
    A, truth = ct.Projector(_GEOMETRY), ct.shepp_logan().rasterize(_GEOMETRY, 4)
    matrix = A.matrix().astype(float)
    squares, vectors = np.linalg.eigh((matrix.T @ matrix).toarray())
    return A, truth, np.sqrt(squares[::-1]), vectors.T[::-1].copy()


def _draw(result: dict[str, Any], gamma: float, index: int) -> Frame:
    truth, s = result["truth"], result["s"]
    views: list[View] = [
        Picture(f"{name}: error {100 * ct.relative_error(x, truth):.0f} %", x, _WINDOW)
        for name, x in result["images"].items()
    ]
    views.append(Picture("Truth", truth, _WINDOW))

    i, sets = np.arange(1, len(s) + 1), {"index": lambda x, _: x}
    ring = Handle(index, s[index - 1], "the pattern", BLACK, sets=sets, anywhere=True, step=10)
    values = [Curve(i, s, "sᵢ", BLUE), Curve(i[[0, -1]], gamma, "γ", ORANGE, style="--"), ring]
    kept = [
        Curve(i, f, name, colour)
        for (name, f), colour in zip(result["factors"].items(), (GREY, ORANGE, GREEN), strict=True)
    ]
    title, xlim = f"Pattern {index}: s = {s[index - 1]:.3g}", (0, len(s))
    views += [
        Plot("Singular values", values, xlabel="i", ylabel="sᵢ", xlim=xlim, logy=True),
        Picture(title, result["pattern"], (-0.1, 0.1), cmap="RdBu_r"),
        Plot("How much of each is kept", kept, xlabel="i", ylabel="fᵢ", xlim=xlim, ylim=(0, 1.05)),
    ]
    note = (
        f"The head at only {_SIZE}², from {_GEOMETRY.views} views. The greatest singular value is "
        f"{s[0] / s[-1]:,.0f} times the least. The error is ‖x − truth‖ / ‖truth‖."
    )
    return Frame(views, note)
