"""Scans in HDF5: APS Data Exchange, NeXus NXtomo, MATLAB 7.3, or plain named arrays."""

import math
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import Any

import h5py
import numpy as np

from ._files import FileError, check_bytes
from ._named import field_row, in_degrees, one_row, raw_from, small
from .scan import RawScan

_PROJECTION, _FLAT, _DARK = 0, 1, 2  # NXtomo's image keys


def read(
    path: Path, row: int | None, variable: str | None, follow_links: bool, matlab: bool
) -> RawScan:
    with h5py.File(path, "r") as file:
        names, links = _contents(file)
        if not follow_links:
            _refuse_other_files(file, names, links)
        keys = [name for name in [*names, *links] if name.endswith("detector/image_key")]
        if variable is None and {"exchange", "exchange/data"} & {*names, *links}:
            return _data_exchange(file, row)
        if variable is None and keys:
            return _nxtomo(file, keys[0].removesuffix("instrument/detector/image_key"), row)
        arrays = {n: file[n] for n in names if isinstance(file[n], h5py.Dataset) and n[0] != "#"}
        if matlab:
            arrays = {name: _Transposed(array) for name, array in arrays.items()}
            arrays = {name: array for name, array in arrays.items() if not array.is_text}
        return raw_from({name: _checked(array) for name, array in arrays.items()}, row, variable)


def _contents(file: h5py.File) -> tuple[list[str], dict[str, Any]]:
    """The names of what the file itself holds, and its other links. None of those is followed."""
    kinds: dict[str, int] = {}
    file.id.links.visit(lambda name, info: kinds.update({name.decode(): info.type}), info=True)
    own = [name for name, kind in kinds.items() if kind == h5py.h5l.TYPE_HARD]
    others = kinds.keys() - set(own)
    return own, {name: file.id.links.get_val(name.encode()) for name in sorted(others)}


def _refuse_other_files(file: h5py.File, names: list[str], links: dict[str, Any]) -> None:
    for target in links.values():
        if isinstance(target, tuple):
            other = PurePosixPath(target[0].decode(errors="replace")).name
            raise FileError(
                f"has an external link to {other}, which is broken here: only the file itself may "
                "be read, so it must hold its own pixel data."
            )
    for name in names:
        if isinstance(array := file[name], h5py.Dataset) and (array.is_virtual or array.external):
            raise FileError(
                f"keeps {name} in external files, and only the file itself may be read."
            )


def _dataset(file: h5py.File, name: str, required: bool = False) -> Any:
    if (found := file.get(name)) is not None:
        return _checked(found)
    if isinstance(link := file.get(name, getlink=True), h5py.ExternalLink):
        what = "its pixel data" if required else name
        raise FileError(f"has a broken link to {what}: {link.filename} is missing or unreadable.")
    if required:
        raise FileError(f"has no pixel data at {name}.")
    return None


def _checked(array: Any) -> Any:
    """To read one value, HDF5 unpacks the whole chunk around it."""
    check_bytes(math.prod(array.chunks or ()) * array.dtype.itemsize)
    return array


def _text(value: Any) -> str:
    value = np.ravel(value)[0]
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _data_exchange(file: h5py.File, row: int | None) -> RawScan:
    data = _dataset(file, "exchange/data", required=True)
    by_row = _text(data.attrs.get("axes", "")).startswith("y:")

    def frames(array: Any) -> Any:
        return _Transposed(array, (1, 0, 2)) if by_row and array.ndim == 3 else array

    values, report = one_row(frames(data), row)
    flat, dark = (
        field_row(frames(field), frames(data), row) if field is not None and field.size else None
        for field in (_dataset(file, f"exchange/data_{name}") for name in ("white", "dark"))
    )
    raw = RawScan(values, flat, dark, ordered=True, report=report)
    if (theta := _dataset(file, "exchange/theta")) is None:
        return raw
    geometry, note = in_degrees(small(theta), _text(theta.attrs.get("units", "")))
    return replace(raw, geometry=geometry, report=report + note)


def _nxtomo(file: h5py.File, entry: str, row: int | None) -> RawScan:
    frames, report = one_row(_dataset(file, f"{entry}instrument/detector/data", True), row)
    keys = small(_dataset(file, f"{entry}instrument/detector/image_key")).ravel()
    angles = _dataset(file, f"{entry}sample/rotation_angle")
    for name, count in (
        ("image keys", keys.size),
        ("angles", getattr(angles, "size", len(frames))),
    ):
        if count != len(frames):
            raise FileError(f"has {len(frames)} frames but {count} {name}.")
    if not (views := keys == _PROJECTION).any():
        raise FileError("holds no projections, only flat and dark fields.")
    flat, dark = (frames[keys == key] if key in keys else None for key in (_FLAT, _DARK))
    raw = RawScan(frames[views], flat, dark, ordered=True, report=report)
    if angles is None:
        return raw
    geometry, note = in_degrees(small(angles).ravel()[views], _text(angles.attrs.get("units", "")))
    return replace(raw, geometry=geometry, report=report + note)


class _Transposed:
    """A dataset with its axes in another order: by default reversed, as MATLAB stores them."""

    def __init__(self, array: h5py.Dataset, axes: tuple[int, ...] = ()) -> None:
        self._array, self._axes = array, axes or tuple(reversed(range(array.ndim)))
        self.shape = tuple(array.shape[axis] for axis in self._axes)
        self.dtype, self.chunks = array.dtype, array.chunks
        self.is_text = _text(array.attrs.get("MATLAB_class", "")) in ("char", "cell")

    def __getitem__(self, index: Any) -> Any:
        if index is Ellipsis:
            return self._array[...].transpose(self._axes)
        place = [slice(None)] * 3
        place[self._axes[1]] = index[1]  # the only other index in use is [:, row]
        part = self._array[tuple(place)]
        return part if self._axes[0] < self._axes[2] else part.T
