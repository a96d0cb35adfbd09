"""What a disc's shadow tells before any reconstruction: lengths of plastic, and where it lies."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._support import _checks
from .._support._arrays import Array, Sinogram, inner
from ..geometry import FanBeam, _planar
from ..io import Scan
from ..phantoms import Ellipse

_SIZE, _WIDTH = 512, 75.941  # the truths' pixels, and the mm that they span
_RADIUS = 34.87  # of every disc
_RIM = 4.0  # is taken to be solid; the teaching discs have 5.4 mm or more

# Fitted on the solid disc, where every ray's length is known. Lesson 15 repeats that fit.
_HARDENING = np.polynomial.Polynomial([-0.374, 23.831, 0.217, 1.614])

_EDGE = 8.0  # a shadow begins at the first ray with this much plastic: well clear of the noise


class Disc(NamedTuple):
    """A disc with no holes: its centre and its radius."""

    x: float
    y: float
    radius: float

    def chords(self, geometry: FanBeam) -> Sinogram:
        """The length of each ray within it."""
        circle = Ellipse(1, self.radius, self.radius, self.x, self.y)
        return circle._chord(*_planar(geometry).rays()).astype(np.float32)

    def inside(self, size: int = _SIZE, rim: float = 0.0) -> Array:
        """True where a pixel is more than ``rim`` from its edge. The image spans the truths'."""
        size = _checks.count("size", size)
        x = (np.arange(size) - (size - 1) / 2) * _WIDTH / size
        return np.hypot(x - self.x, -x[:, None] - self.y) < self.radius - _checks.number("rim", rim)


def plastic_lengths(sinogram: ArrayLike) -> Sinogram:
    """How much plastic gives each measured value. This undoes the beam's hardening."""
    return _HARDENING(_checks.array("sinogram", sinogram)).astype(np.float32)


def find_disc(scan: Scan) -> Disc:
    """The circle that the rays at the edges of the shadow graze, by least squares.

    A scan that is not of one of the challenge's discs is refused, with the reason.
    """
    geometry, lengths = _fan_of(scan), plastic_lengths(scan.sinogram)
    in_shadow = lengths > _EDGE
    if not in_shadow.any(axis=1).all() or in_shadow[:, [0, -1]].any():
        raise _no_disc("some views have no shadow, or no air beside it")
    first, last = in_shadow.argmax(axis=1), geometry.detectors - 1 - in_shadow[:, ::-1].argmax(1)

    # The ray x·nx + y·ny = d passes the centre at R − depth, and its length tells that depth.
    # So each edge of each view gives one linear equation in x, y and R. The last is what we know.
    equations, targets = [], []
    views, rays = np.arange(geometry.views), geometry.rays()
    for bins, side in ((first, -1), (last, 1)):
        nx, ny, d, length = (values[views, bins] for values in (*rays, lengths))
        depth = _RADIUS - np.sqrt(np.maximum(_RADIUS**2 - length**2 / 4, 0))
        equations.append(np.column_stack([nx, ny, np.full_like(d, side)]))
        targets.append(d + side * depth)
    matrix, target = np.vstack([*equations, [0, 0, 1]]), np.hstack([*targets, _RADIUS])
    disc = Disc(*np.linalg.lstsq(matrix, target)[0].tolist())

    _check_fit(disc, np.abs(matrix @ disc - target).mean(), geometry, lengths)
    return disc


def _without(drift: Sinogram, views: Sinogram) -> Sinogram:
    """The views, less the multiple of ``drift`` that fits them best."""
    return views - inner(views, drift) / inner(drift, drift) * drift


def _on_the_truths_grid(scan: Scan) -> Scan:
    """The same data for 512 × 512 pixels, with nothing that tells which disc it is."""
    return Scan(replace(_fan_of(scan), size=_SIZE, pixel_size=_WIDTH / _SIZE), scan.sinogram)


def _directions(scan: Scan) -> int:
    """How many of half a turn's 180 degrees have a view. Opposite views see the same edges."""
    return len(np.unique(np.floor(scan.geometry.angles_deg % 180)))


def _fan_of(scan: Scan) -> FanBeam:
    if not isinstance(scan, Scan):
        raise ValueError(f"scan must be a Scan, as load_scan gives; got {type(scan).__name__}.")
    if not isinstance(scan.geometry, FanBeam):
        raise _no_disc(f"its geometry is a {type(scan.geometry).__name__}, and no FanBeam")
    _checks.array("scan.sinogram", scan.sinogram, scan.geometry.sinogram_shape)
    return scan.geometry


def _check_fit(disc: Disc, edges_off: float, geometry: FanBeam, lengths: Sinogram) -> None:
    if abs(disc.radius - _RADIUS) > 0.7:
        raise _no_disc(f"its shadow is that of a disc {2 * disc.radius:.1f} mm across")
    if edges_off > 0.3:
        raise _no_disc(f"the edges of its shadow miss the best circle by {edges_off:.1f} mm")
    if max(abs(disc.x), abs(disc.y)) + disc.radius - _RIM > _WIDTH / 2:
        raise _no_disc(f"it would lie at ({disc.x:.1f}, {disc.y:.1f}) mm, partly off the image")
    chords = disc.chords(geometry)
    in_rim = (chords > 12) & (chords < 28)
    if in_rim.any() and abs((ratio := np.median(lengths[in_rim] / chords[in_rim])) - 1) > 0.1:
        raise _no_disc(f"the rays through its rim show {ratio:.2f} times the plastic that is due")


def _no_disc(why: str) -> ValueError:
    return ValueError(
        f"This is no scan of one of the Helsinki challenge's discs: {why}. They are acrylic and "
        f"{2 * _RADIUS:.1f} mm across. Give the scan as load_scan reads it from their file."
    )
