"""Lesson 12: noise against dose, and what a smoother filter pays for its quiet."""

from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ... import Projector, fbp, physics, poisson_noise
from ..._support._arrays import Array, Image
from ...analytic.filters import FILTERS
from .. import Curve, Frame, Panel, Plot, Points, Text, controls
from ..views import BLUE, GREY, ORANGE
from . import _beam
from ._test_object import CODE, DISC, GEOMETRY, WINDOW, mm_outside, problem

_MIDDLE, _REPEATS = replace(GEOMETRY, size=40), 6  # 70 mm; scans for each measurement
_REACH, _STEP = 6.0, 0.5  # of the edge response, in mm


class _Noise(NamedTuple):
    deviation: float  # in HU
    frequencies: Array  # in cycles per mm
    power: Array  # in HU² mm²


def panel() -> Panel:
    settings = {
        "photons": _beam.photons(1e6),
        "filter": controls.slider("filter", {name: name for name in FILTERS}, "ramp"),
    }
    return Panel(_frame, settings)


@cache
def _sinogram(photons: float | None, seed: int) -> Array:
    """Bilinear weights smooth the pixels' corners, whose ripples would pass for noise."""
    if photons is None:
        return Projector(GEOMETRY, "bilinear")(problem()[1])
    return poisson_noise(_sinogram(None, 0), photons, seed=seed)


def _image(filter: str, photons: float | None = None) -> Image:
    return fbp(GEOMETRY, _sinogram(photons, 0), filter)


@cache
def _noise(filter: str, photons: float) -> _Noise:
    """From repeated scans, less the one without noise. The power is averaged round each circle."""
    errors = (_sinogram(photons, seed) - _sinogram(None, 0) for seed in range(_REPEATS))
    noise = np.array([fbp(_MIDDLE, error, filter, extend=False) for error in errors])
    noise *= 1000 / physics.attenuation("water", 70)
    n, pixel = noise.shape[-1], GEOMETRY.pixel_size
    power = np.mean(np.abs(np.fft.fft2(noise)) ** 2, axis=0) * (pixel / n) ** 2
    k = np.fft.fftfreq(n, 1 / n)
    rings = np.arange(1, n // 2 + 1)
    means = _means(power, np.rint(np.hypot(k, k[:, None])), rings)
    return _Noise(float(noise.std()), rings / (n * pixel), means)


@cache
def _edge(filter: str) -> tuple[Array, Array, float]:
    """The mean value at each distance from the disc's edge, and the width from 90 % to 10 %."""
    steps, hu = np.arange(-_REACH / _STEP, _REACH / _STEP + 1), physics.hounsfield(_image(filter))
    mm, response = _STEP * steps, _means(hu, np.rint(mm_outside(DISC) / _STEP), steps)
    fallen = np.maximum.accumulate(1 - response / (1000 * DISC.value))
    return mm, response, float(np.ptp(np.interp([0.1, 0.9], fallen, mm)))


def _means(values: Array, labels: Array, wanted: Array) -> Array:
    return np.array([values[labels == label].mean() for label in wanted])


def _frame(photons: float, filter: str) -> Frame:
    noise, width = _noise(filter, photons), _edge(filter)[2]
    doses = np.logspace(3, 7, 5)
    by_dose = [
        Curve(doses, _noise(filter, 1e5).deviation * np.sqrt(1e5 / doses), "1 / √I₀", GREY),
        Points(doses, [_noise(filter, dose).deviation for dose in doses], "measured", BLUE),
        Points(photons, noise.deviation, "this scan", ORANGE, size=10),
    ]
    edges, spectra = [], []
    for name, colour in {"ramp": GREY, filter: ORANGE}.items():
        edges.append(Curve(*_edge(name)[:2], name, colour))
        spectra.append(Curve(*_noise(name, photons)[1:], name, colour))
    trade = {name: (_edge(name)[2], _noise(name, photons).deviation) for name in FILTERS}
    marks: list[Any] = [Points(x, y, colour=BLUE) for x, y in trade.values()]
    marks += [Points(width, noise.deviation, colour=ORANGE, size=10)]
    for name, (x, y) in trade.items():
        left = name == "hamming"
        marks.append(Text(x + (-0.1 if left else 0.1), y, name, align="right" if left else "left"))
    axes: Any = {"xlim": (2, 5.5), "ylim": (0, 1.2 * trade["ramp"][1]), "ylabel": "noise (HU)"}
    power: Any = {
        "ylabel": "power (HU² mm²)",
        "ylim": (0, 1.1 * _noise("ramp", photons).power.max()),
    }
    along: Any = {"ylabel": "HU", "xlim": (-_REACH, _REACH), "ylim": (-30, 330)}
    logs: Any = {"logx": True, "logy": True, "ylabel": "noise (HU)", "xlim": (500, 2e7)}
    views: list[Any] = [
        _beam.in_hu("Truth", problem()[1], WINDOW),
        _beam.in_hu(f"FBP: noise {noise.deviation:.1f} HU", _image(filter, photons), WINDOW),
        Plot("Noise against dose", by_dose, xlabel="I₀ photons per ray", **logs),
        Plot(f"Edge response: {width:.1f} mm", edges, xlabel="mm beyond the edge", **along),
        Plot("Noise spectrum", spectra, xlabel="cycles per mm", **power),
        Plot("The trade", marks, xlabel="edge width (mm)", **axes),
    ]
    note = (
        f"The noise is measured in the middle 70 mm of {_REPEATS} scans. The edge is the bright "
        "disc's, without noise, and its width runs from 90 % to 10 %."
    )
    code = f"sinogram = ct.poisson_noise(ct.Projector(geometry, 'bilinear')(truth), {photons:g})\n"
    code += (
        f"images = [physics.hounsfield(x) for x in (truth, ct.fbp(geometry, sinogram, {filter!r}))]"
    )
    views[3:] = [replace(plot, low=True) for plot in views[3:]]
    return Frame(views, note, code=_beam.IMPORTS + CODE + code)
