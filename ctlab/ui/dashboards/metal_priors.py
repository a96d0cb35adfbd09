"""Lesson 11: lesson 4's constraints, on the paper's kind of metal and on the real kind."""

from typing import Any

import numpy as np

from ... import sc_osem
from ...papers import _real_metal as setup
from ...papers import sc_osem as paper
from .. import Comparison, Frame, Panel, Snapshot, controls, inspection, solver_panel
from . import _beam
from ._shared import insert_handles, take_places

_CASES = {"a high value": "value", "real iron": "real", "real, interpolated": "bridged"}
_NEAR = setup.RADIUS + setup._MARGIN
_SCANS = {
    "value": "sinogram = physics.scan(A, materials, physics.Spectrum([70], [1]))",
    "real": f"beam = physics.spectrum({setup.KVP})\n"
    f"sinogram = physics.water_correction(physics.scan(A, materials, beam, {setup.PHOTONS}), beam)",
}
_SCANS["bridged"] = _SCANS["real"] + (
    "\nlinear = ct.fbp(geometry, physics.reduce_metal(A, sinogram, rods))"
    "\nsinogram = physics.reduce_metal(A, sinogram, rods, physics.metal_prior(linear, rods))"
)


def panel() -> Panel:
    settings = {
        "case": controls.choice("metal", _CASES, "real"),
        "views": controls.views(paper.VIEWS, 18, 180),
        **_beam.rods(),
    }
    return solver_panel(_setup, settings, draw=_draw, view={"window": _beam.window()})


def _setup(case: str, views: int, **at: Any) -> Comparison:
    scan = setup.Implanted(views, take_places(at))
    A, y, note = scan.A, scan.sinogram(real=case != "value"), scan.credit
    if case == "bridged":
        y = scan.interpolated(y)
        note = f"The interpolation was told where the rods are. {note}"
    parameters: dict[str, Any] = paper.PARAMETERS | {"subsets": views}
    return Comparison(
        {name: sc_osem(A, y, smoothing=s, **parameters) for name, s in paper.METHODS.items()},
        paper.SWEEPS,
        scan.image(),
        metrics={"error": scan.error, "band": scan.band},
        curve="error",
        note=note,
        data_code="from ctlab import physics\n"
        + _beam.materials_code(scan.places, "iron")
        + _beam.TRUTH_CODE
        + _SCANS[case]
        + f"\nnear = [ct.Ellipse(1, {_NEAR:g}, {_NEAR:g}, x, y) for x, y in {scan.places}]"
        + "\naway = ct.Phantom(near).rasterize(geometry) == 0",
        score_code="ct.rmse(physics.hounsfield(x)[away], physics.hounsfield(truth)[away])",
        marks=insert_handles(scan.places, setup.SIZE, "a rod"),
    )


def _draw(snapshot: Snapshot, window: str) -> Frame:
    limits, about = _beam.WINDOWS[window], snapshot.comparison
    views: list[Any] = [_beam.in_hu("Truth", np.asarray(about.truth), limits, about.marks)]
    for name, image in snapshot.images.items():
        last = {entry: values[-1] for entry, values in snapshot.histories[name].items()}
        band = f", band {last['band']:z.0f}" if np.isfinite(last["band"]) else ""
        views.append(_beam.in_hu(f"{name}: RMSE {last['error']:.0f}{band} HU", image, limits))
    views += [
        inspection.error_curves(snapshot, "error", "RMSE (HU)", span=1.5),
        inspection.error_curves(snapshot, "band", "the band (HU)", logy=False, span=1.5),
    ]
    return inspection.frame(snapshot, views, "The band is the mean error between the rods.")
