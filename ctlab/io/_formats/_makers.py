"""What the keys of each maker's parameter file mean. docs/files.md says how that is known."""

import re
from collections.abc import Callable
from typing import NamedTuple

from ..._support import _findings
from ..._support._findings import Finding
from .._files import FileError
from ._ini import Ini
from ._numerals import parsed
from ._units import millimetres_in


class Stated(NamedTuple):
    """A scan as its file describes it, in mm and degrees. A number that it does not give is 0."""

    distances: tuple[float, float]  # from the source to the axis, and to the detector
    picture: tuple[int, int]  # rows and columns
    pitch: tuple[float, float]  # of the same
    offsets: tuple[float, float]  # `row_offset` and `detector_offset`, with their likeliest signs
    views: int
    start: float
    step: float
    sign: int  # 1 if the scanner's angles most likely run as ctlab's do, and else -1
    open_beam: float
    report: tuple[Finding, ...]


class Maker(NamedTuple):
    """``unapplied`` has the keys that ctlab cannot follow, with a harmless value and a subject."""

    name: str
    read: Callable[[Ini], Stated]
    prefix: tuple[str, ...]  # keys for what stands before the number in the name of a view's file
    first_number: int
    roll: str
    unapplied: dict[str, tuple[float | str, str]]
    calibrations: tuple[str, ...] = ()  # keys that name pictures which the scanner has applied


def _nikon(keys: Ini) -> Stated:
    if not (mm := millimetres_in(keys.text("Units") or "mm")):
        raise FileError(f"has {keys.quoted('Units')}, which is no known unit of length.")
    near, far = _distances(keys, "SrcToObject", "SrcToDetector")
    pitch = keys.positive("DetectorPixelSizeX")
    top, bottom = (keys.number(f"CentreOfRotation{end}", 0) for end in ("Top", "Bottom"))
    axis = keys.number("ObjectOffsetX", 0) * far / near or (top + bottom) / 2
    report = []
    if (voxel := keys.positive("VoxelSizeX", 0)) and abs(voxel * far / near / pitch - 1) > 0.01:
        text = (
            f"{keys.path.name} has {keys.quoted('VoxelSizeX')} for the scanner's own volume, "
            f"though a bin is {pitch * near / far:.4g} wide at the axis."
        )
        report.append(_findings.note("lengths", text))
    return Stated(
        distances=(mm * near, mm * far),
        picture=(keys.count("DetectorPixelsY", 0), keys.count("DetectorPixelsX", 0)),
        pitch=(mm * keys.positive("DetectorPixelSizeY", pitch), mm * pitch),
        offsets=(
            -mm * keys.number("DetectorOffsetY", 0),
            -mm * (keys.number("DetectorOffsetX", 0) + axis),
        ),
        views=keys.count("Projections", 0),
        start=keys.number("InitialAngle", 0),
        step=_turn(keys, "AngularStep"),
        sign=-1,
        open_beam=keys.number("WhiteLevel", 0),
        report=tuple(report),
    )


def _phoenix(keys: Ini) -> Stated:
    near, far = _distances(keys, "FOD", "FDD")
    binning = 2 ** keys.count("[Detector] Binning", 0)
    pitch, report = _pitch(keys, "VoxelSizeX", far / near, "PixelsizeX", binning)
    row_pitch = keys.positive("VoxelSizeY", 0) * far / near or pitch
    axis = _from_middle(keys, "cx", "DimX") + keys.number("[Geometry] CalibValue", 0)
    views = keys.count("[CT] NumberImages")
    return Stated(
        distances=(near, far),
        picture=(keys.count("DimY", 0), keys.count("DimX", 0)),
        pitch=(row_pitch, pitch),
        offsets=(-row_pitch * _from_middle(keys, "cy", "DimY"), -pitch * axis),
        views=views,
        start=0,
        step=_turn(keys, "RotationSector") / views,
        sign=1,
        open_beam=keys.number("FreeRay", 0),
        report=report,
    )


def _skyscan(keys: Ini) -> Stated:
    near, far = _distances(keys, "Object to Source (mm)", "Camera to Source (mm)")
    if not (binning := re.match(r"[1-9]\d*", keys.text("Camera binning") or "1x1")):
        raise FileError(f"has {keys.quoted('Camera binning')}, where one such as 2x2 is due.")
    microns, report = _pitch(
        keys, "Image Pixel Size (um)", far / near, "Camera Pixel Size (um)", int(binning[0])
    )
    pitch = microns / 1000
    return Stated(
        distances=(near, far),
        picture=(keys.count("Number of Rows", 0), keys.count("Number of Columns", 0)),
        pitch=(pitch, pitch),
        # Its lines are counted from the bottom.
        offsets=(pitch * _from_middle(keys, "Optical Axis (line)", "Number of Rows"), 0),
        views=keys.count("Number of Files", 0),
        start=keys.number("Scanning Start Angle", 0),
        step=_turn(keys, "Rotation Step (deg)"),
        sign=-1 if keys.text("Rotation Direction").upper() == "CW" else 1,
        open_beam=keys.number("Reference Intensity", 0),
        report=report,
    )


_TILT, _PATH, _SHIFTS = "a tilted axis", "a path other than a circle", "a shift of each view"
_WIDENED = "a camera that moved aside"
_NIKON = Maker(
    "a Nikon scanner",
    _nikon,
    prefix=("InputName", "Name"),
    first_number=1,
    roll="ObjectRoll",
    unapplied={"ObjectTilt": (0, _TILT), "Pitch": (0, _PATH), "Shuttling": ("false", _SHIFTS)},
)
MAKERS = {
    ".xtekct": _NIKON,
    ".xtekhelixct": _NIKON,
    ".pca": Maker(
        "a Phoenix scanner",
        _phoenix,
        prefix=(),
        first_number=1,
        roll="DetectorRot",
        unapplied={
            "[Geometry] Tilt": (0, _TILT),
            "[Geometry] Oblique": (0, _TILT),
            "[Trajectory] Active": (0, _PATH),
            "[SectorScan] Active": (0, "uneven steps"),
        },
        calibrations=("GainImg", "MGainImg", "OffsetImg"),
    ),
    ".log": Maker(
        "a SkyScan scanner",
        _skyscan,
        prefix=("[Acquisition] Filename Prefix",),
        first_number=0,
        roll="Image Rotation",
        unapplied={
            "Scanning Trajectory": ("round", _PATH),
            "Camera Offset": ("off", _WIDENED),
            "Number of Horizontal Offset Positions": (1, _WIDENED),
            "TS modified according to": ("", _SHIFTS),
        },
    ),
}


def differs(keys: Ini, key: str, harmless: float | str) -> bool:
    """Whether the key is there, with another value."""
    if not (text := keys.text(key)):
        return False
    if isinstance(harmless, str):
        return text.lower() != harmless
    return not abs(parsed(text)[0] - harmless) < 0.001  # a word differs too


def _distances(keys: Ini, to_axis: str, to_detector: str) -> tuple[float, float]:
    near, far = keys.positive(to_axis), keys.positive(to_detector)
    if far < near:
        raise FileError(f"has {keys.quoted(to_detector)}, which is under {keys.quoted(to_axis)}.")
    return near, far


def _turn(keys: Ini, key: str) -> float:
    if not (angle := keys.number(key)):
        raise FileError(f"has {keys.quoted(key)}, so nothing turned.")
    return angle


def _from_middle(keys: Ini, place: str, length: str) -> float:
    """How many pixels a place lies past the picture's middle."""
    return keys.number(place) - (keys.count(length) - 1) / 2 if keys.text(place) else 0


def _pitch(
    keys: Ini, voxel: str, magnification: float, pixel: str, binning: int
) -> tuple[float, tuple[Finding, ...]]:
    """The magnified voxel, which is calibrated, or else the camera's nominal pixel, binned."""
    if not keys.text(voxel):
        return keys.positive(pixel) * binning, ()
    pitch, unbinned = keys.positive(voxel) * magnification, keys.positive(pixel, 0)
    gap = min(abs(unbinned * factor / pitch - 1) for factor in (1, binning))
    if not unbinned or gap < 0.01:
        return pitch, ()
    text = (
        f"In {keys.path.name}, {keys.quoted(voxel)} makes the bins {pitch:.4g} wide, and "
        f"{keys.quoted(pixel)} makes them {unbinned * binning:.4g}. Took the first."
    )
    if gap < 0.1:  # as much as calibration moves it
        return pitch, (_findings.note("lengths", text),)
    return pitch, (_findings.warning("file-disagrees", text, cure={"detector_pitch": ...}),)
