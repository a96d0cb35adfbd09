"""Lesson 12: the singular values of a small scan, and two ways to leave the smallest out."""

from functools import cache
from typing import Any

import numpy as np

from ... import ParallelBeam, Projector, gaussian_noise, relative_error, shepp_logan
from ..._support._arrays import Array
from .. import Curve, Frame, Handle, Panel, Picture, Plot, controls
from ..views import BLACK, BLUE, GREEN, GREY, ORANGE

_SIZE, _WINDOW = 32, (0, 0.6)
_GEOMETRY = ParallelBeam(size=_SIZE, angles_deg=np.arange(36) * 5, detectors=45)
_CODE = """\
import numpy as np
import ctlab as ct

geometry = ct.{geometry!r}
A = ct.Projector(geometry)
truth = ct.shepp_logan().rasterize(geometry, 4)
y = ct.gaussian_noise(A(truth), {sigma})
U, s, Vt = np.linalg.svd(A.matrix().toarray().astype(float), full_matrices=False)
factors = 1, s**2 / (s**2 + {gamma} ** 2), 1 - (1 - s**2 / s[0] ** 2) ** {steps}
images = [(f * (y.ravel() @ U) / s @ Vt).reshape(A.image_shape) for f in factors]
pattern = Vt[{index} - 1].reshape(A.image_shape)  # its sign is arbitrary"""


def panel() -> Panel:
    settings = {
        "sigma": controls.noise(0.2, most=1),
        "gamma": controls.slider("γ Tikhonov", controls.logarithmic(0.01, 30), 1),
        "steps": controls.slider("k steps", [int(k) for k in controls.logarithmic(1, 1e6)], 300),
        "index": controls.Place("i", range(1, _SIZE**2 + 1), 12),
    }
    return Panel(_frame, settings)


@cache
def _decomposed() -> tuple[Projector, Array, Array, Array]:
    """A, the truth, the singular values and their images, from AᵀA, which is the quicker way."""
    A = Projector(_GEOMETRY)
    matrix = A.matrix().astype(float)
    squares, vectors = np.linalg.eigh((matrix.T @ matrix).toarray())
    return A, shepp_logan().rasterize(_GEOMETRY, 4), np.sqrt(squares[::-1]), vectors.T[::-1].copy()


def _frame(sigma: float, gamma: float, steps: int, index: int) -> Frame:
    A, truth, s, Vt = _decomposed()
    back = A.matrix().astype(float).T @ gaussian_noise(A(truth), sigma).ravel()
    parts = np.einsum("ij,j", Vt, back) / s**2  # uᵀy / s, since Aᵀ = V S Uᵀ
    factors = {
        "Least squares": np.ones_like(s),
        "Tikhonov": s**2 / (s**2 + gamma**2),
        "Stopped early": 1 - (1 - s**2 / s[0] ** 2) ** steps,
    }
    views: list[Any] = []
    for name, f in factors.items():
        x = np.einsum("i,ij", f * parts, Vt).reshape(truth.shape)
        views.append(Picture(f"{name}: error {100 * relative_error(x, truth):.0f} %", x, _WINDOW))
    views.append(Picture("Truth", truth, _WINDOW))

    i, sets = np.arange(1, len(s) + 1), {"index": lambda x, _: x}
    ring = Handle(index, s[index - 1], "the pattern", BLACK, sets=sets, anywhere=True, step=10)
    values = [Curve(i, s, "sᵢ", BLUE), Curve(i[[0, -1]], gamma, "γ", ORANGE, style="--"), ring]
    kept = [
        Curve(i, f, name, colour)
        for (name, f), colour in zip(factors.items(), (GREY, ORANGE, GREEN), strict=True)
    ]
    pattern, axes = Vt[index - 1].reshape(truth.shape), dict[str, Any](xlabel="i", xlim=(0, len(s)))
    views += [
        Plot("Singular values", values, ylabel="sᵢ", logy=True, **axes),
        Picture(f"Pattern {index}: s = {s[index - 1]:.3g}", pattern, (-0.1, 0.1), cmap="RdBu_r"),
        Plot("How much of each is kept", kept, ylabel="fᵢ", ylim=(0, 1.05), **axes),
    ]
    note = (
        f"The head at only {_SIZE}², from {_GEOMETRY.views} views. The greatest singular value is "
        f"{s[0] / s[-1]:,.0f} times the least. The error is ‖x − truth‖ / ‖truth‖."
    )
    code = _CODE.format(geometry=_GEOMETRY, sigma=sigma, gamma=gamma, steps=steps, index=index)
    return Frame(views, note, code=code)
