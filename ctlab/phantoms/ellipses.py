"""2-D phantoms made of ellipses, whose line integrals are known in closed form."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.special import cosdg, sindg

from .._support import _checks
from .._support._arrays import Array, Image, Sinogram
from .._support._machine import require_memory
from ..geometry import PlanarGeometry, _planar
from ..noise import _generator


@dataclass(frozen=True)
class Ellipse:
    """An ellipse that adds ``value`` to everything inside it.

    Lengths are fractions of the image's half-width, so the image spans −1 to 1 in x and y. The
    half-axes ``a`` and ``b`` lie along x and y before the anticlockwise turn by ``angle_deg``.
    """

    value: float
    a: float
    b: float
    x: float = 0.0
    y: float = 0.0
    angle_deg: float = 0.0

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            (_checks.positive if name in ("a", "b") else _checks.number)(name, value)

    def _along_axes(self, x: Array, y: Array) -> tuple[Array, Array]:
        cos, sin = cosdg(self.angle_deg), sindg(self.angle_deg)
        return x * cos + y * sin, y * cos - x * sin

    def _covers(self, x: Array, y: Array) -> Array:
        u, v = self._along_axes(x - self.x, y - self.y)
        return (u / self.a) ** 2 + (v / self.b) ** 2 <= 1

    def _chord(self, nx: Array, ny: Array, d: Array) -> Array:
        """The length of the line x·nx + y·ny = d inside the ellipse."""
        u, v = self._along_axes(nx, ny)
        reach_squared = (self.a * u) ** 2 + (self.b * v) ** 2  # to the parallel tangent
        miss = d - self.x * nx - self.y * ny
        return 2 * self.a * self.b * np.sqrt(np.maximum(reach_squared - miss**2, 0)) / reach_squared


@dataclass(frozen=True)
class Rectangle(Ellipse):
    """The rectangle around the `Ellipse` with the same arguments. It can stand wherever one can."""

    def _covers(self, x: Array, y: Array) -> Array:
        u, v = self._along_axes(x - self.x, y - self.y)
        return (np.abs(u) <= self.a) & (np.abs(v) <= self.b)

    def _chord(self, nx: Array, ny: Array, d: Array) -> Array:
        """A trapezoid in d, whose area is the rectangle's."""
        u, v = self._along_axes(nx, ny)
        shadows = np.abs(self.a * u), np.abs(self.b * v)
        long, short = np.maximum(*shadows), np.maximum(np.minimum(*shadows), 1e-12)
        miss = np.abs(d - self.x * nx - self.y * ny)
        return 2 * self.a * self.b / long * np.clip((long + short - miss) / (2 * short), 0, 1)


@dataclass(frozen=True, init=False)
class Phantom:
    """A sum of ellipses, stretched to fill the image of any geometry. Phantoms add with ``+``."""

    ellipses: tuple[Ellipse, ...]

    def __init__(self, ellipses: Iterable[Ellipse]) -> None:
        object.__setattr__(self, "ellipses", _checks.all_of("ellipses", ellipses, Ellipse))

    def __add__(self, other: "Phantom") -> "Phantom":
        if not isinstance(other, Phantom):
            return NotImplemented
        return Phantom(self.ellipses + other.ellipses)

    def rasterize(self, geometry: PlanarGeometry, supersample: int = 1) -> Image:
        """The image: each pixel is the mean of ``supersample``² evenly spread points within it."""
        size = _planar(geometry).size
        supersample = _checks.count("supersample", supersample)
        require_memory(48 * size**2, f"A phantom of size={size}")
        centres = geometry.pixel_positions / (geometry.width / 2)
        shifts = ((np.arange(supersample) + 0.5) / supersample - 0.5) * 2 / size
        total = np.zeros((size, size))
        for ellipse in self.ellipses:
            reach = np.hypot(ellipse.a, ellipse.b) + 2 / size
            cols = np.flatnonzero(np.abs(centres - ellipse.x) <= reach)
            rows = np.flatnonzero(np.abs(-centres - ellipse.y) <= reach)
            x, y = centres[None, cols], -centres[rows, None]
            inside = sum(ellipse._covers(x + dx, y + dy) for dx in shifts for dy in shifts)
            total[np.ix_(rows, cols)] += ellipse.value * inside / supersample**2
        total[np.abs(total) < 1e-12 * np.abs(total).max()] = 0  # 1 − 0.8 − 0.2 is not negative
        return total.astype(np.float32)

    def project(self, geometry: PlanarGeometry) -> Sinogram:
        """The exact line integral along each ray. No pixels are involved."""
        views, detectors = _planar(geometry).sinogram_shape
        require_memory(80 * views * detectors, f"A scan of {views} views × {detectors} detectors")
        nx, ny, d = geometry.rays()
        half_width = geometry.width / 2
        total = np.zeros((views, detectors))
        for ellipse in self.ellipses:
            total += ellipse.value * ellipse._chord(nx, ny, d / half_width)
        return (half_width * total).astype(np.float32)


# Shepp and Logan's head (1974): original value, Toft's value (1996), a, b, x, y, angle.
_HEAD = (
    (2.00, 1.0, 0.6900, 0.920, 0.00, 0.0000, 0),
    (-0.98, -0.8, 0.6624, 0.874, 0.00, -0.0184, 0),
    (-0.02, -0.2, 0.1100, 0.310, 0.22, 0.0000, -18),
    (-0.02, -0.2, 0.1600, 0.410, -0.22, 0.0000, 18),
    (0.01, 0.1, 0.2100, 0.250, 0.00, 0.3500, 0),
    (0.01, 0.1, 0.0460, 0.046, 0.00, 0.1000, 0),
    (0.01, 0.1, 0.0460, 0.046, 0.00, -0.1000, 0),
    (0.01, 0.1, 0.0460, 0.023, -0.08, -0.6050, 0),
    (0.01, 0.1, 0.0230, 0.023, 0.00, -0.6060, 0),
    (0.01, 0.1, 0.0230, 0.046, 0.06, -0.6050, 0),
)


def shepp_logan(modified: bool = True) -> Phantom:
    """The Shepp-Logan head. Modified, its values lie in [0, 1] and the contrast is easy to see;
    the original has a skull of 2 and soft tissue within 2 % of 1.02."""
    modified = _checks.flag("modified", modified)
    return Phantom(Ellipse(new if modified else old, *shape) for old, new, *shape in _HEAD)


def random_phantom(seed: int | None = 0) -> Phantom:
    """A head like `shepp_logan`'s, with a shape of its own and seven features that do not touch.

    Each seed gives another, and None a new one each time. The values lie in [0, 1].
    """
    random = _generator(seed)
    a, b, turn = random.uniform(0.62, 0.8), random.uniform(0.8, 0.92), random.uniform(-30, 30)
    skull = Ellipse(1, a, b, angle_deg=turn)
    brain = Ellipse(-0.8, a - 0.035, b - 0.035, angle_deg=turn)
    features: list[Ellipse] = []
    while len(features) < 7:
        length = random.uniform(0.5, 1) * 0.3 / (1 + len(features) / 2)  # the large ones first
        x, y = random.uniform(-0.6, 0.6, 2).tolist()
        is_inside = np.hypot(x, y) + length < brain.a
        if is_inside and all(np.hypot(x - e.x, y - e.y) > length + e.a for e in features):
            value, width = random.choice([-0.2, -0.1, 0.1, 0.2]), random.uniform(0.4, 1) * length
            features.append(
                Ellipse(*map(float, (value, length, width, x, y, 180 * random.random())))
            )
    return Phantom([skull, brain, *features])


def bar_card() -> Phantom:
    """A resolution test card: a disc of 0.3 with six groups of four bars of 1, ever finer."""
    parts = [Ellipse(0.3, 0.9, 0.9)]
    for group, width in enumerate((0.05, 0.04, 0.03, 0.022, 0.016, 0.012)):
        x, y = 0.45 * (group % 3 - 1), 0.3 - 0.6 * (group // 3)
        parts += [Rectangle(0.7, width / 2, 0.18, x + width * k, y) for k in (-3, -1, 1, 3)]
    return Phantom(parts)


def cylinders() -> Phantom:
    """A density test: a disc of 0.5 with six round inserts, from 0.1 to 1."""
    inserts = [
        Ellipse(value - 0.5, 0.17, 0.17, 0.55 * cosdg(60 * k), 0.55 * sindg(60 * k))
        for k, value in enumerate((1.0, 0.8, 0.6, 0.45, 0.3, 0.1))
    ]
    return Phantom([Ellipse(0.5, 0.9, 0.9), *inserts])
