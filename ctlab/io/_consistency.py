"""Can the geometry explain the data? If not, which of the usual mistakes can?

Under the right geometry some image fits the sinogram, and under a wrong one none does. So a small
copy of the scan is fitted, as it is and as each mistake would have it.
"""

import contextlib
import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .. import _doubts
from .._arrays import Array, inner
from ..analytic._truncation import longest_tail, tail, truncated_ends
from ..analytic.redundancy import scanned_arc
from ..geometry import FanBeam, PlanarGeometry
from ..noise import _roughness
from ..projection import Projector
from ..solvers import cgls
from ._kind import _FEWEST_COUNTS, Edges
from ._projections import Stack
from .axis import _search
from .scan import Scan

_BINS, _VIEWS, _ITERATIONS = 64, 90, 15  # of the small copy
_FEWEST_BINS, _FEWEST_VIEWS = 16, 8

# A fit's residual, as a share of the data's standard deviation. Sound scans leave up to 0.12.
_UNEXPLAINED = 0.16
_NOTICEABLE, _MENDED = 0.012, 0.75  # a cure must take this much off, and leave at most this share
_ARCS = (360, -360, 180, 720, 270, 240, 220, 200, -180, -240)  # negative: the other way round
_SHORT_ARCS = (120, 90)  # these fit almost any data

_Suspect = tuple[PlanarGeometry, str]  # what the user may have meant, and what to say if so


class _Misfit(NamedTuple):
    """What no image explains, as a share of the data's variance; noise can make it negative.

    ``moving`` leaves out what is steady in each column or in each view, as stripes and flicker
    are. That is the part which the angles decide.
    """

    whole: float
    moving: float
    noise: float  # what was taken off each of them


def doubts_about(scan: Scan, axis_doubt: str | None, stack: Stack | None) -> list[str]:
    """A sentence for each thing that is likely wrong.

    ``axis_doubt`` is None if the axis was given, and else what the search for it had to say.
    ``stack`` holds the projections that the sinogram was cut from, if any.
    """
    g = scan.geometry
    if g.detectors < _FEWEST_BINS or not np.ptp(scan.sinogram):
        return []
    doubt, senseless = _blank_views(scan.sinogram), False
    if g.views >= _FEWEST_VIEWS:
        with _doubts.collected():  # the geometries that are only tried are no cause for a warning
            fit = _Fit(scan)
            doubt = doubt or fit.mistake() or (_other_axis(scan) if axis_doubt is None else "")
            doubt = doubt or fit.unexplained()
        suspicious = doubt or axis_doubt or fit.is_still()
        senseless = fit.is_senseless() or bool(stack and stack.other_view_axis and suspicious)
    layout = _layout(stack) if stack and senseless else ""
    return list(filter(None, [layout, _cut_off(scan), doubt or axis_doubt]))


def _layout(stack: Stack) -> str:
    """Projections that were cut along the wrong axis give a sinogram that makes no sense."""
    other = "vertical" if stack.request.horizontal else "horizontal"
    return (
        f"The order of the axes may be wrong. The views were taken along axis {stack.axes[0]} of "
        f"the shape {stack.shape}: try "
        + f"view_axis={stack.other_view_axis}, or " * bool(stack.other_view_axis)
        + f"rotation_axis={other!r} if that is how the axis lies in each picture."
    )


def _blank_views(y: Array) -> str:
    variation = y[:, :: math.ceil(y.shape[1] / 512)].std(axis=1)
    blank = np.flatnonzero(variation < 0.05 * (usual := np.median(variation)))
    beside = np.pad(variation, 1)[np.r_[blank, blank + 2]]
    sudden = (
        len(y) > 24 and beside.max(initial=0) > usual / 2
    )  # or the object has only left the view
    listed = ", ".join(map(str, blank[:8])) + "…" * (len(blank) > 8)
    return (
        f"View(s) {listed} show no object: they may be lost frames, or flat or dark fields. Leave "
        "them out with the scan's select_views."
    ) * bool(sudden)


def _cut_off(scan: Scan) -> str:
    g, y = scan.geometry, scan.sinogram
    if not any(ends := truncated_ends(g, y)):
        return ""
    edges = Edges(y)
    if all(ends) and edges.is_air(0) and edges.is_air(1):
        return (
            f"The line integrals level off at {np.mean(edges.levels):.3g} at the detector's ends, "
            "where air should give 0. Either the views are truncated, or the flat field is off "
            "(pass flat=), or the values are of another kind (pass kind=)."
        )
    inverted = min(edges.levels) > min(np.median(y[:, g.detectors // 2]), _FEWEST_COUNTS)
    sample, longest = y[:: math.ceil(g.views / 64)], longest_tail(g.detectors)
    beyond = np.count_nonzero([tail(sample[:, ::step], longest) for step in (1, -1)], axis=-1)
    size = round(g.size * (1 + 2 * np.percentile(beyond, 75) / g.detectors))
    return (
        "The views are truncated: the object is wider than the detector. fbp extends them by a "
        "guess, so its values are only approximate. A solver draws a bright rim unless its grid "
        f"just holds the object: try size={size}, pixel_size={g.pixel_size:.4g}."
    ) + " If the values are really counts, pass kind='counts'." * bool(inverted)


def _other_axis(scan: Scan) -> str:
    small, factor = _reduced(scan, 768, 360)
    try:
        found = _search(small.geometry, small.sinogram, rounds=2)
    except ValueError:
        return ""
    axis = _column(found.axis, factor)
    if abs(axis - scan.axis) < 1 + factor * (0.1 + 4 * found.spread):
        return ""
    return (
        f"The rotation axis was put at column {scan.axis:g}, but the data put it at {axis:.1f}. "
        f"Pass axis={axis:.1f}, or leave it to be found."
    )


class _Fit:
    """A small copy of a scan, and how well other geometries explain it."""

    def __init__(self, scan: Scan) -> None:
        self._scan, self._misfit = scan, cache(self._fit)
        self._small, self._factor = _reduced(scan, _BINS, _VIEWS)
        y, fine = self._small.sinogram, scan.sinogram[:: math.ceil(scan.geometry.views / 64)]
        zones = np.array_split(fine, 5, axis=1)  # there is more noise behind the object
        levels = np.concatenate([np.full(zone.shape[1], _roughness(zone)) for zone in zones])
        levels = levels[:: self._factor][: y.shape[1]] / self._factor**0.5
        self._noise = (levels * np.random.default_rng(0).normal(size=y.shape)).astype(np.float32)
        self._chance = 3 * inner(self._noise, self._noise) / y.size**0.5  # noise's own structure
        self._variation = max(_structure(y - y.mean()), 10 * self._chance, 1e-30)
        self._movement = (_structure(_moving(y)) - self._chance) / self._variation
        self._given = self._misfit(self._small.geometry)
        self._now = min(self._given, self._misfit(self._centred(self._small.geometry)))
        few = max(1, 36 / self._small.geometry.views)
        self._noticeable = (few * _NOTICEABLE) ** 2 + self._now.noise / 3

    def mistake(self) -> str:
        """The usual mistake that explains the misfit, with its cure."""
        now = min(self._now.moving, self._movement)  # what never moves says nothing of angles
        everywhere, somewhere = _jumps(self._scan)
        noticeable = self._noticeable
        shuffled = everywhere and now > max(noticeable, 0.02 * self._movement)
        if now > noticeable and not shuffled:
            best, cure = self._best_suspect(short_arcs=now > 6 * noticeable)
            if best < min(_MENDED**2 * now, now - noticeable, noticeable if somewhere else 1):
                return cure
        return self._full_turn() or (
            "The views seem to be out of order: some are quite unlike those at the next angle. "
            "Pass angles_deg in the order in which the views are stored."
        ) * (shuffled or somewhere)

    def is_still(self) -> bool:
        """Whether all views are much alike."""
        return self._movement < 0.05**2

    def is_senseless(self) -> bool:
        """Whether the misfit is large, wherever the axis is, and lies partly in what is steady."""
        whole, moving, _ = self._now
        return whole > _UNEXPLAINED**2 and moving < 0.8 * whole

    def unexplained(self) -> str:
        """For a bad fit with no known cause."""
        whole, moving = self._given.whole, min(self._given.moving, self._movement)
        if whole < _UNEXPLAINED**2 and moving < max(0.05**2, 0.3 * self._movement):
            return ""
        return (
            f"No image fits these data in this geometry: {max(whole, moving) ** 0.5:.0%} of their "
            "variation is left over. Check angles_deg (their range and order), axis=, "
            "source_origin and kind=."
        )

    def _full_turn(self) -> str:
        """A full turn fits fairly well as half a turn, so the misfit may not tell. But a real half
        turn never fits as a full one, unless its views are symmetric."""
        g, y = self._small.geometry, _moving(self._small.sinogram)
        if g.views < 24 or not 170 < scanned_arc(g.angles_deg)[1] < 195:
            return ""
        for geometry, cure in self._other_angles((360, -360)):
            axis, bins = replace(self._small, geometry=geometry).axis, np.arange(g.detectors)
            odd = (y - [np.interp(2 * axis - bins, bins, view) for view in y]) / 2
            allowed = min(self._noticeable, _structure(odd) / self._variation / 20)
            if (
                "full turn" in cure
                and self._misfit(geometry).moving < allowed > self._noticeable / 2
            ):
                return cure
        return ""

    def _best_suspect(self, short_arcs: bool) -> tuple[float, str]:
        """Its misfit and its cure. The likelier ones come first, and win a near tie."""
        best, cure = math.inf, ""
        unlikely = self._other_angles(_SHORT_ARCS) if short_arcs else ()
        for geometry, its_cure in itertools.chain(
            self._other_angles(_ARCS), self._other_axes(), self._fans(), unlikely
        ):
            if (misfit := self._misfit(geometry).moving) < 0.95 * best - self._noticeable / 10:
                best, cure = max(misfit, 0), its_cure
            if best < self._noticeable / 10 + 0.03 * self._now.moving:
                break
        return best, cure

    def _other_angles(self, arcs: tuple[int, ...]) -> Iterator[_Suspect]:
        """Another direction, unit or range. Parallel rays that turn the other way give a mirror
        image, which fits just as well."""
        g, angles = self._small.geometry, self._scan.geometry.angles_deg
        first, span, views = angles[0], np.ptp(angles) or 1, len(angles)
        fan = isinstance(g, FanBeam)

        def stretched(factor: float, cause: str) -> _Suspect:
            other = replace(g, angles_deg=first + factor * (g.angles_deg - first))
            turned = "The object seems to have turned in the other direction. " * bool(factor < 0)
            cure = _as_argument(first + factor * (angles - first))
            return self._centred(other), f"{cause}{turned}Pass {cure}."

        if fan:
            yield stretched(-1, "")
        for sign in (1, -1)[: 1 + fan] if span < 30 else ():
            yield stretched(sign * 180 / math.pi, "The angles seem to be in radians. ")
        for arc, sign in ((abs(arc), np.sign(arc)) for arc in arcs if arc > 0 or fan):
            covered = {180: "half a turn", 360: "a full turn"}.get(arc, f"about {arc}°")
            cause = f"The angles' range seems wrong: they span {span:.4g}°, but the views cover "
            usual = stretched(sign * arc * (1 - 1 / views) / span, f"{cause}{covered}. ")
            if arc in (180, 360):
                closed = stretched(sign * arc / span, f"{cause}{covered}, both ends included. ")
                gain = self._misfit(usual[0]).moving - self._misfit(closed[0]).moving
                usual = closed if gain > self._noticeable / 4 else usual
            yield usual

    def _fans(self) -> Iterator[_Suspect]:
        """A full turn shows whether rays that were taken to be parallel are."""
        g = self._small.geometry
        if isinstance(g, FanBeam) or scanned_arc(g.angles_deg)[1] < 360 or g.views < 40:
            return
        cure = "The rays seem to be a fan. Pass source_origin, source_detector and detector_pitch."
        for widths, sign in itertools.product((1.5, 3, 6), (1, -1)):
            far = widths * g.detectors * g.detector_pitch
            changes = {"size": 1, "pixel_size": g.detector_pitch, "angles_deg": sign * g.angles_deg}
            arguments: dict[str, Any] = g._arguments() | changes
            yield self._centred(FanBeam(**arguments, source_origin=far, source_detector=far)), cure

    def _other_axes(self) -> Iterator[_Suspect]:
        """Where the axis cannot be searched for. On a very short arc it only moves the image."""
        g = self._small.geometry
        if scanned_arc(g.angles_deg)[1] < 120 or self._centred(g) is not g:
            return
        axis = self._small.axis
        for step in (6, 2, 0.7, 0.25):
            tried = [self._small.with_axis(axis + k * step) for k in range(-2, 3)]
            axis = (best := min(tried, key=lambda scan: self._misfit(scan.geometry).moving)).axis
        column = f"{_column(axis, self._factor):.0f}"
        yield (
            best.geometry,
            f"The rotation axis seems to be near column {column}. Try axis={column}.",
        )

    def _centred(self, geometry: PlanarGeometry) -> PlanarGeometry:
        """With the axis where these angles put it, if it can be found."""
        with contextlib.suppress(ValueError):
            axis = _search(geometry, self._small.sinogram, rounds=1).axis
            return replace(self._small, geometry=geometry).with_axis(axis).geometry
        return geometry

    def _fit(self, g: PlanarGeometry) -> _Misfit:
        """On a grid that holds all that the detector sees, and more if the object is cut off."""
        y, zoom = self._small.sinogram, getattr(g, "magnification", 1)
        width = 2 * np.abs(g.detector_positions).max() / zoom
        width *= 1.6 if any(truncated_ends(g, y)) else 1.05
        width = min(width, 1.4 * getattr(g, "source_origin", math.inf))
        size = int(np.clip(width * zoom / g.detector_pitch, 1, 2 * _BINS))
        A = Projector(replace(g, size=size, pixel_size=width / size))

        def left_of(data: Array) -> Array:
            return data - A(next(itertools.islice(cgls(A, data), _ITERATIONS - 1, None)))

        # A fit leaves the slow part of any noise: at most 1/π of it, and often much less.
        residual, noise = left_of(y), inner(self._noise, self._noise) / math.pi
        if noise > 0.05 * _structure(residual):
            noise = 1.25 * max(_structure(left_of(y + self._noise) - residual), 0)
        noise += self._chance / 2
        whole, moving = (_structure(r) - noise for r in (residual, _moving(residual)))
        return _Misfit(whole / self._variation, moving / self._variation, noise / self._variation)


def _structure(y: Array) -> float:
    """Like ‖y‖², but from neighbouring bins, so that white noise adds nothing."""
    return inner(y[:, 1:], y[:, :-1])


def _moving(y: Array) -> Array:
    return y - y.mean(axis=0) - y.mean(axis=1, keepdims=True) + y.mean()


def _jumps(scan: Scan) -> tuple[bool, bool]:
    """Whether views, in the order of their angles, are further apart than they need be: most of
    them, and any two."""
    small = _reduced(scan, _BINS // 2, 720)[0]
    y, gaps = _moving(small.sinogram.astype(float)), np.diff(small.geometry.angles_deg)
    distances = np.array([np.sum((y - view) ** 2, axis=1) for view in y])
    steps = np.diagonal(distances, 1)
    everywhere = steps.mean() > 2.5 * np.sort(distances)[:, 3].mean()
    steps = steps / np.maximum(gaps / (np.median(gaps) or 1), 1) ** 2
    around = np.sort(sliding_window_view(np.pad(steps, 4, "reflect"), 9))[:, -3]
    large = max(0.2 * distances.mean(), 1e-3 * y.shape[1] * small.sinogram.var(dtype=float))
    return bool(everywhere), bool(len(y) > 24 and np.any(steps > np.maximum(25 * around, large)))


def _reduced(scan: Scan, bins: int, views: int) -> tuple[Scan, int]:
    """Binned to about ``bins``, with at most ``views`` in the order of their angles; the factor."""
    g = scan.geometry
    few = scan.select_views(np.argsort(g.angles_deg, kind="stable")[:: math.ceil(g.views / views)])
    factor = max(round(g.detectors / bins), 1)
    with _doubts.collected():
        grid = replace(few.geometry, size=factor, pixel_size=g.width / factor)
        return replace(few, geometry=grid).binned(factor), factor


def _column(binned: float, factor: int) -> float:
    return binned * factor + (factor - 1) / 2


def _as_argument(angles: Array) -> str:
    first, last, views = angles[0], angles[-1], len(angles)
    if np.abs(angles - np.linspace(first, last, views)).max() < 0.1 * abs(last - first) / views:
        return f"angles_deg=np.linspace({first:.6g}, {last:.6g}, {views})"
    return f"angles_deg that run from {first:.6g} to {last:.6g}"
