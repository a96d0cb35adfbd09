"""The geometry's arguments, from what the file says and what the caller says."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from .._support import _checks, _doubts, _findings
from .._support._arguments import Argument
from .._support._arrays import Array
from .._support._findings import Finding
from .._support._words import plural
from ._job import IN_PLACE_OF_THE_FILES
from .scan import _DISTANCES, _FAN_LENGTHS, RawScan

_ON_THE_DETECTOR = ("detector_pitch", "detector_offset", "row_pitch", "row_offset")
_CLEARLY_BETTER = 0.85  # of the other sign's misfit
_OPEN_SIGNS = {
    "angles_deg": "which way the object turned",
    "detector_offset": "to which side the detector is shifted",
    "row_offset": "whether the detector is shifted up or down",
}


def merged(raw: RawScan, own: dict[str, Any]) -> tuple[dict[str, Any], list[Finding]]:
    """The file's arguments with the caller's on top, and what there is to say of that."""
    stated = _in_the_callers_unit(raw, own)
    if (
        raw._stated_by
        and abs(_checks.number("row_offset", own.get("row_offset", 0))) > stated["row_pitch"]
    ):
        stated.setdefault("row_offset", 0.0)  # the reader leaves out one of up to a row
    report = [
        _overruled(raw._stated_by, name, stated[name])
        for name in ("angles_deg", *_DISTANCES, *_ON_THE_DETECTOR)
        if raw._stated_by and name in own and name in stated
        if not _agrees(name, own[name], stated[name], name in raw._unsigned)
    ]
    if stated.get("detector_pitch") != raw.geometry.get("detector_pitch"):
        text = "The distances that were given are the file's in bins, so all lengths are in bins."
        report.append(_findings.note("lengths", text))
    if "angles_deg" in own and "angles_deg" in stated:
        report.append(IN_PLACE_OF_THE_FILES)
    if raw._stated_by and "detector_pitch" in own:  # the file's other lengths counted its bins
        scale = _checks.positive("detector_pitch", own["detector_pitch"]) / stated["detector_pitch"]
        stated |= {name: scale * stated[name] for name in _ON_THE_DETECTOR if name in stated}
    given, places = stated | own, places_of_files(raw)
    if places is not None and np.shape(given.get("angles_deg", ())) == (places[-1] + 1,):
        given["angles_deg"] = np.asarray(given["angles_deg"])[places]
        text = f"{missing_files(raw)}, so the angles of those were left out."
        report.append(_findings.warning("missing-views", text))
    return given, report


def places_of_files(raw: RawScan) -> Array | None:
    """If the numbers of the views' files have gaps: each view's place in the unbroken series."""
    if raw._numbers is None or len(raw._numbers) != len(raw.values) or len(raw.values) < 8:
        return None
    steps = np.diff(raw._numbers)
    if steps.min() <= 0 or np.any(steps % steps.min()) or np.median(steps) > steps.min():
        return None  # then they are no running numbers
    places = np.append(0, np.cumsum(steps // steps.min())).astype(int)
    return places if len(places) <= places[-1] < 2 * len(places) else None


def missing_files(raw: RawScan) -> str:
    """Words for the gaps that `places_of_files` has found."""
    numbers = np.asarray(raw._numbers)
    step = np.diff(numbers).min()
    absent = np.setdiff1d(np.arange(numbers[0], numbers[-1], step), numbers)
    listed = ", ".join(f"{number:.12g}" for number in absent[:8]) + "…" * (len(absent) > 8)
    return (
        f"By the files' names, there is a missing view at {plural('number', len(absent))} {listed}"
    )


def with_signs(raw: RawScan, names: list[str], g: Any, misfit: Callable[[Any], float]) -> RawScan:
    """The data decide these signs, which the file leaves open. ``g`` has the file's."""
    stated, report = dict(raw.geometry), list(raw.report)
    for name in names:
        with _doubts.collected():  # the geometries that are only tried are no cause for a warning
            other = replace(g, **{name: -getattr(g, name)})
            own, its = misfit(g), misfit(other)
        verdict = "The data cannot tell either, so the usual sign was taken."
        if its < _CLEARLY_BETTER * own:
            g, stated[name] = other, -np.asarray(stated[name])[()]
            verdict = "The data fit the opposite of the usual sign, so that was taken."
        elif own < _CLEARLY_BETTER * its:
            verdict = "The data fit the usual sign."
        text = f"The file does not settle {_OPEN_SIGNS[name]}. {verdict}"
        report.append(_findings.note("sign", text, cure={name: ...}))
    return replace(raw, geometry=stated, report=tuple(report))


def _in_the_callers_unit(raw: RawScan, own: dict[str, Any]) -> dict[str, Any]:
    """The file's arguments. The caller may have restated its distances in bins."""
    stated, pitch = dict(raw.geometry), raw.geometry.get("detector_pitch")
    if pitch and "detector_pitch" not in own and own.keys() >= set(_DISTANCES):
        in_bins = [stated.get(name, 0) / pitch for name in _DISTANCES]
        if np.allclose([_checks.number(name, own[name]) for name in _DISTANCES], in_bins, 0.01):
            for name in stated.keys() & {*_FAN_LENGTHS, *_ON_THE_DETECTOR}:
                stated[name] = stated[name] / pitch
    return stated


def _agrees(name: str, own: Any, stated: Any, is_unsigned: bool) -> bool:
    """To a thousandth of a length, or a tenth of the step between angles."""
    own, stated = _checks.array(name, own, dtype=float), np.asarray(stated, float)
    if own.shape != stated.shape:
        return True  # the number of angles has a message of its own
    slack = 0.1 * np.ptp(stated) / stated.size if stated.ndim else 1e-3 * abs(stated)
    signs = (1, -1) if is_unsigned else (1,)
    return any(np.abs(own - sign * stated).max() <= slack for sign in signs)


def _overruled(file: str, name: str, stated: Any) -> Finding:
    value = f"{stated[0]:g}° to {stated[-1]:g}°" if np.ndim(stated) else f"{stated:g}"
    return _findings.warning(
        "file-overruled",
        Argument(name),
        f" was used as given, but it contradicts {file}, which has {value}.",
        _findings.advice(" Leave it out to take the file's."),
        cure={name: None},
    )
