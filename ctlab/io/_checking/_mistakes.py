"""The usual mistakes in a geometry. Each is undone in turn, to see which one mends the fit."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._support import _findings
from ..._support._arguments import Argument, Evenly, listing
from ..._support._arrays import Array
from ..._support._findings import Finding, Part
from ...analytic._truncation import truncated_ends
from ...analytic.redundancy import scanned_arc
from ...geometry import FanBeam, PlanarGeometry
from .._given import missing_files, places_of_files
from ..scan import _FAN_LENGTHS, RawScan, Scan
from ._misfit import Fit, moving, reduced, unbinned
from ._shifts import DENSE_DEG, doubt_about_shifts

_MENDED = 0.75**2  # a cure leaves at most this share of the misfit

# A negative arc goes the other way round. One under 180° would fit almost any data.
_USUAL_ARCS, _RARE_ARCS = (360, -360, 180), (720, 270, 240, 220, 200, -180, -240)

_Suspect = tuple[PlanarGeometry, Finding]  # what the user may have meant, and what to say if so


def likely_mistake(fit: Fit) -> Finding | None:
    """The one that explains the misfit, with its cure, if there is one."""
    if cure := _longer_arc(fit):
        return cure
    if fit.best.moving > fit.noticeable and (doubt := _shifts(fit.scan)):
        return doubt
    now = min(fit.best.moving, fit.movement)  # what never moves says nothing of the angles
    everywhere, somewhere = _jumps(fit.scan)
    shuffled = everywhere and now > max(fit.noticeable, 0.02 * fit.movement)
    if now > fit.noticeable and not shuffled:
        left, cure = _best_suspect(fit)
        if left < min(_MENDED * now, now - fit.noticeable, fit.noticeable if somewhere else 1):
            return cure
    if shuffled or somewhere:
        return _findings.warning(
            "out-of-order",
            "The views seem to be out of order" + ("" if shuffled else ", or some to be missing"),
            ": some are quite unlike those at the next angle.",
            _findings.advice(
                " Pass ", Argument("angles_deg"), " of the stored views, in their stored order."
            ),
            cure={"angles_deg": ...},
        )
    return None


def lost_files(fit: Fit, raw: RawScan) -> Finding | None:
    """The files' numbers have gaps, but the angles have none, and the data do not favour that."""
    places, angles = places_of_files(raw), fit.all_angles
    if places is None or not _are_even(angles) or not np.ptp(angles):
        return None
    mended = angles[0] + (angles[-1] - angles[0]) * places / places[-1]
    g, order = fit.small.geometry, np.argsort(angles)
    other = replace(g, angles_deg=np.interp(g.angles_deg, angles[order], mended[order]))
    if fit.least_misfit(other) > 1.2 * fit.least_misfit(g):
        return None
    unbroken = Argument("angles_deg", Evenly(angles[0], angles[-1], int(places[-1]) + 1))
    return _findings.warning(
        "missing-views",
        f"{missing_files(raw)}, but the angles have no gap.",
        _findings.advice(" Pass an angle for every number, missing or not: ", unbroken, "."),
        cure={"angles_deg": mended},
    )


def is_helical(g: PlanarGeometry) -> bool:
    """Whether it has the several turns of a helix."""
    return isinstance(g, FanBeam) and np.ptp(g.angles_deg) > 400


def other_direction(angles: Array) -> Finding:
    return _with_angles(angles, -1, "wrong-direction", "")


def _best_suspect(fit: Fit) -> tuple[float, Finding | None]:
    """Its misfit and its cure. The likelier ones come first, and win a near tie."""
    small = fit.small
    rare = () if any(truncated_ends(small.geometry, small.sinogram)) else _RARE_ARCS
    arcs = _USUAL_ARCS + rare
    if is_helical(fit.scan.geometry):  # the rows of a helix fit a short arc fairly well
        arcs = tuple(arc for arc in arcs if abs(arc) >= 360)
    suspects = itertools.chain(_direction_and_unit(fit), _axis(fit), _arcs(fit, arcs), _fans(fit))
    best, cure = math.inf, None
    for geometry, its_cure in suspects:
        if (misfit := fit.misfit(geometry).moving) < 0.9 * best - fit.noticeable / 4:
            best, cure = max(misfit, 0), its_cure
        if best < fit.noticeable / 4 + 0.03 * fit.best.moving:
            break
    return best, cure


def _longer_arc(fit: Fit) -> Finding | None:
    """Any data fit fairly well on a shorter arc than theirs, so the misfit may not tell. But only
    a real full turn fits as one, and only a real half turn ends on the mirror image of its start.
    That proves nothing if the views are symmetric anyway."""
    g, y = fit.small.geometry, moving(fit.small.sinogram)
    if g.views < 24 or not 30 < (arc := scanned_arc(g.angles_deg)[1]) < 195:
        return None
    half = (180,) if arc < 170 and not isinstance(g, FanBeam) else ()
    for geometry, cure in _arcs(fit, (360, -360, *half)):
        axis, bins = replace(fit.small, geometry=geometry).axis, np.arange(g.detectors)
        mirrored = np.array([np.interp(2 * axis - bins, bins, view) for view in y])
        if not fit.misfit(geometry).moving < fit.noticeable < fit.share(y - mirrored) / 20:
            continue
        whole = fit.small.sinogram
        seam = whole[0] - np.interp(2 * axis - bins, bins, whole[-1])
        closes = seam.var() < 0.1 * np.mean((y - mirrored) ** 2)
        if closes or scanned_arc(geometry.angles_deg)[1] >= 360:
            return cure
    return None


def _direction_and_unit(fit: Fit) -> Iterator[_Suspect]:
    """Parallel rays that turn the other way give a mirror image, which fits just as well."""
    fan, span = isinstance(fit.small.geometry, FanBeam), np.ptp(fit.scan.geometry.angles_deg)
    if span < 30:
        for sign in (1, -1) if fan else (1,):
            code = "radians" if sign > 0 else "radians-and-direction"
            yield _stretched(fit, sign * 180 / math.pi, code, "The angles seem to be in radians. ")
    if fan and span > 45:  # on a shorter arc, chance decides which direction fits better
        yield _stretched(fit, -1, "wrong-direction", "")


def _arcs(fit: Fit, arcs: tuple[int, ...]) -> Iterator[_Suspect]:
    g = fit.scan.geometry
    span, views = np.ptp(fit.all_angles) or 1, len(fit.all_angles)
    for arc in arcs:
        if arc < 0 and not isinstance(g, FanBeam):
            continue
        covered = {180: "half a turn", 360: "a full turn"}.get(abs(arc), f"about {abs(arc)}°")
        cause = f"The angles' range seems wrong: they span {span:.4g}°, but the views cover "
        code = "wrong-arc" if arc > 0 else "wrong-arc-and-direction"
        suspect = _stretched(fit, arc * (1 - 1 / views) / span, code, f"{cause}{covered}. ")
        if abs(arc) in (180, 360):
            closed = _stretched(fit, arc / span, code, f"{cause}{covered}, both ends included. ")
            gain = fit.misfit(suspect[0]).moving - fit.misfit(closed[0]).moving
            suspect = closed if gain > fit.noticeable / 4 else suspect
        yield suspect


def _stretched(fit: Fit, factor: float, code: str, cause: str) -> _Suspect:
    """The angles, times a factor, from the first one on."""
    g, angles = fit.small.geometry, fit.all_angles
    other = replace(g, angles_deg=angles[0] + factor * (g.angles_deg - angles[0]))
    return fit.centred(other), _with_angles(angles, factor, code, cause)


def _with_angles(angles: Array, factor: float, code: str, cause: str) -> Finding:
    if factor < 0:
        cause += "The object seems to have turned in the other direction. "
    mended = angles[0] + factor * (angles - angles[0])
    advice = _findings.advice("Pass ", *evenly("angles_deg", mended), ".")
    return _findings.warning(code, cause, advice, cure={"angles_deg": mended})


def _fans(fit: Fit) -> Iterator[_Suspect]:
    """A full turn shows whether rays that were taken to be parallel are."""
    g = fit.small.geometry
    if isinstance(g, FanBeam) or scanned_arc(g.angles_deg)[1] < 360 or g.views < 40:
        return
    doubt = _findings.warning(
        "fan",
        "The rays seem to be a fan.",
        _findings.advice(" Pass ", *listing(*_FAN_LENGTHS), "."),
        cure=dict.fromkeys(_FAN_LENGTHS, ...),
    )
    for widths, sign in itertools.product((1.5, 3, 6), (1, -1)):
        far = widths * g.detectors * g.detector_pitch
        changes = {"size": 1, "pixel_size": g.detector_pitch, "angles_deg": sign * g.angles_deg}
        arguments: dict[str, Any] = g._arguments() | changes
        yield fit.centred(FanBeam(**arguments, source_origin=far, source_detector=far)), doubt


def _axis(fit: Fit) -> Iterator[_Suspect]:
    """Where `find_axis` cannot search. On a very short arc, the axis only moves the image."""
    best = fit.small
    if (
        scanned_arc(best.geometry.angles_deg)[1] < 120
        or fit.centred(best.geometry) is not best.geometry
    ):
        return
    for step in (8, 4, 2, 1, 0.5):
        tried = [best, best.with_axis(best.axis - step), best.with_axis(best.axis + step)]
        best = min(tried, key=lambda scan: fit.misfit(scan.geometry).moving)
    # The misfit ripples every half bin, as rays meet the pixels, so rounding would pick its lowest
    # point. A parabola through the ripples is steady.
    shifts = np.linspace(-0.75, 0.75, 7)
    misfits = [fit.misfit(best.with_axis(best.axis + shift).geometry).moving for shift in shifts]
    bowl, slope, _ = np.polyfit(shifts, misfits, 2)
    if bowl > 0:
        best = best.with_axis(best.axis + float(np.clip(-slope / (2 * bowl), -0.5, 0.5)))
    column = unbinned(best.axis, fit.factor)
    doubt = _findings.warning(
        "wrong-axis",
        f"The rotation axis seems to be near column {column:.1f}.",
        _findings.advice(" Try ", Argument("axis", column, ".1f"), "."),
        cure={"axis": round(float(column), 1)},
    )
    yield best.geometry, doubt


def _jumps(scan: Scan) -> tuple[bool, bool]:
    """Whether views, in the order of their angles, are further apart than they need be: most of
    them, and any two."""
    small = reduced(scan, 32, 720)[0]
    y, gaps = moving(small.sinogram.astype(float)), np.diff(small.geometry.angles_deg)
    distances = np.array([np.sum((y - view) ** 2, axis=1) for view in y])
    steps = np.diagonal(distances, 1)
    everywhere = steps.mean() > 2.5 * np.sort(distances)[:, 3].mean()
    steps = steps / np.maximum(gaps / (np.median(gaps) or 1), 1) ** 2
    around = np.sort(sliding_window_view(np.pad(steps, 4, "reflect"), 9))[:, -3]
    large = max(0.2 * distances.mean(), 1e-3 * y.shape[1] * small.sinogram.var(dtype=float))
    return bool(everywhere), bool(len(y) > 24 and np.any(steps > np.maximum(25 * around, large)))


def _shifts(scan: Scan) -> Finding | None:
    from scipy.ndimage import gaussian_filter1d

    if scan.geometry.views < max(24, np.ptp(scan.geometry.angles_deg) / DENSE_DEG):
        return None
    small, factor = reduced(scan, 48, 720)
    return doubt_about_shifts(gaussian_filter1d(small.sinogram, 1, mode="nearest"), factor)


def evenly(name: str, values: Array, digits: str = ".6g") -> list[Part]:
    """The words for an argument that has a value for each view."""
    first, last = (float(format(value, digits)) for value in values[[0, -1]])
    if _are_even(values):
        return [Argument(name, Evenly(first, last, len(values)))]
    return [Argument(name), f" that run from {first:g} to {last:g}"]


def _are_even(values: Array) -> bool:
    even = np.linspace(values[0], values[-1], len(values))
    return bool(np.abs(values - even).max() < 0.1 * abs(values[-1] - values[0]) / len(values))
