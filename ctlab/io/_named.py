"""Scans in files of named arrays: NPY, NPZ and MATLAB. Nothing is ever unpickled."""

import math
import struct
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from .._arrays import Array
from ._files import FileError, check_bytes, check_size, detector_row, numbers
from .scan import RawScan

# Arrays are anything with a shape and a dtype that reads from the file when it is indexed.
Arrays = Mapping[str, Any]

_ANGLES = ("angles_deg", "angles", "theta", "angles_rad")
_LENGTHS = {
    "source_origin": ("source_origin", "distanceSourceOrigin"),
    "source_detector": ("source_detector", "distanceSourceDetector"),
    "detector_pitch": ("detector_pitch", "pixelSizePost"),  # HTC's pixelSize is before binning
    "detector_offset": ("detector_offset",),
    "pixel_size": ("pixel_size",),
}
_FIELDS = {"flat": ("flat", "flats", "data_white"), "dark": ("dark", "darks", "data_dark")}


def one_row(array: Any, row: int | None) -> tuple[Array, tuple[str, ...]]:
    """A 2-D array, or one detector row of ``[frame, row, detector]``, and a note of which."""
    shape = tuple(array.shape or ())
    if len(shape) not in (2, 3):
        raise FileError(f"holds an array of shape {shape}, where two or three axes are due.")
    check_size((shape[0], shape[-1]))
    if array.dtype.kind not in "biuf":
        numbers(np.empty(0, array.dtype))
    index = detector_row(row, 1 if len(shape) == 2 else shape[1])
    if len(shape) == 2:
        return numbers(array[...]), ()
    return numbers(array[:, index]), (f"Read detector row {index} of {shape[1]}.",)


def field_row(array: Any, data: Any, row: int | None) -> Array:
    """A flat or dark field's frames, at the same detector row as the data."""
    shape = tuple(array.shape)
    if len(data.shape) == 3 and len(shape) > 1 and shape[-2:] != tuple(data.shape[1:]):
        raise FileError(f"has a flat or dark field of {shape} for views of {data.shape[1:]}.")
    if len(shape) == 3:
        return one_row(array, row)[0]
    frames = np.atleast_2d(small(array))
    return (
        frames[[detector_row(row, shape[0])]] if len(data.shape) == 3 == len(shape) + 1 else frames
    )


def small(array: Any) -> Array:
    """The whole of an array, such as the angles."""
    check_size(array.shape)
    return numbers(array[...], float)


def in_degrees(angles: Array, unit: str = "") -> tuple[dict[str, Array], tuple[str, ...]]:
    """``angles_deg`` and a note. It is left out if neither the unit nor the values settle it."""
    angles, unit = angles.ravel(), unit.lower()
    if "rad" not in unit and "deg" not in unit:
        whole = np.all(angles == np.round(angles))
        if np.abs(angles).max() > 4 * math.pi + 0.01 or whole:
            unit = "deg"
        elif np.ptp(angles) > 1.5 and np.abs(angles).max() <= 2 * math.pi + 0.01:
            unit = "rad"
        else:
            return {}, ("The file's angles could be degrees or radians.",)
    if "rad" in unit:
        return {"angles_deg": np.degrees(angles)}, ("Converted the angles from radians.",)
    return {"angles_deg": angles}, ()


def raw_from(arrays: Arrays, row: int | None, variable: str | None) -> RawScan:
    """Pick out the scan, and whatever else bears a known name."""
    by_leaf = {name.rsplit("/", 1)[-1]: array for name, array in arrays.items()}
    name = _chosen(arrays, variable)
    values, report = one_row(arrays[name], row)

    def first(names: tuple[str, ...]) -> str | None:
        return next((name for name in names if name in by_leaf), None)

    geometry: dict[str, Any] = {}
    for argument, names in _LENGTHS.items():
        if found := first(names):
            geometry[argument] = float(small(by_leaf[found]).flat[0])
    htc = "distanceSourceOrigin" in by_leaf
    if found := first(_ANGLES):
        angles, note = in_degrees(small(by_leaf[found]), "deg" if htc else found)
        geometry, report = geometry | angles, report + note
    if htc and "detector_pitch" not in geometry:
        geometry["detector_pitch"] = None  # it matters here, so it must be asked for
    flat, dark = (
        field_row(by_leaf[found], arrays[name], row) if (found := first(names)) else None
        for names in _FIELDS.values()
    )
    ordered = htc or len(arrays[name].shape) == 3
    kind = "line_integrals" if htc else None
    return RawScan(values, flat, dark, kind, ordered, geometry, report)


def _chosen(arrays: Arrays, variable: str | None) -> str:
    fields = [name for names in _FIELDS.values() for name in names]
    leaves = {name: name.rsplit("/", 1)[-1] for name in arrays}
    tables = [
        name
        for name, array in arrays.items()
        if sum(length > 1 for length in array.shape or ()) > 1 and leaves[name] not in fields
    ]
    if variable is not None:
        wanted = str(variable).replace(".", "/").strip("/")
        tables_named = [name for name in arrays if wanted in (name, leaves[name])]
    else:
        tables_named = [name for name in tables if leaves[name].lower() == "sinogram"] or tables
    if len(tables_named) == 1:
        if variable is None and "ctlab_format" in arrays:
            raise FileError("is a saved reconstruction and not a scan; open it with load_result.")
        return tables_named[0]
    if not tables:
        raise FileError("holds no array with two or three axes.")
    listed = ", ".join(map(repr, tables[:10]))
    raise FileError(f"holds the arrays {listed}; say which is the scan with variable=.")


def npy(path: Path) -> Array:
    """The array, mapped and not yet read."""
    with path.open("rb") as file:
        _header(file)
    return np.load(path, mmap_mode="r", allow_pickle=False)


class _Member:
    """An array in an NPZ file."""

    def __init__(self, path: Path, archive: zipfile.ZipFile, name: str) -> None:
        self._path, self._name = path, name
        with archive.open(name) as file:
            self.shape, self.dtype = _header(file)

    def __getitem__(self, index: Any) -> Array:
        check_bytes(math.prod(self.shape) * self.dtype.itemsize)
        with np.load(self._path, allow_pickle=False) as archive:
            return archive[self._name][index]


def npz(path: Path) -> Arrays:
    """The arrays by name, of which only the headers are read so far."""
    with zipfile.ZipFile(path) as archive:
        names = [name for name in archive.namelist() if name.endswith(".npy")]
        if not names:
            raise FileError("is a ZIP archive with no NumPy arrays in it; unpack it first.")
        return {name.removesuffix(".npy"): _Member(path, archive, name) for name in names}


def _header(file: Any) -> tuple[tuple[int, ...], np.dtype[Any]]:
    old = np.lib.format.read_magic(file) == (1, 0)
    read = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
    shape, _, dtype = read(file)
    if dtype.hasobject:
        raise FileError("holds pickled Python objects, which are never loaded; save plain arrays.")
    return shape, dtype


def matlab(path: Path) -> Arrays:
    """The numeric variables of a version 5 to 7 file. A struct's fields are "struct/field"."""
    from scipy.io import loadmat

    check_bytes(_unpacked_size(path))

    def flattened(fields: Mapping[str, Any], prefix: str) -> dict[str, Array]:
        found: dict[str, Array] = {}
        for name, value in fields.items():
            if isinstance(value, dict):
                found |= flattened(value, f"{prefix}{name}/")
            elif (
                isinstance(value, int | float | np.ndarray)
                and np.asarray(value).dtype.kind in "biufc"
            ):
                found[prefix + name] = np.asarray(value)
        return found

    return flattened(loadmat(path, simplify_cells=True), "")


def _unpacked_size(path: Path) -> int:
    """Each variable starts with its type and length; a compressed one holds another such tag."""
    compressed, total = 15, 0
    with path.open("rb") as file:
        tag = "<II" if file.read(128)[126:] == b"IM" else ">II"
        while header := file.read(8):
            kind, length = struct.unpack(tag, header)
            end = file.tell() + length
            if end > path.stat().st_size:
                raise FileError("is cut short.")
            if kind == compressed:
                length = struct.unpack(tag, zlib.decompressobj().decompress(file.read(4096), 8))[1]
            total += length
            file.seek(end)
    return total
