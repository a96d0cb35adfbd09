"""DICOM: a slice in Hounsfield units, or the frames of one file as projections."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pydicom
from pydicom.pixels import apply_color_lut, apply_modality_lut, pixel_array

from ..._support import _findings
from ..._support._arrays import Array, Image
from ..._support._findings import Finding
from .._files import FileError, check_size, numbers
from .._projections import one_row
from .._stack import USUAL, Request
from ..scan import RawScan
from ._jpeg import plugin_for
from ._pictures import grey

_AIR = -1000.0
_SLICES = _findings.warning(
    "slices",
    "It says that its frames are slices",
    _findings.advice("; if so, open it with load_image"),
    ".",
)
_NOT_LINEAR = _findings.warning(
    "not-linear", "The file says that its values are not proportional to the counts."
)


class Dicom:
    """A file's frames, as an array ``[frame, row, column]`` that is decoded when it is indexed."""

    dtype = np.dtype(np.float32)

    def __init__(self, path: Path) -> None:
        self._data = data = pydicom.dcmread(path, defer_size=1024, force=True)
        if "Rows" not in data or not any("PixelData" in name for name in data.dir()):
            raise FileError("holds no DICOM image; it may be cut short, or another kind of file.")
        check_size((data.Rows, data.Columns))
        syntax = data.file_meta.get("TransferSyntaxUID")
        in_place = data.preamble and syntax and syntax != pydicom.uid.DeflatedExplicitVRLittleEndian
        if syntax is None:
            data.file_meta.TransferSyntaxUID = pydicom.uid.ImplicitVRLittleEndian
        self.shape = (int(data.get("NumberOfFrames") or 1), data.Rows, data.Columns)
        self._source = path if in_place and self.shape[0] > 1 else data  # a file gives one frame

    def __getitem__(self, index: tuple[Any, ...]) -> Array:
        if isinstance(index[0], int):
            return self._values(index[0], self._stored(index[0]))[index[1:]]
        return np.array([self[k, *index[1:]].copy() for k in range(self.shape[0])[index[0]]])

    def image(self, frame: int) -> Image:
        """A frame as it is meant to be seen: with square pixels, and padding no denser than air."""
        data, stored = self._data, self._stored(frame)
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

    def scan(self, request: Request) -> RawScan:
        """The frames as projections, with what the file says of the scanner, in mm."""
        data = self._data
        if self.shape[0] == 1:
            advice = _findings.advice("; open it with load_image")
            fault = _findings.error("picture", "is a DICOM picture and not a scan", advice, ".")
            raise FileError(fault)
        raw = one_row(self, request, USUAL)
        geometry: dict[str, Any] = {}
        report: tuple[Finding, ...] = ()
        if "CT Image Storage" in pydicom.uid.UID(data.get("SOPClassUID", "")).name:
            report = (_SLICES,)
        elif lengths := _positive(
            [data.get(f"DistanceSourceTo{x}") for x in ("Patient", "Detector")]
        ):
            geometry = dict(zip(("source_origin", "source_detector"), lengths, strict=True))
            geometry["detector_pitch"] = None  # it matters here, so it must be asked for
        if str(data.get("PixelIntensityRelationship")) in ("LOG", "DISP"):
            report += (_NOT_LINEAR,)
        calibrated = "PixelSpacingCalibrationType" in data  # then it is not the detector's own
        if spacing := self._imager_spacing(0) or (None if calibrated else self.spacing()):
            geometry["detector_pitch"] = spacing[0 if request.horizontal else 1]
            if request.several:
                geometry["row_pitch"] = spacing[1 if request.horizontal else 0]
            text = f"The bins are {geometry['detector_pitch']:g} mm wide, so lengths are in mm."
            report += (_findings.note("lengths", text),)
        if (steps := data.get("PositionerPrimaryAngleIncrement")) is not None:
            # One value is the step. One for each frame is its offset from the first angle.
            offsets = np.array(steps, float, ndmin=1)
            offsets = offsets * np.arange(self.shape[0]) if len(offsets) == 1 else offsets
            if np.ptp(offsets) > 1.5 * np.abs(np.diff(offsets)).max():
                geometry["angles_deg"] = float(data.get("PositionerPrimaryAngle") or 0) + offsets
        return replace(raw, geometry=geometry, report=raw.report + report)

    def _imager_spacing(self, frame: int) -> list[float] | None:
        about = self._group("FramePixelDataPropertiesSequence", frame)
        return _positive(about.get("ImagerPixelSpacing"))

    def _stored(self, frame: int) -> Array:
        plugin = plugin_for(self._data.file_meta.TransferSyntaxUID)
        return pixel_array(self._source, index=frame, decoding_plugin=plugin)

    def _values(self, frame: int, stored: Array) -> Array:
        if self._data.get("PhotometricInterpretation") == "PALETTE COLOR":
            return grey(apply_color_lut(stored, self._data))
        rescaling = self._group("PixelValueTransformationSequence", frame)
        return grey(numbers(apply_modality_lut(stored, rescaling)))

    def _padding(self, stored: Array) -> Array:
        """The pixels outside the scanned region: one stored value, or a range of them."""
        for kind in ("", "Float", "DoubleFloat"):
            limits = [
                self._data.get(f"{kind}PixelPadding{part}") for part in ("Value", "RangeLimit")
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
            items = self._data.get(f"{groups}FunctionalGroupsSequence") or ()
            if index < len(items) and items[index].get(name):
                return items[index].get(name)[0]
        return self._data


def _positive(values: Any) -> list[float] | None:
    lengths = [float(value or 0) for value in np.ravel(values)]
    return lengths if len(lengths) == 2 and min(lengths) > 0 else None
