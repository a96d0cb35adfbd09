"""Lesson 15: what each piece of knowledge adds to a short arc."""

from collections.abc import Iterator
from typing import Any

import ctlab as ct

from .. import Frame, Panel, controls
from ._discs import (
    QUICK,
    REDUCED,
    ROUNDS,
    disc_control,
    disc_scan,
    in_words,
    pictures,
    rounds_plot,
    scored,
    start_control,
)

# Each piece, with the argument of `helsinki.images` that leaves it out.
_PIECES: dict[str, dict[str, Any]] = {
    "nothing": {},
    "bounds": {},
    "hardening": {"hardening": False},
    "disc": {"disc": False},
    "TV": {"beta": 0},
    "drift": {"drift": False},
    "pull": {"pull": 0},
    "spread": {"spread": 0},
}


def panel() -> Panel:
    settings = {
        "known": controls.slider("known", {piece: k for k, piece in enumerate(_PIECES)}, 0),
        "name": disc_control("tc"),
        "arc": controls.slider("arc", range(30, 91, 10), 40, "°"),
        "start": start_control(),
    }
    return Panel(_experiment, settings, draw=_draw, data=["name"], columns=2)


def _experiment(known: int, name: str, arc: float, start: float) -> Iterator[dict[str, Any]]:
    scan = ct.helsinki.cut(disc_scan(name), arc, start)
    unknown: dict[str, Any] = {}
    for piece in list(_PIECES.values())[known + 1 :]:
        unknown |= piece
    if known:
        yield from scored(scan, ct.helsinki.images(scan, size=QUICK, **unknown))
    else:
        yield from scored(scan, [ct.helsinki.by_fbp(scan)])


def _draw(result: dict[str, Any], known: int) -> Frame:
    pieces = ", ".join(list(_PIECES)[1 : known + 1])
    note = f"Known: {pieces}. {REDUCED}" if known else "Nothing is known: this is FBP."
    progress = len(result["scores"]) / ROUNDS if known else None
    views = [*pictures(result), rounds_plot(result)]
    return Frame(views, f"{note} {in_words(result)}", progress=progress)
