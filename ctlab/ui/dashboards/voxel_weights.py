"""Lesson 10: one cone-beam ray's weights in 2 × 2 × 2 voxels, from above and from the side."""

from typing import Any

import numpy as np

import ctlab as ct

from ..._support._arrays import Array
from .. import Curve, Frame, Handle, Panel, Picture, Points, Text, controls
from ..views import BLACK, BLUE, GREY, ORANGE, RED, Mark

_D, _FAR = 2.0, 4.0  # from the source to the axis, and to the detector
_PLACES = controls.linear(-1.6, 1.6, 0.1)


def panel() -> Panel:
    u, v = controls.slider("u across", _PLACES, 0.0), controls.slider("v up", _PLACES, 0.8)
    return Panel(_experiment, {"v": v, "u": u}, draw=_draw, columns=2)


def _experiment(u: float, v: float) -> dict[str, Any]:
    geometry = ct.ConeBeam(
        size=2,
        angles_deg=np.zeros(1),
        detectors=1,
        detector_offset=u,
        rows=33,
        row_pitch=0.1,
        source_origin=_D,
        source_detector=_FAR,
    )
    ray = np.isclose(geometry.row_positions, v).reshape(geometry.projections_shape)
    a = ct.Projector(geometry).T(ray)[:, ::-1]  # [z, y, x]
    return {
        "weights": a,
        "from_above": a.sum(axis=0).T,
        "from_the_side": a.sum(axis=2),
        "slant": np.sqrt(1 + v**2 / (_FAR**2 + u**2)),
    }


def _draw(result: dict[str, Any], u: float, v: float) -> Frame:
    a, slant = result["weights"], result["slant"]
    views = [
        _picture("The weights from above", result["from_above"], "x", "u", u),
        _picture("The weights from the side", result["from_the_side"], "z", "v", v),
    ]
    note = (
        f"Each number is the sum of two voxels that lie behind each other. The slant is "
        f"{slant:.2f}, and the upper near voxels weigh {a[1, 0, 0]:.2f} and {a[1, 0, 1]:.2f}."
    )
    return Frame(views, note)


def _picture(title: str, sums: Array, axis: str, name: str, place: float) -> Picture:
    """``sums[k, j]`` belongs to the k-th voxel along ``axis`` and the j-th along y."""
    values = np.pad(sums[::-1], ((1, 1), (2, 2)))
    ahead = _FAR - _D
    marks: list[Mark] = [
        Curve([-1, 1, 1, -1, -1, np.nan, 0, 0], [-1, -1, 1, 1, -1, np.nan, -1, 1], colour=GREY),
        Curve([-_D, ahead], [0, 0], colour=GREY, style=":"),
        Curve([ahead, ahead], [-1.8, 1.8], colour=BLUE, width=3),
        Curve([-_D, ahead], [0, place], colour=RED),
        Points(-_D, 0, colour=ORANGE, size=10),
        Text(-_D, 0.3, "source"),
        Text(ahead + 0.3, place, name),
        Curve([-_D, -0.5], [-1.4, -1.4], colour=BLACK, width=1),
        Text(-1.25, -1.6, "d of the near voxels"),
        Curve([-_D, ahead], [1.45, 1.45], colour=BLACK, width=1),
        Text(0, 1.65, "L, to the detector"),
        *(Text(j - 0.5, 1.5 * k - 0.75, f"{sums[k, j]:.2f}") for k, j in np.ndindex(2, 2)),
        Handle(ahead, place, "the ray", RED, sets={name: lambda x, y: y}, step=0.1),
    ]
    return Picture(
        title,
        values,
        (0, 2),
        cmap="Blues",
        marks=marks,
        extent=(-3, 3, -2, 2),
        xlabel="y",
        ylabel=axis,
        equal=True,
    )
