"""Lesson 11: a cylinder of water in a real beam, before and after the water correction."""

from functools import cache

import numpy as np

from ... import Ellipse, ParallelBeam, Phantom, Projector, fbp, physics
from ..._support._arrays import Image
from .. import Curve, Frame, Panel, Plot, controls
from . import _beam

_SIZE, _PIXEL, _WINDOW = 128, 1.75, (-100, 100)  # the image is 224 mm wide
_WATER = [Ellipse(1, 100 / 112, 100 / 112)]
_RODS = [Ellipse(1, 0.14, 0.14, x, 0) for x in (-0.4, 0.4)]
_MIDDLE, _RIM = 10, (85, 90)  # mm from the axis


def panel() -> Panel:
    return Panel(_frame, _beam.tube(80) | {"bones": controls.switch("add two bones")})


@cache
def _object(bones: bool) -> tuple[Projector, dict[str, Image], str]:
    lengths = {"pixel_size": _PIXEL, "detector_pitch": _PIXEL}
    g = ParallelBeam(size=_SIZE, angles_deg=np.arange(180), detectors=_SIZE, **lengths)
    water, bone = (Phantom(parts).rasterize(g, 8) for parts in (_WATER, _RODS * bones))
    code = f"geometry = ct.{g!r}\n" + "".join(
        f"{name} = ct.Phantom([{', '.join(f'ct.{p!r}' for p in parts)}]).rasterize(geometry, 8)\n"
        for name, parts in (("water", _WATER), ("bone", _RODS * bones))
    )
    return Projector(g, "bilinear"), {"water": water - bone, "bone": bone}, code


def _frame(kvp: float, aluminium_mm: float, bones: bool) -> Frame:
    (A, materials, code), beam = _object(bones), physics.spectrum(kvp, aluminium_mm)
    y, x = physics.scan(A, materials, beam), A.geometry.pixel_positions
    raw, corrected = (fbp(A.geometry, s, "hann") for s in (y, physics.water_correction(y, beam)))
    r = np.hypot(x, x[:, None])
    middle, rim = r < _MIDDLE, (r > _RIM[0]) & (r < _RIM[1])
    gain = physics.attenuation("water", 70) / float(np.median(raw[r < _RIM[1]]))
    pictures = [
        _beam.in_hu("Only scaled", gain * raw, _WINDOW),
        _beam.in_hu("Corrected for water", corrected, _WINDOW),
    ]
    curves = [Curve(x, p.values[_SIZE // 2], p.title.lower()) for p in pictures]
    plot = Plot("The middle row", curves, xlabel="x (mm)", ylabel="HU", ylim=(-200, 200))
    hu = pictures[1].values
    note = (
        f"Uncorrected, the rim ({_RIM[0]} to {_RIM[1]} mm out) is "
        f"{100 * (raw[rim].mean() / raw[middle].mean() - 1):.1f} % brighter than the middle. "
        f"Corrected, the rim is at {hu[rim].mean():z.1f} HU and the middle at "
        f"{hu[middle].mean():z.1f} HU. The first picture is multiplied by {gain:.2f}, so that its "
        "median reads as water. There is no noise."
    )
    code += (
        f"beam = physics.spectrum({kvp}, {aluminium_mm})\n"
        "A = ct.Projector(geometry, 'bilinear')\n"
        "y = physics.scan(A, {'water': water - bone, 'bone': bone}, beam)\n"
        f"scaled = {gain} * ct.fbp(geometry, y, 'hann')\n"
        "corrected = ct.fbp(geometry, physics.water_correction(y, beam), 'hann')\n"
        "images = [physics.hounsfield(image) for image in (scaled, corrected)]"
    )
    return Frame([*pictures, plot], note, code=_beam.IMPORTS + code)
