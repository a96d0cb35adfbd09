"""Scans in files of named arrays: NPY, NPZ and MATLAB. Nothing is ever unpickled."""

import math
import struct
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from ..._support import _findings
from ..._support._arguments import Argument
from ..._support._arrays import Array
from ..._support._findings import Finding
from .._files import FileError, check_bytes
from .._projections import field_row, one_row
from .._stack import Request, small
from .._unpacked import Plain
from ..scan import RawScan
from ._units import angle_unit_in, in_degrees, words_of

# Arrays are anything with a shape and a dtype that reads from the file when it is indexed.
Arrays = Mapping[str, Any]

# Each argument's names, the best first. Case, underscores and an angle's unit do not count.
_NAMES = {
    "angles_deg": ("angles", "theta", "angle", "thetas", "rotationangle", "rotationangles"),
    "source_origin": ("sourceorigin", "distancesourceorigin"),
    "source_detector": ("sourcedetector", "distancesourcedetector"),
    "detector_pitch": ("detectorpitch", "pixelsizepost"),
    "detector_offset": ("detectoroffset",),
    "row_pitch": ("rowpitch",),
    "source_z": ("sourcez",),
    "flat": ("flat", "flats", "datawhite", "flatfield", "flatfields", "white"),
    "dark": ("dark", "darks", "datadark", "darkfield", "darkfields"),
}
_HELTOMO = (1, 2, 0)  # its 3-D arrays are (detector, view, row)


def raw_from(arrays: Arrays, request: Request) -> RawScan:
    """Pick out the scan, and whatever else near it bears a known name."""
    name = _chosen(arrays, request.variable)
    own = _belonging_to(name, arrays)
    by_plain = {_plain(other): other for other in reversed(own)}  # the nearest of each name
    found = {
        argument: fitting[0]
        for argument, names in _NAMES.items()
        if (fitting := [by_plain[known] for known in names if known in by_plain])
    }
    if pixel := next((n for n in own if _leaf(n) == "pixel_size"), None):
        found["pixel_size"] = pixel  # only in this spelling: HelTomo's pixelSize is the detector's
    heltomo = _leaf(found.get("source_origin", "")) == "distanceSourceOrigin"
    fields = [arrays[found.pop(role)] if role in found else None for role in ("flat", "dark")]

    geometry: dict[str, Any] = {"detector_pitch": None} if heltomo else {}  # to be asked for
    report: tuple[Finding, ...] = ()
    if listing := found.pop("angles_deg", None):
        angles = arrays[listing]
        unit = getattr(angles, "unit", "") or angle_unit_in(_leaf(listing))
        if heltomo and not unit:
            unit = "deg"
        degrees, report = in_degrees(small(angles), unit)
        geometry |= degrees
        request = request._replace(views=request.views or math.prod(angles.shape))
    heights = found.pop("source_z", None)
    if heights and (request.several or np.ptp(small(arrays[heights]))):
        geometry["source_z"] = small(arrays[heights]).ravel()
    if not request.several:
        found.pop("row_pitch", None)
    geometry |= {argument: float(small(arrays[n]).flat[0]) for argument, n in found.items()}

    shape = tuple(arrays[name].shape)
    stated = heltomo and len(shape) == 3 and request.views in (None, shape[1])
    raw = one_row(arrays[name], request, _HELTOMO if stated else None)
    flat, dark = (None if array is None else field_row(array, raw) for array in fields)
    return replace(
        raw,
        flat=flat,
        dark=dark,
        kind="line_integrals" if heltomo else None,
        ordered=raw.ordered or heltomo,
        geometry=geometry,
        report=raw.report + report,
    )


def _leaf(name: str) -> str:
    return name.rpartition("/")[2]


def _plain(name: str) -> str:
    leaf = _leaf(name)
    unit = angle_unit_in(leaf)
    words = [word for word in words_of(leaf) if word != unit]
    return "" if any(map(str.isdigit, leaf)) else "".join(words)


def _belonging_to(scan: str, arrays: Arrays) -> list[str]:
    """The arrays that are no nearer to another scan, from the nearest. Those with units lead."""

    def nearness(a: str, b: str) -> int:
        return len(set(PurePosixPath(a).parents) & set(PurePosixPath(b).parents))

    rivals = [
        name
        for name in _tables(arrays)
        if _leaf(name) == _leaf(scan) or arrays[name].shape == arrays[scan].shape
    ]
    own = [n for n in arrays if all(nearness(n, scan) >= nearness(n, r) for r in rivals)]
    return sorted(
        own, key=lambda n: (-nearness(n, scan), n.count("/"), not angle_unit_in(_leaf(n)))
    )


def _tables(arrays: Arrays) -> list[str]:
    """The arrays that could be a scan."""
    return [
        name
        for name, array in arrays.items()
        if sum(length > 1 for length in array.shape or ()) > 1
        and _plain(name) not in _NAMES["flat"] + _NAMES["dark"]
    ]


def _chosen(arrays: Arrays, variable: str | None) -> str:
    tables = _tables(arrays)
    if variable is not None:
        wanted = {str(variable).strip("/"), str(variable).replace(".", "/").strip("/")}
        named = [name for name in arrays if name in wanted]
        named = named or [name for name in arrays if _leaf(name) in wanted]
        named = named or [name for name in tables if name.rpartition("/")[0] in wanted]
    else:
        named = [name for name in tables if _leaf(name).lower() == "sinogram"] or tables
    if len(named) == 1:
        if variable is None and "ctlab_format" in arrays:
            advice = _findings.advice("; open it with load_result")
            fault = _findings.error(
                "picture", "is a saved reconstruction and not a scan", advice, "."
            )
            raise FileError(fault)
        return named[0]
    if not tables:
        raise FileError("holds no array with two or three axes.")
    listed = ", ".join(map(repr, tables[:10]))
    fault = _findings.error(
        "which-array",
        f"holds the arrays {listed}",
        _findings.advice("; say which is the scan with ", Argument("variable", ...)),
        ".",
        cure={"variable": ...},
        alternatives=[{"variable": name} for name in tables],
    )
    raise FileError(fault)


def npy(path: Path) -> Any:
    """The array, not yet read."""
    with path.open("rb") as file:
        _header(file)
    array = np.load(path, mmap_mode="r", allow_pickle=False)
    is_stack = array.ndim == 3 and array.size and array.flags.c_contiguous
    return Plain(path, array.shape, array.dtype, array.offset) if is_stack else array


class _Member:
    """An array in an NPZ file."""

    def __init__(self, path: Path, archive: zipfile.ZipFile, name: str) -> None:
        self._path, self._name = path, name
        with archive.open(name) as file:
            self.shape, self.is_reversed, self.dtype = _header(file)
        self.packed_as = path, name  # see `_unpacked`

    def __getitem__(self, index: Any) -> Array:
        if len(self.shape) == 3 and isinstance(index, tuple) and set(map(type, index)) == {slice}:
            return self._block(index)
        check_bytes(math.prod(self.shape) * self.dtype.itemsize)
        with np.load(self._path, allow_pickle=False) as archive:
            return archive[self._name][index]

    def planes(self) -> Iterator[Array]:
        """The pictures as they are stored, unpacked one at a time."""
        count, *picture = self.shape[:: -1 if self.is_reversed else 1]
        check_bytes(size := math.prod(picture) * self.dtype.itemsize)
        with zipfile.ZipFile(self._path) as archive, archive.open(self._name) as file:
            _header(file)
            for _ in range(count):
                yield np.frombuffer(file.read(size), self.dtype).reshape(picture)

    def _block(self, index: tuple[slice, ...]) -> Array:
        step = -1 if self.is_reversed else 1
        (which, *part), count = index[::step], self.shape[::step][0]
        wanted = (plane for k, plane in enumerate(self.planes()) if k in range(count)[which])
        parts = [plane[tuple(part)].copy() for plane in wanted]
        return np.transpose(parts) if self.is_reversed else np.array(parts)


def npz(path: Path) -> Arrays:
    """The arrays by name, of which only the headers are read so far."""
    with zipfile.ZipFile(path) as archive:
        names = [name for name in archive.namelist() if name.endswith(".npy")]
        if not names:
            raise FileError("is a ZIP archive with no NumPy arrays in it; unpack it first.")
        return {name.removesuffix(".npy"): _Member(path, archive, name) for name in names}


def _header(file: Any) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    old = np.lib.format.read_magic(file) == (1, 0)
    read = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
    shape, fortran, dtype = read(file)
    if dtype.hasobject:
        raise FileError("holds pickled Python objects, which are never loaded; save plain arrays.")
    return shape, fortran, dtype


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
