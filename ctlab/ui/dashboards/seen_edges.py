"""Lesson 15: a short arc sees those edges that one of its rays runs along."""

from functools import cache
from typing import Any

import numpy as np

import ctlab as ct

from ..._support import _stand_ins
from .. import Frame, Panel, Picture, Points, controls
from ..views import ORANGE
from ._discs import disc_control, disc_scan, start_control


def panel() -> Panel:
    settings = {
        "arc": controls.slider("arc", (10, 20, 30, 45, 60, 90, 120, 150, 170), 60, "°"),
        "start": start_control(),
        "name": disc_control("tb"),
    }
    return Panel(_experiment, settings, draw=_draw, data=["name"])


def _experiment(arc: float, start: float, name: str) -> dict[str, Any]:
    scan = disc_scan(name).select_views(slice(0, 720, 2)).binned(2)
    g, (rows, columns, normal) = scan.geometry, _edges(name)
    x, y = g.pixel_positions[columns], -g.pixel_positions[rows]

    # An edge's tangent is the line x cos φ + y sin φ = d. A ray can run along it either way.
    is_seen = np.zeros(len(rows), bool)
    for phi in (normal, normal + np.pi):
        d = x * np.cos(phi) + y * np.sin(phi)
        view = np.degrees(phi + np.arcsin(d / g.source_origin))
        is_seen |= (view - start) % 360 <= arc

    # The other views count as 0. A full turn meets each line twice, and this arc only once.
    in_arc = (g.angles_deg - start) % 360 <= arc
    image = 2 * ct.fbp(g, scan.sinogram * in_arc[:, None], extend=False)
    return {
        "truth": scan.truth,
        "seen": np.array([columns[is_seen], rows[is_seen]]),
        "share": is_seen.mean(),
        "image": image,
        "spectrum": np.abs(np.fft.fftshift(np.fft.fft2(image))),
        "credit": scan.credit,
    }


@cache
def _edges(name: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each edge pixel's row and column, and the angle φ of its normal."""
    from scipy.ndimage import binary_erosion, gaussian_filter

    truth = np.asarray(disc_scan(name).binned(2).truth)
    rows, columns = np.nonzero((truth > 0.5) & ~binary_erosion(truth > 0.5))
    down, right = (gaussian_filter(truth, 2, order)[rows, columns] for order in ((1, 0), (0, 1)))
    return rows, columns, np.arctan2(-down, right)


_stand_ins.may_hold_one(_edges)


def _draw(result: dict[str, Any]) -> Frame:
    columns, rows = result["seen"]
    seen = Points(columns, rows, colour=ORANGE, size=3)
    plane: dict[str, Any] = {"log": True, "cmap": "magma", "extent": (-0.5, 0.5, -0.5, 0.5)}
    views = [
        Picture("Truth, and its seen edges", result["truth"], (0, 1), marks=[seen], is_truth=True),
        Picture("FBP", result["image"], (-0.02, 0.05), unit="1/mm"),
        Picture("FBP's Fourier plane", result["spectrum"], (0.1, 100), **plane),
    ]
    return Frame(views, f"Rays run along {result['share']:.0%} of the edges. {result['credit']}")
