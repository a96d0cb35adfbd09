"""The usual mistakes in a cone beam that no single row shows. Each is undone in turn."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..._support import _findings
from ..._support._arguments import Argument
from ..._support._arrays import Array
from ..._support._findings import Finding, Part
from ...geometry import ConeBeam
from ._alignment import can_be_aligned, least_misfit
from ._mistakes import evenly, other_direction
from ._shifts import DENSE_DEG, doubt_about_shifts
from ._volume_fit import SURE, VolumeFit, least

_MENDED = 0.5  # a cure leaves at most this share of the misfit
_NOTICEABLE = 0.03**2  # a smaller misfit may come from the coarse voxels alone
_HOPELESS = 0.25**2  # thin discs on a detector of a few rows leave nearly this much
_LEAST_SLANT = math.radians(1.5)  # of the middle row's rays; less hardly changes the image
# A helix's pitch is its feed in a turn, over the height that the detector sees.
_PITCHES, _STEEPEST = np.array([0.05, 0.12, 0.25, 0.5, 0.75, 1, 1.3, 1.7]), 2.2

_Suspect = tuple[float, Finding]  # the misfit without the mistake, and what to say of it


def likely_mistake_in_cone(fit: VolumeFit, g: ConeBeam, roll_deg: float) -> Finding | None:
    """The one that explains the misfit of all rows, with its cure, if there is one."""
    now = fit.misfit(g, roll_deg).sum()
    if now < _NOTICEABLE and _pitch(g) <= _STEEPEST:
        return None
    bins = fit.cell[1] * math.sqrt(fit.groups.shape[1])  # a mean has less of a random shift
    is_dense = np.median(np.diff(fit.for_its_views(g).angles_deg)) <= DENSE_DEG
    if is_dense and now > fit.noise and (doubt := doubt_about_shifts(fit.upright(roll_deg), bins)):
        return doubt
    suspects = [*_feeds(fit, g, roll_deg, now), *_level_row(fit, g, roll_deg)]
    if now > _NOTICEABLE + fit.noise:
        turned = replace(g, angles_deg=2 * g.angles_deg[0] - g.angles_deg)
        suspects.append((least_misfit(fit, turned, roll_deg), other_direction(g.angles_deg)))
    left, doubt = min(suspects, key=lambda suspect: suspect[0], default=(math.inf, None))
    # A taller volume takes up more of the noise, which is no sign of a better geometry.
    return doubt if left + fit.noise / 8 < _MENDED * now and fit.is_explained(left) else None


def unexplained(fit: VolumeFit, g: ConeBeam, roll_deg: float) -> Finding | None:
    """A warning if no volume fits."""
    if (left := fit.misfit(g, roll_deg).sum()) < _HOPELESS + fit.noise:
        return None
    parts: list[Part] = [
        f"No volume fits these data in this geometry: {left**0.5:.0%} of their detail is left "
        "over. Check "
    ]
    cures = [{"angles_deg": ...}, {"axis": ...}, {"source_origin": ..., "source_detector": ...}]
    if np.ptp(g._heights):
        parts += [Argument("source_z"), " (its direction and its unit), "]
        cures.insert(0, {"source_z": ...})
    parts += [Argument("angles_deg"), ", ", Argument("axis", ...), " and the source's distances."]
    return _findings.warning("no-fit", *parts, cure=cures[0], alternatives=cures[1:])


def _level_row(fit: VolumeFit, g: ConeBeam, roll_deg: float) -> Iterator[_Suspect]:
    """An axis that leans along the beam gives the same views, of a slightly distorted object."""
    if not can_be_aligned(g):
        return

    def misfit(offset: float) -> Array:
        return fit.misfit(replace(g, row_offset=offset), roll_deg)

    found = least(misfit, [g.row_offset], [0.05 * g.source_detector])
    (offset,), (error,) = found.values, found.errors
    if abs(offset - g.row_offset) < max(_LEAST_SLANT * g.source_detector, SURE * error):
        return
    middle = (g.rows - 1) / 2
    lean = math.degrees(math.atan(abs(offset - g.row_offset) / g.source_detector))
    doubt = _findings.warning(
        "wrong-level-row",
        f"Row {middle - g.row_offset / g.row_pitch:g} was taken to be level with the source, but "
        f"the data fit row {round(middle - offset / g.row_pitch)}. Either the detector is at "
        f"another height, or the rotation axis leans along the beam by {lean:.1f}°.",
        _findings.advice(
            " For the first, pass ",
            Argument("row_offset", float(offset), ".3g"),
            ". For a lean, that gives a sharp but slightly distorted volume; describe the scan by "
            "a VectorBeam instead.",
        ),
        cure={"row_offset": float(f"{offset:.3g}")},
    )
    yield found.misfit, doubt


def _feeds(fit: VolumeFit, g: ConeBeam, roll_deg: float, now: float) -> Iterator[_Suspect]:
    """A helix of another feed, or one that was taken for a circle.

    The turns of a steep helix hardly overlap, so that almost any data fit it.
    """
    given = _pitch(g)
    if np.ptp(g.angles_deg) < 300:
        return
    turns = (g.angles_deg - (g.angles_deg.min() + g.angles_deg.max()) / 2) / 360
    path = g._heights - g._heights.mean() if given else turns
    path = path * g._seen_height * np.ptp(turns) / np.ptp(path)  # at a pitch of 1

    def misfit(pitch: float) -> Array:
        return fit.misfit(replace(g, source_z=pitch * path), roll_deg)

    is_poor = now > 2 * _NOTICEABLE + fit.noise
    start = given
    if not given:  # go downhill from the circle, so that a slight rise is not taken for a steep one
        if not is_poor:
            return
        way = min((1, -1), key=lambda way: misfit(way * _PITCHES[0]).sum())
        for pitch in way * _PITCHES:
            if misfit(pitch).sum() > misfit(start).sum():
                break
            start = pitch
    elif is_poor or given > _STEEPEST:
        starts = [
            way * pitch for way in (1, -1) for pitch in (*_PITCHES[2:], min(given, _STEEPEST))
        ]
        start = min(starts, key=lambda pitch: misfit(pitch).sum() * (1 + pitch**2))
    found = least(misfit, [start], [0.04])
    (pitch,), (error,) = found.values, found.errors
    is_new = abs(pitch - given) > max(0.02 * (1 + min(given, _STEEPEST) ** 3), SURE * error)
    if not is_new or abs(pitch) > _STEEPEST or misfit(1.2 * pitch).sum() < 1.2 * found.misfit:
        return
    feed, heights = f"{abs(pitch) * g._seen_height:.3g}", g._heights.mean() + pitch * path
    code, cause = "perhaps-helix", f"This may be a helix: the data fit a feed of {feed} a turn."
    if given:
        backwards = ", in the other direction" if pitch < 0 else ""
        code = "wrong-feed"
        cause = (
            f"The helix's feed seems wrong: it is given as {given * g._seen_height:.3g} a turn, "
            f"but the data fit {feed}{backwards}."
        )
    advice = _findings.advice(" Pass ", *evenly("source_z", heights, ".3g"), ".")
    doubt = _findings.warning(code, cause, advice, cure={"source_z": heights})
    is_as_good = given > _STEEPEST and found.misfit < 2 * max(now, _NOTICEABLE)
    yield 0 if is_as_good else found.misfit, doubt


def _pitch(g: ConeBeam) -> float:
    return float(np.ptp(g._heights) / g._seen_height * 360 / max(np.ptp(g.angles_deg), 300))
