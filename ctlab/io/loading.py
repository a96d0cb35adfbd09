"""From a file to a `Scan`: read it, work out what it shows, and prepare it."""

from dataclasses import fields, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._arrays import Array
from ..geometry import FanBeam, ParallelBeam, PlanarGeometry
from . import _named, _table, preparation
from ._files import FileError, PathLike, as_path, detector_row, format_of, reading
from .axis import find_axis
from .scan import RawScan, Scan

_GEOMETRY = [field.name for field in fields(FanBeam)]
_KINDS = (None, "counts", "transmission", "line_integrals")


def read_raw(
    path: PathLike,
    *,
    row: int | None = None,
    variable: str | None = None,
    follow_links: bool = True,
) -> RawScan:
    """What a file holds for one detector row, before any correction. See `load_scan`."""
    path = as_path(path)
    format = format_of(path)
    with reading(path, format):
        if format in ("HDF5", "MATLAB 7.3"):
            from . import _hdf5

            raw = _hdf5.read(path, row, variable, follow_links, matlab=format != "HDF5")
        elif format in ("MATLAB", "NPZ", "NPY"):
            read = {"MATLAB": _named.matlab, "NPZ": _named.npz}.get(format)
            arrays = read(path) if read else {"sinogram": _named.npy(path)}
            raw = _named.raw_from(arrays, row, variable)
        elif format in ("TIFF", "folder", "PNG", "CSV"):
            from . import _pictures

            if format in ("TIFF", "folder"):
                raw = (_pictures.tiff if format == "TIFF" else _pictures.folder)(path, row)
            else:
                detector_row(row, 1)
                raw = _table.read(path) if format == "CSV" else RawScan(_pictures.picture(path))
        elif format in ("DICOM", "JPEG"):
            raise FileError(f"is a {format} picture and not a scan; open it with load_image.")
        else:
            raise FileError(
                "is not a scan in HDF5, NeXus, MATLAB, TIFF, PNG, NPY, NPZ or CSV format."
            )
    return replace(raw, name=path.name)


def load_scan(
    path: PathLike | RawScan,
    *,
    row: int | None = None,
    variable: str | None = None,
    follow_links: bool = True,
    kind: str | None = None,
    transpose: bool | None = None,
    flat: PathLike | ArrayLike | None = None,
    dark: PathLike | ArrayLike | None = None,
    repair: bool = True,
    stripes: bool = False,
    axis: float | None = None,
    **geometry: Any,
) -> Scan:
    """Read a measured scan and prepare it. What the file leaves open must be given.

    Parameters
    ----------
    path
        Data Exchange or NXtomo HDF5, MATLAB, a TIFF stack or folder, or a bare sinogram as TIFF,
        PNG, NPY, NPZ or CSV. A `RawScan` will do too.
    row, variable
        The detector row (by default the middle one), and the array's name if there are several.
    follow_links
        False refuses an HDF5 file that refers to other files. Use it for a stranger's upload.
    kind
        ``"counts"``, ``"transmission"`` or ``"line_integrals"``. By default the air at the
        detector's ends decides: it is bright in counts and dark in line integrals.
    transpose
        Whether the file is ``[detector, view]``. By default the number of angles decides.
    flat, dark
        Arrays, or TIFF files or folders. Without a flat, counts are divided by the air's level.
    repair, stripes
        Whether to `repair` faulty columns (NaN is always repaired), and to `remove_stripes`.
    axis
        The rotation axis's column. It is found unless it or ``detector_offset`` is given.
    geometry
        Any argument of `ParallelBeam` or `FanBeam`. By default the image is as wide as the
        detector, with a pixel for each bin.
    """
    if unknown := geometry.keys() - _GEOMETRY:
        raise ValueError(
            f"{min(unknown)} is not an option. The geometry's are {', '.join(_GEOMETRY)}."
        )
    if axis is not None and "detector_offset" in geometry:
        raise ValueError("axis and detector_offset say the same thing. Give only one.")
    _checks.one_of("kind", kind, _KINDS)
    options = {"row": row, "variable": variable, "follow_links": follow_links}
    raw = path if isinstance(path, RawScan) else read_raw(path, **options)  # type: ignore[arg-type]
    given = {**raw.geometry, **{k: v for k, v in geometry.items() if v is not None}}
    raw = _by_view(raw, given.get("angles_deg"), transpose)
    flat, dark = _field(flat, raw.flat, row), _field(dark, raw.dark, row)
    raw = replace(raw, flat=flat, dark=dark, kind=kind or raw.kind)

    sinogram, report = _line_integrals(raw, _checks.flag("repair", repair))
    if _checks.flag("stripes", stripes):
        sinogram, note = preparation.remove_stripes(sinogram)
        report.append(note)
    scan = Scan(_geometry(raw, given), sinogram, name=raw.name, credit=raw.credit)
    if axis is None and "detector_offset" not in given:
        try:
            axis = find_axis(scan.geometry, sinogram)
            report.append(f"Found the rotation axis at column {axis:g}.")
        except ValueError as error:
            report.append(f"{error} It is taken to be at the detector's middle.")
    scan = scan if axis is None else scan.with_axis(axis)
    return replace(scan, report=tuple(filter(None, [*raw.report, *report])))


def _by_view(raw: RawScan, angles: ArrayLike | None, transpose: bool | None) -> RawScan:
    """With the views along the first axis."""
    shape = raw.values.shape
    if angles is None:
        raise ValueError(
            f"{raw.name} holds {shape[0]} × {shape[1]} values but does not give their angles in a "
            "known unit; pass angles_deg."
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
            f"{angles.size} angles of angles_deg."
        )
    if transpose:
        note = "Transposed the array, so that each row is a view."
        raw = replace(raw, values=raw.values.T.copy(), report=(*raw.report, note))
    if raw.values.shape[1] > 1 and np.ptp(angles) and np.allclose(raw.values[:, 0], angles.ravel()):
        note = "Skipped a first column that lists the angles."
        raw = replace(raw, values=raw.values[:, 1:].copy(), report=(*raw.report, note))
    return raw


def _field(given: Any, own: Array | None, row: int | None) -> Any:
    if not (isinstance(given, str) or hasattr(given, "__fspath__")):
        return own if given is None else given
    from . import _pictures

    path = as_path(given)
    files = _pictures.tiffs_in(path) if format_of(path) == "folder" else [path]
    with reading(path, "TIFF"):
        return _pictures.tiff_rows(files, row)[0]


def _line_integrals(raw: RawScan, columns: bool) -> tuple[Array, list[str]]:
    if not np.isfinite(raw.values).any():
        raise ValueError(f"{raw.name} holds no finite value.")
    values, flat, report = raw.values, raw.flat, []
    kind = raw.kind or ("counts" if flat is not None or raw.dark is not None else None)
    if kind is None:
        kind = _kind(raw)
        report.append(f"Took the values as {kind.replace('_', ' ')}, by the detector's ends.")
    if kind == "line_integrals":
        values, note = preparation.repair(values, dead=columns, erratic=False)
        return values, [*report, note]
    if kind == "counts":
        level = max(map(_finite_median, _ends(values)))
        dark = 0 if raw.dark is None else raw.dark
        values, note = preparation.flat_field(values, level if flat is None else flat, dark)
        no_flat = f"There is no flat field: divided by {level:.5g}, the level of the air."
        report.append(no_flat if flat is None else note)
    values, logarithm = preparation.minus_log(values)
    values, repaired = preparation.repair(values, dead=columns, erratic=columns)
    return values, [*report, logarithm, repaired]


def _ends(values: Array) -> tuple[Array, Array]:
    width = max(values.shape[1] // 25, 1)
    return values[:, :width], values[:, -width:]


def _finite_median(values: Array) -> float:
    finite = values[np.isfinite(values)]
    return float(np.median(finite)) if finite.size else 0.0


def _kind(raw: RawScan) -> str:
    values = preparation.repair(raw.values, dead=False, erratic=False).values
    ends = [_finite_median(end) for end in _ends(values)]
    contrast = (np.mean(ends) - values.mean(dtype=float)) / (values.std(dtype=float) or 1)
    if (contrast < -0.1 and (contrast < -0.5 or min(ends) < 0.1 * values.max())) or not any(ends):
        return "line_integrals"
    if contrast > 0.1 and min(ends) > 0 and np.mean(values > max(ends) * 1.25) < 0.02:
        return "transmission" if abs(max(ends) - 1) < 0.02 else "counts"
    raise ValueError(
        f"{raw.name} shows no air at the detector's ends, so its values could be counts or line "
        "integrals; pass kind='counts' or kind='line_integrals'."
    )


def _geometry(raw: RawScan, given: dict[str, Any]) -> PlanarGeometry:
    detectors = raw.values.shape[1]
    if given.setdefault("detectors", detectors) != detectors:
        raise ValueError(f"detectors={given['detectors']}, but {raw.name} has {detectors} bins.")
    fan = "source_origin" in given or "source_detector" in given
    given.setdefault("detector_pitch", 1.0)
    needed = ("source_origin", "source_detector", "detector_pitch") if fan else ()
    if missing := [name for name in needed if given.get(name) is None]:
        raise ValueError(f"{raw.name} is a fan-beam scan, and needs {' and '.join(missing)} too.")

    width = detectors * _checks.positive("detector_pitch", given["detector_pitch"])
    if fan:
        near, far = (_checks.positive(name, given[name]) for name in needed[:2])
        width = min(width * near / far, 1.4 * near)
    if "pixel_size" in given:
        pixels = width / _checks.positive("pixel_size", given["pixel_size"])
        given.setdefault("size", max(round(pixels), 1))
    size = _checks.count("size", given.setdefault("size", detectors))
    given.setdefault("pixel_size", width / size)
    return FanBeam(**given) if fan else ParallelBeam(**given)
