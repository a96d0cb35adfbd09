"""Lesson 11: a cylinder of water in a real beam, before and after the water correction."""

from functools import cache
from typing import Any

import numpy as np

import ctlab as ct

from ... import physics
from .. import Curve, Frame, Panel, Picture, Plot, controls
from . import _beam

_GEOMETRY = ct.ParallelBeam(  # the image is 224 mm wide
    size=128, pixel_size=1.75, angles_deg=np.arange(180), detectors=128, detector_pitch=1.75
)
_MIDDLE, _RIM = 10, (85, 90)  # mm from the axis


def panel() -> Panel:
    settings = _beam.tube(80) | {"bones": controls.switch("add two bones")}
    return Panel(_experiment, settings, draw=_draw)


def _experiment(kvp: float, aluminium_mm: float, bones: bool) -> dict[str, Any]:
    beam = physics.spectrum(kvp, aluminium_mm)
    y = physics.scan(ct.Projector(_GEOMETRY, "bilinear"), _materials(bones), beam)
    raw = ct.fbp(_GEOMETRY, y, "hann")
    corrected = physics.hounsfield(ct.fbp(_GEOMETRY, physics.water_correction(y, beam), "hann"))

    x = _GEOMETRY.pixel_positions
    r = np.hypot(x, x[:, None])
    middle, rim = r < _MIDDLE, (r > _RIM[0]) & (r < _RIM[1])
    gain = physics.attenuation("water", 70) / float(np.median(raw[r < _RIM[1]]))
    return {
        "images": {"Only scaled": physics.hounsfield(gain * raw), "Corrected for water": corrected},
        "gain": gain,
        "cupping": raw[rim].mean() / raw[middle].mean() - 1,
        "rim_hu": corrected[rim].mean(),
        "middle_hu": corrected[middle].mean(),
    }


@cache
def _materials(bones: bool) -> dict[str, np.ndarray]:
    rods = [ct.Ellipse(1, 0.14, 0.14, x, 0) for x in (-0.4, 0.4)] if bones else []
    bone = ct.Phantom(rods).rasterize(_GEOMETRY, 8)
    cylinder = ct.Phantom([ct.Ellipse(1, 100 / 112, 100 / 112)]).rasterize(_GEOMETRY, 8)
    return {"water": cylinder - bone, "bone": bone}


def _draw(result: dict[str, Any]) -> Frame:
    images, x = result["images"], _GEOMETRY.pixel_positions
    pictures = [Picture(name, hu, (-100, 100), unit="HU") for name, hu in images.items()]
    curves = [Curve(x, hu[len(hu) // 2], name.lower()) for name, hu in images.items()]
    plot = Plot("The middle row", curves, xlabel="x (mm)", ylabel="HU", ylim=(-200, 200))
    note = (
        f"Uncorrected, the rim ({_RIM[0]} to {_RIM[1]} mm out) is {100 * result['cupping']:.1f} % "
        f"brighter than the middle. Corrected, the rim is at {result['rim_hu']:z.1f} HU and the "
        f"middle at {result['middle_hu']:z.1f} HU. The first picture is multiplied by "
        f"{result['gain']:.2f}, so that its median reads as water. There is no noise."
    )
    return Frame([*pictures, plot], note)
