"""DICOM: the frames of one file, with their values and their spacing."""

from pathlib import Path
from typing import Any

import numpy as np
import pydicom
from pydicom.pixels import apply_color_lut, apply_modality_lut, pixel_array

from ..._support._arrays import Array, Image
from .._files import FileError, check_size, numbers
from ._jpeg import plugin_for
from ._pictures import grey

_AIR = -1000.0


class NoImageError(FileError):
    """A DICOM file has no pixels."""


class Dicom:
    """``data`` has a file's attributes. One file ``of_many`` keeps no pixels in memory."""

    def __init__(self, path: Path, of_many: bool = False) -> None:
        self.data = data = pydicom.dcmread(path, defer_size=1024, force=True)
        if "Rows" not in data or not any("PixelData" in name for name in data.dir()):
            raise NoImageError(
                "holds no DICOM image; it may be cut short, or another kind of file."
            )
        check_size((data.Rows, data.Columns))
        syntax = data.file_meta.get("TransferSyntaxUID")
        in_place = data.preamble and syntax and syntax != pydicom.uid.DeflatedExplicitVRLittleEndian
        if syntax is None:
            data.file_meta.TransferSyntaxUID = pydicom.uid.ImplicitVRLittleEndian
        self.shape = (int(data.get("NumberOfFrames") or 1), data.Rows, data.Columns)
        # A file gives one frame at a time.
        self._source = path if in_place and (of_many or self.shape[0] > 1) else data

    def values(self, frame: int) -> Array:
        """A frame as it was measured."""
        return self._values(frame, self._stored(frame))

    def image(self, frame: int) -> Image:
        """A frame as it is meant to be seen: with square pixels, and padding no denser than air."""
        data, stored = self.data, self._stored(frame)
        values = self._values(frame, stored)
        hounsfield = data.get("Modality") == "CT"
        if data.get("PhotometricInterpretation") == "MONOCHROME1" and not hounsfield:
            values = values.min() + values.max() - values
        if (padded := self._padding(stored)).any() and not padded.all():
            lowest = _AIR if hounsfield else values[~padded].min()
            values[padded] = np.minimum(values[padded], lowest)
        aspect = self.spacing(frame) or [float(n) for n in data.get("PixelAspectRatio") or (1, 1)]
        shape = np.round(np.multiply(values.shape, aspect) / min(aspect)).astype(int)
        if tuple(shape) == values.shape:
            return values
        from scipy.ndimage import zoom

        check_size(shape.tolist())
        return zoom(values, shape / values.shape, order=1, mode="nearest", grid_mode=True)

    def spacing(self, frame: int = 0) -> list[float] | None:
        """From row to row and from column to column, in mm."""
        spacing = self._group("PixelMeasuresSequence", frame).get("PixelSpacing")
        return _positive(spacing) or self._imager_spacing(frame)

    def bin_spacing(self) -> list[float] | None:
        """The same on the detector, which a calibrated spacing is not."""
        calibrated = "PixelSpacingCalibrationType" in self.data
        return self._imager_spacing(0) or (None if calibrated else self.spacing())

    def _imager_spacing(self, frame: int) -> list[float] | None:
        about = self._group("FramePixelDataPropertiesSequence", frame)
        return _positive(about.get("ImagerPixelSpacing"))

    def _stored(self, frame: int) -> Array:
        plugin = plugin_for(self.data.file_meta.TransferSyntaxUID)
        return pixel_array(self._source, index=frame, decoding_plugin=plugin)

    def _values(self, frame: int, stored: Array) -> Array:
        if self.data.get("PhotometricInterpretation") == "PALETTE COLOR":
            return grey(apply_color_lut(stored, self.data))
        rescaling = self._group("PixelValueTransformationSequence", frame)
        return grey(numbers(apply_modality_lut(stored, rescaling)))

    def _padding(self, stored: Array) -> Array:
        """The pixels outside the scanned region: one stored value, or a range of them."""
        for kind in ("", "Float", "DoubleFloat"):
            limits = [
                self.data.get(f"{kind}PixelPadding{part}") for part in ("Value", "RangeLimit")
            ]
            if limits[0] is not None and stored.ndim == 2:
                numeric = [
                    int.from_bytes(n, "little") if isinstance(n, bytes) else n
                    for n in limits
                    if n is not None
                ]
                ends = np.array(numeric).astype(stored.dtype)  # files mix up signed and unsigned
                return (stored >= ends.min()) & (stored <= ends.max())
        return np.zeros(self.shape[1:], bool)

    def _group(self, name: str, frame: int) -> Any:
        """An enhanced file has attributes for each frame or for all; a plain one, at its top."""
        for groups, index in (("PerFrame", frame), ("Shared", 0)):
            items = self.data.get(f"{groups}FunctionalGroupsSequence") or ()
            if index < len(items) and items[index].get(name):
                return items[index].get(name)[0]
        return self.data


def _positive(values: Any) -> list[float] | None:
    lengths = [float(value or 0) for value in np.ravel(values)]
    return lengths if len(lengths) == 2 and min(lengths) > 0 else None
