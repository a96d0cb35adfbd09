"""Writing a reconstruction to a file, and reading it back."""

import io
import json
import math
import os
import re
import uuid
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import ArrayLike

from .._support import _checks
from .._support._arrays import Array, Image
from .._support._machine import require_memory
from ..geometry import ConeBeam, FanBeam, Geometry, ParallelBeam
from ._files import FileError, PathLike, as_file_error, as_path, format_of, reading
from ._formats import _named

FORMAT_VERSION = 2  # the newest that can be read. A file gets the oldest that can hold it
_ADDED_IN_2 = {"source_z", "slices"}  # arguments of a ConeBeam
_LARGEST_TIFF = 2**32 - 2**26  # bytes; ImageJ describes only the first page of a larger stack
_GEOMETRIES = {kind.__name__: kind for kind in (ParallelBeam, FanBeam, ConeBeam)}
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
        if not isinstance(self.geometry, Geometry | None):
            raise ValueError(f"geometry must be a geometry, got {type(self.geometry).__name__}.")
        geometry = None
        if self.geometry is not None:
            geometry = {"type": type(self.geometry).__name__} | self.geometry._arguments()
        about = {"geometry": geometry, "method": self.method, "parameters": dict(self.parameters)}
        arrays: dict[str, Any] = {
            f"history_{k}": np.asarray(v, float) for k, v in self.history.items()
        }
        arrays |= {"image": self.image, "about": json.dumps(about, default=_plain)}
        file = io.BytesIO()
        version = 2 if _ADDED_IN_2 & set(geometry or ()) else 1
        np.savez_compressed(file, ctlab_format=version, **arrays)
        return file.getvalue()


def save(
    path: PathLike,
    image: ArrayLike,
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
    its ``geometry``, whose lengths are in ``unit``, the TIFF stack tells ImageJ the voxel's size.
    The file appears whole or not at all, and an existing one is replaced only with ``overwrite``.
    """
    path = check_target(path, _checks.flag("overwrite", overwrite))
    image, suffix = _checks.array("image", image), path.suffix.lower()
    if image.ndim != 2 and (image.ndim != 3 or suffix == ".png"):
        raise ValueError(f"image has shape {image.shape}, which a {suffix} file cannot hold.")
    content: bytes | Callable[[BinaryIO], None]
    if suffix != ".npz" and image.ndim == 3 and isinstance(geometry, ConeBeam):
        content = stack_writer(image, image.shape, geometry.pixel_size, geometry.pixel_size, unit)
    elif suffix == ".npz":
        content = Saved(image, geometry, method, parameters or {}, history or {}).as_npz()
    else:
        content = _png(image) if suffix == ".png" else tiff_bytes(image)
    write_whole(path, content, overwrite)
    return path


def load_result(path: PathLike) -> Saved:
    """An NPZ file written by `save`, a dashboard or ``ctlab reconstruct``."""
    path = as_path(path)
    format = format_of(path)
    with reading(path, "a saved reconstruction"):
        arrays = _named.npz(path) if format == "NPZ" else {}
        if "ctlab_format" not in arrays:
            raise FileError("is not an NPZ file written by ctlab.save.")
        if (version := int(arrays["ctlab_format"][...])) > FORMAT_VERSION:
            raise FileError(
                f"has format version {version}, from a newer ctlab; upgrade to open it."
            )
        about = json.loads(str(arrays["about"][...]))
        described = about["geometry"]
        geometry = _GEOMETRIES[described.pop("type")](**described) if described else None
        history = {k[8:]: v[...] for k, v in arrays.items() if k.startswith("history_")}
        stored = arrays["image"]
        if is_volume := len(stored.shape) == 3:  # read slice by slice, so only memory limits it
            with as_file_error():
                require_memory(8 * math.prod(stored.shape), f"a volume of {stored.shape}", "")
        image = stored[:, :, :] if is_volume else stored[...]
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
        raise _exists(path)
    return path


def write_whole(path: Path, content: bytes | Callable[[BinaryIO], None], overwrite: bool) -> None:
    """Write beside the target and then rename, so that no reader ever sees half a file."""
    draft = path.with_name(f".{uuid.uuid4().hex}.part")
    try:
        with draft.open("xb") as file:
            if callable(content):
                content(file)
            else:
                file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if not overwrite:
            try:
                os.link(draft, path)  # unlike a rename, it fails if the name is taken
                return
            except OSError:  # taken, or a file system without links
                if os.path.lexists(path):
                    raise _exists(path) from None
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def tiff_bytes(image: Array) -> bytes:
    """A float32 TIFF file."""
    import tifffile

    file = io.BytesIO()
    tifffile.imwrite(file, image, photometric="minisblack")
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
    """What writes an ImageJ stack to a file, taking one slice at a time."""
    import tifffile

    plain = checked_unit(unit)

    def write(file: BinaryIO) -> None:
        tifffile.imwrite(
            file,
            iter(slices),
            shape=shape,
            dtype=np.float32,
            imagej=True,
            truncate=4 * math.prod(shape) > _LARGEST_TIFF,
            resolution=(1 / pixel, 1 / pixel),
            metadata={"axes": "ZYX", "spacing": spacing, "unit": plain},
        )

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


def _exists(path: Path) -> FileExistsError:
    return FileExistsError(f"{path} already exists; choose another name, or ask to overwrite it.")


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return getattr(value, "__name__", str(value))
