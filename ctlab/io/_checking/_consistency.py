"""Can the geometry explain the data? The one check that every format goes through."""

import math

import numpy as np

from ..._support import _doubts, _findings
from ..._support._arguments import Argument
from ..._support._arrays import Array
from ..._support._findings import Cure, Finding, Part
from ...analytic._truncation import longest_tail, tail, truncated_ends
from ...analytic.redundancy import scanned_arc
from .._kind import _FEWEST_COUNTS, Edges
from .._stack import Stack
from ..axis import _search
from ..scan import RawScan, Scan
from ._misfit import Fit, reduced, unbinned
from ._mistakes import is_helical, likely_mistake, lost_files
from ._shape import doubt_about_shape

_FEWEST_BINS, _FEWEST_VIEWS = 16, 8
_UNEXPLAINED, _SLIGHT = 0.16**2, 0.05**2  # misfits; sound measured scans leave up to 0.12²

# What one row may be blamed for, when the cause lies across the rows.
OF_THE_FIT = (
    "axis-not-found", "axis-unsure", "missing-views", "no-fit", "order-of-axes", "out-of-order",
    "perhaps-helix", "shifted-views", "wrong-arc", "wrong-arc-and-direction", "wrong-axis",
    "wrong-direction", "wrong-shape",
)  # fmt: skip
_PERHAPS_A_HELIX = _findings.warning(
    "perhaps-helix",
    "If the angles are right, this may be a helix.",
    _findings.advice(" Pass ", Argument("source_z"), " and ", Argument("row", "all"), "."),
    cure={"source_z": ..., "row": "all"},
)


def doubts_about(
    scan: Scan,
    axis_doubt: Finding | None,
    raw: RawScan | None,
    searched: bool = False,
    all_angles: Array | None = None,
) -> list[Finding]:
    """A warning for each thing that is likely wrong.

    If the axis was ``searched`` for, ``axis_doubt`` is what that search had to say. ``raw`` is what
    the scan was made from, if anything. ``all_angles`` is as in `Fit`.
    """
    g, doubt, layout, helix = scan.geometry, axis_doubt, None, None
    stack = raw._stack if raw else None
    if g.detectors < _FEWEST_BINS or not np.ptp(scan.sinogram):
        return []
    if g.views >= _FEWEST_VIEWS:
        with _doubts.collected():  # the geometries that are only tried are no cause for a warning
            fit = Fit(scan, all_angles)
            doubt = (raw and lost_files(fit, raw)) or likely_mistake(fit)
            if not doubt and not searched:
                doubt = _other_axis(scan)
            doubt = doubt or doubt_about_shape(scan)
        unexplained = None if doubt else _unexplained(fit)
        doubt = doubt or unexplained or axis_doubt
        if stack and doubt and is_helical(g):
            helix = _PERHAPS_A_HELIX
        elif (
            stack
            and not scan.roll_deg
            and (unexplained or _is_cut_wrongly(fit, stack, bool(doubt)))
        ):
            layout = _layout(stack)  # a roll would not have been found in a wrong layout
    return [found for found in (layout, _cut_off(scan) or _negative(scan), doubt, helix) if found]


def _unexplained(fit: Fit) -> Finding | None:
    whole, moving = fit.given.whole, min(fit.given.moving, fit.movement)
    if whole < _UNEXPLAINED and moving < max(_SLIGHT, 0.3 * fit.movement):
        return None
    return _findings.warning(
        "no-fit",
        f"No image fits these data in this geometry: {max(whole, moving) ** 0.5:.0%} of their "
        "variation is left over.",
        _findings.advice(
            " Check ",
            Argument("angles_deg"),
            " (their range and order), ",
            Argument("axis", ...),
            ", ",
            Argument("source_origin"),
            " and ",
            Argument("kind", ...),
            ".",
        ),
        cure={"angles_deg": ...},
        alternatives=[{"axis": ...}, {"source_origin": ...}, {"kind": ...}],
    )


def _is_cut_wrongly(fit: Fit, stack: Stack, doubted: bool) -> bool:
    """Projections that were cut along the wrong axis give views that are much alike, but that no
    round object would give; or, where two axes are equally long, anything at all."""
    whole, moving, _ = fit.best
    still = fit.movement < 0.15**2
    senseless = whole > (_SLIGHT if still else _UNEXPLAINED) and moving < 0.8 * whole
    return senseless or bool(stack.other_view_axis and (doubted or fit.movement < _SLIGHT))


def _layout(stack: Stack) -> Finding:
    other = "vertical" if stack.request.horizontal else "horizontal"
    cause = (
        f"The order of the axes may be wrong. The views were taken along axis {stack.axes[0]} of "
        f"the shape {stack.shape}"
    )
    parts: list[Part] = [": try "]
    cures: list[Cure] = []
    if stack.other_view_axis:
        parts += [Argument("view_axis", stack.other_view_axis), ", or "]
        cures.append({"view_axis": stack.other_view_axis})
    parts += [Argument("rotation_axis", other), " if that is how the axis lies in each picture"]
    cures.append({"rotation_axis": other})
    return _findings.warning(
        "order-of-axes", cause, _findings.advice(*parts), ".", cure=cures[0], alternatives=cures[1:]
    )


def _cut_off(scan: Scan) -> Finding | None:
    g, y = scan.geometry, scan.sinogram
    if not any(ends := truncated_ends(g, y)):
        return None
    edges = Edges(y)
    if max(edges.levels) < 0 or (all(ends) and edges.is_air(0) and edges.is_air(1)):
        return _findings.warning(
            "air-not-zero",
            f"The line integrals level off at {np.mean(edges.levels):.3g} at the detector's ends, "
            "where air should give 0. The flat field may be off",
            _findings.advice(" (pass ", Argument("flat", ...), ")"),
            ", or the values of another kind",
            _findings.advice(" (pass ", Argument("kind", ...), ")"),
            ", or the views truncated." if max(edges.levels) > 0 else ".",
            cure={"flat": ...},
            alternatives=[{"kind": ...}],
        )
    parts: list[Part] = [
        "The views are truncated: the object is wider than the detector. fbp extends them by a "
        "guess, so its values are only approximate."
    ]
    cures: list[Cure] = []
    sample, longest = y[:: math.ceil(g.views / 64)], longest_tail(g.detectors)
    beyond = np.count_nonzero([tail(sample[:, ::step], longest) for step in (1, -1)], axis=-1)
    reach = np.abs(g.detector_positions).max() + np.percentile(beyond, 75) * g.detector_pitch
    size = round(2 * reach / getattr(g, "magnification", 1) / g.pixel_size)
    if size > 1.05 * g.size:
        parts += [
            _findings.advice(
                " A solver draws a bright rim unless its grid just holds the object: try ",
                Argument("size", size),
                " with ",
                Argument("pixel_size", g.pixel_size, ".4g"),
                ".",
            ),
        ]
        cures.append({"size": size, "pixel_size": g.pixel_size})
    if not all(ends) and scanned_arc(g.angles_deg)[1] < 360:
        parts.append(" An axis far off centre needs a full turn.")
    if min(edges.levels) > min(np.median(y[:, g.detectors // 2]), _FEWEST_COUNTS):
        counts = Argument("kind", "counts")
        parts.append(_findings.advice(" If the values are really counts, pass ", counts, "."))
        cures.append({"kind": "counts"})
    cure = cures[0] if cures else None
    return _findings.warning("truncated", *parts, cure=cure, alternatives=cures[1:])


def _negative(scan: Scan) -> Finding | None:
    means = scan.sinogram.mean(axis=0)
    if means.min() >= -4 * max(means.max(), 0):
        return None
    return _findings.warning(
        "negative",
        "The line integrals are negative.",
        _findings.advice(" If they are ln(I/I₀), change their sign first."),
    )


def _other_axis(scan: Scan) -> Finding | None:
    small, factor = reduced(scan, 768, 360)
    try:
        found = _search(small.geometry, small.sinogram, rounds=2)
    except ValueError:
        return None
    axis = unbinned(found.axis, factor)
    if abs(axis - scan.axis) < 1 + factor * (0.1 + 4 * found.spread):
        return None
    return _findings.warning(
        "wrong-axis",
        f"The rotation axis was put at column {scan.axis:g}, but the data put it at {axis:.1f}.",
        _findings.advice(" Pass ", Argument("axis", axis, ".1f"), ", or leave it to be found."),
        cure={"axis": round(axis, 1)},
    )
