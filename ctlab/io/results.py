"""Writing a reconstruction or a scan to a file, and reading a reconstruction back."""

import io
import json
import os
import re
import zipfile
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import ArrayLike

from .._support import _checks
from .._support._arrays import Array, Image
from ..geometry import Geometry
from ._files import FileError, PathLike, as_path, format_of, reading
from ._formats import _named, _saved
from ._writing import taken, write_whole
from .scan import Scan

FORMAT_VERSION = 3  # the newest that can be read. A file gets the oldest that can hold it
_ADDED_IN = {"source_z": 2, "slices": 2, "curved": 3, "row_offset": 3, "vectors": 3}
_SUFFIXES = (".tif", ".tiff", ".png", ".npz")


@dataclass(frozen=True, eq=False)
class Saved:
    """A reconstruction with how it was made: what an NPZ file from `save` holds."""

    image: Image
    geometry: Geometry | None = None
    method: str = ""
    parameters: Mapping[str, Any] = field(default_factory=dict)
    history: Mapping[str, Array] = field(default_factory=dict)

    def as_npz(self) -> bytes:
        """The file's bytes. A parameter that is a function is stored by its name."""
        return _saved.npz_bytes({"image": self.image, **self._besides_the_image()})

    def _besides_the_image(self) -> dict[str, Any]:
        geometry = None if self.geometry is None else _saved.described(self.geometry)
        about = {"geometry": geometry, "method": self.method, "parameters": dict(self.parameters)}
        version = _saved.oldest_version(geometry or {}, _ADDED_IN)
        history = {f"history_{k}": np.asarray(v, float) for k, v in self.history.items()}
        return {"ctlab_format": version, "about": json.dumps(about, default=_plain), **history}


def save(
    path: PathLike,
    image: ArrayLike | Scan,
    *,
    geometry: Geometry | None = None,
    method: str = "",
    parameters: Mapping[str, Any] | None = None,
    history: Mapping[str, Any] | None = None,
    overwrite: bool = False,
    unit: str = "mm",
) -> Path:
    """Write an image as TIFF (float32), PNG (16 bits, from its least to its greatest value) or NPZ.

    Only NPZ keeps the other arguments, for `load_result`. TIFF and NPZ also take a volume. With
    its ``geometry``, whose lengths are in ``unit``, a TIFF tells ImageJ the size of its pixels.
    A `Scan` is written as NPZ, and `load_scan` gives it back as it was.
    The file appears whole or not at all, and an existing one is replaced only with ``overwrite``.
    """
    path = check_target(path, _checks.flag("overwrite", overwrite))
    if isinstance(image, Scan):
        if path.suffix.lower() != ".npz":
            raise ValueError(f"{path.name} must end in .npz: no other file can hold a whole Scan.")
        if geometry is not None or method or parameters or history:
            raise ValueError("A Scan has its own geometry, and no method, parameters or history.")
        write_whole(path, _saved.scan_bytes(image), overwrite)
        return path
    saved = Saved(_checks.array("image", image), geometry, method, parameters or {}, history or {})
    pixel = geometry.pixel_size if isinstance(geometry, Geometry) else 0
    write_result(path, saved, (pixel, pixel, unit), overwrite)
    return path


def write_result(
    path: Path, saved: Saved, voxel: tuple[float, float, str], overwrite: bool
) -> None:
    """As `save`. A TIFF's ``voxel`` is its pixel's side, its slices' spacing, and their unit."""
    image, suffix = _checks.array("image", saved.image), path.suffix.lower()
    if image.ndim != 2 and (image.ndim != 3 or suffix == ".png"):
        raise ValueError(f"image has shape {image.shape}, which a {suffix} file cannot hold.")
    if suffix in (".npz", ".png"):
        write_whole(path, saved.as_npz() if suffix == ".npz" else _png(image), overwrite)
    else:
        slices = image.reshape(-1, *image.shape[-2:])
        write_whole(path, stack_writer(slices, image.shape, *voxel), overwrite)


def load_result(path: PathLike) -> Saved:
    """An NPZ file written by `save`, a dashboard or ``ctlab reconstruct``."""
    path = as_path(path)
    format = format_of(path)
    with reading(path, "a saved reconstruction"):
        arrays = _named.npz(path) if format == "NPZ" else {}
        if _saved.MARK in arrays:
            raise FileError("is a saved scan and not a reconstruction; open it with load_scan.")
        if "ctlab_format" not in arrays:
            raise FileError("is not an NPZ file written by ctlab.save.")
        _saved.check_version(arrays["ctlab_format"], FORMAT_VERSION)
        about = json.loads(str(arrays["about"][...]))
        geometry = _saved.geometry_from(about["geometry"]) if about["geometry"] else None
        history = {k[8:]: v[...] for k, v in arrays.items() if k.startswith("history_")}
        image = _saved.whole(arrays["image"])
        return Saved(image, geometry, about["method"], about["parameters"], history)


def check_target(path: PathLike, overwrite: bool) -> Path:
    """Refuse a path that `save` could not write, before a long run and not after it."""
    path = as_path(path)
    if path.suffix.lower() not in _SUFFIXES:
        raise ValueError(f"{path.name} must end in one of {', '.join(_SUFFIXES)}.")
    if not path.parent.is_dir():
        raise FileNotFoundError(f"There is no folder {path.parent} to write {path.name} into.")
    if path.is_dir() or not os.access(path.parent, os.W_OK):
        raise OSError(f"{path} cannot be written: it is a folder, or its folder is read-only.")
    if path.exists() and not overwrite:
        raise taken(path)
    return path


def tiff_bytes(image: Array) -> bytes:
    """A float32 TIFF file with no scale."""
    file = io.BytesIO()
    stack_writer(image.reshape(-1, *image.shape[-2:]), image.shape, 0, 0, "pixel")(file)
    return file.getvalue()


def checked_unit(unit: str) -> str:
    """As a TIFF file can hold it, in ASCII."""
    plain = re.sub("[µμ]", "u", unit) if isinstance(unit, str) else ""
    if not re.fullmatch("[A-Za-z]+", plain):
        raise ValueError(f"unit must be a word such as 'mm', 'um' or 'pixel', got {unit!r}.")
    return plain


def stack_writer(
    slices: Iterable[Image], shape: tuple[int, ...], pixel: float, spacing: float, unit: str
) -> Callable[[BinaryIO], None]:
    """What writes a TIFF for ImageJ, one slice at a time. With a ``pixel`` of 0 it has no scale."""
    from ._formats import _imagej

    voxel = (pixel, spacing, checked_unit(unit)) if pixel else None
    return lambda file: _imagej.write(file, slices, shape, voxel)


def _npz_writer(slices: Iterable[Saved], shape: tuple[int, ...]) -> Callable[[BinaryIO], None]:
    """What writes a volume one slice at a time, with what the last says of how it was made."""

    def write(file: BinaryIO) -> None:
        with zipfile.ZipFile(file, "w") as archive:
            with archive.open("image.npy", "w", force_zip64=True) as member:
                header = {"descr": "<f4", "fortran_order": False, "shape": shape}
                np.lib.format.write_array_header_1_0(member, header)
                for saved in slices:
                    member.write(_checks.array("image", saved.image, shape[1:], "<f4").tobytes())
            for name, value in replace(saved, history={})._besides_the_image().items():
                with archive.open(f"{name}.npy", "w") as member:
                    np.save(member, value)

    return write


def _png(image: Image) -> bytes:
    from PIL import Image, PngImagePlugin

    from ._formats._pictures import PNG_WINDOW

    low, high = float(image.min()), float(image.max())
    levels = np.round((image.astype(float) - low) * 65535 / (high - low or 1)).astype(np.uint16)
    file, text = io.BytesIO(), PngImagePlugin.PngInfo()
    text.add_text(PNG_WINDOW, f"{low} {high}")
    Image.fromarray(levels).save(file, "png", pnginfo=text)
    return file.getvalue()


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return getattr(value, "__name__", str(value))
