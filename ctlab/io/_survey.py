"""Which of a few detector rows should settle the kind of the values, the axis and the tests."""

from dataclasses import replace

import numpy as np

from .._support import _findings
from .._support._arrays import Array
from . import preparation
from ._kind import Edges, _words
from .scan import RawScan

FAINT = 0.25  # of the greatest contrast; a row with less may show nothing but air


def deciding_row(raws: dict[int, RawScan], middle: int, is_cone: bool) -> tuple[int, RawScan]:
    """The nearest to the middle that shows the object.

    With parallel rays any row is a slice, so a round one, which fits any angles, is passed over.
    """
    views = {row: _levelled(raw) for row, raw in raws.items()}
    contrast = {row: np.ptp(values, axis=1).mean() for row, values in views.items()}
    showing = [row for row in raws if contrast[row] >= FAINT * max(contrast.values())]
    moves = {row: 0 if is_cone else movement(views[row]) for row in showing}
    telling = [row for row in showing if moves[row] >= 0.7 * max(moves.values())]
    best = min(telling, key=lambda row: abs(row - middle))
    raw = raws[best]
    if raw.kind is None and raw.flat is None and raw.dark is None:
        kinds = {row: Edges(raws[row].values).kind() for row in showing if contrast[row]}
        if not kinds.get(best) and len(seen := set(filter(None, kinds.values()))) == 1:
            text = f"Took the values as {_words(*seen)}, by the detector's ends in other rows."
            raw = replace(raw, kind=seen.pop(), report=(*raw.report, _findings.note("kind", text)))
    return best, raw


def movement(views: Array) -> float:
    """How much a bin's value changes from view to view."""
    return float(preparation._some_views(views).std(axis=0).mean())


def _levelled(raw: RawScan) -> Array:
    """Some views, without the flat field's pattern and stray bins; zeros if the row is dead."""
    values = preparation._some_views(raw.values)
    try:
        if raw.flat is not None and raw.kind != "line_integrals":
            dark = 0 if raw.dark is None else raw.dark
            values = preparation.flat_field(values, raw.flat, dark).values
        values = preparation.repair(values, dead=False, erratic=False).values
    except ValueError:
        return np.zeros_like(values)
    return preparation._ranked(values, 5, 2)
