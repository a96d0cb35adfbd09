"""A visitor's file as a scan. It lives in a private temporary folder, and may name no other."""

import re
import tempfile
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from ... import Scan, _doubts, datasets, io

MOST_BYTES = 100 * 2**20

_CONTROLS = {  # what load_scan's messages mention, and the workbench's control for it
    "other direction": "“it turned the other way”",
    r"angles_deg(?<!direction\. Pass angles_deg)": "“angles”",
    r"\bkind\b": "“values”",
    r"\baxis=": "“axis at column”",
    "rotation_axis": "“the axis lies horizontally”",
    "source_origin": "the fan's two distances",
    "transpose=": "“a view is a”",
    "load_image": "“values: a picture to scan”",
}


def with_controls(message: str) -> str:
    """A message of `load_scan`'s, with the controls that stand for the arguments that it names."""
    named = [control for words, control in _CONTROLS.items() if re.search(words, message)]
    return message + f" Here, use {' or '.join(named)}." * bool(named)


@lru_cache(1)
def uploaded_scan(
    name: str,
    content: bytes,
    kind: str,
    arc: float,
    by_column: bool,
    near: float,
    far: float,
    reverse: bool = False,
    horizontal: bool = False,
    axis: float = 0,
    check: bool = True,
) -> Scan:
    """``arc`` and ``by_column`` describe a file without angles; ``near`` and ``far`` a fan beam.

    Any doubts are in the scan's report, and no warnings.
    """
    with tempfile.TemporaryDirectory() as folder, _doubts.collected() as doubts:
        path = Path(folder, "upload" + "".join(re.findall(r"\.[A-Za-z0-9]{1,6}\Z", name)))
        path.write_bytes(content)
        try:
            if kind == "picture":
                scan = _scan_of(io.load_image(path))
                notes = (_doubts.MARK + doubt.replace(path.name, name) for doubt in doubts)
                return replace(scan, name=name, report=(*scan.report, *notes))
            lies = "horizontal" if horizontal else "vertical"
            raw = replace(io.read_raw(path, follow_links=False, rotation_axis=lies), name=name)
            options = _angles(raw, arc, by_column, reverse)
            options |= {"source_origin": near or None, "source_detector": far or None}
            options |= {"detector_pitch": 1 if near and far else None, "axis": axis or None}
            return io.load_scan(raw, kind=kind or None, check=check, **options)
        except ValueError as error:
            message = str(error).replace(str(path), path.name).replace(path.name, name)
            raise ValueError(with_controls(message)) from None


def _angles(raw: io.RawScan, arc: float, by_column: bool, reverse: bool) -> dict[str, Any]:
    sign = -1 if reverse else 1
    if arc:
        transpose = by_column and not raw.ordered
        angles = np.linspace(0, abs(arc), raw.values.shape[transpose], endpoint=arc < 0)
        return {"transpose": transpose, "angles_deg": sign * angles}
    if "angles_deg" not in raw.geometry:
        raise ValueError(
            f"{raw.name} does not give its angles; choose them, and how its views are laid out. If "
            "it is no scan, set “values” to “a picture to scan”."
        )
    return {"angles_deg": -raw.geometry["angles_deg"]} if reverse else {}


def _scan_of(image: np.ndarray) -> Scan:
    """The picture's range becomes air to bone. It is framed so that every view sees all of it."""
    image = np.maximum(image, -1000) if image.min() < -1000 else image  # DICOM's padding
    hounsfield = 2000 * (image - image.min()) / (np.ptp(image) or 1) - 1000
    margins = [int(0.9 * np.hypot(*image.shape) - side + 2) // 2 for side in image.shape]
    framed = np.pad(hounsfield, [(max(m, 0),) * 2 for m in margins], constant_values=-1000)
    return datasets._scanned(framed, 256, 180, "your picture")
