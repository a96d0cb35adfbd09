"""A measured scan, as its file holds it (`RawScan`) and ready to reconstruct (`Scan`)."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from .. import _checks
from .._arrays import Array, Image, Sinogram
from ..geometry import PlanarGeometry

if TYPE_CHECKING:
    from ._projections import Stack


@dataclass(frozen=True, eq=False)
class RawScan:
    """One detector row of a file, untouched. What the file does not say is None.

    Attributes
    ----------
    values, flat, dark
        Each is ``[frame, detector]``: the views, the open beam and the beam switched off. A bare
        array may be the other way round, and then ``ordered`` is False.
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
    report: tuple[str, ...] = ()
    name: str = "The scan"
    credit: str = ""
    _stack: "Stack | None" = field(default=None, repr=False)  # the projections that the row is from


@dataclass(frozen=True, eq=False, repr=False)
class Scan:
    """Line integrals with their geometry. Printing it tells what was done to the data.

    ``report`` has a sentence for each step, and one that starts with "Warning: " for each doubt.
    Only a simulated scan has a ``truth``.
    """

    geometry: PlanarGeometry
    sinogram: Sinogram
    report: tuple[str, ...] = ()
    name: str = "The scan"
    credit: str = ""
    truth: Image | None = None

    @property
    def axis(self) -> float:
        """The detector column, counted from 0, onto which the rotation axis falls."""
        g = self.geometry
        return (g.detectors - 1) / 2 - g.detector_offset / g.detector_pitch

    def with_axis(self, axis: float) -> "Scan":
        """The same data with the rotation axis at another column."""
        g = self.geometry
        offset = ((g.detectors - 1) / 2 - _checks.number("axis", axis)) * g.detector_pitch
        return replace(self, geometry=replace(g, detector_offset=offset))

    def select_views(self, views: ArrayLike | slice) -> "Scan":
        """Only some of the views: a slice, indices or a mask."""
        geometry = self.geometry.select_views(views)
        sinogram = self.sinogram[views].reshape(geometry.sinogram_shape)  # type: ignore[index]
        return replace(self, geometry=geometry, sinogram=sinogram)

    def binned(self, factor: int) -> "Scan":
        """Average every ``factor`` detector bins, and make the pixels that much larger."""
        g = self.geometry
        if _checks.count("factor", factor) > min(g.detectors, g.size):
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
        sinogram = self.sinogram[:, : bins * factor].reshape(g.views, bins, factor).mean(axis=2)
        report = (*self.report, f"Averaged every {factor} bins.")
        return replace(self, geometry=geometry, sinogram=sinogram, report=report, truth=None)

    def __repr__(self) -> str:
        g = self.geometry
        heading = f"{self.name}: {type(g).__name__}, {g.views} views of {g.detectors} bins"
        return "\n  ".join(filter(None, [heading, *self.report, self.credit]))
