"""Lesson 14: the Fourier plane is filled view by view, and turned into an image in three ways."""

from typing import Any

import numpy as np
from scipy.ndimage import map_coordinates

import ctlab as ct

from .. import Curve, Frame, Panel, Picture, Plot, controls
from ..views import BLACK, View

_SIZE, _VIEWS, _ROW, _WINDOW = 128, 120, 64, (0, 0.6)
_FREQUENCIES = np.fft.fftfreq(_SIZE)  # of the plane's columns; those of its rows count downwards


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

    # Each view's spectrum, with s counted from the detector's middle. At 180° it is 0°'s, reversed.
    length = padded * _SIZE
    omega = np.fft.fftshift(np.fft.fftfreq(length))
    spokes = np.fft.fftshift(np.fft.fft(sinogram, length), axes=1)
    spokes = spokes * np.exp(-2j * np.pi * omega * g.detector_positions[0])
    spokes = np.vstack([spokes, spokes[0].conj()])

    # Where each cell of the plane lies among them: between which views, and which samples.
    u, v = _FREQUENCIES, -_FREQUENCIES[:, None]
    half_turns = np.arctan2(v, u) / np.pi
    along = np.hypot(u, v) * np.where(half_turns < 0, -1, 1)
    view = _VIEWS * np.where(half_turns < 0, half_turns + 1, half_turns)
    place = np.array([view, along * length + length // 2])
    nearest, linear = (map_coordinates(spokes, place, order=order) for order in (0, 1))

    cells_off_spoke = np.abs(along * _SIZE * (view - np.rint(view)) * np.pi / _VIEWS)
    is_measured = (cells_off_spoke <= 0.5) & (nearest != 0)
    to_corner = np.exp(2j * np.pi * (u - v) * g.pixel_positions[0])  # where an inverse FFT starts
    return {
        "plane": np.fft.fftshift(np.where(is_measured, np.abs(nearest), np.nan)),
        "truth": ct.shepp_logan().rasterize(g, 2),
        "images": {
            "Nearest": np.fft.ifft2(nearest * to_corner).real,
            "Linear": np.fft.ifft2(linear * to_corner).real,
            "Gridding": ct.gridding(g, sinogram),
        },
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
        unit="log₁₀",
        extent=(-0.5 - edge, 0.5 - edge, -0.5 + edge, 0.5 + edge),
    )
    limits: dict[str, Any] = {"xlim": (0, _SIZE - 1), "ylim": (-0.15, 0.45)}
    profile = Plot("The middle row", curves, xlabel="column", ylabel="value", **limits)
    shown = [plane, Picture("Truth", truth, _WINDOW, is_truth=True), profile, *pictures]
    return Frame(shown, "No spoke passes through a blank cell. Gridding pads its views by itself.")
