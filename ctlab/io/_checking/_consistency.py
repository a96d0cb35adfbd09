"""Can the geometry explain the data? The one check that every format goes through."""

import math

import numpy as np

from ..._support import _doubts
from ...analytic._truncation import longest_tail, tail, truncated_ends
from ...analytic.redundancy import scanned_arc
from .._kind import _FEWEST_COUNTS, Edges
from .._stack import Stack
from ..axis import _search
from ..scan import Scan
from ._misfit import Fit, reduced, unbinned
from ._mistakes import likely_mistake

_FEWEST_BINS, _FEWEST_VIEWS = 16, 8
_UNEXPLAINED, _SLIGHT = 0.16**2, 0.05**2  # misfits; sound measured scans leave up to 0.12²


def doubts_about(scan: Scan, axis_doubt: str | None, stack: Stack | None) -> list[str]:
    """A sentence for each thing that is likely wrong.

    ``axis_doubt`` is None if the axis was given, and else what the search for it had to say.
    ``stack`` holds the projections that the sinogram was cut from, if any.
    """
    g, doubt, layout = scan.geometry, axis_doubt, ""
    if g.detectors < _FEWEST_BINS or not np.ptp(scan.sinogram):
        return []
    if g.views >= _FEWEST_VIEWS:
        with _doubts.collected():  # the geometries that are only tried are no cause for a warning
            fit = Fit(scan)
            doubt = likely_mistake(fit) or (_other_axis(scan) if axis_doubt is None else "")
        unexplained = "" if doubt else _unexplained(fit)
        doubt = doubt or unexplained or axis_doubt
        if stack and (unexplained or _is_cut_wrongly(fit, stack, bool(doubt))):
            layout = _layout(stack)
    return list(filter(None, [layout, _cut_off(scan) or _negative(scan), doubt]))


def _unexplained(fit: Fit) -> str:
    whole, moving = fit.given.whole, min(fit.given.moving, fit.movement)
    if whole < _UNEXPLAINED and moving < max(_SLIGHT, 0.3 * fit.movement):
        return ""
    return (
        f"No image fits these data in this geometry: {max(whole, moving) ** 0.5:.0%} of their "
        "variation is left over. Check angles_deg (their range and order), axis=, source_origin "
        "and kind=."
    )


def _is_cut_wrongly(fit: Fit, stack: Stack, doubted: bool) -> bool:
    """Projections that were cut along the wrong axis give views that are much alike, but that no
    round object would give; or, where two axes are equally long, anything at all."""
    whole, moving, _ = fit.best
    still = fit.movement < 0.15**2
    senseless = whole > (_SLIGHT if still else _UNEXPLAINED) and moving < 0.8 * whole
    return senseless or bool(stack.other_view_axis and (doubted or fit.movement < _SLIGHT))


def _layout(stack: Stack) -> str:
    other = "vertical" if stack.request.horizontal else "horizontal"
    order = f"view_axis={stack.other_view_axis}, or " if stack.other_view_axis else ""
    return (
        f"The order of the axes may be wrong. The views were taken along axis {stack.axes[0]} of "
        f"the shape {stack.shape}: try {order}rotation_axis={other!r} if that is how the axis lies "
        "in each picture."
    )


def _cut_off(scan: Scan) -> str:
    g, y = scan.geometry, scan.sinogram
    if not any(ends := truncated_ends(g, y)):
        return ""
    edges = Edges(y)
    if max(edges.levels) < 0 or (all(ends) and edges.is_air(0) and edges.is_air(1)):
        return (
            f"The line integrals level off at {np.mean(edges.levels):.3g} at the detector's ends, "
            "where air should give 0. The flat field may be off (pass flat=), or the values of "
            f"another kind (pass kind=){', or the views truncated' * (max(edges.levels) > 0)}."
        )
    text = (
        "The views are truncated: the object is wider than the detector. fbp extends them by a "
        "guess, so its values are only approximate."
    )
    sample, longest = y[:: math.ceil(g.views / 64)], longest_tail(g.detectors)
    beyond = np.count_nonzero([tail(sample[:, ::step], longest) for step in (1, -1)], axis=-1)
    reach = np.abs(g.detector_positions).max() + np.percentile(beyond, 75) * g.detector_pitch
    size = round(2 * reach / getattr(g, "magnification", 1) / g.pixel_size)
    if size > 1.05 * g.size:
        text += (
            " A solver draws a bright rim unless its grid just holds the object: try "
            f"size={size} with pixel_size={g.pixel_size:.4g}."
        )
    if not all(ends) and scanned_arc(g.angles_deg)[1] < 360:
        text += " An axis far off centre needs a full turn."
    if min(edges.levels) > min(np.median(y[:, g.detectors // 2]), _FEWEST_COUNTS):
        text += " If the values are really counts, pass kind='counts'."
    return text


def _negative(scan: Scan) -> str:
    means = scan.sinogram.mean(axis=0)
    if means.min() >= -4 * max(means.max(), 0):
        return ""
    return "The line integrals are negative. If they are ln(I/I₀), change their sign first."


def _other_axis(scan: Scan) -> str:
    small, factor = reduced(scan, 768, 360)
    try:
        found = _search(small.geometry, small.sinogram, rounds=2)
    except ValueError:
        return ""
    axis = unbinned(found.axis, factor)
    if abs(axis - scan.axis) < 1 + factor * (0.1 + 4 * found.spread):
        return ""
    return (
        f"The rotation axis was put at column {scan.axis:g}, but the data put it at {axis:.1f}. "
        f"Pass axis={axis:.1f}, or leave it to be found."
    )
