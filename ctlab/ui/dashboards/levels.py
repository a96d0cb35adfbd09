"""Lesson 15: the whole method on the challenge's test discs, and the holes that it invents."""

from collections.abc import Iterator
from typing import Any

import ctlab as ct

from .. import Frame, Panel, controls
from ._discs import ROUNDS, disc_scan, in_words, pictures, rounds_plot, scored


def panel() -> Panel:
    levels = {f"{k + 1}: {90 - 10 * k}°": name for k, name in enumerate(ct.helsinki.TESTS)}
    settings = {"name": controls.slider("level", levels, "07a")}
    return Panel(_experiment, settings, draw=_draw, data=["name"], columns=2)


def _experiment(name: str) -> Iterator[dict[str, Any]]:
    scan = disc_scan(name)
    yield from scored(scan, ct.helsinki.images(scan))


def _draw(result: dict[str, Any]) -> Frame:
    views = [*pictures(result), rounds_plot(result)]
    return Frame(views, in_words(result), progress=len(result["scores"]) / ROUNDS)
