"""TIFF, PNG and JPEG: one picture, a stack of projections, or a folder of them."""

import logging
import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from PIL import Image, ImageOps

from .._arrays import Array
from . import _table
from ._files import FileError, check_size, detector_row, numbers
from ._named import in_degrees
from .scan import RawScan

PNG_WINDOW = "ctlab window"  # the text entry that gives the values of black and white
_LUMINANCE = np.array([0.299, 0.587, 0.114], np.float32)
_ROLES = {
    "dark": r"dark|(?<![a-z])d[fi](?![a-z])",
    "flat": r"flat|white|(?<![a-z])(ob|ff|io)(?![a-z])",
}

logging.getLogger("tifffile").addHandler(logging.NullHandler())  # its faults become our errors


def picture(path: Path) -> Array:
    """A PNG or JPEG file's grey values, as stored. Colours become their luminance."""
    try:
        opened = Image.open(path, formats=["PNG", "JPEG"])
    except Image.DecompressionBombError:
        raise FileError(
            "holds more pixels than the limit of 8192 × 8192; bin or crop it."
        ) from None
    with opened as image:
        check_size(image.size[::-1])
        upright = ImageOps.exif_transpose(image)
        plain = upright.mode in ("L", "I", "I;16", "F")
        values = _grey(np.asarray(upright if plain else upright.convert("RGB")))
        if window := image.info.get(PNG_WINDOW):
            low, high = map(float, window.split())
            return (low + values * ((high - low) / 65535)).astype(np.float32)
        return values


def _grey(values: Array) -> Array:
    if values.ndim == 2:
        return numbers(values)
    colours = numbers(values[..., :3])
    if colours.shape[2] < 3 or not np.ptp(colours, axis=2).any():
        return colours[..., 0].copy()
    return (colours * _LUMINANCE).sum(axis=2)


def _open(path: Path) -> tifffile.TiffFile:
    """As a plain list of pages: these formats' metadata could name other files."""
    return tifffile.TiffFile(path, is_ome=False, is_mmstack=False, is_ndtiff=False)


def _pages(file: tifffile.TiffFile) -> list[Any]:
    pages: list[Any] = [page for page in file.pages if not getattr(page, "is_reduced", False)]
    if not pages:
        raise FileError("holds no picture; it may be cut short.")
    for page in pages:
        check_size(page.shape[:2] if page.axes == "YXS" else page.shape)
        if max(np.add(page.dataoffsets, page.databytecounts)) > file.filehandle.size:
            raise FileError("is cut short.")
    return pages


def _page(page: Any) -> Array:
    values = page.asarray()
    return _grey(np.moveaxis(values, 0, -1) if page.axes == "SYX" else values)


def _page_row(page: Any, row: int) -> Array:
    """Straight from the file where the page is not compressed."""
    if not (page.is_final and len(page.shape) == 2):
        return _page(page)[row].copy()
    handle, dtype = page.parent.filehandle, page.dtype.newbyteorder(page.parent.byteorder)
    handle.seek(page.dataoffsets[0] + row * page.shape[1] * dtype.itemsize)
    return numbers(np.frombuffer(handle.read(page.shape[1] * dtype.itemsize), dtype))


def tiff_picture(path: Path) -> Array:
    """A TIFF file's only picture."""
    with _open(path) as file:
        if len(pages := _pages(file)) > 1:
            raise FileError(f"is a stack of {len(pages)} pictures, where one is due.")
        return _page(pages[0])


def tiff_rows(
    paths: Iterable[Path], row: int | None, shape: tuple[int, int] | None = None
) -> tuple[Array, tuple[int, int]]:
    """One row of each page of each file, and the pages' shape."""
    rows: list[Array] = []
    for path in paths:
        try:
            with _open(path) as file:
                for page in _pages(file):
                    shape = shape or (page.imagelength, page.imagewidth)
                    if (page.imagelength, page.imagewidth) != shape:
                        raise FileError(f"has a picture of {page.shape} among others of {shape}.")
                    check_size((len(rows) + 1, shape[1]))
                    rows.append(_page_row(page, detector_row(row, shape[0])))
        except (FileError, tifffile.TiffFileError) as error:
            raise FileError(f"cannot be used: {path.name} {str(error).rstrip('.')}.") from None
    if shape is None:
        raise FileError("holds no TIFF projections.")
    return np.array(rows), shape


def tiff(path: Path, row: int | None) -> RawScan:
    """One page is a sinogram, and several are projections."""
    with _open(path) as file:
        if len(pages := _pages(file)) == 1:
            detector_row(row, 1)
            return RawScan(_page(pages[0]))
    return _projections([path], row)


def _projections(paths: list[Path], row: int | None) -> RawScan:
    values, (rows, _) = tiff_rows(paths, row)
    note = f"Read detector row {detector_row(row, rows)} of {rows}."
    return RawScan(values, ordered=True, report=(note,))


def tiffs_in(path: Path) -> list[Path]:
    """The TIFF files in a folder and in those just below it, with 2 before 10."""
    found = [p for pattern in ("*", "*/*") for p in path.glob(pattern)]
    found = [p for p in found if p.suffix.lower() in (".tif", ".tiff") and p.name[0] != "."]
    return sorted(found, key=lambda p: re.sub(r"\d+", lambda n: n[0].zfill(20), str(p)))


def folder(path: Path, row: int | None) -> RawScan:
    """Flats and darks go by their names or their subfolders', and ``angles.txt`` is read."""
    files: dict[str, list[Path]] = {"flat": [], "dark": [], "view": []}
    for file in tiffs_in(path):
        name = str(file.relative_to(path)).lower()
        files[next((r for r, words in _ROLES.items() if re.search(words, name)), "view")].append(
            file
        )
    series = {
        re.sub(r"[-\d.]+", "#", str(p.relative_to(path).with_suffix(""))) for p in files["view"]
    }
    if len(series) > 1:
        raise FileError(
            f"holds several series ({', '.join(sorted(series)[:4])}); keep one, and put 'flat' "
            "or 'dark' in the names of those fields."
        )
    raw, shape = _projections(files["view"], row), tiff_rows(files["view"][:1], row)[1]
    flat, dark = (
        tiff_rows(files[k], row, shape)[0] if files[k] else None for k in ("flat", "dark")
    )
    raw = replace(raw, flat=flat, dark=dark)
    for listing in (path / "angles.txt", path / "angles.csv"):
        if listing.is_file():
            geometry, note = in_degrees(_table.read(listing).values.astype(float))
            return replace(raw, geometry=geometry, report=raw.report + note)
    return raw
