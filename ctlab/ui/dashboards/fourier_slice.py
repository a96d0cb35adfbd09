"""Lesson 1: each view gives one line of the image's spectrum."""

from functools import cache

import numpy as np
from scipy.special import cosdg, sindg

import ctlab as ct

from .. import Curve, Frame, Handle, Panel, Picture, Plot, controls
from ..views import BLACK, ORANGE, SKY


def panel() -> Panel:
    angle = controls.slider("θ view angle", range(0, 180, 5), 30, "°")
    return Panel(_experiment, {"angle": angle, "views": controls.views(12, 1, 90)}, draw=_draw)


def _experiment(angle: float, views: int) -> dict[str, np.ndarray]:
    geometry = ct.ParallelBeam(size=128, angles_deg=np.array([angle]), detectors=183)
    image, spectrum = _head()
    view, s = ct.Projector(geometry)(image)[0], geometry.detector_positions

    # The view's Fourier transform, and the image's along the line at the same angle.
    omega, x = np.linspace(0, 0.25, 100)[:, None], geometry.pixel_positions
    of_view = (np.exp(-2j * np.pi * omega * s) * view).sum(axis=1)
    along_x = np.exp(-2j * np.pi * omega * cosdg(angle) * x)
    along_y = np.exp(2j * np.pi * omega * sindg(angle) * x)  # rows count downwards
    of_image = (np.einsum("wc,rc->wr", along_x, image) * along_y).sum(axis=1)
    return {
        "s": s,
        "view": view,
        "spectrum": spectrum,
        "angles": np.arange(views) * 180 / views,
        "omega": omega,
        "of_view": of_view,
        "of_image": of_image,
    }


@cache
def _head() -> tuple[np.ndarray, np.ndarray]:
    """The image, and the logarithm of its spectrum."""
    grid = ct.ParallelBeam(size=128, angles_deg=np.array([0]), detectors=1)
    image = ct.shepp_logan().rasterize(grid, 2)
    return image, np.log10(np.abs(np.fft.fftshift(np.fft.fft2(image, (255, 255)))))


def _angle(x: float, y: float) -> float:
    return np.degrees(np.arctan2(y, x)) % 180


def _draw(result: dict[str, np.ndarray], angle: float) -> Frame:
    omega, of_view, of_image = result["omega"], result["of_view"], result["of_image"]

    def spokes(angles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        ends = np.array([-0.5, 0.5, np.nan])
        return np.outer(cosdg(angles), ends), np.outer(sindg(angles), ends)

    lines = [
        Curve(*spokes(result["angles"]), "all views", SKY, width=0.7),
        Curve(*spokes(np.array([angle])), "this view", ORANGE, width=2),
        Handle(
            0.42 * cosdg(angle),
            0.42 * sindg(angle),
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
    shown = [
        Plot(
            f"The view at {angle}°",
            [Curve(result["s"], result["view"], colour=ORANGE)],
            xlabel="detector s",
            ylabel="line integral",
            xlim=(-64, 64),
            ylim=(0, 40),
        ),
        Picture(
            "The head's spectrum",
            result["spectrum"],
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
