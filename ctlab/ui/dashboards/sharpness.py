"""Lesson 14: the MTF of a wire or an edge beside its closed form, and the noise that it costs."""

from functools import cache
from typing import Any

import numpy as np

import ctlab as ct

from ...analytic.filters import FILTERS
from .. import Curve, Frame, Panel, Picture, Plot, Points, controls
from ..views import BLACK, BLUE, GREEN, GREY, ORANGE
from ._measuring import edge_mtf, edge_response, half_way, noise_spectrum, wire_mtf

_SIZE, _PIXEL, _FINE, _VIEWS = 128, 0.25, 0.02, 150  # lengths are in mm
_WIRE = {"row": 50, "column": 83}  # off the axis, so that each view meets the bins differently
_DISC = {"row": 52, "column": 79}
_WIRE_RADIUS, _DISC_RADIUS, _REACH, _STEP = 0.05, 6.0, 4.5, 0.125
_SIGMA, _REPEATS = 0.1, 8  # on a bin of 1 mm; scans of noise alone
_HIGHEST = 1.25  # cycles per mm
_WIDTHS = (0.4, 0.5, 0.64, 0.8, 1.0)


def panel() -> Panel:
    settings = {
        "probe": controls.choice("measure with", {"a wire": "wire", "an edge": "edge"}, "wire"),
        "filter": controls.slider("filter", {name: name for name in FILTERS}, "ramp"),
        "width": controls.slider("w bin width", _WIDTHS, 0.8, " mm"),
        "spot": controls.slider("b spot's blur", controls.linear(0, 2, 0.2), 0.0, " mm"),
    }
    return Panel(_experiment, settings, draw=_draw)


def _experiment(probe: str, filter: str, width: float, spot: float) -> dict[str, Any]:
    g = _scanner(width)
    image = ct.fbp(g, _measured(probe, g, spot), filter)
    if probe == "wire":
        frequencies, mtf = wire_mtf(image, **_WIRE, pixel=_PIXEL)
    else:
        frequencies, (rows, columns) = np.linspace(0, _HIGHEST, 41), np.indices(image.shape)
        beyond = _PIXEL * np.hypot(rows - _DISC["row"], columns - _DISC["column"]) - _DISC_RADIUS
        mtf = edge_mtf(edge_response(image, beyond, _REACH, _STEP), _STEP, frequencies)
    noise = _noise(filter, width)
    return {
        "image": image,
        "frequencies": frequencies,
        "mtf": mtf,
        "formula": _formula(frequencies, filter, width, spot),
        "noise": noise,
        "noise_spectrum": noise_spectrum(noise, _PIXEL),
        "by_filter": np.array([_trade(name, width, spot) for name in FILTERS]),
        "by_width": np.array([_trade(filter, each, spot) for each in _WIDTHS]),
    }


def _scanner(width: float, size: int = _SIZE) -> ct.ParallelBeam:
    angles, bins = np.arange(_VIEWS) * 180 / _VIEWS, round(_SIZE * _PIXEL / width)
    return ct.ParallelBeam(
        size=size, pixel_size=_PIXEL, angles_deg=angles, detectors=bins, detector_pitch=width
    )


@cache
def _exact(probe: str) -> np.ndarray:
    """The line integrals along rays that are far finer than any bin."""
    place, radius = (_WIRE, _WIRE_RADIUS) if probe == "wire" else (_DISC, _DISC_RADIUS)
    g = _scanner(_FINE)
    x, y = g.pixel_positions[place["column"]], -g.pixel_positions[place["row"]]
    return ct.Phantom([ct.Ellipse(1, *np.array([radius, radius, x, y]) * 2 / g.width)]).project(g)


def _measured(probe: str, g: ct.ParallelBeam, spot: float) -> np.ndarray:
    """The spot spreads each ray evenly over its blur, and a bin takes the mean over its width."""
    y, s = _exact(probe), _scanner(_FINE).detector_positions
    for length, places in ((max(spot, _FINE), s), (g.detector_pitch, g.detector_positions)):
        ends, sums = s + _FINE / 2, np.cumsum(y, axis=1, dtype=float) * _FINE
        sides = places + np.array([[-length], [length]]) / 2
        y = np.array([np.diff(np.interp(sides, ends, view), axis=0)[0] for view in sums]) / length
    return y


def _formula(frequencies: np.ndarray, filter: str, width: float, spot: float) -> np.ndarray:
    """Beyond Nyquist's frequency the filter gives a wave the gain of its alias."""
    per_bin = np.maximum(frequencies * width, 1e-9)
    alias = np.abs(per_bin - np.rint(per_bin))
    window = FILTERS[filter](alias) * alias / per_bin
    return np.abs(np.sinc(frequencies * spot) * np.sinc(per_bin) ** 3 * window)


@cache
def _noise(filter: str, width: float) -> np.ndarray:
    """Images of the middle 20 mm. A narrower bin catches less of the beam, and so is noisier."""
    g, sigma = _scanner(width, size=80), _SIGMA / np.sqrt(width)
    scans = [ct.gaussian_noise(np.zeros(g.sinogram_shape), sigma, seed=k) for k in range(_REPEATS)]
    return np.array([ct.fbp(g, y, filter, extend=False) for y in scans])


def _trade(filter: str, width: float, spot: float) -> tuple[float, float]:
    """Where the formula's MTF falls to half, and the noise."""
    frequencies = np.linspace(0, _HIGHEST, 126)
    half = half_way(frequencies, _formula(frequencies, filter, width, spot))
    return half, float(_noise(filter, width).std())


def _draw(result: dict[str, Any], probe: str, width: float) -> Frame:
    f, mtf, noise = result["frequencies"], result["mtf"], result["noise"]
    shown, half, nyquist = f <= _HIGHEST, half_way(f, mtf), 1 / (2 * width)
    if probe == "wire":
        row, column = _WIRE["row"], _WIRE["column"]
        near = result["image"][row - 16 : row + 17, column - 16 : column + 17]
        picture = Picture("The wire, over its peak: 8 mm", near / near.max(), (-0.1, 1))
    else:
        picture = Picture("The edge of a disc", result["image"], (-0.1, 1.1))
    along: dict[str, Any] = {"xlabel": "cycles per mm", "xlim": (0, _HIGHEST)}
    marks = [
        Curve(f[shown], result["formula"][shown], "formula", BLACK, width=1),
        Points(f[shown], mtf[shown], f"measured: {half:.2f}", ORANGE, size=4),
        Curve(nyquist, (0, 1.05), "Nyquist", GREY, "--"),
    ]
    rings, power = result["noise_spectrum"]
    by_width, by_filter = result["by_width"], result["by_filter"]
    spectrum = [Curve(rings, 1e6 * power, "noise power", BLUE)]
    trade = [
        Curve(by_width[:, 0], by_width[:, 1], "other widths", BLUE),
        Points(by_filter[:, 0], by_filter[:, 1], "other filters", GREEN),
        Points(half, noise.std(), "this scan", ORANGE, size=10),
    ]
    trade_limits: dict[str, Any] = {"xlim": (0, 1), "ylim": (0, 0.022)}
    views = [
        picture,
        Plot(f"MTF: half at {half:.2f} per mm", marks, ylabel="MTF", ylim=(0, 1.05), **along),
        Plot(
            "Noise against sharpness",
            trade,
            xlabel="MTF is half at (per mm)",
            ylabel="noise",
            **trade_limits,
        ),
        Picture(f"Noise: {noise.std():.4f}", noise[0], (-0.03, 0.03)),
        Plot("Noise power spectrum", spectrum, ylabel="power (10⁻⁶ mm²)", ylim=(0, 100), **along),
    ]
    note = f"The noise is the standard deviation in {_REPEATS} scans of air."
    return Frame(views, note)
