"""TIFF, PNG and JPEG: one picture, or the pictures of several files as a stack of projections."""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import tifffile
from PIL import Image, ImageOps

from ..._support import _findings
from ..._support._arguments import Argument
from ..._support._arrays import Array
from ..._support._findings import Finding
from ..._support._words import counted
from .._files import FileError, check_size, format_of, numbers, within
from .._projections import one_row
from .._stack import Request
from ..scan import RawScan
from ._imagej import Calibration, calibration_of

PNG_WINDOW = "ctlab window"  # the text entry that gives the values of black and white
_LUMINANCE = np.array([0.299, 0.587, 0.114], np.float32)
_MIN_IS_WHITE, _PALETTE, _CMYK = 0, 3, 5  # TIFF's photometric interpretations
_ALPHA, _ORIENTATION = 2, 274  # its extra sample that is not yet multiplied in, and a tag

_LOSSY = _findings.warning(
    "lossy", "JPEG is lossy, so these values are not quite those that were measured."
)
_COLOURS = _findings.warning(
    "colour",
    "The picture is in colour, and only its brightness was used. If those colours come from "
    "a colour map, the values are distorted: save the numbers themselves, as TIFF or NPY.",
)
_INVERTED = _findings.warning(
    "inverted-greys",
    "The file says that its smallest value is white. The numbers were taken as stored.",
    _findings.advice(
        " If they were inverted for display, save what load_image gives and load that."
    ),
)

logging.getLogger("tifffile").addHandler(logging.NullHandler())  # its faults become our errors


class _Frame(NamedTuple):
    """One picture of a file. ``read(notes)`` decodes it; ``row(k)``, if given, is much quicker."""

    shape: tuple[int, ...]
    read: Callable[[set[Finding] | None], Array]
    row: Callable[[int], Array] | None = None


class Pictures:
    """The pictures in some files, as one array ``[frame, row, column]`` that is read when indexed.

    ``notes`` gathers the doubts that reading them as measurements raises.
    """

    dtype = np.dtype(np.float32)

    def __init__(self, paths: Sequence[Path]) -> None:
        self._paths, self.notes, shapes = paths, set[Finding](), list[tuple[int, ...]]()
        self.packed_as: tuple[Path, ...] | None = None  # see `_unpacked`
        for path in paths:
            with self._frames(path) as frames:
                if not all(frame.row for frame in frames):
                    self.packed_as = tuple(paths)
                shapes += [frame.shape for frame in frames]
                if other := next((f.shape for f in frames if f.shape != shapes[0]), None):
                    raise FileError(f"has a picture of {other} among others of {shapes[0]}.")
        if not shapes:
            raise FileError("holds no pictures in TIFF, PNG or JPEG format.")
        self.shape = (len(shapes), *shapes[0])

    def __getitem__(self, index: tuple[Any, ...]) -> Array:
        which, row, column = index
        wanted = range(self.shape[0])[which if isinstance(which, slice) else slice(0)]
        parts, count = list[Array](), 0
        for path in self._paths:
            with self._frames(path) as frames:
                if isinstance(which, int):
                    if which < len(frames):
                        return frames[which].read(self.notes)[row, column]
                    which -= len(frames)
                    continue
                for frame in frames:
                    if count in wanted:
                        parts.append(self._part(frame, row, column))
                    count += 1
        return np.array(parts)

    def planes(self) -> Iterator[Array]:
        for path in self._paths:
            with self._frames(path) as frames:
                yield from (frame.read(self.notes) for frame in frames)

    def _part(self, frame: _Frame, row: int | slice, column: int | slice) -> Array:
        if frame.row and isinstance(row, int):
            return frame.row(row)
        if frame.row and isinstance(row, slice) and row != slice(None):
            return np.array([frame.row(k) for k in range(frame.shape[0])[row]])[:, column]
        return frame.read(self.notes)[row, column].copy()

    @contextmanager
    def _frames(self, path: Path) -> Iterator[list[_Frame]]:
        with within(path) if len(self._paths) > 1 else nullcontext(), _frames(path) as frames:
            yield frames


def read(paths: Sequence[Path], request: Request, stack: bool = False) -> RawScan:
    """Several pictures are projections. One is a sinogram, unless it is of a ``stack``."""
    pictures = Pictures(paths)
    single = pictures.shape[0] == 1 and not stack
    raw = one_row(pictures[0, :, :] if single else pictures, request)
    return replace(raw, report=(*raw.report, *sorted(pictures.notes)))


def picture(path: Path, frame: int | None = None) -> Array:
    """The grey values that a file shows. Colours become their luminance."""
    with _frames(path) as frames:
        if frame is None and len(frames) > 1:
            fault = _findings.error(
                "several-frames",
                f"is a stack of {len(frames)} pictures; say which with ",
                Argument("frame", ...),
                ".",
                cure={"frame": ...},
            )
            raise FileError(fault)
        if (frame or 0) >= len(frames):
            held = counted(len(frames), "frame")
            raise FileError(f"has only {held}, counted from 0; got frame={frame}.")
        return frames[frame or 0].read(None)


def grey(values: Array, alpha: Array | None = None, notes: set[Finding] | None = None) -> Array:
    """``[row, column]`` or ``[row, column, colour]`` as brightness. ``alpha`` lies from 0 to 1.

    What is transparent counts as nothing, 0. A drawing in dark ink would then vanish, so there the
    ink is what counts.
    """
    white = np.iinfo(values.dtype).max if values.dtype.kind in "iu" else 1
    result = numbers(values[..., :3] if values.ndim == 3 else values)
    if result.ndim == 3:
        tint = np.ptp(result, axis=2).max() if result.shape[2] == 3 else 0
        if notes is not None and tint > 0.05 * np.ptp(result):
            notes.add(_COLOURS)
        result = (result * _LUMINANCE).sum(axis=2) if tint else result[..., 0].copy()
    if alpha is None or not np.ptp(alpha):
        return result
    ink = result[alpha > 0].max() < white / 4
    return numbers((white - result if ink else result) * alpha)


@contextmanager
def _frames(path: Path) -> Iterator[list[_Frame]]:
    if format_of(path) == "TIFF":
        # As a plain list of pages: these formats' metadata could name other files.
        with tifffile.TiffFile(path, is_ome=False, is_mmstack=False, is_ndtiff=False) as file:
            yield _tiff_frames(file)
        return
    try:
        opened = Image.open(path, formats=["PNG", "JPEG"])
    except Image.DecompressionBombError:
        raise FileError(
            "holds more pixels than the limit of 8192 × 8192; bin or crop it."
        ) from None
    with opened as image:
        check_size(image.size[::-1])
        turned = "exif" in image.info and image.getexif().get(_ORIENTATION, 1) > 4
        yield [_Frame(image.size if turned else image.size[::-1], partial(_decoded, image))]


def _decoded(image: Image.Image, notes: set[Finding] | None) -> Array:
    if notes is not None and image.format != "PNG":
        notes.add(_LOSSY)
    upright = ImageOps.exif_transpose(image) or image
    if upright.mode in ("L", "I", "I;16", "F"):
        stored, clear = np.asarray(upright), image.info.get("transparency")
        alpha = None
        if clear is not None and notes is None:
            alpha = np.where(stored == clear, 0.0, 1.0)
        values = grey(stored, alpha)
    else:
        colours = np.asarray(upright.convert("RGBA"))
        values = grey(colours, colours[..., 3] / 255, notes)
    if window := image.info.get(PNG_WINDOW):
        low, high = map(float, window.split())
        return (low + values * ((high - low) / 65535)).astype(np.float32)
    return values


def _tiff_frames(file: tifffile.TiffFile) -> list[_Frame]:
    pages: list[Any] = [page for page in file.pages if not (page.is_reduced or page.is_mask)]  # type: ignore[union-attr]
    if not pages:
        raise FileError("holds no picture; it may be cut short.")
    places = [(page, 0) for page in pages]
    if len(pages) == 1 and pages[0].is_final:  # ImageJ describes only the first of a large stack
        count = (file.imagej_metadata or {}).get("images", 1)
        if (about := (file.shaped_metadata or [{}])[0]).get("truncated"):
            count = np.prod(about["shape"]) // pages[0].size
        if count * pages[0].nbytes > file.filehandle.size:
            raise FileError("is cut short.")
        places = [(pages[0], index * pages[0].nbytes) for index in range(count)]
    frames, calibration = [], None
    if file.is_imagej and pages[0].ndim == 2:
        calibration = calibration_of(file.imagej_metadata or {}, pages[0].dtype)
    for page, shift in places:
        shape, orientation = (page.imagelength, page.imagewidth), page.tags.valueof(_ORIENTATION, 1)
        check_size((*shape, page.imagedepth) if page.imagedepth > 1 else shape)
        if shift + max(np.add(page.dataoffsets, page.databytecounts)) > file.filehandle.size:
            raise FileError("is cut short.")
        plain = page.is_final and page.ndim == 2 and page.photometric == 1 and orientation == 1
        row = partial(_stored, page, shift, calibration, page.imagewidth) if plain else None
        whole = partial(_page, page, shift, calibration)
        frames.append(_Frame(shape[:: -1 if orientation > 4 else 1], whole, row))
    return frames


def _stored(
    page: Any, shift: int, calibration: Calibration | None, length: int, index: int = 0
) -> Array:
    """The ``index``-th run of ``length`` values, straight from an uncompressed file."""
    handle, dtype = page.parent.filehandle, page.dtype.newbyteorder(page.parent.byteorder)
    handle.seek(page.dataoffsets[0] + shift + index * length * dtype.itemsize)
    stored = np.frombuffer(handle.read(length * dtype.itemsize), dtype).astype(page.dtype)
    return calibration(stored) if calibration else stored


def _page(
    page: Any, shift: int, calibration: Calibration | None, notes: set[Finding] | None
) -> Array:
    """A page as it is shown. Measurements keep their numbers where only a look-up table differs."""
    values = _stored(page, shift, None, page.size).reshape(page.shape) if shift else page.asarray()
    if page.imagedepth > 1:
        raise FileError("holds a volume in one page; save it with a page for each picture.")
    values = np.moveaxis(values, 0, -1) if page.axes == "SYX" else values
    white, alpha = 2**page.bitspersample - 1 if values.dtype.kind in "bu" else 1, None
    if page.extrasamples[:1] == (_ALPHA,):
        alpha = values[..., -len(page.extrasamples)] / white
    if page.photometric == _CMYK:
        values = (white - values[..., :3]) * (1 - values[..., 3:4] / white)
    elif page.extrasamples and page.photometric != 2:
        values = values[..., 0]
    if calibration:
        values = calibration(values)
    elif page.photometric == _PALETTE:
        table = page.colormap.T // (256 if page.colormap.max() > 255 else 1)
        if notes is None or not np.ptp(table[np.unique(values).astype(int)], axis=1).any():
            values = table.astype(np.uint8)[values.astype(int)]
    elif page.photometric == _MIN_IS_WHITE and notes is None:
        values = (white if values.dtype.kind in "bu" else values.max()) - numbers(values)
    elif page.photometric == _MIN_IS_WHITE and notes is not None:
        notes.add(_INVERTED)
    if notes is not None and page.compression in (6, 7):
        notes.add(_LOSSY)
    orientation = int(page.tags.valueof(_ORIENTATION, 1))
    result = grey(values, alpha, notes)
    result = result.T if orientation > 4 else result
    return result[
        :: -1 if orientation in (3, 4, 7, 8) else 1, :: -1 if orientation in (2, 3, 6, 7) else 1
    ]
