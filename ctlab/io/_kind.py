"""Counts or line integrals? The air beside the object tells: it is bright in one, and else 0."""

from typing import NamedTuple

import numpy as np

from .._support import _findings
from .._support._arguments import Argument
from .._support._arrays import Array
from .._support._findings import Finding
from ..noise import _roughness
from .preparation import _some_views, flat_field, minus_log, repair
from .scan import RawScan

_FEWEST_COUNTS = 100  # no measured line integral is as large
_DIMMEST_AIR = 0.7  # a beam fades less than this towards the top and the bottom of a detector
_FULL_SCALES = [2**bits - 1 for bits in (8, 10, 12, 14, 16)]


class LineIntegrals(NamedTuple):
    """The sinogram, a line for each step, a doubt if the values are of another kind, the kind that
    they were taken as, whether any was repaired, and the level of the air if that stood in for a
    flat field."""

    values: Array
    steps: list[str]
    doubts: list[Finding]
    kind: str
    repaired: bool
    air: float = 0.0


def line_integrals(raw: RawScan, columns: bool, usual_air: float = 0.0) -> LineIntegrals:
    """``usual_air`` is another row's level. It serves if this row's ends are far darker."""
    if not np.isfinite(raw.values).any():
        raise ValueError(f"{raw.name} holds no finite value.")
    kind = raw.kind or ("counts" if raw.flat is not None or raw.dark is not None else None)
    dark = 0 if raw.dark is None else raw.dark
    if kind == "counts" and raw.flat is not None:  # then the air has nothing to tell
        values, note = flat_field(raw.values, raw.flat, dark)
        no_dark = _findings.note("no-dark", "There is no dark field.", cure={"dark": ...})
        steps = [note, no_dark] if raw.dark is None else [note]
        return _from_transmission(LineIntegrals(values, steps, [], kind, False), columns)

    values, edges = raw.values, Edges(raw.values)
    report: list[str] = []
    doubts: list[Finding] = []
    seems = edges.kind()
    if kind is None and seems is None:
        why = (
            "is dark at an end, as air or a slit is"
            if edges.has_slit
            else "shows no air at the detector's ends"
        )
        fault = _findings.error(
            "which-kind",
            f"{raw.name} {why}, so its values could be counts or line integrals",
            _findings.advice(
                "; pass ", Argument("kind", "counts"), " or ", Argument("kind", "line_integrals")
            ),
            ".",
            cure={"kind": "counts"},
            alternatives=[{"kind": "line_integrals"}],
        )
        raise ValueError(fault)
    if kind is None:
        kind = seems
        text = f"Took the values as {_words(kind)}, by the detector's ends."
        report.append(_findings.note("kind", text))
    if kind == "line_integrals":
        mistaken = seems in ("counts", "transmission")
    else:  # ends that are dim, or that have a flat field, may show only the beam's own shape
        dim = max(edges.levels) > max(_FEWEST_COUNTS, 0.1 * np.nanmax(values))
        mistaken = seems == "line_integrals" and raw.flat is None and not dim
    if mistaken:
        doubt = _findings.warning(
            "wrong-kind",
            f"The values were taken as {_words(kind)}, but by the detector's ends they are "
            f"{_words(seems)}.",
            _findings.advice(" Pass ", Argument("kind", seems), "."),
            cure={"kind": seems},
        )
        doubts.append(doubt)
    if kind == "line_integrals":
        values, repaired = repair(values, dead=columns, erratic=False)
        return LineIntegrals(values, [*report, repaired], doubts, kind, bool(repaired))

    level = 0.0
    if kind == "counts":
        level = max(edges.levels) or np.nanmax(values)
        level = level if level > _DIMMEST_AIR * usual_air else usual_air
        values = flat_field(values, level, dark).values
        text = f"There is no flat field: divided by {level:.5g}, the level of the air."
        report.append(_findings.note("no-flat", text, cure={"flat": ...}))
        if not doubts and (about_air := _doubt_about_air(raw.values, edges)):
            report.append(about_air)
    if edges.has_slit and raw.flat is None:
        values = values.copy()
        values[:, : edges.beam.start] = values[:, edges.beam.stop :] = 1
        text = (
            f"Only columns {edges.beam.start} to {edges.beam.stop - 1} are in the beam; took the "
            "others as air."
        )
        report.append(_findings.note("slit", text))
    so_far = LineIntegrals(values, report, doubts, str(kind), False, level)
    return _from_transmission(so_far, columns)


def _from_transmission(so_far: LineIntegrals, columns: bool) -> LineIntegrals:
    values, logarithm = minus_log(so_far.values)
    values, repaired = repair(values, dead=columns, erratic=columns)
    steps = [*so_far.steps, logarithm, repaired]
    return so_far._replace(values=values, steps=steps, repaired=bool(repaired))


def _doubt_about_air(counts: Array, edges: "Edges") -> Finding | None:
    """Whether the level at the detector's ends is not that of the open beam."""
    level, middle = max(edges.levels), _some_views(counts)[:, counts.shape[1] // 2]
    if not edges.shows_air():
        return _findings.warning(
            "no-air",
            "The views seem truncated: no air shows at the detector's ends, so the open beam's "
            "level is unknown and the image's values are too low.",
            _findings.advice(" Pass ", Argument("flat", ...), "."),
            cure={"flat": ...},
        )
    if (
        level in _FULL_SCALES
        and len(middle) > 8
        and _roughness(np.diff(middle, 2)) > 3 + level / 200
    ):
        return _findings.warning(
            "saturated",
            f"The air is saturated at {level:g}, so the open beam is brighter than that and the "
            "image's outline is too faint.",
            _findings.advice(" Pass its true level as ", Argument("flat", ...), "."),
            cure={"flat": ...},
        )
    if 3 < level < 20 and level % 0.5:
        return _findings.warning(
            "logarithms",
            f"The air is at {level:.3g}, which is no count.",
            _findings.advice(
                " If the values are logarithms of counts, take their exponential first."
            ),
        )
    return None


def _words(kind: str | None) -> str:
    return str(kind).replace("_", " ")


class Edges:
    """What ``[view, detector]`` values show at the detector's ends.

    Attributes
    ----------
    beam
        The columns between the jaws of a slit, or all of them.
    levels
        The usual value at each end of the beam.
    """

    def __init__(self, values: Array) -> None:
        sample = _some_views(values)
        sample = sample if np.isfinite(sample).any() else values
        sample = repair(sample, dead=False, erratic=False).values
        self.beam = _open_beam(sample)
        self.has_slit = self.beam != slice(0, values.shape[1])
        self._values = sample[:, self.beam].astype(float)
        self._profile = np.median(self._values, axis=0)
        width = max(len(self._profile) // 25, 1)
        inside = values[:, self.beam]
        self.levels = [_finite_median(end) for end in (inside[:, :width], inside[:, -width:])]

    def is_level(self, end: int) -> bool:
        """Whether the values have stopped rising or falling at the first (0) or last (1) end."""
        profile = self._profile[:: -1 if end else 1]
        if len(profile) < 8:
            return True
        width = max(len(profile) // 100, 1)
        rise = profile[:width].mean() - profile[width : 2 * width].mean()
        allowed = 0.015 * np.ptp(profile) + 3 * _roughness(profile) / width**0.5
        dims = profile[0] > _FEWEST_COUNTS and rise < 0  # as a beam does towards its edge
        return bool(abs(rise) <= allowed or dims)

    def is_air(self, end: int) -> bool:
        """Whether that end is level, and also the same in every view."""
        return self.is_level(end) and self._is_steady(self._values[:, :: -1 if end else 1])

    def shows_air(self) -> bool:
        """Whether counts have air at an end. A drifting beam moves both ends, but alike."""
        if self._is_lopsided():
            return self.is_level(int(np.argmax(self.levels)))
        alike = self._is_steady(self._values - self._values[:, ::-1])
        return any(self.is_air(end) or (alike and self.is_level(end)) for end in (0, 1))

    def _is_steady(self, values: Array) -> bool:
        """Whether the first few columns keep their mean from view to view."""
        values = values[:, : max(len(self._profile) // 50, 2)].mean(axis=1)
        noise = _roughness(values) if len(values) > 2 else 0
        return bool(values.std() <= 0.02 * np.ptp(self._profile) + 1.5 * noise)

    def _is_lopsided(self) -> bool:
        """Whether the object covers one end only."""
        return bool(np.ptp(self.levels) > 0.5 * np.ptp(self._profile))

    def kind(self) -> str | None:
        """``"counts"``, ``"transmission"`` or ``"line_integrals"``; None if it could be either."""
        if self.has_slit:
            return None
        values, (low, high) = self._values, sorted(self.levels)
        counts = "transmission" if abs(high - 1) < 0.02 else "counts"
        contrast = ((low + high) / 2 - values.mean()) / (values.std() or 1)
        if low == high == 0:
            return "line_integrals"
        if self._is_lopsided():
            dark, bright = (self.is_air(int(end)) for end in np.argsort(self.levels))
            if bright and not dark and low > 0:
                return counts
            if abs(low) < (0.005 if bright else 0.1) * high:
                return "line_integrals"
            if bright or dark:
                return None
        if contrast < -0.1 and (contrast < -0.5 or low < 0.1 * values.max()):
            return "line_integrals"
        brightest = low > 0 and np.mean(values > 1.25 * high) < 0.02
        if contrast > 0.1 and brightest and self.shows_air():
            return counts
        return None


def _open_beam(values: Array) -> slice:
    """A jaw's shadow is dark, ends sharply, and borders on open beam, the same in every view."""
    low, profile, high = np.percentile(values, [25, 50, 75], axis=0)
    top, bins = np.percentile(profile, 95), len(profile)
    if bins < 32 or top <= 0:
        return slice(0, bins)
    sharp, stretch = bins // 20, max(bins // 25, 4)

    def shadow(step: int) -> int:
        side, restless = profile[::step], (high - low)[::step]
        edge = int(np.argmax(side > 0.85 * top))
        if not (0 < edge < bins / 3 and side[: max(edge - sharp, 1)].max() < 0.5 * top):
            return 0
        for _ in range(sharp):  # through the half shadow
            if side[edge] < 0.99 * np.median(side[edge : edge + stretch]):
                edge += 1
        lit = slice(edge, edge + stretch)
        level = np.ptp(side[lit]) < 0.02 * top + 6 * _roughness(profile)
        steady = restless[: lit.stop].max() < 0.04 * top + 3 * _roughness(values[:, ::step][:, lit])
        return int(edge) if level and steady else 0

    return slice(shadow(1), bins - shadow(-1))


def _finite_median(values: Array) -> float:
    finite = values[np.isfinite(values)]
    return float(np.median(finite)) if finite.size else 0.0
