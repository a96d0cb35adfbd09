"""Opening HDF5 files and their datasets safely. Plain named arrays, and MATLAB 7.3."""

import math
import os
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import Any

import h5py
import hdf5plugin  # noqa: F401 (it teaches h5py bitshuffle, LZ4, Blosc and Zstandard)
import numpy as np

from .._files import FileError, check_bytes
from .._stack import Request
from ..scan import RawScan
from ._named import raw_from

_FEW_PLANES = 16  # so many pictures can be held at once


def opened(path: Path, follow_links: bool) -> h5py.File:
    """Without ``follow_links``, a file that refers to another in any way is refused."""
    file = h5py.File(path, "r")
    try:
        if not follow_links:
            _refuse_other_files(file)
    except BaseException:
        file.close()
        raise
    return file


def read(file: h5py.File, request: Request, matlab: bool) -> RawScan:
    """A file of no known layout, whose arrays go by their names."""
    own, links = _contents(file)
    arrays = {name: file[name] for name in own if name[0] != "#"}
    known = set(arrays.values())
    arrays |= {name: found for name in links if (found := file.get(name)) and found not in known}
    if request.variable and (named := file.get(str(request.variable))) is not None:
        arrays[str(request.variable).strip("/")] = named
    datasets = {
        name: _Dataset(array, matlab)
        for name, array in arrays.items()
        if isinstance(array, h5py.Dataset)
        and attribute(array, "MATLAB_class") not in ("char", "cell")
    }
    if not any(len(d.shape) > 1 for d in datasets.values()):
        for name in links:
            dataset(file, name)  # if the scan is behind a broken link, say so
    return raw_from(datasets, request)


def dataset(group: h5py.Group, *names: str, required: bool = False) -> Any:
    """The first of these that is there, or None."""
    for name in names:
        if isinstance(found := group.get(name), h5py.Dataset):
            return _Dataset(found)
        if found is None and isinstance(link := _link(group, name), h5py.ExternalLink):
            what = "its pixel data" if required else name
            raise FileError(
                f"has a broken link to {what}: {link.filename} is missing or unreadable."
            )
    if required:
        raise FileError(f"has no pixel data at {group.name.rstrip('/')}/{names[0]}.")
    return None


def attribute(node: Any, name: str) -> str:
    """As text, and "" if it is absent. A list is joined with colons."""
    values = np.ravel(node.attrs.get(name, ""))
    return ":".join(v.decode(errors="replace") if isinstance(v, bytes) else str(v) for v in values)


class _Dataset:
    """A dataset that is checked before it is read. MATLAB stores its axes in reverse."""

    def __init__(self, array: h5py.Dataset, matlab: bool = False) -> None:
        self._array, self._step = array, -1 if matlab else 1
        self.shape, self.dtype = (array.shape or ())[:: self._step], array.dtype
        self.attrs, self.unit = array.attrs, attribute(array, "units") or attribute(array, "unit")
        self.size = array.size or 0

    def __getitem__(self, index: Any) -> Any:
        _check(self._array)
        try:
            values = self._array[index if index is Ellipsis else index[:: self._step]]
        except OSError:
            # A filter does not say why it failed. If for want of memory, this fails too.
            np.empty((3, *(self._array.chunks or ())), self.dtype)
            raise
        return np.transpose(values) if self._step < 0 else values

    @property
    def packed_as(self) -> tuple[str, str] | None:
        """See `_unpacked`. Other chunks than these cut the pictures up, so rows are cheap."""
        chunks = _check(self._array) if self._step > 0 else []
        if chunks and all(c[0] <= _FEW_PLANES or c[1:] == self.shape[1:] for c in chunks):
            return self._array.file.filename, self._array.name
        return None

    def planes(self) -> Iterator[Any]:
        step = max(chunk[0] for chunk in _check(self._array))
        for first in range(0, self.shape[0], step):
            yield from self._array[first : first + step]


def _check(array: h5py.Dataset, depth: int = 0) -> list[tuple[int, ...]]:
    """HDF5 unpacks a whole chunk for one value, and reads a missing source as zeros.

    Returns the shapes of the compressed chunks, in the array or in its sources.
    """
    check_bytes(math.prod(array.chunks or ()) * array.dtype.itemsize)
    settings = array.id.get_create_plist()
    for code, *_ in map(settings.get_filter, range(settings.get_nfilters())):
        if not h5py.h5z.filter_avail(code):
            raise FileError(
                f"is compressed with HDF5 filter {code}, for which no plug-in is installed."
            )
    chunks = [array.chunks] if settings.get_nfilters() else []
    if not array.is_virtual or depth > 8:
        return chunks
    for name, inside in sorted({(s.file_name, s.dset_name) for s in array.virtual_sources()}):
        own = Path(array.file.filename)
        folders = filter(None, [os.environ.get("HDF5_VDS_PREFIX"), own.parent])
        places = [Path(folder, part) for folder in folders for part in (name, Path(name).name)]
        path = own if name == "." else next(filter(Path.is_file, [*places, Path(name)]), None)
        if "%b" in name + inside:  # a series of any length, which HDF5 counts by itself
            continue
        if path is None or not h5py.is_hdf5(path):
            raise FileError(f"keeps part of its data in {name}, which is missing or unreadable.")
        with h5py.File(path, "r") as source:
            if not isinstance(part := source.get(inside), h5py.Dataset):
                raise FileError(
                    f"keeps part of its data at {inside} in {path.name}, which lacks it."
                )
            chunks += [(1,) * (array.ndim - len(c)) + c for c in _check(part, depth + 1)]
    return chunks


def _link(group: h5py.Group, name: str) -> Any:
    """The link at which the way to ``name`` ends, through any soft ones."""
    for _ in range(8):
        while "/" in name.strip("/") and group.get(parent := name.rpartition("/")[0]) is None:
            name = parent
        if not isinstance(link := group.get(name, getlink=True), h5py.SoftLink):
            break
        name = str(PurePosixPath(name).parent / link.path)
    return link


def _contents(file: h5py.File) -> tuple[list[str], dict[str, Any]]:
    """The names of what the file itself holds, and its other links. None of those is followed."""
    kinds: dict[str, int] = {}
    file.id.links.visit(lambda name, info: kinds.update({name.decode(): info.type}), info=True)
    own = [name for name, kind in kinds.items() if kind == h5py.h5l.TYPE_HARD]
    others = kinds.keys() - set(own)
    return own, {name: file.id.links.get_val(name.encode()) for name in sorted(others)}


def _refuse_other_files(file: h5py.File) -> None:
    names, links = _contents(file)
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
