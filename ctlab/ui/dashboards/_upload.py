"""A visitor's file as a scan. It lives in a private temporary folder, and may name no other."""

import re
import secrets
import tempfile
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from ... import Scan, datasets, io
from ..._support import _doubts, _findings
from ..._support._arrays import Image
from ..._support._findings import Finding, finding_of
from ...geometry import _as_code
from ...io._files import format_of
from ._cures import with_controls

MOST_BYTES = 100 * 2**20
_GUESSED = Finding("It is taken as a picture to scan. If it is a sinogram, choose its angles.")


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
) -> tuple[Scan, str]:
    """The scan, and the call that gives it from a file of that name.

    ``arc`` and ``by_column`` describe a file without angles; ``near`` and ``far`` a fan beam. Any
    doubts are in the scan's report, and no warnings.
    """
    with tempfile.TemporaryDirectory() as folder, _doubts.collected() as doubts:
        suffix = "".join(re.findall(r"\.[A-Za-z0-9]{1,6}\Z", name))
        path = Path(folder, secrets.token_hex(8) + suffix)
        path.write_bytes(content)
        try:
            picture = io.load_image(path) if kind == "picture" else None
            if not kind and not arc:
                picture = _photo(path)
            if picture is not None:
                scan = datasets.simulated(256, 180, picture=picture)
                report = [*scan.report, *(_renamed(doubt, path, name) for doubt in doubts)]
                if not kind:
                    report.insert(0, _GUESSED)
                call = f"ct.datasets.simulated(256, 180, picture=ct.io.load_image({name!r}))"
                return replace(scan, name=name, report=tuple(report)), call
            lies = "horizontal" if horizontal else "vertical"
            raw = replace(io.read_raw(path, follow_links=False, rotation_axis=lies), name=name)
            options = _angles(raw, arc, by_column, reverse)
            options |= {"source_origin": near or None, "source_detector": far or None}
            options |= {"detector_pitch": 1 if near and far else None, "axis": axis or None}
            options |= {"kind": kind or None, "check": check}
            return io.load_scan(raw, **options), _call(name, options | {"rotation_axis": lies})
        except ValueError as error:
            raise ValueError(with_controls(_renamed(finding_of(error), path, name))) from None


def _renamed(finding: Finding, path: Path, name: str) -> Finding:
    """With the visitor's name for the file. Ours is random, so that no other text can hold it."""
    text = finding.replace(str(path), path.name).replace(path.name, name)
    return _findings.reworded(finding, text)


def _angles(raw: io.RawScan, arc: float, by_column: bool, reverse: bool) -> dict[str, Any]:
    sign = -1 if reverse else 1
    if arc:
        transpose = by_column and not raw.ordered
        views = raw.values.shape[1] if transpose else raw.values.shape[0]
        angles = np.linspace(0, abs(arc), views, endpoint=arc < 0)
        return {"transpose": transpose, "angles_deg": sign * angles}
    if "angles_deg" not in raw.geometry:
        raise ValueError(
            f"{raw.name} does not give its angles; choose them, and how its views are laid out. If "
            "it is no scan, set “values” to “a picture to scan”."
        )
    return {"angles_deg": -raw.geometry["angles_deg"]} if reverse else {}


def _call(name: str, options: dict[str, Any]) -> str:
    given = (
        f"{key}={_as_code(value) if isinstance(value, np.ndarray) else repr(value)}"
        for key, value in options.items()
        if value is not None
    )
    return f"ct.load_scan({', '.join([repr(name), *given])})"


def _photo(path: Path) -> Image | None:
    """The file's one picture, unless it may be a sinogram, whose views all have the same sum."""
    if (format := format_of(path)) not in ("JPEG", "PNG", "TIFF", "DICOM"):
        return None
    try:
        with _doubts.collected() as several_frames:
            image = io.load_image(path)
    except ValueError:
        return None
    if format in ("JPEG", "DICOM"):
        return None if several_frames else image
    least, most = sorted(image.mean(axis=axis).std() for axis in (0, 1))
    eight_bits = image.min() >= 0 and image.max() <= 255 and not np.any(image % 1)
    if eight_bits and least > 0.2 * most:
        return image
    in_colour = any(finding.code == "colour" for finding in io.read_raw(path).report)
    return image if in_colour else None
