"""Lesson 11: two rods to drag about a real slice, and each correction in turn."""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ... import fbp, physics
from ..._support._arrays import Image, Sinogram
from ...papers import _real_metal as setup
from .. import Curve, Frame, Handle, Panel, Picture, Plot, controls
from ..views import BLACK, BLUE, GREY, ORANGE
from . import _beam
from ._shared import insert_handles, sinogram_axes, take_places

_VIEWS, _METAL_HU = 240, 3000
_METALS = {name: name for name in ("none", "titanium", "iron", "copper", "gold")}
_CODE = """\
beam = physics.spectrum({kvp}, {aluminium_mm})
measured = physics.scan(A, materials, beam, photons={photons:g})
y = physics.water_correction(measured, beam)
raw, water = ct.fbp(geometry, measured), ct.fbp(geometry, y)
metal = physics.hounsfield(water) > {threshold}
straight = physics.reduce_metal(A, y, metal)
linear = ct.fbp(geometry, straight)
shaped = physics.reduce_metal(A, y, metal, physics.metal_prior(linear, metal))
normalised = ct.fbp(geometry, shaped)
restored = [np.where(metal, water, image) for image in (linear, normalised)]
images = [physics.hounsfield(image) for image in (raw, water, *restored)]
truth = physics.hounsfield(truth)"""


class _State(NamedTuple):
    scan: setup.Implanted
    truth: Image
    sinograms: dict[str, Sinogram]  # each image's, and two ideal ones at 70 keV
    images: dict[str, Image]
    note: str
    code: str


def panel() -> Panel:
    settings = _beam.tube(setup.KVP) | {
        "photons": _beam.photons(setup.PHOTONS, fewest=1e4),
        "metal": controls.slider("implant", _METALS, "iron"),
        **_beam.rods(),
    }
    view = {
        "window": _beam.window(),
        "show": controls.choice("show", ["images", "errors", "sinograms"], "images"),
        "angle": controls.slider("θ plotted view", range(0, 180, 3), 78, "°"),
    }
    return Panel(_run, settings, draw=_draw, view=view)


def _run(kvp: float, aluminium_mm: float, photons: float, metal: str, **at: Any) -> _State:
    scan, beam = setup.Implanted(_VIEWS, take_places(at)), physics.spectrum(kvp, aluminium_mm)
    A, materials = scan.A, scan.materials(metal)
    reconstruct = partial(fbp, A.geometry)
    measured = physics.scan(A, materials, beam, photons)
    y = physics.water_correction(measured, beam)
    water = reconstruct(y)
    found = physics.hounsfield(water) > _METAL_HU
    linear = reconstruct(straight := physics.reduce_metal(A, y, found))
    shaped = physics.reduce_metal(A, y, found, physics.metal_prior(linear, found))

    images = {"Uncorrected": reconstruct(measured), "Water": water}
    for name, image in {"Linear": linear, "Normalised": reconstruct(shaped)}.items():
        images[name] = np.where(found, water, image)
    truth, bare = scan.image(metal), physics.attenuation("water", 70) * (1 + scan.truth / 1000)
    sinograms = {"No rods": A(bare), "One energy": A(truth)}
    sinograms |= zip(images, (measured, y, straight, shaped), strict=True)
    starved = np.mean(measured > np.log(photons / 1.5))
    band = scan.band(water)
    note = f"Between the rods the water-corrected image is off by {band:.0f} HU. " * math.isfinite(
        band
    )
    note += (
        f"{100 * starved:.2g} % of the rays count one photon or none. The RMSE leaves out the rods "
        f"and their rims. {setup.SIZE}², {_VIEWS} views. {scan.credit}"
    )
    code = f"{_beam.IMPORTS}geometry = ct.{A.geometry!r}\nA = ct.Projector(geometry)\n"
    code += _beam.materials_code(scan.places, metal) + _beam.TRUTH_CODE
    code += _CODE.format(kvp=kvp, aluminium_mm=aluminium_mm, photons=photons, threshold=_METAL_HU)
    return _State(scan, truth, sinograms, images, note, code)


def _draw(state: _State, window: str, show: str, angle: float) -> Frame:
    scan, limits, g = state.scan, _beam.WINDOWS[window], state.scan.A.geometry
    handles = insert_handles(scan.places, setup.SIZE, "a rod")
    pictures = [_beam.in_hu("Truth", state.truth, limits, handles)]
    top = math.ceil(state.sinograms["Uncorrected"].max())
    for name, image in state.images.items():
        title = f"{name}: RMSE {scan.error(image):.0f} HU"
        if show == "images":
            pictures.append(_beam.in_hu(title, image, limits))
        elif show == "errors":
            error = physics.hounsfield(image) - pictures[0].values
            pictures.append(Picture(title, error, (-200, 200), cmap="RdBu_r", unit="HU"))
        else:
            ends, sets = g.detector_positions[[0, -1]], {"angle": lambda _, y: y}
            line = Handle(ends, angle, "the view", sets=sets, anywhere=True, step=3, style=":")
            y = state.sinograms[name]
            pictures.append(Picture(name, y, (0, top), marks=[line], **sinogram_axes(g)))

    profile = _shadows(state, angle, whole=show == "sinograms")
    return Frame([*pictures, profile], state.note, code=state.code)


def _shadows(state: _State, angle: float, whole: bool) -> Plot:
    """One view round the rods' shadows: their whole height, or enlarged to the interpolations."""
    g, view = state.scan.A.geometry, round(angle * _VIEWS / 180)
    x, y = np.transpose(state.scan.places) * g.width / 2
    shadows = x * np.cos(np.radians(angle)) + y * np.sin(np.radians(angle))
    near = (g.detector_positions > shadows.min() - 25) & (g.detector_positions < shadows.max() + 25)
    s, rows = g.detector_positions[near], {k: v[view, near] for k, v in state.sinograms.items()}
    curves = [
        Curve(s, rows["Water"], "measured", GREY),
        Curve(s, rows["Linear"], "linear", ORANGE),
        Curve(s, rows["Normalised"], "normalised", BLUE),
        Curve(s, rows["No rods"], "no rods", BLACK, style=":"),
    ]
    axes: Any = {"xlabel": "detector s (mm)", "ylabel": "y", "xlim": (s[0], s[-1])}
    ylim = float(rows["No rods"].min() - 0.3), float(rows["No rods"].max() + 1)
    if whole:
        curves.append(Curve(s, rows["One energy"], "one energy", GREY, style="--"))
        ylim = 0, 1.05 * float(state.sinograms["One energy"].max())
    return Plot(f"The rods' shadow at θ = {angle}°", curves, ylim=ylim, **axes)
