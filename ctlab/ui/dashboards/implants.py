"""Lesson 11: two rods to drag about a real slice, and each correction in turn."""

import math
from typing import Any

import numpy as np

import ctlab as ct

from ... import physics
from ...papers._real_metal import KVP, PHOTONS, SIZE, Implanted
from .. import Curve, Frame, Handle, Panel, Picture, Plot, controls
from ..views import BLACK, BLUE, GREY, ORANGE
from . import _beam
from ._shared import insert_handles, sinogram_axes

_VIEWS, _METAL_HU = 240, 3000
_METALS = {name: name for name in ("none", "titanium", "iron", "copper", "gold")}


def panel() -> Panel:
    settings = _beam.tube(KVP) | {
        "photons": _beam.photons(PHOTONS, fewest=1e4),
        "metal": controls.slider("implant", _METALS, "iron"),
        **_beam.rods(),
    }
    view = {
        "window": _beam.window(),
        "show": controls.choice("show", ["images", "errors", "sinograms"], "images"),
        "angle": controls.slider("θ plotted view", range(0, 180, 3), 78, "°"),
    }
    return Panel(_experiment, settings, draw=_draw, view=view)


def _experiment(
    kvp: float,
    aluminium_mm: float,
    photons: float,
    metal: str,
    x1: float,
    y1: float,
    x2: float,
    y2: float,
) -> dict[str, Any]:
    scan, beam = Implanted(_VIEWS, [(x1, y1), (x2, y2)]), physics.spectrum(kvp, aluminium_mm)
    A, geometry = scan.A, scan.A.geometry
    measured = physics.scan(A, scan.materials(metal), beam, photons)
    y = physics.water_correction(measured, beam)
    water = ct.fbp(geometry, y)
    found = physics.hounsfield(water) > _METAL_HU
    straight = physics.reduce_metal(A, y, found)
    linear = ct.fbp(geometry, straight)
    shaped = physics.reduce_metal(A, y, found, physics.metal_prior(linear, found))

    images = {
        "Uncorrected": ct.fbp(geometry, measured),
        "Water": water,
        "Linear": np.where(found, water, linear),  # the metal is put back
        "Normalised": np.where(found, water, ct.fbp(geometry, shaped)),
    }
    truth, bare = scan.image(metal), physics.attenuation("water", 70) * (1 + scan.truth / 1000)
    true_hu, hu = physics.hounsfield(truth), {k: physics.hounsfield(x) for k, x in images.items()}
    return {
        "scan": scan,
        "truth": true_hu,
        "images": hu,
        "errors": {name: image - true_hu for name, image in hu.items()},
        "rmse": {name: scan.error(image) for name, image in images.items()},
        "sinograms": {
            "Uncorrected": measured,
            "Water": y,
            "Linear": straight,
            "Normalised": shaped,
            "No rods": A(bare),  # these two are ideal, at 70 keV
            "One energy": A(truth),
        },
        "band": scan.band(water),
        "starved": np.mean(measured > np.log(photons / 1.5)),
    }


def _draw(result: dict[str, Any], window: str, show: str, angle: float) -> Frame:
    scan, truth, sinograms = result["scan"], result["truth"], result["sinograms"]
    limits, g = _beam.WINDOWS[window], scan.A.geometry
    handles = insert_handles(scan.places, SIZE, "a rod")
    pictures = [Picture("Truth", truth, limits, unit="HU", marks=handles)]
    top = math.ceil(sinograms["Uncorrected"].max())
    for name, image in result["images"].items():
        title = f"{name}: RMSE {result['rmse'][name]:.0f} HU"
        if show == "images":
            pictures.append(Picture(title, image, limits, unit="HU"))
        elif show == "errors":
            error = result["errors"][name]
            pictures.append(Picture(title, error, (-200, 200), cmap="RdBu_r", unit="HU"))
        else:
            ends, sets = g.detector_positions[[0, -1]], {"angle": lambda _, y: y}
            line = Handle(ends, angle, "the view", sets=sets, anywhere=True, step=3, style=":")
            y = sinograms[name]
            pictures.append(Picture(name, y, (0, top), marks=[line], **sinogram_axes(g)))

    note = (
        f"{100 * result['starved']:.2g} % of the rays count one photon or none. The RMSE leaves "
        f"out the rods and their rims. {SIZE}², {_VIEWS} views. {scan.credit}"
    )
    if math.isfinite(band := result["band"]):
        note = f"Between the rods the water-corrected image is off by {band:.0f} HU. {note}"
    return Frame([*pictures, _shadows(scan, sinograms, angle, whole=show == "sinograms")], note)


def _shadows(scan: Implanted, sinograms: dict[str, np.ndarray], angle: float, whole: bool) -> Plot:
    """One view round the rods' shadows: their whole height, or enlarged to the interpolations."""
    g, view = scan.A.geometry, round(angle * _VIEWS / 180)
    x, y = np.transpose(scan.places) * g.width / 2
    shadows = x * np.cos(np.radians(angle)) + y * np.sin(np.radians(angle))
    near = (g.detector_positions > shadows.min() - 25) & (g.detector_positions < shadows.max() + 25)
    s, rows = g.detector_positions[near], {k: v[view, near] for k, v in sinograms.items()}
    curves = [
        Curve(s, rows["Water"], "measured", GREY),
        Curve(s, rows["Linear"], "linear", ORANGE),
        Curve(s, rows["Normalised"], "normalised", BLUE),
        Curve(s, rows["No rods"], "no rods", BLACK, style=":"),
    ]
    ylim = float(rows["No rods"].min() - 0.3), float(rows["No rods"].max() + 1)
    if whole:
        curves.append(Curve(s, rows["One energy"], "one energy", GREY, style="--"))
        ylim = 0, 1.05 * float(sinograms["One energy"].max())
    title = f"The rods' shadow at θ = {angle}°"
    return Plot(title, curves, xlabel="detector s (mm)", ylabel="y", xlim=(s[0], s[-1]), ylim=ylim)
