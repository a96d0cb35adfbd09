"""Lesson 14: the Fourier plane is filled view by view, and turned into an image in three ways."""

from typing import Any

import numpy as np

import ctlab as ct

from ...analytic.gridding import plain_interpolation
from .. import Curve, Frame, Panel, Picture, Plot, controls
from ..views import BLACK, View

_SIZE, _VIEWS, _ROW, _WINDOW = 128, 120, 64, (0, 0.6)


def panel() -> Panel:
    settings = {
        "count": controls.slider("views so far", range(1, _VIEWS + 1), 20),
        "padded": controls.slider("padded length", (1, 2, 4, 8), 1, " ×"),
    }
    return Panel(_experiment, settings, draw=_draw)


def _experiment(count: int, padded: int) -> dict[str, Any]:
    g = ct.ParallelBeam(size=_SIZE, angles_deg=np.arange(_VIEWS) * 180 / _VIEWS, detectors=_SIZE)
    sinogram = ct.shepp_logan().project(g)
    sinogram[count:] = 0  # these views are still to come

    nearest, linear = (plain_interpolation(sinogram, _SIZE, padded, order) for order in (0, 1))

    # The plane is shown where one of these views' spokes passes within half a cell.
    k = np.arange(_SIZE) - _SIZE // 2
    theta = np.radians(g.angles_deg[:count, None, None])
    off_spoke = np.abs(k * np.sin(theta) + k[:, None] * np.cos(theta)).min(axis=0)
    plane = np.fft.fftshift(np.abs(np.fft.fft2(nearest)))
    is_measured = (off_spoke <= 0.5) & (plane > 1e-6)
    return {
        "plane": np.where(is_measured, plane, np.nan),
        "truth": ct.shepp_logan().rasterize(g, 2),
        "images": {"Nearest": nearest, "Linear": linear, "Gridding": ct.gridding(g, sinogram)},
    }


def _draw(result: dict[str, Any], count: int) -> Frame:
    truth, x = result["truth"], np.arange(_SIZE)
    pictures: list[View] = []
    curves = [Curve(x, truth[_ROW], "truth", BLACK, width=1)]
    for name, image in result["images"].items():
        pictures.append(Picture(f"{name}: RMSE {ct.rmse(image, truth):.3f}", image, _WINDOW))
        curves.append(Curve(x, image[_ROW], name.lower()))
    edge = 0.5 / _SIZE
    plane = Picture(
        f"The Fourier plane: {count} of {_VIEWS} views",
        np.log10(result["plane"]),
        (0, 3),
        cmap="viridis",
        unit="log₁₀ |F|",
        extent=(-0.5 - edge, 0.5 - edge, -0.5 + edge, 0.5 + edge),
    )
    limits: dict[str, Any] = {"xlim": (0, _SIZE - 1), "ylim": (-0.15, 0.45)}
    profile = Plot("The middle row", curves, xlabel="column", ylabel="value", **limits)
    shown = [plane, Picture("Truth", truth, _WINDOW, is_truth=True), profile, *pictures]
    note = (
        "In the plane, u runs to the right and v up, from −0.5 to 0.5 cycles per pixel. No spoke "
        "passes through a blank cell. Gridding pads its views by itself."
    )
    return Frame(shown, note)
