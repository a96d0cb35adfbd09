"""Lesson 1: each view gives one line of the image's spectrum."""

from functools import cache

import numpy as np
from scipy.special import cosdg, sindg

from ... import ParallelBeam, Projector, shepp_logan
from ..._support._arrays import Array
from .. import Curve, Frame, Handle, Panel, Picture, Plot, controls
from ..views import BLACK, ORANGE, SKY


def panel() -> Panel:
    angle = controls.slider("θ view angle", range(0, 180, 5), 30, "°")
    return Panel(_run, {"angle": angle, "views": controls.views(12, 1, 90)})


@cache
def _head() -> tuple[Array, Array]:
    image = shepp_logan().rasterize(
        ParallelBeam(size=128, angles_deg=np.array([0]), detectors=1), 2
    )
    return image, np.log10(np.abs(np.fft.fftshift(np.fft.fft2(image, (255, 255)))))


def _angle(x: float, y: float) -> float:
    return np.degrees(np.arctan2(y, x)) % 180


def _run(angle: float, views: int) -> Frame:
    geometry = ParallelBeam(size=128, angles_deg=np.array([angle]), detectors=183)
    image, spectrum = _head()
    view, cos, sin = Projector(geometry)(image)[0], cosdg(angle), sindg(angle)

    omega, x = np.linspace(0, 0.25, 100)[:, None], geometry.pixel_positions
    of_view = (np.exp(-2j * np.pi * omega * geometry.detector_positions) * view).sum(axis=1)
    along_x, along_y = np.exp(-2j * np.pi * omega * cos * x), np.exp(2j * np.pi * omega * sin * x)
    of_image = (np.einsum("wc,rc->wr", along_x, image) * along_y).sum(axis=1)

    def spokes(angles: Array) -> tuple[Array, Array]:
        ends = np.array([-0.5, 0.5, np.nan])
        return np.outer(cosdg(angles), ends), np.outer(sindg(angles), ends)

    lines = [
        Curve(*spokes(np.arange(views) * 180 / views), "all views", SKY, width=0.7),
        Curve(*spokes(np.array([angle])), "this view", ORANGE, width=2),
        Handle(
            0.42 * cos,
            0.42 * sin,
            "this view",
            ORANGE,
            sets={"angle": _angle},
            anywhere=True,
            step=0.04,
        ),
    ]
    curves = [
        Curve(omega, np.abs(of_view), "transform of the view", ORANGE, width=2.5),
        Curve(omega, np.abs(of_image), "slice of the spectrum", BLACK, width=1),
    ]
    s = geometry.detector_positions
    shown = [
        Plot(
            f"The view at {angle}°",
            [Curve(s, view, colour=ORANGE)],
            xlabel="detector s",
            ylabel="line integral",
            xlim=(-64, 64),
            ylim=(0, 40),
        ),
        Picture(
            "The head's spectrum",
            spectrum,
            (0, 3),
            unit="log₁₀",
            marks=lines,
            extent=(-0.5, 0.5, -0.5, 0.5),
        ),
        Plot(
            "Two ways to the same curve",
            curves,
            xlabel="ω (cycles per pixel)",
            ylabel="magnitude",
            xlim=(0, 0.25),
            ylim=(0.3, 3e3),
            logy=True,
        ),
    ]
    gap = np.linalg.norm(of_view - of_image) / np.linalg.norm(of_image)
    return Frame(shown, f"The two differ by {gap:.2%}, because pixels and bins have a size.")
