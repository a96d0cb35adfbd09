"""Lesson 12: noise against dose, and what a smoother filter pays for its quiet."""

from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np

import ctlab as ct

from ... import physics
from ...analytic.filters import FILTERS
from .. import Curve, Frame, Panel, Picture, Plot, Points, Text, controls
from ..views import BLUE, GREY, ORANGE, Mark
from . import _beam
from ._measuring import means_by_label, noise_spectrum
from ._test_object import DISC, GEOMETRY, WINDOW, mm_outside, true_image

_MIDDLE, _REPEATS = replace(GEOMETRY, size=40), 6  # 70 mm; scans for each measurement
_REACH, _STEP = 6.0, 0.5  # of the edge response, in mm


class _Noise(NamedTuple):
    deviation: float  # in HU
    frequencies: np.ndarray  # in cycles per mm
    power: np.ndarray  # in HU² mm²


class _Edge(NamedTuple):
    mm: np.ndarray  # beyond the disc's edge
    response: np.ndarray  # the mean value there, in HU
    width: float  # from 90 % to 10 %, in mm


def panel() -> Panel:
    settings = {
        "photons": _beam.photons(1e6),
        "filter": controls.slider("filter", {name: name for name in FILTERS}, "ramp"),
    }
    return Panel(_experiment, settings, draw=_draw)


def _experiment(photons: float, filter: str) -> dict[str, Any]:
    return {
        "truth": physics.hounsfield(true_image()),
        "image": physics.hounsfield(ct.fbp(GEOMETRY, _sinogram(photons, 0), filter)),
        "noise": {name: _noise(name, photons) for name in FILTERS},
        "edges": {name: _edge(name) for name in FILTERS},
        "by_dose": {dose: _noise(filter, dose).deviation for dose in (1e3, 1e4, 1e5, 1e6, 1e7)},
    }


@cache
def _clean() -> np.ndarray:
    """Bilinear weights smooth the pixels' corners, whose ripples would pass for noise."""
    return ct.Projector(GEOMETRY, "bilinear")(true_image())


@cache
def _sinogram(photons: float, seed: int) -> np.ndarray:
    return ct.poisson_noise(_clean(), photons, seed=seed)


@cache
def _noise(filter: str, photons: float) -> _Noise:
    """From repeated scans, less the one without noise. The power is averaged round each circle."""
    errors = [_sinogram(photons, seed) - _clean() for seed in range(_REPEATS)]
    noise = np.array([ct.fbp(_MIDDLE, error, filter, extend=False) for error in errors])
    noise *= 1000 / physics.attenuation("water", 70)
    return _Noise(float(noise.std()), *noise_spectrum(noise, GEOMETRY.pixel_size))


@cache
def _edge(filter: str) -> _Edge:
    hu = physics.hounsfield(ct.fbp(GEOMETRY, _clean(), filter))
    steps = np.arange(-_REACH / _STEP, _REACH / _STEP + 1)
    mm, response = _STEP * steps, means_by_label(hu, np.rint(mm_outside(DISC) / _STEP), steps)
    fallen = np.maximum.accumulate(1 - response / (1000 * DISC.value))
    return _Edge(mm, response, float(np.ptp(np.interp([0.1, 0.9], fallen, mm))))


def _draw(result: dict[str, Any], photons: float, filter: str) -> Frame:
    noise, edges, by_dose = result["noise"], result["edges"], result["by_dose"]
    doses, deviation = np.array(list(by_dose)), noise[filter].deviation
    against_dose = [
        Curve(doses, by_dose[1e5] * np.sqrt(1e5 / doses), "1 / √I₀", GREY),
        Points(doses, list(by_dose.values()), "measured", BLUE),
        Points(photons, deviation, "this scan", ORANGE, size=10),
    ]
    responses, spectra = [], []
    for name, colour in {"ramp": GREY, filter: ORANGE}.items():
        responses.append(Curve(edges[name].mm, edges[name].response, name, colour))
        spectra.append(Curve(noise[name].frequencies, noise[name].power, name, colour))
    views = [
        Picture("Truth", result["truth"], WINDOW, unit="HU"),
        Picture(f"FBP: noise {deviation:.1f} HU", result["image"], WINDOW, unit="HU"),
        Plot(
            "Noise against dose",
            against_dose,
            xlabel="I₀ photons per ray",
            ylabel="noise (HU)",
            xlim=(500, 2e7),
            logx=True,
            logy=True,
        ),
        Plot(
            f"Edge response: {edges[filter].width:.1f} mm",
            responses,
            xlabel="mm beyond the edge",
            ylabel="HU",
            xlim=(-_REACH, _REACH),
            ylim=(-30, 330),
            low=True,
        ),
        Plot(
            "Noise spectrum",
            spectra,
            xlabel="cycles per mm",
            ylabel="power (HU² mm²)",
            ylim=(0, 1.1 * noise["ramp"].power.max()),
            low=True,
        ),
        _trade({name: (edges[name].width, noise[name].deviation) for name in FILTERS}, filter),
    ]
    note = (
        f"The noise is measured in the middle 70 mm of {_REPEATS} scans. The edge is the bright "
        "disc's, without noise, and its width runs from 90 % to 10 %."
    )
    return Frame(views, note)


def _trade(places: dict[str, tuple[float, float]], chosen: str) -> Plot:
    """Each filter at its edge width and its noise."""
    marks: list[Mark] = [Points(x, y, colour=BLUE) for x, y in places.values()]
    marks.append(Points(*places[chosen], colour=ORANGE, size=10))
    for name, (x, y) in places.items():
        if name == "hamming":  # Hann's stands just to its right
            marks.append(Text(x - 0.1, y, name, align="right"))
        else:
            marks.append(Text(x + 0.1, y, name, align="left"))
    return Plot(
        "The trade",
        marks,
        xlabel="edge width (mm)",
        ylabel="noise (HU)",
        xlim=(2, 5.5),
        ylim=(0, 1.2 * places["ramp"][1]),
        low=True,
    )
