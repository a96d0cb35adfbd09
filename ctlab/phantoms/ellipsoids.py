"""3-D phantoms made of ellipsoids, whose line and plane integrals are known in closed form."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import cosdg, sindg

from .._support import _checks
from .._support._arrays import Array, Volume
from .._support._compiled import inlined, kernel
from .._support._machine import require_memory
from .._support._threads import PLAIN_STEP, in_parallel
from ..geometry import SpatialGeometry, _spatial


@dataclass(frozen=True)
class Ellipsoid:
    """As `Ellipse`, with a third half-axis ``c`` along z. ``angle_deg`` turns it about z."""

    value: float
    a: float
    b: float
    c: float
    x: float = 0.0
    y: float = 0.0
    z: float = 0.0
    angle_deg: float = 0.0

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            (_checks.positive if name in ("a", "b", "c") else _checks.number)(name, value)

    def _placed(self, geometry: SpatialGeometry) -> tuple[Array, Array]:
        """The centre, and the three half-axes as columns, in the geometry's unit of length."""
        cos, sin, half = cosdg(self.angle_deg), sindg(self.angle_deg), geometry.width / 2
        axes = np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]]) * [self.a, self.b, self.c]
        return half * np.array([self.x, self.y, self.z]), half * axes


@dataclass(frozen=True, init=False)
class Phantom3D:
    """A sum of ellipsoids, in units of half of any volume's width. They add with ``+``."""

    ellipsoids: tuple[Ellipsoid, ...]

    def __init__(self, ellipsoids: Iterable[Ellipsoid]) -> None:
        object.__setattr__(self, "ellipsoids", _checks.all_of("ellipsoids", ellipsoids, Ellipsoid))

    def __add__(self, other: "Phantom3D") -> "Phantom3D":
        if not isinstance(other, Phantom3D):
            return NotImplemented
        return Phantom3D(self.ellipsoids + other.ellipsoids)

    def rasterize(self, geometry: SpatialGeometry, supersample: int = 1) -> Volume:
        """The volume: each voxel is the mean of ``supersample``³ evenly spread points within it."""
        size, supersample = _spatial(geometry).size, _checks.count("supersample", supersample)
        require_memory(16 * math.prod(geometry.volume_shape), f"A phantom of size={size}")
        shifts = ((np.arange(supersample) + 0.5) / supersample - 0.5) * geometry.pixel_size
        volume, places = np.zeros(geometry.volume_shape, np.float32), geometry.pixel_positions
        for part in self.ellipsoids:
            centre, axes = part._placed(geometry)
            to_ball = np.linalg.inv(axes)
            for dx, dy, dz in np.array(np.meshgrid(shifts, shifts, shifts)).reshape(3, -1).T:
                x, y = places + dx - centre[0], dy - places[:, None] - centre[1]
                z = geometry.slice_positions + dz
                room = 1 - (to_ball[2, 2] * (z - centre[2])) ** 2  # for each slice
                across = sum((to_ball[i, 0] * x + to_ball[i, 1] * y) ** 2 for i in (0, 1))
                inside = across <= room[room >= 0, None, None]
                volume[room >= 0] += np.float32(part.value / supersample**3) * inside
        return volume

    def project(self, geometry: SpatialGeometry) -> Array:
        """The exact line integral along each ray, ``[view, detector_row, detector]``."""
        shape = _spatial(geometry).projections_shape
        require_memory(4 * np.prod(shape, dtype=float), f"A scan of shape {shape}")
        sources, directions, across, depth, up = geometry._bundle()
        frames = np.zeros((geometry.views, len(self.ellipsoids), 4, 3))
        for index, part in enumerate(self.ellipsoids):
            centre, axes = part._placed(geometry)
            vectors = np.concatenate([directions, (sources - centre)[:, None]], axis=1)
            frames[:, index] = vectors @ np.linalg.inv(axes).T
        values = np.array([part.value for part in self.ellipsoids], float)
        rays = directions, np.column_stack([across, depth]), up
        out = np.empty(shape, np.float32)
        steps = PLAIN_STEP * out.size * len(values)
        in_parallel(_chords, len(out), frames, values, *rays, out, steps=steps)
        return out

    def radon_derivative(
        self, geometry: SpatialGeometry, rho: ArrayLike, theta_deg: ArrayLike, phi_deg: ArrayLike
    ) -> Array:
        """The exact R′ = ∂R/∂ρ, where R is the integral over the plane n·x = ρ.

        n = (sin θ cos φ, sin θ sin φ, cos θ). The three arguments broadcast against each other.
        """
        given = {"rho": rho, "theta_deg": theta_deg, "phi_deg": phi_deg}
        rho, theta, phi = (_checks.array(*item, dtype=float) for item in given.items())
        n = np.broadcast_arrays(sindg(theta) * cosdg(phi), sindg(theta) * sindg(phi), cosdg(theta))
        total = np.zeros(np.broadcast_shapes(rho.shape, n[0].shape), np.float32)
        for part in self.ellipsoids:
            centre, axes = part._placed(_spatial(geometry))
            reach = np.sqrt(sum(np.einsum("i,i...", axis, n) ** 2 for axis in axes.T))
            q = rho - np.einsum("i,i...", centre, n)
            slope = -2 * np.pi * part.value * np.linalg.det(axes) / reach**3
            total += np.where(np.abs(q) < reach, slope * q, 0)
        return total


@kernel
def _chords(
    start: int,
    stop: int,
    frames: Array,
    values: Array,
    directions: Array,
    bins: Array,
    v: Array,
    out: Array,
) -> None:
    """A ray is s + t·d, where d is the view's three directions times ``bins[bin]`` and ``v[row]``.

    ``frames`` has those directions, and s, where an ellipsoid is the unit ball. The ray is inside
    that for 2√((s·d)² − |d|²(|s|² − 1)) / |d|² of t. Up a detector column, both |d|² and what
    stands under the root are quadratics in v.
    """
    sums = np.empty(len(v))
    for view in range(start, stop):
        for bin in range(len(bins)):
            sums[:] = 0
            for part in range(len(values)):
                frame = frames[view, part]
                dd, du, uu = _squared_length(frame, bins[bin, 0], bins[bin, 1])
                sd, su, outside = 0.0, 0.0, -1.0
                for i in range(3):
                    s, d = frame[3, i], bins[bin, 0] * frame[0, i] + bins[bin, 1] * frame[1, i]
                    sd, su, outside = sd + s * d, su + s * frame[2, i], outside + s * s
                c0, c1, c2 = sd * sd - dd * outside, sd * su - du * outside, su * su - uu * outside
                if c2 < 0 and c1 * c1 < c0 * c2:
                    continue  # the whole column misses it
                for k in range(len(v)):
                    root = np.sqrt(max(c0 + v[k] * (2 * c1 + v[k] * c2), 0.0))
                    if outside > 0 and sd + v[k] * su > 0:  # it lies behind the source
                        root = 0.0
                    sums[k] += 2 * values[part] * root / (dd + v[k] * (2 * du + v[k] * uu))
            dd, du, uu = _squared_length(directions[view], bins[bin, 0], bins[bin, 1])
            for k in range(len(v)):
                out[view, k, bin] = sums[k] * np.sqrt(dd + v[k] * (2 * du + v[k] * uu))


@inlined
def _squared_length(directions: Array, across: float, depth: float) -> tuple[float, float, float]:
    """a, b and c of |d|² = a + 2b·v + c·v², for one detector column."""
    a = b = c = 0.0
    for i in range(3):
        d, up = across * directions[0, i] + depth * directions[1, i], directions[2, i]
        a, b, c = a + d * d, b + d * up, c + up * up
    return a, b, c


# After Kak and Slaney (1988): value, a, b, c, x, y, z, angle.
_HEAD = (
    (2.00, 0.6900, 0.920, 0.900, 0.00, 0.000, 0.000, 0),
    (-0.98, 0.6624, 0.874, 0.880, 0.00, 0.000, 0.000, 0),
    (-0.02, 0.4100, 0.160, 0.210, -0.22, 0.000, -0.250, 108),
    (-0.02, 0.3100, 0.110, 0.220, 0.22, 0.000, -0.250, 72),
    (0.02, 0.2100, 0.250, 0.500, 0.00, 0.350, -0.250, 0),
    (0.02, 0.0460, 0.046, 0.046, 0.00, 0.100, -0.250, 0),
    (0.01, 0.0460, 0.023, 0.020, -0.08, -0.650, -0.250, 0),
    (0.01, 0.0460, 0.023, 0.020, 0.06, -0.650, -0.250, 90),
    (0.02, 0.0560, 0.040, 0.100, 0.06, -0.105, 0.625, 90),
    (-0.02, 0.0560, 0.056, 0.100, 0.00, 0.100, 0.625, 0),
)


def shepp_logan_3d() -> Phantom3D:
    """The 3-D Shepp-Logan head: a skull of 2 around a brain of 1.02, with details of 1 or 2 %."""
    return Phantom3D(Ellipsoid(*row) for row in _HEAD)


def ball(radius: float = 0.8) -> Phantom3D:
    """A centred ball of value 1."""
    return Phantom3D([Ellipsoid(1.0, *[_checks.positive("radius", radius)] * 3)])


def defrise(discs: int = 7) -> Phantom3D:
    """A stack of flat discs of value 1 along the axis: the hardest object for a circular scan."""
    pitch = 1.4 / _checks.count("discs", discs)
    heights = (np.arange(discs) - (discs - 1) / 2) * pitch
    return Phantom3D(Ellipsoid(1.0, 0.65, 0.65, 0.3 * pitch, z=float(z)) for z in heights)
