"""The NPZ files that ctlab writes: what a saved scan holds, and what it shares with a result."""

import io
import json
import math
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, get_args

import numpy as np

from ..._support import _checks, _doubts
from ..._support._arguments import Argument, Evenly
from ..._support._arrays import Array
from ..._support._findings import Finding
from ..._support._machine import require_memory
from ...geometry import Geometry, VectorBeam
from .._files import FileError, as_file_error, format_of, reading
from .._projections import one_row
from .._stack import USUAL, Request
from ..scan import _FAN_LENGTHS, _OF_ALL_ROWS, RawScan, Scan
from . import _named

MARK, _VERSION = "ctlab_scan", 2  # the array that tells a saved scan, and its newest value
_ADDED_IN = {"curved": 2, "row_offset": 2, "vectors": 2}
_GEOMETRIES = {kind.__name__: kind for kind in get_args(Geometry)}


def npz_bytes(arrays: Mapping[str, Any]) -> bytes:
    file = io.BytesIO()
    np.savez_compressed(file, **arrays)
    return file.getvalue()


def described(geometry: Geometry) -> dict[str, Any]:
    """Its type and its arguments."""
    if not isinstance(geometry, Geometry):
        raise ValueError(f"geometry must be a geometry, got {type(geometry).__name__}.")
    return {"type": type(geometry).__name__} | geometry._arguments()


def geometry_from(description: dict[str, Any]) -> Geometry:
    return _GEOMETRIES[description.pop("type")](**description)


def oldest_version(description: Mapping[str, Any], added_in: Mapping[str, int]) -> int:
    """The first that can hold a geometry, given the versions that added some of its arguments."""
    return max((added_in.get(name, 1) for name in description), default=1)


def check_version(stored: Any, newest: int) -> None:
    if (version := int(stored[...])) > newest:
        raise FileError(f"has format version {version}, from a newer ctlab; upgrade to open it.")


def whole(stored: Any) -> Array:
    """One with three axes is read slice by slice, so only memory limits it."""
    if len(stored.shape) != 3:
        return stored[...]
    with as_file_error():
        needed = 2 * stored.dtype.itemsize * math.prod(stored.shape)
        require_memory(needed, f"an array of {stored.shape}", "")
    return stored[:, :, :]


def scan_bytes(scan: Scan) -> bytes:
    """The file that `load` reads."""
    about = {name: getattr(scan, name) for name in ("name", "credit", "report")}
    about |= {"geometry": described(scan.geometry), "unit_mm": scan._unit_mm}
    if scan.roll_deg:  # the views are corrected already, so a reader that skips this loses little
        about["roll_deg"] = _checks.number("roll_deg", scan.roll_deg)
    arrays = {"sinogram": scan.sinogram} | ({} if scan.truth is None else {"truth": scan.truth})
    for name, array in arrays.items():
        _checks.with_gaps(name, array)
    _checks.shaped("sinogram", np.asarray(scan.sinogram), scan.geometry.sinogram_shape)
    version = oldest_version(about["geometry"], _ADDED_IN)
    return npz_bytes({MARK: version, "about": json.dumps(_encoded(about)), **arrays})


def axes_in(path: Path) -> int:
    """How many axes the sinogram of a saved scan has. It is 0 for any other file."""
    if format_of(path) != "NPZ":
        return 0
    with reading(path, "NPZ"):
        arrays = _named.npz(path)
        return len(arrays["sinogram"].shape) if MARK in arrays else 0


def load(path: Path) -> Scan:
    """The scan as it was saved."""
    with reading(path, "a saved scan"):
        arrays = _named.npz(path)
        about = _about(arrays)
        truth = whole(arrays["truth"]) if "truth" in arrays else None
        return Scan(sinogram=whole(arrays["sinogram"]), truth=truth, **about)


def raw_from(arrays: _named.Arrays, request: Request) -> RawScan:
    """Its wanted rows, to be treated like any file's line integrals."""
    about = _about(arrays)
    if isinstance(about["geometry"], VectorBeam):
        raise FileError(
            "is a scan with a VectorBeam, which opens only whole and as it was saved: give no "
            "argument that changes it. Then use dataclasses.replace on the scan or its geometry."
        )
    geometry, stored = about["geometry"]._arguments(), arrays["sinogram"]
    if not request.several:
        is_helix = np.ptp(geometry.get("source_z", 0))
        dropped = _OF_ALL_ROWS - ({"source_z"} if is_helix else set())
        geometry = {name: value for name, value in geometry.items() if name not in dropped}
    if len(stored.shape) == 3 and not request.several:
        stored = whole(stored)
    raw = one_row(stored, request, USUAL)
    fields = {"kind": "line_integrals", "ordered": True, "geometry": geometry}
    return replace(raw, report=about["report"] + raw.report, credit=about["credit"], **fields)


def restated(raw: RawScan, own: Mapping[str, Any], axis: float | None) -> RawScan:
    """A saved geometry is complete, so the rest of it must follow the caller's ``own`` arguments.

    The image keeps its width and the axis its column. Doubts that those arguments answer are gone.
    """
    geometry = dict(raw.geometry)
    width = geometry["size"] * geometry["pixel_size"]
    if "detector_pitch" in own:
        scale = (
            _checks.positive("detector_pitch", own["detector_pitch"]) / geometry["detector_pitch"]
        )
        for name in geometry.keys() & {"detector_offset", "row_pitch", "row_offset"}:
            geometry[name] *= scale
    if own.keys() & {*_FAN_LENGTHS, "size", "pixel_size"}:
        geometry.pop("slices", None)
        del geometry["size" if "pixel_size" in own else "pixel_size"]
    if not own.keys() & _FAN_LENGTHS:
        for name, other in (("size", "pixel_size"), ("pixel_size", "size")):
            if name in own and other not in own:
                rest = width / _checks.positive(name, own[name])
                geometry[other] = rest if other == "pixel_size" else max(round(rest), 1)
    answered = {*own, *(["axis"] if axis is not None or "detector_offset" in own else [])}
    report = [
        finding
        for finding in raw.report
        if not any(answered & cure.keys() for cure in (finding.cure, *finding.alternatives))
    ]
    return replace(raw, geometry=geometry, report=tuple(report))


def _about(arrays: _named.Arrays) -> dict[str, Any]:
    """The arguments of `Scan`, but for its arrays."""
    check_version(arrays[MARK], _VERSION)
    about = json.loads(str(arrays["about"][...]), object_hook=_decoded)
    with _doubts.collected():  # any were raised when this geometry was first made
        geometry = geometry_from(about["geometry"])
    if arrays["sinogram"].shape != geometry.sinogram_shape:
        raise FileError("holds a sinogram that does not fit its geometry.")
    words = {"name": str(about["name"]), "credit": str(about["credit"])}
    report, unit, roll = tuple(about["report"]), about["unit_mm"], float(about.get("roll_deg", 0))
    return {"geometry": geometry, "report": report, "_unit_mm": unit, "roll_deg": roll, **words}


def _encoded(value: Any) -> Any:
    """For JSON. What it has no type for becomes an object whose entry "is" names the type."""
    match value:
        case Finding():
            data = {name: getattr(value, name) for name in ("code", "severity", "cure")}
            data |= {"alternatives": value.alternatives, "parts": value._parts}
            return {"is": "Finding"} | _encoded(data)
        case Argument() | Evenly():
            return {"is": type(value).__name__} | _encoded(vars(value))
        case np.ndarray():
            return {"is": "array", "values": value.tolist()}
        case np.generic():
            return value.item()
        case dict():
            return {key: _encoded(entry) for key, entry in value.items()}
        case list() | tuple():
            return [_encoded(entry) for entry in value]
        case str() | int() | float() | None:
            return value
    return {"is": "..."} if value is ... else str(value)


def _decoded(entries: dict[str, Any]) -> Any:
    match entries.pop("is", None):
        case "Finding":
            return Finding(*entries.pop("parts"), **entries)
        case "Argument":
            return Argument(**entries)
        case "Evenly":
            return Evenly(**entries)
        case "array":
            return np.array(entries["values"])
        case "...":
            return ...
    return entries
