"""Lesson 10: the measured cylinder from few views, judged by the views that were left out."""

from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from ... import ConeBeam, Ellipsoid, Phantom3D, Projector, Scan, datasets, fdk, sart_tvm
from ..._support._arrays import Volume
from ...noise import poisson_noise
from .. import Comparison, Frame, Panel, Picture, Snapshot, controls, inspection, solver_panel
from ..comparison import Methods
from ._shared import every, held_out, split_code

_BINNING, _SIZE, _ITERATIONS = 4, 87, 15
_MIDDLE = slice(_SIZE // 4, -(_SIZE // 4))  # the detector rows whose rays stay within the volume
_BEAD = {"column": 37, "row": 36, "level": 31}
_WINDOW = (0.0, 0.04)
_SCORE = "ct.relative_error(ct.Projector(rest.geometry)(x)[:, middle], rest.sinogram[:, middle])"


def panel() -> Panel:
    settings = {
        "step": controls.slider("views", {str(90 // k): k for k in (10, 6, 5, 3, 2)}, 5),
        "relaxation": controls.relaxation(0.6, 1.5),
    }
    view = {name: controls.Place(name, range(_SIZE), at) for name, at in _BEAD.items()}
    return solver_panel(_setup, settings, draw=_draw, view=view)


def stand_in() -> Scan:
    """A simulated scan like the cylinder's after binning, for when that cannot be downloaded."""
    lengths: Any = {"source_origin": 308.7, "source_detector": 457.7}
    lengths |= {"detector_pitch": 1.48, "row_pitch": 1.48}
    angles = -np.arange(0.0, 360, 4)
    geometry = ConeBeam(size=_SIZE, angles_deg=angles, detectors=_SIZE, rows=_SIZE, **lengths)
    tube = [Ellipsoid(0.025, 0.62, 0.62, 20), Ellipsoid(-0.02, 0.55, 0.55, 20)]
    beads = [Ellipsoid(0.1, *[0.06] * 3, *at) for at in ((-0.14, 0.16, -0.28), (0, -0.14, -0.6))]
    phantom = Phantom3D([*tube, Ellipsoid(0.015, 0.55, 0.55, 0.03), *beads])
    return Scan(geometry, poisson_noise(phantom.project(geometry), 2000))


@cache
def _scan() -> tuple[Scan, Volume, str, str]:
    """The scan, FDK from all of it, a line that says what it is, and the call that gives it."""
    try:
        scan = datasets.cylinder().binned(_BINNING)
        note = f"Reduced to {_SIZE}³ by binning. {scan.credit}"
        call = f"ct.datasets.cylinder().binned({_BINNING})"
    except OSError:
        scan, call = stand_in(), "stand_in()"
        note = "The cylinder could not be downloaded, so this is a simulated stand-in."
    return scan, fdk(scan.geometry, scan.sinogram, extend=True, progress=False), note, call


def _setup(step: int, relaxation: float) -> Comparison:
    whole, _, note, call = _scan()
    used = every(step, whole)
    few = whole.select_views(used)
    y, metrics = few.sinogram, held_out(whole, used, _MIDDLE)
    methods: Methods = {
        "FDK": fdk(few.geometry, y, extend=True, progress=False),
        "SART+TVM": sart_tvm(Projector(few.geometry), y, relaxation=relaxation),
    }
    code = f"from {__name__} import stand_in\n" * (call == "stand_in()") + (
        f"{split_code(call, step)}\nmiddle = {_MIDDLE}\n"
        "from_all = ct.fdk(scan.geometry, scan.sinogram, extend=True)"
    )
    about: Any = {"window": _WINDOW, "unit": "per mm", "note": note, "data_code": code}
    about |= {"calls": {"FDK": "ct.fdk(geometry, sinogram, extend=True)"}, "score_code": _SCORE}
    return Comparison(methods, _ITERATIONS, metrics=metrics, curve="held out", **about)


def _draw(snapshot: Snapshot, column: int, row: int, level: int) -> Frame:
    whole, from_all, *_ = _scan()
    volumes = {**snapshot.images, f"FDK from all {whole.geometry.views}": from_all}
    upright: list[Picture] = []
    flat: list[Picture] = []
    for name, volume in volumes.items():
        _, coronal, axial = inspection.slices(
            volume, _WINDOW, whole.geometry.width, column, row, level
        )
        score = snapshot.histories.get(name, {}).get("held out")
        for shown, picture, title in (
            (upright, coronal, f"{name}: held out {100 * score[-1]:.1f} %" if score else name),
            (flat, axial, f"{name}, level"),
        ):
            marks = picture.marks if volume is from_all else ()
            shown.append(replace(picture, title=title, unit="per mm", marks=marks))
    return inspection.frame(snapshot, [*upright, *flat], f"{coronal.title}. {axial.title}.")
