"""A measured scan, as its file holds it (`RawScan`) and ready to reconstruct (`Scan`)."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._support import _checks, _findings
from .._support._arrays import Array, Image, Sinogram
from .._support._findings import Finding, as_report
from ..geometry import ConeBeam, FanBeam, VectorBeam
from ._resampling import Roll
from ._stack import Stack

_DISTANCES = ("source_origin", "source_detector")  # either one makes a scan a fan's or a cone's
_FAN_LENGTHS = (*_DISTANCES, "detector_pitch")  # all that it then needs
_OF_ALL_ROWS = {f.name for f in fields(ConeBeam)} - {f.name for f in fields(FanBeam)}


@dataclass(frozen=True, eq=False)
class RawScan:
    """One detector row of a file, or all of them, untouched. What the file does not say is None.

    Attributes
    ----------
    values, flat, dark
        Each is ``[frame, detector]``: the views, the open beam and the beam switched off. A bare
        array may be the other way round, and then ``ordered`` is False. All rows are
        ``[frame, row, detector]``.
    kind
        ``"counts"`` or ``"line_integrals"``.
    geometry
        Whichever of the geometry's arguments the file gives, such as ``angles_deg``.
    """

    values: Array
    flat: Array | None = None
    dark: Array | None = None
    kind: str | None = None
    ordered: bool = False
    geometry: Mapping[str, Any] = field(default_factory=dict)
    report: tuple[Finding, ...] = ()
    name: str = "The scan"
    credit: str = ""
    _stack: Stack | None = field(default=None, repr=False)  # the projections that the row is from
    _bin_mm: tuple[float, float] | None = field(default=None, repr=False)  # its width and height
    _stated_by: str = field(default="", repr=False)  # the parameter file that gave the geometry
    _unsigned: tuple[str, ...] = field(default=(), repr=False)  # the data decide these signs
    _numbers: Array | None = field(default=None, repr=False)  # in the names of the views' files

    def __post_init__(self) -> None:
        object.__setattr__(self, "report", as_report(self.report))


@dataclass(frozen=True, eq=False, repr=False)
class Scan:
    """Line integrals with their geometry. Printing it tells what was done to the data.

    ``report`` has a `Finding` for each step and each doubt. It may be given plain sentences too, of
    which those that start with "Warning: " are doubts.

    ``roll_deg`` is the detector's roll that has been undone.
    A simulated scan has a ``truth``, as have those of `ctlab.helsinki`. A cone beam's ``sinogram``
    is ``[view, row, detector]``.
    """

    geometry: Any  # of whichever kind the file turns out to be
    sinogram: Sinogram
    report: tuple[Finding, ...] = ()
    name: str = "The scan"
    credit: str = ""
    truth: Image | None = None
    _unit_mm: float | None = 1.0  # the geometry's unit of length; None for bins of unknown width
    roll_deg: float = field(default=0.0, kw_only=True)

    def __post_init__(self) -> None:
        object.__setattr__(self, "report", as_report(self.report))

    @property
    def axis(self) -> float:
        """The detector column, counted from 0, onto which the rotation axis falls."""
        g = self._with_an_axis("axis")
        return (g.detectors - 1) / 2 - g.detector_offset / g.detector_pitch

    def with_axis(self, axis: float) -> "Scan":
        """The same data with the rotation axis at another column."""
        g = self._with_an_axis("with_axis")
        offset = ((g.detectors - 1) / 2 - _checks.number("axis", axis)) * g.detector_pitch
        return replace(self, geometry=replace(g, detector_offset=offset))

    def with_roll(self, roll_deg: float) -> "Scan":
        """A cone beam's views, turned so that this roll of the detector is undone in all.

        Each turn blurs them a little, so start from ``load_scan(..., roll_deg=0)``.
        """
        g, roll_deg = self._with_an_axis("with_roll"), _checked_roll(roll_deg)
        if not isinstance(g, ConeBeam):
            raise ValueError("One row cannot be turned alone; pass roll_deg to load_scan.")
        if roll_deg == self.roll_deg:
            return self
        views, aspect = np.array(self.sinogram, np.float32), g.row_pitch / g.detector_pitch
        roll = Roll(roll_deg - self.roll_deg, g.rows, g.detectors, aspect, (g.rows - 1) / 2)
        roll.undo_in_place(views)
        report = (*self.report, _turned_to(roll_deg))
        return replace(self, sinogram=views, report=report, roll_deg=roll_deg)

    def select_views(self, views: ArrayLike | slice) -> "Scan":
        """Only some of the views: a slice, indices or a mask."""
        geometry = self.geometry.select_views(views)
        sinogram = self.sinogram[views].reshape(geometry.sinogram_shape)  # type: ignore[index]
        return replace(self, geometry=geometry, sinogram=sinogram)

    def binned(self, factor: int) -> "Scan":
        """Average every ``factor`` bins, and as many rows, and make the pixels that much larger.

        A ``truth`` is averaged alike, or dropped if ``factor`` does not divide its sides.
        """
        g = self._with_an_axis("binned")
        if _checks.count("factor", factor) > min(*g.sinogram_shape[1:], g.size):
            raise ValueError(f"factor={factor} leaves no bin or no pixel. Use a smaller one.")
        if factor == 1:
            return self
        bins, spare = divmod(g.detectors, factor)
        geometry = replace(
            g,
            size=g.size // factor,
            pixel_size=g.width / (g.size // factor),
            detectors=bins,
            detector_pitch=g.detector_pitch * factor,
            detector_offset=g.detector_offset - spare / 2 * g.detector_pitch,
        )
        sinogram = self.sinogram[..., : bins * factor]
        sinogram, what = sinogram.reshape(*sinogram.shape[:-1], bins, factor).mean(axis=-1), "bins"
        if isinstance(g, ConeBeam):
            sinogram, what = _binned_rows(sinogram, factor), "bins and rows"
            slices = max(round(g.volume_shape[0] * g.pixel_size / geometry.pixel_size), 1)
            rows = g.rows // factor
            geometry = replace(geometry, rows=rows, row_pitch=g.row_pitch * factor, slices=slices)
        report = (*self.report, _findings.note("binned", f"Averaged every {factor} {what}."))
        truth = _binned_image(self.truth, factor)
        return replace(self, geometry=geometry, sinogram=sinogram, report=report, truth=truth)

    def _with_an_axis(self, use: str) -> Any:
        """The geometry, if it turns about an axis."""
        if isinstance(self.geometry, VectorBeam):
            raise ValueError(
                f"{use} is for a ParallelBeam, a FanBeam or a ConeBeam. Change a VectorBeam's "
                "vectors instead."
            )
        return self.geometry

    def _voxel(self, unit: str | None) -> tuple[float, float, str]:
        """A pixel's side, the slices' spacing, and their unit. ``unit`` names the geometry's."""
        side = self.geometry.pixel_size
        if self._unit_mm is None or self._unit_mm == 1:
            return side, side, unit or ("mm" if self._unit_mm else "pixel")
        return side * self._unit_mm, side * self._unit_mm, "mm"

    def __repr__(self) -> str:
        g = self.geometry
        bins = " × ".join(map(str, g.sinogram_shape[1:]))
        heading = f"{self.name}: {type(g).__name__}, {g.views} views of {bins} bins"
        return "\n  ".join(filter(None, [heading, *self.report, self.credit]))


def _checked_roll(value: Any) -> float:
    if isinstance(value, str) or abs(degrees := _checks.number("roll_deg", value)) >= 45:
        what = f"must be a number of degrees between -45 and 45; got {value!r}."
        raise ValueError(_checks.fault("roll_deg", what))
    return degrees


def _turned_to(roll_deg: float) -> Finding:
    text = f"Turned the views to undo the roll that was given, {roll_deg:g}°."
    return _findings.note("roll-corrected", text)


def _binned_image(image: Image | None, factor: int) -> Image | None:
    if image is None or any(side % factor for side in image.shape):
        return None
    blocks = image.reshape([n for side in image.shape for n in (side // factor, factor)])
    return blocks.mean(axis=tuple(range(1, blocks.ndim, 2)))


def _binned_rows(views: Array, factor: int) -> Array:
    """Spare rows are left out at both ends alike, so the middle stays at the source's height."""
    rows, spare = divmod(views.shape[1], factor)
    if spare % 2:
        views = (views[:, :-1] + views[:, 1:]) / 2
    kept = views[:, spare // 2 :][:, : rows * factor]
    return kept.reshape(len(views), rows, factor, -1).mean(axis=2)
