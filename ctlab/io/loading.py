"""From a file to a `Scan`: read it, work out what it shows, and prepare it."""

from dataclasses import fields, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _doubts
from .._doubts import MARK
from ..analytic._truncation import cut_ends
from ..analytic.redundancy import _overlap, scanned_arc
from ..geometry import FanBeam, ParallelBeam, PlanarGeometry
from . import _reading, preparation
from ._consistency import doubts_about
from ._files import PathLike, as_path, format_of, reading
from ._kind import line_integrals
from ._projections import Request, field_row, one_row
from ._reading import read_raw
from .axis import _least_arc, _OutOfRangeError, _search
from .scan import RawScan, Scan

__all__ = ["load_scan", "read_raw"]

_GEOMETRY = [field.name for field in fields(FanBeam)]
_KINDS = (None, "counts", "transmission", "line_integrals")
_DISTANCES = ("source_origin", "source_detector")


def load_scan(
    path: PathLike | RawScan,
    *,
    row: int | None = None,
    variable: str | None = None,
    follow_links: bool = True,
    rotation_axis: str = "vertical",
    view_axis: int | None = None,
    kind: str | None = None,
    transpose: bool | None = None,
    flat: PathLike | ArrayLike | None = None,
    dark: PathLike | ArrayLike | None = None,
    repair: bool = True,
    stripes: bool = False,
    axis: float | None = None,
    check: bool = True,
    **geometry: Any,
) -> Scan:
    """Read a measured scan and prepare it. What the file leaves open must be given.

    Parameters
    ----------
    path
        Data Exchange or NXtomo HDF5, MATLAB, a TIFF stack, multi-frame DICOM, a folder of
        pictures, or a bare sinogram as TIFF, PNG, JPEG, NPY, NPZ or CSV. A `RawScan` will do too.
    row, variable
        The detector row (by default the middle one), and the array's name if there are several.
    follow_links
        False refuses an HDF5 file that refers to other files. Use it for a stranger's upload.
    rotation_axis
        ``"vertical"``, or ``"horizontal"``, which transposes each projection first.
    view_axis
        Which axis of a 3-D array counts the views: 0, 1 or 2. By default the number of angles
        decides. The other two are the rows and then the detector.
    kind
        ``"counts"``, ``"transmission"`` or ``"line_integrals"``. By default the air at the
        detector's ends decides: it is bright in counts and dark in line integrals.
    transpose
        Whether the file is ``[detector, view]``. By default the number of angles decides.
    flat, dark
        Arrays, or picture files or folders. Without a flat, the air's level stands in for it.
    repair, stripes
        Whether to `repair` faulty columns and leave out blank views (NaN is always repaired), and
        to `remove_stripes`.
    axis
        The rotation axis's column. It is found unless it or ``detector_offset`` is given.
    check
        Whether to test that the geometry can explain the data, and to warn of every doubt.
    geometry
        Any argument of `ParallelBeam` or `FanBeam`. By default the image is as wide as the
        detector sees, with a pixel for each bin.
    """
    if unknown := geometry.keys() - _GEOMETRY:
        raise ValueError(
            f"{min(unknown)} is not an option. The geometry's are {', '.join(_GEOMETRY)}."
        )
    if axis is not None and "detector_offset" in geometry:
        raise ValueError("axis and detector_offset say the same thing. Give only one.")
    _checks.one_of("kind", kind, _KINDS)
    check = _checks.flag("check", check)
    geometry = {name: value for name, value in geometry.items() if value is not None}
    request = _reading.request_for(row, variable, follow_links, rotation_axis, view_axis)
    if "angles_deg" in geometry:
        angles = _checks.array("angles_deg", geometry["angles_deg"], dtype=float)
        request = request._replace(views=angles.size)
    if transpose and view_axis is None:
        request = request._replace(view_axis=0)
    raw = _raw(path, request)

    given = _overridden(raw, geometry)
    raw = replace(raw, flat=_field(flat, raw, "flat"), dark=_field(dark, raw, "dark"))
    raw = replace(_by_view(raw, given.get("angles_deg"), transpose), kind=kind or raw.kind)
    sinogram, steps, doubts = line_integrals(raw, _checks.flag("repair", repair))
    if _checks.flag("stripes", stripes):
        sinogram, note = preparation.remove_stripes(sinogram)
        steps.append(note)
    if "angles_deg" in geometry and "angles_deg" in raw.geometry:
        steps.insert(0, "Used the angles that were given, in place of the file's.")

    scan = Scan(_geometry(raw, given), sinogram, name=raw.name, credit=raw.credit)
    if repair and (lost := preparation._lost_views(sinogram)).any():
        scan, views = scan.select_views(~lost), np.flatnonzero(lost)
        steps.append(
            f"{MARK}Left out view(s) {', '.join(map(str, views[:8]))}{'…' * (len(views) > 8)}, "
            "which show no object or no beam. repair=False keeps them."
        )
    steps += _assumptions(scan.geometry, given)
    axis_doubt = None
    if axis is None and "detector_offset" not in given:
        axis, note, axis_doubt = _found_axis(scan)
        steps.append(note)
    scan = scan if axis is None else scan.with_axis(axis)
    if _is_half_acquisition(scan):
        with _doubts.collected():  # they were raised when this geometry was first made
            wide = _geometry(raw, given | {"detector_offset": scan.geometry.detector_offset}, True)
        scan = replace(scan, geometry=wide)
        steps.append("The axis is far off centre, so the full turn sees wider than the detector.")

    if check and not doubts:
        doubts = doubts_about(scan, axis_doubt, raw._stack)
    report = [*raw.report, *steps, *(MARK + doubt for doubt in doubts if check)]
    for line in report if check else ():
        if line.startswith(MARK):
            _doubts.warn(f"{raw.name}: {line.removeprefix(MARK)}")
    return replace(scan, report=tuple(filter(None, report)))


def _raw(path: PathLike | RawScan, request: Request) -> RawScan:
    if not isinstance(path, RawScan):
        return _reading.read(path, request)
    if request.horizontal or request.view_axis:
        raise ValueError(
            "A RawScan is one row already; give rotation_axis or view_axis to read_raw."
        )
    return path


def _overridden(raw: RawScan, own: dict[str, Any]) -> dict[str, Any]:
    """The file's geometry, with the caller's on top. The caller may restate its lengths in bins."""
    given, pitch = {**raw.geometry, **own}, raw.geometry.get("detector_pitch")
    if pitch and "detector_pitch" not in own and own.keys() >= set(_DISTANCES):
        in_bins = [raw.geometry.get(name, 0) / pitch for name in _DISTANCES]
        if np.allclose([_checks.number(name, own[name]) for name in _DISTANCES], in_bins, 0.01):
            given["detector_pitch"] = 1.0
    return given


def _assumptions(g: PlanarGeometry, given: dict[str, Any]) -> list[str]:
    """What may well be meant, and so is no doubt, but which the data cannot confirm."""
    notes, arc = [], scanned_arc(g.angles_deg)[1]
    if isinstance(g, FanBeam) and "detector_pitch" not in given:
        notes.append("There is no detector_pitch, so the source's distances are taken in bins.")
    if arc < _least_arc(g):
        notes.append(f"The views cover only {arc:.0f}°, so edges in the missing wedge will blur.")
    return notes


def _found_axis(scan: Scan) -> tuple[float | None, str, str]:
    """The column, a line for the report, and any doubt."""
    try:
        found = _search(scan.geometry, scan.sinogram)
    except ValueError as error:
        note = f"{error} It is taken to be at the detector's middle."
        return None, note, f"{note} Pass axis=." * isinstance(error, _OutOfRangeError)
    within = f", give or take {2 * found.spread:.1f}" * (found.spread > 0.25)
    return found.axis, f"Found the rotation axis at column {found.axis:g}{within}.", found.doubt


def _is_half_acquisition(scan: Scan) -> bool:
    """Whether the object reaches past the short side of a detector that is far off centre."""
    g = scan.geometry
    return _overlap(g) is not None and cut_ends(scan.sinogram)[g.detector_offset < 0]


def _by_view(raw: RawScan, angles: ArrayLike | None, transpose: bool | None) -> RawScan:
    """With the views along the first axis."""
    shape = raw.values.shape
    if angles is None:
        raise ValueError(
            f"{raw.name} holds {shape[0]} × {shape[1]} values but does not give their angles, or "
            f"not their unit; pass angles_deg.{_what_was_read(raw)}"
        )
    angles = _checks.array("angles_deg", angles, dtype=float)
    if transpose is None and not raw.ordered and shape == (angles.size, angles.size):
        raise ValueError(
            f"{raw.name} is square, so its views could be its rows or its columns; pass "
            "transpose=False for rows or transpose=True for columns."
        )
    if transpose is None:
        transpose = not raw.ordered and shape[1] == angles.size
    if shape[_checks.flag("transpose", transpose)] != angles.size:
        raise ValueError(
            f"{raw.name} holds {shape[0]} × {shape[1]} values, which does not fit the "
            f"{angles.size} angles of angles_deg.{_what_was_read(raw)}"
        )
    if transpose:
        note = "Transposed the array, so that each row is a view."
        raw = replace(raw, values=raw.values.T.copy(), report=(*raw.report, note))
    for role in ("flat", "dark"):  # a field may be a column, or lie as a transposed array did
        frames, bins = getattr(raw, role), raw.values.shape[1]
        if np.ndim(frames) == 2 and len(frames) == bins != frames.shape[1]:
            raw = replace(raw, **{role: frames.T})
    if raw.values.shape[1] > 1 and np.ptp(angles) and np.allclose(raw.values[:, 0], angles.ravel()):
        note = "Skipped a first column that lists the angles."
        raw = replace(raw, values=raw.values[:, 1:].copy(), report=(*raw.report, note))
    return raw


def _what_was_read(raw: RawScan) -> str:
    return "".join(f" {line.removeprefix(MARK)}" for line in raw.report)


def _field(given: Any, raw: RawScan, role: str) -> Any:
    """The caller's flat or dark field, or else the file's. Whole pictures give the scan's row."""
    if given is None:
        return getattr(raw, role)
    if isinstance(given, str) or hasattr(given, "__fspath__"):
        from . import _folder, _named, _pictures

        path = as_path(given)
        with reading(path, format := format_of(path)):
            if format == "NPY":
                return field_row(_named.npy(path), raw)
            pictures = _pictures.Pictures(_folder.pictures_in(path) if path.is_dir() else [path])
            return field_row(pictures, raw) if raw._stack else one_row(pictures, Request()).values
    given = preparation._measured(role, given)
    if given.ndim == 3 or (raw._stack and given.shape == raw._stack.picture):
        with reading(as_path(role), "an array"):
            return field_row(given, raw)
    return given


def _geometry(raw: RawScan, given: dict[str, Any], wide: bool = False) -> PlanarGeometry:
    """The grid spans the detector, or if ``wide``, twice the detector's longer side."""
    detectors, given = raw.values.shape[1], dict(given)
    if given.setdefault("detectors", detectors) != detectors:
        raise ValueError(f"detectors={given['detectors']}, but {raw.name} has {detectors} bins.")
    fan = "source_origin" in given or "source_detector" in given
    given.setdefault("detector_pitch", 1.0)
    needed = ("source_origin", "source_detector", "detector_pitch") if fan else ()
    if missing := [name for name in needed if given.get(name) is None]:
        raise ValueError(f"{raw.name} is a fan-beam scan, and needs {' and '.join(missing)} too.")

    pitch = _checks.positive("detector_pitch", given["detector_pitch"])
    bins = detectors + (round(2 * abs(given["detector_offset"]) / pitch) if wide else 0)
    width = bins * pitch
    if fan:
        near, far = (_checks.positive(name, given[name]) for name in needed[:2])
        width = min(width * near / far, 1.4 * near)
    if "pixel_size" in given:
        pixels = width / _checks.positive("pixel_size", given["pixel_size"])
        given.setdefault("size", max(round(pixels), 1))
    size = _checks.count("size", given.setdefault("size", bins))
    given.setdefault("pixel_size", width / size)
    return FanBeam(**given) if fan else ParallelBeam(**given)
