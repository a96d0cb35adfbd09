"""Lesson 10: a source that sweeps over a resting detector, and what that tells of depth."""

import numpy as np
from scipy.special import cosdg, sindg

import ctlab as ct

from .. import (
    Area,
    Comparison,
    Curve,
    Frame,
    Handle,
    Panel,
    Picture,
    Plot,
    Points,
    Snapshot,
    Text,
    controls,
    inspection,
    solver_panel,
)
from ..views import BLACK, BLUE, GREY, ORANGE, View

_SIZE, _SLICES = 47, 41  # voxels are 1 mm, and each side has one at 0
_VIEWS, _BINS = 15, 201
_SOURCE = 200  # its distance from the volume's middle
_X, _Z = _SIZE / 2, _SLICES / 2  # how far the volume reaches


def beads_and_disc() -> ct.Phantom3D:
    """Two beads, 4 mm wide and one 24 mm above the other, and a disc 24 mm wide and 4 mm thick."""
    in_mm = [(2, 2, 2, -15, 0, 12), (2, 2, 2, -15, 0, -12), (12, 12, 2, 8, 0, 0)]
    return ct.Phantom3D(ct.Ellipsoid(1, *(length / _X for length in part)) for part in in_mm)


def panel() -> Panel:
    settings = {"sweep": controls.slider("α sweep", (10, 20, 30, 45, 60, 90, 120), 30, "°")}
    view = {
        "x": controls.Place("x", range(-(_SIZE // 2), _SIZE // 2 + 1), -15),
        "z": controls.Place("z", range(-(_SLICES // 2), _SLICES // 2 + 1), 12),
    }
    return solver_panel(_experiment, settings, draw=_draw, view=view)


def _experiment(sweep: float) -> Comparison:
    vectors = [
        [_SOURCE * sindg(tilt), 0, _SOURCE * cosdg(tilt), 0, 0, -_Z, 1, 0, 0, 0, 1, 0]
        for tilt in np.linspace(-sweep / 2, sweep / 2, _VIEWS)
    ]
    geometry = ct.VectorBeam(_SIZE, 1, np.array(vectors), rows=41, detectors=_BINS, slices=_SLICES)
    A, y = ct.Projector(geometry), beads_and_disc().project(geometry)
    methods = {"SART": ct.sart(A, y), "SART+TVM": ct.sart_tvm(A, y, scale=1)}
    truth = beads_and_disc().rasterize(geometry, supersample=3)
    note = f"{_VIEWS} views, and voxels of 1 mm."
    return Comparison(methods, 10, truth, window=(0.0, 0.6), note=note)


def _draw(snapshot: Snapshot, x: int, z: int, sweep: float) -> Frame:
    volumes = {"Truth": np.asarray(snapshot.comparison.truth), **snapshot.images}
    level, row, column = z + _SLICES // 2, _SIZE // 2, x + _SIZE // 2
    sets = {"x": lambda x, z: x, "z": lambda x, z: z}
    upright = [
        Picture(
            f"{name}, upright",
            volume[::-1, row],
            snapshot.window,
            marks=[Handle(x, z, "the point", sets=sets, anywhere=True)],
            extent=(-_X, _X, -_Z, _Z),
            xlabel="x (mm)",
            ylabel="z (mm)",
            equal=True,
            is_truth=name == "Truth",
        )
        for name, volume in volumes.items()
    ]
    flat = Picture(
        f"SART, level at z = {z} mm",
        volumes["SART"][level],
        snapshot.window,
        extent=(-_X, _X, -_X, _X),
        xlabel="x (mm)",
        ylabel="y (mm)",
        equal=True,
        wheel=("z", 1),
    )
    heights = np.arange(_SLICES) - _SLICES // 2
    curves = [Curve(heights, volumes["Truth"][:, row, column], "truth", BLACK, width=1)]
    curves += [Curve(heights, v[:, row, column], name) for name, v in snapshot.images.items()]
    title = f"Along z at x = {x} mm"
    depth = Plot(title, curves, xlabel="z (mm)", ylabel="value", xlim=(-_Z, _Z), ylim=(-0.05, 1.2))
    views: list[View] = [*upright, _scanner(sweep), flat, depth]
    values = ", ".join(f"{name} {v[level, row, column]:.2f}" for name, v in volumes.items())
    return inspection.frame(snapshot, views, f"At x = {x} mm, z = {z} mm: {values}.")


def _scanner(sweep: float) -> Plot:
    tilts = np.linspace(-sweep / 2, sweep / 2, _VIEWS)
    x, z = _SOURCE * sindg(tilts), _SOURCE * cosdg(tilts)
    marks = [
        Area([-_X, _X, _X, -_X], [-_Z, -_Z, _Z, _Z], "the volume", BLUE, 0.4),
        Curve([x[0], 0, x[-1]], [z[0], 0, z[-1]], "", GREY, ":"),
        Curve(x / 2, z / 2, "", GREY),
        Text(0, 0.58 * _SOURCE, "α"),
        Points(x, z, "the source", ORANGE, size=4),
        Curve([-_BINS / 2, _BINS / 2], [-_Z, -_Z], "the detector", BLACK, width=3),
    ]
    return Plot(
        "The scanner",
        marks,
        xlabel="x (mm)",
        ylabel="z (mm)",
        xlim=(-190, 190),
        ylim=(-100, 220),
        equal=True,
    )
