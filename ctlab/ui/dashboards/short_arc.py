"""Lesson 15: the arc shrinks, until no knowledge helps."""

from collections.abc import Iterator
from functools import cache
from typing import Any

import ctlab as ct

from ..._support import _stand_ins
from .. import Frame, Panel, controls
from ._discs import (
    QUICK,
    REDUCED,
    ROUNDS,
    disc_control,
    disc_scan,
    in_words,
    pictures,
    score_plot,
    scored,
)

_ARCS = (2, 5, 10, 20, 30, 60)


def panel() -> Panel:
    settings = {"arc": controls.slider("arc", _ARCS, 30, "°"), "name": disc_control("tc")}
    return Panel(_experiment, settings, draw=_draw, data=["name"], columns=2)


@cache
def _scores_by_arc(name: str) -> dict[int, dict[str, float]]:
    """It starts empty, and keeps what the runs on this disc have found."""
    return {}


_stand_ins.may_hold_one(_scores_by_arc)


def _experiment(arc: int, name: str) -> Iterator[dict[str, Any]]:
    """The chosen arc is shown as it runs. Then the others fill in the plot.

    One whose scores are kept takes its rounds too, so a step's number always means the same.
    """
    kept, by_arc = _scores_by_arc(name), dict[int, dict[str, float]]()
    shown: dict[str, Any] = {}
    for each in [arc, *(other for other in _ARCS if other != arc)]:
        if each == arc or each not in kept:
            scan = ct.helsinki.cut(disc_scan(name), each)
            for result in scored(scan, ct.helsinki.images(scan, size=QUICK)):
                shown = result if each == arc else shown
                yield shown | {"by_arc": by_arc}
            kept[each] = {"method": result["scores"][-1], **result["baselines"]}
        else:
            yield from [shown | {"by_arc": by_arc}] * ROUNDS
        by_arc = by_arc | {each: kept[each]}
    yield shown | {"by_arc": by_arc}


def _draw(result: dict[str, Any]) -> Frame:
    by_arc = dict(sorted(result["by_arc"].items()))
    scores = {k: [each[k] for each in by_arc.values()] for k in ("method", *result["baselines"])}
    axis: dict[str, Any] = {"logx": True, "xlim": (2, 60), "xticks": {a: str(a) for a in _ARCS}}
    plot = score_plot("The score at each arc", list(by_arc), scores, xlabel="arc (°)", **axis)
    note = f"{REDUCED} {in_words(result)}"
    return Frame([*pictures(result), plot], note, progress=len(by_arc) / len(_ARCS))
