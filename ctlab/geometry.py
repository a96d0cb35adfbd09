"""Frozen descriptions of a scan: the image grid, the views and the detector.

``image[row, col]`` has x to the right, y up and row 0 on top, with the rotation axis at the exact
middle of the grid. At view angle θ the detector runs along (cos θ, sin θ) and the rays travel along
(−sin θ, cos θ). All lengths share one unit of your choice, and images are per that unit.
"""

import copy
import math
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import Any, ClassVar, NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import cosdg, sindg

from ._support import _checks, _doubts, _findings
from ._support._arguments import Argument
from ._support._arrays import Array

_ALL = slice(None)


class _Geometry:
    """Any scan. Each kind is a frozen dataclass, whose fields are checked, compared and printed."""

    __dataclass_fields__: ClassVar[dict[str, Any]]
    size: int
    detectors: int
    pixel_size: float

    _CHECKS: ClassVar[dict[str, Any]] = {
        "size": _checks.count,
        "detectors": _checks.count,
        "rows": _checks.count,
        "slices": _checks.count,
        "detector_offset": _checks.number,
        "row_offset": _checks.number,
        "curved": _checks.flag,
    }

    def __post_init__(self) -> None:
        for field in fields(self):
            name, value = field.name, getattr(self, field.name)
            if value is not None or field.default is not None:
                check = _PER_VIEW.get(name) or self._CHECKS.get(name, _checks.positive)
                object.__setattr__(self, name, check(name, value))

    @property
    def views(self) -> int:
        """The number of views."""
        raise NotImplementedError

    @property
    def width(self) -> float:
        """The side of the image, in the unit of length."""
        return self.size * self.pixel_size

    @property
    def pixel_positions(self) -> Array:
        """x at the middle of each column. Reversed, it is y at the middle of each row."""
        return _centred(self.size) * self.pixel_size

    def select_views(self, views: ArrayLike | slice) -> Self:
        """The same scanner with only some of its views: a slice, indices or a mask."""
        indices = _checks.views(views, self.views)
        subset = copy.copy(self)  # not built anew: a few small angles are no sign of radians
        for name, values in self._per_view().items():
            object.__setattr__(subset, name, _frozen(values[indices]))
        return subset

    @property
    def _along_path(self) -> Array:
        """A number for each view, which puts neighbours side by side. Repeated views share one."""
        raise NotImplementedError

    def _arguments(self) -> dict[str, Any]:
        """Those of the call that builds it, less the optional ones that are not in use."""
        given = {field.name: getattr(self, field.name) for field in fields(self)}
        return {
            name: value
            for name, value in given.items()
            if value is not None and (name not in _OFF_AT_ZERO or value != 0)
        }

    def _per_view(self) -> dict[str, Any]:
        return {name: value for name, value in self._arguments().items() if name in _PER_VIEW}

    def _key(self) -> tuple[Any, ...]:
        listed = {name: tuple(values.flat) for name, values in self._per_view().items()}
        return (type(self), *(self._arguments() | listed).items())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Geometry) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def __repr__(self) -> str:
        """The call that builds this geometry."""
        arguments = self._arguments() | {k: _as_code(v) for k, v in self._per_view().items()}
        return f"{type(self).__name__}({', '.join(f'{k}={v}' for k, v in arguments.items())})"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class _Turning(_Geometry):
    """A scanner that turns about the z axis."""

    size: int
    angles_deg: Array
    detectors: int
    pixel_size: float = 1.0
    detector_pitch: float = 1.0
    detector_offset: float = 0.0

    @property
    def views(self) -> int:
        """The number of view angles."""
        return len(self.angles_deg)

    @property
    def detector_positions(self) -> Array:
        """s at the middle of each bin, measured on the detector."""
        return _centred(self.detectors) * self.detector_pitch + self.detector_offset

    @property
    def _along_path(self) -> Array:
        return self.angles_deg

    def _view_directions(self) -> Array:
        """[view] → cos θ, sin θ, exact at multiples of 90°."""
        return np.column_stack([cosdg(self.angles_deg), sindg(self.angles_deg)])

    def _rays_from_above(self) -> tuple[Array, Array, Array]:
        """nx, ny and d of the lines x·nx + y·ny = d, each ``[view, bin]``."""
        cos, sin = self._view_directions().T[:, :, None]
        cos_fan, sin_fan, d = self._rays_at_zero().T
        nx, ny = cos * cos_fan + sin * sin_fan, sin * cos_fan - cos * sin_fan
        return nx, ny, np.broadcast_to(d, nx.shape)

    def _fan_angles(self, positions: ArrayLike) -> Array:
        """γ in radians, for places along the detector such as ``detector_positions``."""
        raise NotImplementedError

    def _rays_at_zero(self) -> Array:
        """[bin] → cos γ, sin γ, d: the ray's fan angle γ, and its distance from the axis."""
        raise NotImplementedError


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class _Planar(_Turning):
    @property
    def image_shape(self) -> tuple[int, int]:
        """(rows, columns)."""
        return (self.size, self.size)

    @property
    def sinogram_shape(self) -> tuple[int, int]:
        """(views, detectors)."""
        return (self.views, self.detectors)

    def rays(self) -> tuple[Array, Array, Array]:
        """Each ray as the line x·nx + y·ny = d: ``nx, ny, d``, each shaped like the sinogram.

        (nx, ny) is a unit normal, and the ray travels along (−ny, nx).
        """
        return self._rays_from_above()


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class _PointSource(_Turning):
    source_origin: float
    source_detector: float
    curved: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.source_origin <= (corner := self.width / math.sqrt(2)):
            fault = _findings.error(
                "source-inside",
                Argument("source_origin", self.source_origin),
                f" puts the source inside the image, whose corners are {corner:g} from the axis. "
                "Move it out, or reduce ",
                Argument("size"),
                " or ",
                Argument("pixel_size"),
                ".",
                cure={"source_origin": ...},
                alternatives=[{"size": ...}, {"pixel_size": ...}],
            )
            raise ValueError(fault)
        if self.source_detector < self.source_origin:
            fault = _findings.error(
                "bad-value",
                Argument("source_detector", self.source_detector),
                " is less than ",
                Argument("source_origin", self.source_origin),
                ". Measure it from the source, not from the axis.",
                cure={"source_detector": ...},
            )
            raise ValueError(fault)
        edge = self.detectors * self.detector_pitch / 2 + abs(self.detector_offset)
        if self.curved and (widest := math.degrees(edge / self.source_detector)) >= 90:
            fault = _findings.error(
                "bad-value",
                Argument("curved", True),
                f" puts the detector's end {widest:.4g}° from the ray through the axis, and an arc "
                "must stay within 90° on each side. Check that ",
                Argument("detector_pitch", self.detector_pitch),
                " is a length along the arc, in the unit of ",
                Argument("source_detector", self.source_detector),
                ".",
                cure={"detector_pitch": ...},
                alternatives=[{"source_detector": ...}],
            )
            raise ValueError(fault)

    @property
    def magnification(self) -> float:
        """How much larger something at the axis appears on the detector."""
        return self.source_detector / self.source_origin

    def _fan_angles(self, positions: ArrayLike) -> Array:
        ratio = np.divide(positions, self.source_detector)
        return ratio if self.curved else np.arctan(ratio)

    def _shadow_of(self, across: Array, depth: Array) -> tuple[Array, Array]:
        """Where along the detector a point falls, and how much its height is magnified there.

        From the source, the point lies ``depth`` towards the axis and ``across`` to the side.
        """
        far = self.source_detector
        if self.curved:
            return far * np.arctan2(across, depth), far / np.hypot(across, depth)
        return far * across / depth, far / depth

    def _bins_from_source(self) -> tuple[Array, Array]:
        """Each bin's own ``across`` and ``depth``."""
        s, far = self.detector_positions, self.source_detector
        if self.curved:
            return far * np.sin(s / far), far * np.cos(s / far)
        return s, np.full_like(s, far)

    def _rays_at_zero(self) -> Array:
        fan = self._fan_angles(self.detector_positions)
        return np.column_stack([np.cos(fan), np.sin(fan), self.source_origin * np.sin(fan)])


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ParallelBeam(_Planar):
    """A scan with parallel rays, x cos θ + y sin θ = s.

    Parameters
    ----------
    size
        The image has ``size`` × ``size`` pixels.
    angles_deg
        The view angles θ in degrees, in any order.
    detectors
        The number of bins. Bin k lies at s = (k − (detectors − 1)/2)·pitch + offset.
    pixel_size, detector_pitch, detector_offset
        Lengths, all in one unit.
    """

    def _fan_angles(self, positions: ArrayLike) -> Array:
        return np.zeros(np.shape(positions))

    def _rays_at_zero(self) -> Array:
        s = self.detector_positions
        return np.column_stack([np.ones_like(s), np.zeros_like(s), s])


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class FanBeam(_PointSource, _Planar):
    """A scan from a point source at ``source_origin``·(sin θ, −cos θ).

    Takes the arguments of `ParallelBeam`, with pitch and offset measured on the detector, and:

    Parameters
    ----------
    source_origin, source_detector
        The distances from the source to the rotation axis and to the detector.
    curved
        Whether the bins lie on an arc about the source, as in a clinical scanner, and not on a
        straight line. Pitch and offset are then measured along the arc.
    """


class _Bundle(NamedTuple):
    """Rays in space. One goes from its view's source along (across, depth, up) @ ``axes[view]``."""

    sources: Array  # [view, xyz]
    axes: Array  # [view, 3, xyz]
    across: Array  # [bin]
    depth: Array  # [bin]
    up: Array  # [row]

    def headings(self, views: Any = _ALL, rows: Any = _ALL, bins: Any = _ALL) -> Array:
        """[xyz, view, row, bin] → the way from the source to the detector."""
        along, ahead, up = self.axes[views].transpose(1, 2, 0)[..., None, None]
        return along * self.across[bins] + ahead * self.depth[bins] + up * self.up[rows, None]


class _Spatial(_Geometry):
    """The scan of a volume."""

    rows: int
    slices: int | None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.slices == self.size:
            object.__setattr__(self, "slices", None)

    @property
    def volume_shape(self) -> tuple[int, int, int]:
        """(slices, rows, columns)."""
        return (self.slices or self.size, self.size, self.size)

    @property
    def projections_shape(self) -> tuple[int, int, int]:
        """(views, detector rows, detectors)."""
        return (self.views, self.rows, self.detectors)

    image_shape, sinogram_shape = volume_shape, projections_shape  # as the solvers know them

    @property
    def slice_positions(self) -> Array:
        """z at the middle of each slice."""
        return _centred(self.volume_shape[0]) * self.pixel_size

    def _bundle(self) -> _Bundle:
        raise NotImplementedError


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ConeBeam(_PointSource, _Spatial):
    """A fan beam with detector rows, around a volume of ``size``³ voxels.

    In ``volume[z, row, col]`` and ``projections[view, detector_row, detector]``, z and the detector
    row grow with the index. The volume is centred on z = 0. A ``curved`` detector is part of an
    upright cylinder about the source. Takes `FanBeam`'s arguments and:

    Parameters
    ----------
    rows, row_pitch
        The number of detector rows and their spacing on the detector.
    row_offset
        How far the detector's middle is above the source.
    source_z
        The height of the source in each view; the detector moves with it. A ramp makes a helix.
        By default it stays at z = 0, on a circle.
    slices
        The volume's height in voxels, if that is not ``size``.
    """

    rows: int
    row_pitch: float = 1.0
    row_offset: float = 0.0
    source_z: Array | None = None
    slices: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.source_z is not None and len(self.source_z) != self.views:
            what = f"has {len(self.source_z)} heights for {self.views} views."
            raise ValueError(_checks.fault("source_z", f"{what} Give one for each view."))

    @property
    def row_positions(self) -> Array:
        """The height of each detector row above the source, measured on the detector."""
        return _centred(self.rows) * self.row_pitch + self.row_offset

    def as_vectors(self) -> "VectorBeam":
        """The same scan as a `VectorBeam`, whose ``vectors`` can then be moved or turned."""
        if self.curved:
            raise ValueError("A VectorBeam's detector is flat, and this one has curved=True.")
        sources, axes, *_ = self._bundle()
        middles = sources + [self.detector_offset, self.source_detector, self.row_offset] @ axes
        steps = self.detector_pitch * axes[:, 0], self.row_pitch * axes[:, 2]
        vectors = np.hstack([sources, middles, *steps])
        return VectorBeam(
            self.size, self.pixel_size, vectors, self.rows, self.detectors, self.slices
        )

    @property
    def _heights(self) -> Array:
        """``source_z``, also on a circle."""
        return np.zeros(self.views) if self.source_z is None else self.source_z

    @property
    def _seen_height(self) -> float:
        """The height that the detector sees at the axis."""
        return self.rows * self.row_pitch / self.magnification

    def _slants(self) -> Array:
        """[row, bin] → how many times longer the ray is than it looks from above."""
        level = np.hypot(*self._bins_from_source())
        return np.hypot(1, self.row_positions[:, None] / level).astype(np.float32)

    def _bundle(self) -> _Bundle:
        cos, sin = self._view_directions().T
        along, ahead = np.column_stack([cos, sin, 0 * cos]), np.column_stack([-sin, cos, 0 * cos])
        up = np.broadcast_to([0.0, 0.0, 1.0], along.shape)
        sources = self._heights[:, None] * up - self.source_origin * ahead
        axes = np.stack([along, ahead, up], axis=1)
        return _Bundle(sources, axes, *self._bins_from_source(), self.row_positions)

    def _pixels_behind(self, view: int, points: Array) -> tuple[Array, Array]:
        """The row and the bin, with their fractions, on which the ``points[xyz, …]`` fall."""
        (cos, sin), (x, y, z) = self._view_directions()[view], points
        s, zoom = self._shadow_of(x * cos + y * sin, self.source_origin - x * sin + y * cos)
        row = (zoom * (z - self._heights[view]) - self.row_positions[0]) / self.row_pitch
        return row, (s - self.detector_positions[0]) / self.detector_pitch

    @property
    def _bin_at_axis(self) -> float:
        """A bin's width, scaled to the volume's middle."""
        return self.detector_pitch / self.magnification

    def _lowered(self, by: float) -> Self:
        return replace(self, source_z=self._heights - by)


@dataclass(frozen=True, eq=False, repr=False)
class VectorBeam(_Spatial):
    """A point source and a flat detector that may be anywhere in each view.

    That covers tomosynthesis, laminography and a scanner that wobbles or is not aligned. The volume
    and the projections are laid out as for a `ConeBeam`, with the volume's middle at the origin.
    Rays do not stop at the detector, so it may touch or cut the volume. The source must be outside.

    Parameters
    ----------
    size, pixel_size, slices
        The volume has ``size`` × ``size`` voxels in each of its slices, of which there are ``size``
        by default.
    vectors
        ``vectors[view]`` has 12 numbers, in the order of ASTRA's ``cone_vec``: x, y and z of the
        source, of the detector's middle, of the step to the next bin, and of the step to the next
        row. `ConeBeam.as_vectors` gives a start.
    rows, detectors
        The detector's numbers of rows, and of bins in each.
    """

    size: int
    pixel_size: float
    vectors: Array
    rows: int
    detectors: int
    slices: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        sources, axes, *_ = self._bundle()
        along, ahead, up = axes.transpose(1, 0, 2)
        normal, length = np.cross(along, up), partial(np.linalg.norm, axis=1)
        facing = np.sum(ahead * normal, axis=1)
        forwards = normal * np.sign(facing)[:, None]
        half = np.array(self.volume_shape[::-1]) * self.pixel_size / 2
        faults = {
            "has no step to the next bin": length(along) == 0,
            "has no step to the next row, which even a single row needs": length(up) == 0,
            "has its steps to the next bin and to the next row along one line": (
                length(normal) < 1e-6 * length(along) * length(up)
            ),
            "has the source in the detector's plane": (
                np.abs(facing) <= 1e-6 * length(normal) * length(ahead)
            ),
            "puts the source inside the volume, which reaches x, y, z = ±{:g}, ±{:g}, ±{:g}. Move "
            "it out, or reduce size, slices or pixel_size".format(*half): (
                np.all(np.abs(sources) <= half, axis=1)
            ),
            "has the detector on one side of the source, and the volume on the other": (
                np.abs(forwards) @ half <= np.sum(sources * forwards, axis=1)
            ),
        }
        for what, views in faults.items():
            if views.any():
                raise ValueError(_checks.fault("vectors", f"in view {views.argmax()} {what}."))

    @property
    def views(self) -> int:
        """The number of views."""
        return len(self.vectors)

    @property
    def _along_path(self) -> Array:
        _, first, which = np.unique(self.vectors, axis=0, return_index=True, return_inverse=True)
        return first[which.ravel()]

    def _bundle(self) -> _Bundle:
        sources, middles, along, up = np.split(self.vectors, 4, axis=1)
        axes, across = np.stack([along, middles - sources, up], axis=1), _centred(self.detectors)
        return _Bundle(sources, axes, across, np.ones_like(across), _centred(self.rows))

    def _pixels_behind(self, view: int, points: Array) -> tuple[Array, Array]:
        """As `ConeBeam`'s. A point that is not ahead of the source gets NaN."""
        (source,), (axes,), *_ = self.select_views(view)._bundle()
        across, depth, up = np.linalg.solve(axes.T, points - source[:, None])
        depth = np.where(depth > 0, depth, np.nan)
        return up / depth + (self.rows - 1) / 2, across / depth + (self.detectors - 1) / 2

    @property
    def _bin_at_axis(self) -> float:
        sources, axes, *_ = self._bundle()
        near, pitch, far = np.linalg.norm([sources, axes[:, 0], axes[:, 1]], axis=2)
        return float(np.median(pitch * near / far))

    def _lowered(self, by: float) -> Self:
        return replace(self, vectors=self.vectors - by * np.isin(np.arange(12), (2, 5)))


PlanarGeometry: TypeAlias = ParallelBeam | FanBeam
SpatialGeometry: TypeAlias = ConeBeam | VectorBeam
Geometry: TypeAlias = PlanarGeometry | SpatialGeometry

_FOR_VECTORS = _findings.advice(
    " Only the solvers take that, as in ",
    Argument("method", "sart", in_python="sart(Projector(geometry), projections)"),
    ".",
)


def _planar(geometry: Any) -> PlanarGeometry:
    """Check that ``geometry`` describes a 2-D scan."""
    if not isinstance(geometry, ParallelBeam | FanBeam):
        advice = _FOR_VECTORS if isinstance(geometry, VectorBeam) else ""
        if isinstance(geometry, ConeBeam):
            advice = " Use fdk, grangeat or a solver for a cone beam."
        text = f"geometry must be a ParallelBeam or a FanBeam, got {type(geometry).__name__}."
        raise ValueError(_findings.error("bad-value", text, advice))
    return geometry


def _cone(geometry: Any) -> ConeBeam:
    """Check that ``geometry`` describes a 3-D scan about an axis."""
    if not isinstance(geometry, ConeBeam):
        advice = _FOR_VECTORS if isinstance(geometry, VectorBeam) else ""
        if isinstance(geometry, _Planar):
            advice = " Use fbp for a 2-D scan."
        text = f"geometry must be a ConeBeam, got {type(geometry).__name__}."
        raise ValueError(_findings.error("bad-value", text, advice))
    return geometry


def _spatial(geometry: Any) -> SpatialGeometry:
    """Check that ``geometry`` describes any 3-D scan."""
    if not isinstance(geometry, SpatialGeometry):
        raise ValueError(
            f"geometry must be a ConeBeam or a VectorBeam, got {type(geometry).__name__}."
        )
    return geometry


def _circular(geometry: Any, method: str) -> ConeBeam:
    """Check that the source stays at one height, to a thousandth of a voxel."""
    z = _cone(geometry)._heights
    if np.ptp(z) > 1e-3 * geometry.pixel_size:
        fault = _findings.error(
            "not-a-circle",
            f"{method} needs a source that goes round a circle, but ",
            Argument("source_z"),
            f" runs from {z.min():.4g} to {z.max():.4g}. For a helix or any other path use a "
            "solver, such as ",
            Argument("method", "sart", in_python="sart(Projector(geometry), projections)"),
            ".",
        )
        raise ValueError(fault)
    return geometry


def _centred(count: int) -> Array:
    return np.arange(count) - (count - 1) / 2


def _frozen(values: Array) -> Array:
    copied = values.copy()
    copied.flags.writeable = False
    return copied


def _for_each_view(name: str, value: Any) -> Array:
    values = _checks.array(name, value, dtype=np.float64)
    if values.ndim != 1:
        what = f"must be a flat list with a value for each view, got shape {values.shape}."
        raise ValueError(_checks.fault(name, what))
    return _frozen(values)


def _vectors(name: str, value: Any) -> Array:
    values = _checks.array(name, value, dtype=np.float64)
    if values.ndim != 2 or values.shape[1] != 12:
        what = (
            "must have a row of 12 numbers for each view: x, y and z of the source, of the "
            "detector's middle, of the step to the next bin and of the step to the next row. "
            f"Got shape {values.shape}."
        )
        raise ValueError(_checks.fault(name, what))
    return _frozen(values)


def _angles(name: str, value: Any) -> Array:
    value = _for_each_view(name, value)
    small = np.abs(value).max() <= 2 * math.pi + 0.01 and np.ptp(value) > 1
    if small and len(value) > 3 and np.any(value != np.round(value)):
        doubt = _findings.warning(
            "small-angles",
            Argument(name),
            f" runs from {value.min():.3g} to {value.max():.3g}, which looks like radians. "
            "If so, pass np.degrees(angles).",
            cure={name: np.degrees(value)},
        )
        _doubts.warn(doubt)
    return value


_PER_VIEW = {"angles_deg": _angles, "source_z": _for_each_view, "vectors": _vectors}  # and checks
_OFF_AT_ZERO = {"curved", "row_offset"}


def _as_code(values: Array) -> str:
    if values.ndim > 1:
        return str(values.tolist())
    first, step = values[0], (values[-1] - values[0]) / max(len(values) - 1, 1)
    if len(values) < 4 or np.abs(first + step * np.arange(len(values)) - values).max() > 1e-9:
        return str(values.tolist())
    return f"np.linspace({first:.12g}, {first + step * len(values):.12g}, {len(values)}, False)"
