"""Flat or curved? An image can hide the difference, but every parallel view must have one sum."""

from dataclasses import replace

import numpy as np

from ..._support import _findings
from ..._support._arguments import Argument
from ..._support._arrays import Array
from ..._support._findings import Finding
from ...analytic._truncation import cut_ends
from ...analytic.redundancy import scanned_arc
from ...geometry import FanBeam, PlanarGeometry
from ..axis import _at_angles, _least_arc
from ..scan import Scan
from ._misfit import reduced

_LEAST_SHIFT = 1  # bins, at the detector's end; for less, the shape is not mentioned
_LEAST_SWAY, _MENDED = 5e-4, 0.3  # of the sums, as a share of their mean; what a cure leaves


def shape_assumed(g: PlanarGeometry) -> list[Finding]:
    """A note, if the fan is wide enough for the shape to matter."""
    if not isinstance(g, FanBeam) or g.curved or _shift(g) < _LEAST_SHIFT:
        return []
    note = _findings.note(
        "flat-assumed",
        "The detector is assumed to be flat.",
        _findings.advice(
            " If its bins lie on an arc about the source, pass ", Argument("curved", True), "."
        ),
        cure={"curved": True},
    )
    return [note]


def doubt_about_shape(scan: Scan) -> Finding | None:
    """A round object at the axis fits either shape, and truncated views have no true sum."""
    g, y = scan.geometry, scan.sinogram
    if not isinstance(g, FanBeam) or g.views < 24 or any(cut_ends(y)):
        return None
    reach = np.abs(g.detector_positions).max() / g.source_detector
    if reach > 1.4 or _shift(g) < 0.5 or scanned_arc(g.angles_deg)[1] < _least_arc(g):
        return None
    small = reduced(scan, 256, 360)[0]
    shapes = (replace(small.geometry, curved=curved) for curved in (g.curved, not g.curved))
    own, other = (_sway(shape, small.sinogram) for shape in shapes)
    if own < _LEAST_SWAY or other > _MENDED * own:
        return None
    shape = "flat" if g.curved else "curved, with its bins on an arc about the source"
    return _findings.warning(
        "wrong-shape",
        f"The detector seems to be {shape}, unless the source's distances are far off.",
        _findings.advice(" Pass ", Argument("curved", not g.curved), "."),
        cure={"curved": not g.curved},
    )


def _shift(g: FanBeam) -> float:
    """How many bins apart a flat and a curved detector see the outermost ray."""
    edge = np.abs(g.detector_positions).max()
    return (edge - g.source_detector * np.arctan(edge / g.source_detector)) / g.detector_pitch


def _sway(g: FanBeam, y: Array) -> float:
    """How much the sum of a parallel view changes with its angle, as a share of that sum.

    The shape changes it once or twice a turn. What is faster is noise and flicker.
    """
    fan, (start, arc) = g._fan_angles(g.detector_positions), scanned_arc(g.angles_deg)
    theta = np.arange(0.5, 360 if arc >= 360 else 178)
    wanted = theta[:, None] + np.degrees(fan - fan.min())
    sums = _at_angles((g.angles_deg - start) % 360, y, wanted) @ np.gradient(np.sin(fan))
    turns = np.radians(theta)[:, None] * (1, 2)
    waves = np.hstack([np.ones((len(theta), 1)), np.cos(turns), np.sin(turns)])
    slow = waves @ np.linalg.lstsq(waves, sums, rcond=None)[0]
    return float(slow.std() / (abs(sums.mean()) or 1))
