"""DICOM frames as projections: those of one file, or of a series with a file for each view."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from pydicom import Dataset
from pydicom.uid import UID

from ..._support import _findings
from ..._support._arrays import Array
from ..._support._findings import Finding
from ..._support._words import counted
from .._files import FileError, listed, within
from .._projections import one_row
from .._stack import USUAL, Request
from ..scan import RawScan
from ._dicom import Dicom, NoImageError

_SLICES = _findings.warning(
    "slices",
    "It says that its frames are slices",
    _findings.advice("; if so, open it with load_image"),
    ".",
)
_NOT_LINEAR = _findings.warning(
    "not-linear", "The file says that its values are not proportional to the counts."
)


class Frames:
    """One array ``[frame, row, column]``, which is decoded when it is indexed.

    ``paths`` are the files that hold an image, by their InstanceNumber, or else by their names.
    """

    dtype = np.dtype(np.float32)

    def __init__(self, paths: list[Path]) -> None:
        self._are_many, self._files = len(paths) > 1, dict[Path, Dicom]()
        for path in sorted(paths, key=_naturally):
            with self._blaming(path):
                try:
                    self._files[path] = Dicom(path, self._are_many)
                except NoImageError:
                    if not self._are_many:
                        raise
        if not self._files:
            raise FileError("holds DICOM files, but none with an image.")
        self._empty = [path for path in paths if path not in self._files]
        self.paths, self._numbers = _in_order(self._files)
        picture = self._files[self.paths[0]].shape[1:]
        for path, file in self._files.items():
            if (other := file.shape[1:]) != picture:
                raise FileError(f"has a picture of {other}, {path.name}, among some of {picture}.")
        self._frames = [(path, k) for path in self.paths for k in range(self._files[path].shape[0])]
        self.shape, self.packed_as = (len(self._frames), *picture), tuple(self.paths)

    def __getitem__(self, index: tuple[Any, ...]) -> Array:
        return np.array([plane[index[1:]].copy() for plane in self.planes(index[0])])

    def planes(self, which: slice = slice(None)) -> Iterator[Array]:
        for path, frame in self._frames[which]:
            with self._blaming(path):
                values = self._files[path].values(frame)
            yield values

    def scan(self, request: Request) -> RawScan:
        """With what the files say of the scanner, in mm."""
        files = [self._files[path] for path in self.paths]
        first, angles = files[0].data, _positioner_angles(files, "Primary")
        places = {str(file.data.get("ImagePositionPatient")) for file in files}
        if self.shape[0] == 1 or (len(places) > 1 and angles is None):
            what = "is a DICOM picture" if self.shape[0] == 1 else "holds the slices of a volume"
            advice = _findings.advice(
                "; open ", "one" if self._are_many else "it", " with load_image"
            )
            raise FileError(_findings.error("picture", f"{what} and not a scan", advice, "."))
        raw = one_row(self, request, USUAL)
        if "CT Image Storage" in UID(first.get("SOPClassUID", "")).name:
            geometry, report = dict[str, Any](), [_SLICES]
        else:
            geometry, report = _distances(files)
        if str(first.get("PixelIntensityRelationship")) in ("LOG", "DISP"):
            report.append(_NOT_LINEAR)
        if spacing := files[0].bin_spacing():
            geometry["detector_pitch"] = spacing[0 if request.horizontal else 1]
            if request.several:
                geometry["row_pitch"] = spacing[1 if request.horizontal else 0]
            text = f"The bins are {geometry['detector_pitch']:g} mm wide, so lengths are in mm."
            report.append(_findings.note("lengths", text))
        if angles is not None:
            geometry["angles_deg"] = _sign(first, request.horizontal) * angles
            report += _about_the_tilt(files)
        if self._empty:
            text = f"Left out {listed(self._empty)}, with no image: a report, or a file cut short."
            report.append(_findings.warning("missing-views", text))
        return replace(
            raw,
            geometry=geometry,
            report=(*raw.report, *report),
            _unsigned=() if angles is None else ("angles_deg",),
            _numbers=self._numbers if len(files) == self.shape[0] else None,
        )

    def _blaming(self, path: Path) -> AbstractContextManager[None]:
        return within(path) if self._are_many else nullcontext()


def _naturally(path: Path) -> str:
    """So that 2 comes before 10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), str(path))


def _in_order(files: dict[Path, Dicom]) -> tuple[list[Path], Array | None]:
    """Those of one series, and their numbers. Some programs give each file a series of its own."""
    series = Counter(file.data.get("SeriesInstanceUID") for file in files.values())
    if 1 < len(series) < len(files):
        sizes = ", ".join(counted(count, "file") for _, count in series.most_common(6))
        raise FileError(f"holds {len(series)} DICOM series ({sizes}); give each its own folder.")
    numbers = {path: file.data.get("InstanceNumber") for path, file in files.items()}
    if len(set(numbers.values())) == 1:
        return list(files), None
    counts = Counter(numbers.values())
    if unclear := [path for path, n in numbers.items() if not isinstance(n, int) or counts[n] > 1]:
        raise FileError(f"has no InstanceNumber of their own for {listed(unclear)}.")
    return sorted(files, key=numbers.__getitem__), np.sort(list(map(int, numbers.values())))


def _distances(files: list[Dicom]) -> tuple[dict[str, Any], list[Finding]]:
    """Those of the source, if every file has both."""
    names = "DistanceSourceToPatient", "DistanceSourceToDetector"
    lengths = np.array([[float(file.data.get(name) or 0) for name in names] for file in files])
    if not lengths.min() > 0:
        return {}, []
    near, far = np.median(lengths, axis=0).tolist()
    # The pitch matters here, so it must be asked for if the file has none.
    geometry = {"source_origin": near, "source_detector": far, "detector_pitch": None}
    if (spread := np.ptp(lengths / [near, far], axis=0).max()) < 0.01:
        return geometry, []
    text = f"The source's distances vary by {spread:.0%} over the views. Took their medians."
    return geometry, [_findings.warning("not-applied", text)]


def _positioner_angles(files: list[Dicom], which: str) -> Array | None:
    """The "Primary" or "Secondary" angle of each frame, if the files give it and it changes."""
    parts = []
    for file in files:
        start = file.data.get(f"Positioner{which}Angle")
        increments = file.data.get(f"Positioner{which}AngleIncrement")
        if file.shape[0] == 1 and start is not None:
            parts.append(np.array([start], float))
        elif file.shape[0] > 1 and increments is not None:
            parts.append(float(start or 0) + _offsets(np.array(increments, float, ndmin=1), file))
        else:
            return None
    angles = np.concatenate(parts)
    steps = np.abs(np.diff(angles))
    turns = np.ptp(angles) > 1.5 * np.minimum(steps, 360 - steps).max(initial=0)
    return angles if turns else None


def _offsets(increments: Array, file: Dicom) -> Array:
    """From the first frame's angle. The standard has one step for all, or each frame's offset.

    Some scanners give each frame's step instead. Those neither keep rising nor keep falling.
    """
    if len(increments) == 1:
        return increments * np.arange(file.shape[0])
    trend = np.sign(np.diff(increments)).mean()
    one_way = increments.min() >= 0 or increments.max() <= 0
    are_steps = one_way and abs(trend) < 0.5 and abs(increments.sum()) < 800
    return np.cumsum(increments) - increments[0] if are_steps else increments


def _sign(data: Dataset, horizontal: bool) -> int:
    """The positioner's angle moves the detector to the patient's left, and ctlab's moves the source
    towards the last bin. So they are opposed, unless the picture is mirrored or does not say."""
    directions = np.ravel(data.get("PatientOrientation") or ())
    if len(directions) != 2:
        return 1
    return 1 if directions[1 if horizontal else 0].startswith("R") else -1


def _about_the_tilt(files: list[Dicom]) -> list[Finding]:
    """A C-arm that leans towards the head or the feet does not turn about the picture's axis."""
    angles = _positioner_angles(files, "Secondary")
    if angles is None:
        angles = np.array([float(files[0].data.get("PositionerSecondaryAngle") or 0)])
    if (most := np.abs(angles).max()) < 1:
        return []
    text = f"The positioner's secondary angle reaches {most:.3g}°, which was not allowed for."
    return [_findings.warning("not-applied", text)]
