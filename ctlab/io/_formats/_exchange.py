"""APS Data Exchange: a group ``exchange`` with the views, flats, darks and angles."""

import re
from dataclasses import replace
from typing import Any

import h5py
import numpy as np

from ..._support import _findings
from ..._support._arguments import Argument
from ..._support._arrays import Array
from ..._support._findings import Finding, as_report
from .._projections import field_row, one_row
from .._stack import USUAL, Axes, Request, small
from ..scan import RawScan
from ._hdf5 import attribute, dataset
from ._units import in_degrees

_NO_THETA = _findings.note(
    "angles",
    "The file has no theta, which in Data Exchange means angles from 0° to 180° inclusive.",
)
_SHIFTS = _findings.warning(
    "shifts-ignored", "The file's data_shift_x moves each view sideways, and was not applied."
)


def group_in(file: h5py.File, variable: str | None) -> str | None:
    """The group that is meant, if the file has this layout. Later ones are ``exchange_1``, …"""
    groups = sorted(name for name in file if re.fullmatch(r"exchange(_\d+)?", name))
    if variable is not None:
        groups = [name for name in groups if str(variable).strip("/") in (name, f"{name}/data")]
    return groups[0] if groups else None


def read(file: h5py.File, group: str, request: Request) -> RawScan:
    data = dataset(file, f"{group}/data", required=True)
    axes, name = _axes(data)
    raw = replace(one_row(data, request, axes), ordered=True)
    if len(data.shape) == 2 and attribute(data, "axes").startswith("x:"):
        raw = replace(raw, values=raw.values.T.copy())
    flat, flat_note = _field(file, f"{group}/data_white", "flat", raw)
    dark, dark_note = _field(file, f"{group}/data_dark", "dark", raw)

    if (theta := dataset(file, f"{group}/{name}", f"{group}/theta")) is None:
        geometry = {"angles_deg": np.linspace(0, 180, len(raw.values))}
        about_angles: tuple[Finding, ...] = (_NO_THETA,)
    else:
        geometry, about_angles = in_degrees(small(theta), theta.unit)
    report = [*raw.report, *about_angles, flat_note, dark_note]
    if (shifts := dataset(file, f"{group}/data_shift_x")) is not None and np.ptp(small(shifts)):
        report.append(_SHIFTS)
    if others := [n for n in file if n != group and group_in(file, n) and not request.variable]:
        note = _findings.note(
            "several-scans",
            f"Read {group}, and not {', '.join(others)}",
            _findings.advice("; ", Argument("variable", ...), " chooses"),
            ".",
            cure={"variable": ...},
            alternatives=[{"variable": name} for name in (group, *others)],
        )
        report.append(note)
    return replace(raw, flat=flat, dark=dark, geometry=geometry, report=as_report(report))


def _axes(array: Any) -> tuple[Axes, str]:
    """From an attribute such as ``y:theta:x``. Its third name is that of the angles."""
    names = re.split(r"\s*[:,]\s*", attribute(array, "axes"))
    others = [name for name in names if name not in ("x", "y")]
    if len(names) != 3 or len(others) != 1 or len(set(names)) != 3:
        return USUAL, "theta"
    return (names.index(others[0]), names.index("y"), names.index("x")), others[0]


def _field(
    file: h5py.File, name: str, role: str, raw: RawScan
) -> tuple[Array | None, Finding | None]:
    """A scan that took no such frames may hold zeros in their place, and give one value for all."""
    frames, field = None, dataset(file, name)
    if field is not None and field.size:
        frames = field_row(field, raw)
    if frames is not None and frames.any():
        return frames, None
    value = dataset(file, f"process/acquisition/{role}_fields/{role}_field_value")
    if value is not None and value.size and (level := small(value).flat[0]):
        note = _findings.note("read", f"Took the file's {role}_field_value, {level:g}.")
        return np.full((1, 1), level), note
    return (frames if role == "dark" else None), None
