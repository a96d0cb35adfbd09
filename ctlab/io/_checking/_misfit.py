"""How well a geometry explains a scan: under the right one some image fits the sinogram."""

import contextlib
import itertools
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._support import _doubts
from ..._support._arrays import Array, inner
from ...analytic._truncation import truncated_ends
from ...geometry import PlanarGeometry
from ...noise import _roughness
from ...projection import Projector
from ...solvers import cgls
from ..axis import _search
from ..scan import Scan

_BINS, _VIEWS, _ITERATIONS = 64, 90, 15  # of the small copy
_NOTICEABLE = 0.012**2  # a smaller misfit may come from the coarse pixels alone


class Misfit(NamedTuple):
    """What no image explains, as a share of the data's variance; noise can make it negative."""

    whole: float
    moving: float  # without what is steady in each column: the part that the angles decide
    noise: float  # what was taken off both


class Fit:
    """A small copy of a scan, to try geometries on.

    Attributes
    ----------
    all_angles
        Those of the file's views, with any that the scan has left out. A cure must list them all.
    given, best
        The misfit of the scan's own geometry, and the same with the axis searched for if that is
        better.
    movement
        The share of the variance that changes from view to view.
    noticeable
        The least misfit that means anything, with this noise and this many views.
    """

    def __init__(self, scan: Scan, all_angles: ArrayLike | None = None) -> None:
        angles = scan.geometry.angles_deg if all_angles is None else all_angles
        self.all_angles = np.asarray(angles, float)
        self.scan, self._known = scan, dict[PlanarGeometry, Misfit]()
        self.small, self.factor = reduced(scan, _BINS, _VIEWS)
        y, fine = self.small.sinogram, scan.sinogram[:: math.ceil(scan.geometry.views / 64)]
        zones = np.array_split(fine, 5, axis=1)  # there is more noise behind the object
        levels = np.concatenate([np.full(zone.shape[1], _roughness(zone)) for zone in zones])
        levels = levels[:: self.factor][: y.shape[1]] / self.factor**0.5
        self._noise = (levels * np.random.default_rng(0).normal(size=y.shape)).astype(np.float32)
        self._chance = 3 * inner(self._noise, self._noise) / y.size**0.5  # noise's own structure
        self._variance = max(_structure(_levelled(y)), 10 * self._chance, 1e-30)

        self.movement = self.share(moving(y))
        self.given = self.misfit(self.small.geometry)
        self.best = min(self.given, self.misfit(self.centred(self.small.geometry)))
        self.noticeable = _NOTICEABLE * max(1, 36 / len(y)) ** 2 + self.best.noise / 3

    def share(self, part: Array) -> float:
        """How much of the data's variance lies in a part of them, noise aside."""
        return (_structure(part) - self._chance) / self._variance

    def centred(self, geometry: PlanarGeometry) -> PlanarGeometry:
        """With the axis where these angles put it; the very same object if it cannot be found."""
        with contextlib.suppress(ValueError):
            axis = _search(geometry, self.small.sinogram, rounds=1).axis
            return replace(self.small, geometry=geometry).with_axis(axis).geometry
        return geometry

    def least_misfit(self, geometry: PlanarGeometry) -> float:
        """For comparing geometries: with the better of two axes, and never quite 0."""
        moving = min(self.misfit(g).moving for g in (geometry, self.centred(geometry)))
        return max(moving, 0) + self.noticeable

    def misfit(self, geometry: PlanarGeometry) -> Misfit:
        """What CGLS leaves of the small copy in this geometry."""
        if geometry in self._known:
            return self._known[geometry]
        y = self.small.sinogram
        A = _Levelled(_with_room(geometry, any(truncated_ends(geometry, y))))

        def left_of(data: Array) -> Array:
            steps = cgls(A, _levelled(data))
            return _levelled(data) - A(next(itertools.islice(steps, _ITERATIONS - 1, None)))

        # A fit leaves the slow part of any noise: at most 1/π of it, and often much less.
        residual, noise = left_of(y), inner(self._noise, self._noise) / math.pi
        if noise > 0.05 * _structure(residual):
            noise = 1.25 * max(_structure(left_of(y + self._noise) - residual), 0)
        noise += self._chance / 2
        parts = _structure(residual) - noise, _structure(moving(residual)) - noise, noise
        return self._known.setdefault(geometry, Misfit(*(p / self._variance for p in parts)))


class _Levelled(Projector):
    """A, less each view's mean. A beam that drifts or flickers changes only that mean."""

    def __call__(self, image: ArrayLike) -> Array:
        return _levelled(super().__call__(image))

    def T(self, sinogram: ArrayLike) -> Array:
        return super().T(_levelled(np.asarray(sinogram)))


def reduced(scan: Scan, bins: int, views: int) -> tuple[Scan, int]:
    """Binned to about ``bins``, with at most ``views`` in the order of their angles; the factor."""
    g = scan.geometry
    few = scan.select_views(np.argsort(g.angles_deg, kind="stable")[:: math.ceil(g.views / views)])
    factor = max(round(g.detectors / bins), 1)
    return coarser(few, factor), factor


def coarser(scan: Scan, factor: int) -> Scan:
    """`Scan.binned`, however few pixels it has. The caller gives it a grid of its own."""
    with _doubts.collected():  # any about the angles were raised when the geometry was made
        grid = replace(scan.geometry, size=factor, pixel_size=scan.geometry.width / factor)
        return replace(scan, geometry=grid, truth=None).binned(factor)


def unbinned(column: float, factor: int) -> float:
    """A reduced scan's column in the whole one."""
    return column * factor + (factor - 1) / 2


def moving(y: Array) -> Array:
    """Without what is steady in each column or in each view, as stripes and flicker are."""
    return _levelled(y - y.mean(axis=0))


def _levelled(y: Array) -> Array:
    return y - y.mean(axis=1, keepdims=True)


def _structure(y: Array) -> float:
    """Like ‖y‖², but from neighbouring bins, so that white noise adds nothing."""
    return inner(y[:, 1:], y[:, :-1])


def _with_room(g: PlanarGeometry, truncated: bool) -> PlanarGeometry:
    """A grid that holds all that the detector sees, and more if the object is cut off."""
    zoom = getattr(g, "magnification", 1)
    width = 2 * np.abs(g.detector_positions).max() / zoom * (1.6 if truncated else 1.05)
    width = min(width, 1.4 * getattr(g, "source_origin", math.inf))
    size = int(np.clip(width * zoom / g.detector_pitch, 1, 2 * _BINS))
    return replace(g, size=size, pixel_size=width / size)
