"""The `ConeBeam` of all rows, from the geometry of one."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._support import _doubts, _findings
from .._support._arguments import Argument
from .._support._findings import Finding
from ..geometry import ConeBeam, ParallelBeam
from ._one_row import Row
from .scan import _OF_ALL_ROWS

_FAR = 1e4  # times the detector's width: rays from there are as good as parallel


def of(row: Row, count: int) -> ConeBeam:
    """Parallel rays get a source that is very far away, so that one fit serves both."""
    g, given = row.scan.geometry, row.given
    own = {name: given[name] for name in _OF_ALL_ROWS & given.keys()}
    own |= {"rows": count, "row_pitch": row.row_pitch, "angles_deg": given["angles_deg"]}
    if isinstance(g, ParallelBeam):
        far = _FAR * max(g.width, g.detectors * g.detector_pitch)
        own |= {"source_origin": far, "source_detector": far}
        own["row_pitch"] = row.aspect * g.detector_pitch
    with _doubts.collected():  # any about the angles have been raised
        return ConeBeam(**g._arguments() | own).select_views(row.kept)


def with_its_volume(g: ConeBeam, given: dict[str, Any]) -> tuple[ConeBeam, list[Finding]]:
    """The volume is placed and cut to what is seen, unless that was ``given``; and the notes."""
    raised = g.row_offset / g.magnification  # the middle of what is seen, over the source
    notes = []
    with _doubts.collected():
        if raised and "source_z" not in given:
            g = replace(g, source_z=np.full(g.views, -raised))
            side = "above" if raised > 0 else "below"
            text = f"The volume is centred on what is seen, {abs(raised):.4g} {side} the source."
            notes.append(_findings.note("centred", text, cure={"source_z": ...}))
        middles = g._heights + raised
        seen = g._seen_height + 2 * np.abs(middles).max()
        slices = max(round(seen / g.pixel_size), 1)
        if "slices" not in given and (np.ptp(middles) or slices < g.size / 2):
            g = replace(g, slices=slices)
    if "slices" not in given and slices > 1.05 * g.volume_shape[0]:
        notes.append(_cube(slices))
    if (g._heights.min() > 0 or g._heights.max() < 0) and np.abs(middles).min() > abs(raised) / 2:
        notes.append(_OFF_THE_PATH)
    if "row_pitch" not in given:
        notes.append(_SQUARE_BINS)
    return g, [*notes, _level_row(g)]


def _level_row(g: ConeBeam) -> Finding:
    return _findings.note(
        "level-row-assumed",
        f"Row {(g.rows - 1) / 2 - g.row_offset / g.row_pitch:.5g} is assumed to be level with the "
        "source, and the rotation axis not to lean along the beam. The data show only a large "
        "error in either, and cannot tell the two apart.",
        _findings.advice(" If another row is level, pass ", Argument("row_offset", ...), "."),
        _findings.advice(" A leaning axis needs a VectorBeam."),
        cure={"row_offset": ...},
    )


def _cube(slices: int) -> Finding:
    return _findings.note(
        "cube",
        "The volume is a cube; ",
        Argument("slices", slices),
        " would hold all that is seen.",
        cure={"slices": slices},
    )


_OFF_THE_PATH = _findings.note(
    "off-the-path",
    "The volume is centred on z = 0, which ",
    Argument("source_z"),
    " never reaches.",
    cure={"source_z": ...},
)
_SQUARE_BINS = _findings.note(
    "no-pitch",
    "There is no ",
    Argument("row_pitch"),
    ", so the bins are taken to be square.",
    cure={"row_pitch": ...},
)
