"""Lesson 10: the measured cylinder's detector is rolled, and a bead shows what that costs."""

from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from scipy.special import cosdg, sindg, tandg

import ctlab as ct

from ..._support import _stand_ins
from .. import (
    Comparison,
    Curve,
    Frame,
    Panel,
    Picture,
    Plot,
    Points,
    Snapshot,
    controls,
    inspection,
)
from .._running.program import Call
from .._running.snapshots import compared, snapshots
from ..views import BLUE, GREY, ORANGE, View

_ROWS = 350
_BEAD_ROW, _BEAD_Z = 72, -25.5
_BANDS = np.arange(25, 326, 25)  # the middle rows of those in which the axis is looked for


def panel() -> Panel:
    roll = controls.slider("φ roll", controls.linear(-3, 1, 0.1), 0.0, "°")
    return Panel(_run, {"roll": roll}, draw=_draw)


def _stand_in() -> ct.Scan:
    """A tube and a bead, on a detector that is rolled by −0.8°."""
    lengths = {"detector_pitch": 0.37, "row_pitch": 0.37, "pixel_size": 0.25}
    geometry = ct.ConeBeam(
        size=_ROWS,
        angles_deg=-np.arange(0.0, 360, 4),
        detectors=_ROWS,
        rows=_ROWS,
        source_origin=308.7,
        source_detector=457.7,
        **lengths,  # type: ignore[arg-type]
    )
    source, middle, along, up = np.split(geometry.as_vectors().vectors, 4, axis=1)
    cos, sin = cosdg(-0.8), sindg(-0.8)
    vectors = np.hstack([source, middle, cos * along + sin * up, cos * up - sin * along])
    tube = [ct.Ellipsoid(0.025, 0.62, 0.62, 20), ct.Ellipsoid(-0.02, 0.55, 0.55, 20)]
    bead = ct.Ellipsoid(0.3, 0.012, 0.012, 0.012, -0.03, -0.16, _BEAD_Z / 43.75)
    y = ct.Phantom3D([*tube, bead]).project(replace(geometry.as_vectors(), vectors=vectors))
    return ct.Scan(geometry, ct.poisson_noise(y, 20_000))


@cache
def _measured() -> tuple[ct.Scan, list[float], str]:
    """The 41 rows around the bead, the axis's column in each band, and a line about the scan."""
    try:
        scan = ct.datasets.cylinder(roll_deg=0, check=False)
        note = scan.credit
    except OSError:
        scan = _stand_in()
        note = "The cylinder could not be downloaded, so this is a simulated stand-in."
    g, y = scan.geometry, scan.sinogram
    lengths = ("detector_pitch", "source_origin", "source_detector")
    fan = ct.FanBeam(
        size=1,
        angles_deg=g.angles_deg,
        detectors=g.detectors,
        **{name: getattr(g, name) for name in lengths},
    )
    columns = [ct.io.find_axis(fan, y[:, row - 12 : row + 13].mean(axis=1)) for row in _BANDS]
    one_slice = replace(
        g,
        size=97,
        pixel_size=0.25,
        slices=1,
        source_z=np.full(g.views, -_BEAD_Z),
        rows=41,
        row_offset=g.row_positions[_BEAD_ROW],
    )
    return ct.Scan(one_slice, y[:, _BEAD_ROW - 20 : _BEAD_ROW + 21].copy()), columns, note


_stand_ins.may_hold_one(_measured)


def _experiment(roll: float) -> Comparison:
    strip, columns, note = _measured()
    rows = np.array([0, _BEAD_ROW, _ROWS - 1])
    axis = strip.axis + (rows - (_ROWS - 1) / 2) * tandg(roll)

    def bead(scan: ct.Scan) -> np.ndarray:
        image = ct.fdk(scan.geometry, scan.sinogram, "hann", extend=True, progress=False)[0]
        return image[56:, 23:64]

    return Comparison(
        {"As measured": bead(strip), "Turned back": bead(strip.with_roll(roll).with_axis(axis[1]))},
        1,
        window=(0.0, 0.3),
        unit="per mm",
        metrics={"peak": lambda image: float(image.max())},
        curve="peak",
        note=note,
        extras=lambda: {"axis found": np.array(columns), "axis by the roll": axis},
    )


def _run(**settings: Any) -> Snapshot:
    """Nothing iterates, so the first snapshot is the only one."""
    return next(snapshots(compared(Call(_experiment, settings))))


def _width(image: np.ndarray) -> float:
    """That of a disc with as many pixels of over 0.08 per mm, which noise does not reach."""
    return 2 * 0.25 * np.sqrt(np.sum(image > 0.08) / np.pi)


def _draw(snapshot: Snapshot, roll: float) -> Frame:
    views: list[View] = [
        Picture(
            f"{name}: peak {image.max():.3f}, {_width(image):.1f} mm wide",
            image,
            snapshot.window,
            extent=(-6.375, 3.875, -12.125, -1.875),
            xlabel="x (mm)",
            ylabel="y (mm)",
            unit="per mm",
            equal=True,
        )
        for name, image in snapshot.images.items()
    ]
    found, axis = snapshot.extras["axis found"], snapshot.extras["axis by the roll"]
    limits = (axis[[0, 2]].mean() - 8, axis[[0, 2]].mean() + 8)
    marks = [
        Curve(limits, [_BEAD_ROW] * 2, "the bead's row", GREY, ":"),
        Curve(axis, [0, _BEAD_ROW, _ROWS - 1], f"a roll of {roll:g}°", BLUE),
        Points(found, _BANDS, "found in a band of rows", ORANGE, size=6),
    ]
    title = "The axis on the detector"
    views.append(Plot(title, marks, xlabel="column", ylabel="row", xlim=limits, ylim=(0, _ROWS)))
    before, after = (image.max() for image in snapshot.images.values())
    text = f"FDK at z = {_BEAD_Z:g} mm. The peak changes by {after / before - 1:+.0%}."
    return inspection.frame(snapshot, views, text)
