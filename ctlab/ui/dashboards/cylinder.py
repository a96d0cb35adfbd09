"""Lesson 10: the measured cylinder from few views, judged by the views that were left out."""

from dataclasses import replace
from functools import cache

import numpy as np

import ctlab as ct

from ..._support import _stand_ins
from .. import Comparison, Frame, Panel, Snapshot, controls, inspection, solver_panel
from ..comparison import Methods
from ._shared import split

_SIZE = 87  # after binning
_BEAD = {"column": 37, "row": 36, "level": 31}


def panel() -> Panel:
    settings = {
        "step": controls.slider("views", {str(90 // k): k for k in (10, 6, 5, 3, 2)}, 5),
        "relaxation": controls.relaxation(0.6, 1.5),
    }
    view = {name: controls.Place(name, range(_SIZE), at) for name, at in _BEAD.items()}
    return solver_panel(_experiment, settings, draw=_draw, view=view)


def stand_in() -> ct.Scan:
    """A simulated scan like the cylinder's after binning, for when that cannot be downloaded."""
    geometry = ct.ConeBeam(
        size=_SIZE,
        angles_deg=-np.arange(0.0, 360, 4),
        detectors=_SIZE,
        rows=_SIZE,
        detector_pitch=1.48,
        row_pitch=1.48,
        source_origin=308.7,
        source_detector=457.7,
    )
    tube = [ct.Ellipsoid(0.025, 0.62, 0.62, 20), ct.Ellipsoid(-0.02, 0.55, 0.55, 20)]
    places = (-0.14, 0.16, -0.28), (0, -0.14, -0.6)
    beads = [ct.Ellipsoid(0.1, 0.06, 0.06, 0.06, x, y, z) for x, y, z in places]
    phantom = ct.Phantom3D([*tube, ct.Ellipsoid(0.015, 0.55, 0.55, 0.03), *beads])
    return ct.Scan(geometry, ct.poisson_noise(phantom.project(geometry), 2000))


@cache
def _scan() -> tuple[ct.Scan, np.ndarray, str]:
    """The scan, FDK from all of it, and a line that says what it is."""
    try:
        scan = ct.datasets.cylinder(roll_deg=0, check=False).binned(4)
        note = f"Reduced to {_SIZE}³ by binning. {scan.credit}"
    except OSError:
        scan = stand_in()
        note = "The cylinder could not be downloaded, so this is a simulated stand-in."
    return scan, ct.fdk(scan.geometry, scan.sinogram, extend=True, progress=False), note


_stand_ins.may_hold_one(_scan)


def _experiment(step: int, relaxation: float) -> Comparison:
    whole, from_all, note = _scan()
    few, rest = split(whole, step)
    methods: Methods = {
        "FDK": ct.fdk(few.geometry, few.sinogram, extend=True, progress=False),
        "SART+TVM": ct.sart_tvm(ct.Projector(few.geometry), few.sinogram, relaxation=relaxation),
    }
    predict = ct.Projector(rest.geometry)
    middle = slice(_SIZE // 4, -(_SIZE // 4))  # the rows whose rays stay within the volume

    def held_out(volume: np.ndarray) -> float:
        return ct.relative_error(predict(volume)[:, middle], rest.sinogram[:, middle])

    return Comparison(
        methods,
        15,
        window=(0.0, 0.04),
        unit="per mm",
        metrics={"held out": held_out},
        curve="held out",
        note=note,
        extras=lambda: {f"FDK from all {whole.geometry.views}": from_all},
    )


def _draw(snapshot: Snapshot, column: int, row: int, level: int) -> Frame:
    width = _scan()[0].geometry.width
    upright, flat = [], []
    for name, volume in {**snapshot.images, **snapshot.extras}.items():
        _, coronal, axial = inspection.slices(volume, snapshot.window, width, column, row, level)
        title = name
        if name in snapshot.images:
            title = f"{name}: held out {100 * snapshot.histories[name]['held out'][-1]:.1f} %"
            coronal, axial = replace(coronal, marks=()), replace(axial, marks=())
        upright.append(replace(coronal, title=title, unit="per mm"))
        flat.append(replace(axial, title=f"{name}, level", unit="per mm"))
    return inspection.frame(snapshot, [*upright, *flat], f"{coronal.title}. {axial.title}.")
