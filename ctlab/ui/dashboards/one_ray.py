"""Lesson 2: one ray's weights under the three models, and the slab test for one pixel."""

from typing import Any

import numpy as np
from scipy.special import cosdg, sindg

import ctlab as ct

from ..._support._arrays import Array
from ...papers.sart_tvm import MODELS
from .. import Curve, Frame, Handle, Panel, Picture, Plot, Text, controls
from ..views import BLACK, BLUE, GREEN, GREY, ORANGE, RED, WHITE, Mark, View

_SIZE = 6
COUNTER_EXAMPLE = {"angle": 110, "offset": 0.05, "row": 3, "col": 3}


def panel() -> Panel:
    ray = {
        "angle": controls.slider("θ angle", range(0, 360, 5), 125, "°"),
        "offset": controls.slider("s offset", controls.linear(-3, 3, 0.05), 0.3),
    }
    pixel = {
        name: controls.Place(label, range(_SIZE), 2)
        for name, label in (("row", "row"), ("col", "column"))
    }
    settings = {"The ray": ray, "The pixel": pixel}
    return Panel(_experiment, settings, draw=_draw, preset=COUNTER_EXAMPLE)


def _experiment(angle: float, offset: float, row: int, col: int) -> dict[str, Any]:
    geometry = ct.ParallelBeam(
        size=_SIZE, angles_deg=np.array([angle]), detectors=1, detector_offset=offset
    )
    weights = {
        name: ct.Projector(geometry, MODELS[name]).T([[1]])
        for name in ("exact", "bilinear", "flawed")
    }

    # The ray is start + t · step. It is in the pixel while it is in both of the pixel's slabs.
    start = offset * np.array([cosdg(angle), sindg(angle)])
    step = np.array([-sindg(angle), cosdg(angle)])
    left, bottom = col - _SIZE / 2, _SIZE / 2 - row - 1
    x_in, x_out = _slab(start[0], step[0], left)
    y_in, y_out = _slab(start[1], step[1], bottom)
    inside = {
        "x slab": (x_in, x_out),
        "y slab": (y_in, y_out),
        "slab test": (max(x_in, y_in), min(x_out, y_out)),
        "flawed test": (x_in, y_out),
    }
    return {"weights": weights, "ray": (start, step), "corner": (left, bottom), "inside": inside}


def _slab(start: float, step: float, low: float) -> tuple[float, float]:
    """From which t to which a coordinate lies between ``low`` and ``low + 1``."""
    if step == 0:
        return (-np.inf, np.inf) if low <= start <= low + 1 else (np.inf, -np.inf)
    first, second = (low - start) / step, (low + 1 - start) / step
    return min(first, second), max(first, second)


def _draw(result: dict[str, Any], row: int, col: int) -> Frame:
    (start, step), (left, bottom), inside = result["ray"], result["corner"], result["inside"]
    half = _SIZE / 2
    centres = np.arange(_SIZE) + 0.5 - half
    across, along = np.meshgrid(np.arange(-half, half + 1), [-half, half, np.nan], indexing="ij")
    drawn: list[Mark] = [
        Curve([across, along], [along, across], colour=GREY, width=0.5),
        Curve(
            left + np.array([0, 1, 1, 0, 0]),
            bottom + np.array([0, 0, 1, 1, 0]),
            colour=ORANGE,
            width=2.5,
        ),
    ]
    drawn += _handles(start, step, left + 0.15, bottom + 0.85)
    views: list[View] = []
    for name, a in result["weights"].items():
        numbers = [
            Text(centres[c], -centres[r], f"{a[r, c]:.2f}", WHITE if a[r, c] > 1.2 else BLACK)
            for r, c in np.argwhere(a >= 0.005)
        ]
        title, extent = f"{name}: total weight {a.sum():.2f}", (-half, half, -half, half)
        views.append(Picture(title, a, (0, 2), cmap="Blues", marks=drawn + numbers, extent=extent))
    views.append(_bars(inside))
    lengths = {name: far - near for name, (near, far) in inside.items()}
    weight = {name: a[row, col] for name, a in result["weights"].items()}
    if not step.all():
        return Frame(views, _along_the_grid(lengths["slab test"], weight["exact"]))
    return Frame(views, _verdict(lengths["slab test"], lengths["flawed test"], weight["flawed"]))


def _bars(inside: dict[str, tuple[float, float]]) -> Plot:
    marks: list[Mark] = []
    for index, (low, high) in enumerate(inside.values()):
        colour = (BLUE, BLUE, GREEN, RED)[index]
        if low < high:
            marks.append(Curve(np.clip([low, high], -9, 9), [-index] * 2, colour=colour, width=5))
        for place, word, lift in ((low, "T near", 0.33), (high, "T far", -0.33)):
            if index >= 2 and abs(place) < 5:
                marks.append(Text(place, lift - index, f"| {word}", colour, "left", 10))
    return Plot(
        "Where along the ray it is inside the chosen pixel's slabs",
        marks,
        xlabel="t, the distance along the ray",
        xlim=(-5, 5),
        ylim=(-3.7, 0.5),
        yticks={-float(index): name for index, name in enumerate(inside)},
        span=3,
    )


def _handles(start: Array, step: Array, x: float, y: float) -> list[Handle]:
    """The ray, which slides; a ring on it, which turns it; and the pixel, whose ring is at x, y."""
    half, normal = _SIZE / 2, np.array([step[1], -step[0]])
    lever = np.sqrt(max((0.85 * half) ** 2 - start @ start, 0.5))

    def angle(x: float, y: float) -> float:
        """That of the ray through x, y that keeps its offset."""
        sine = np.clip(start @ normal / (np.hypot(x, y) or 1), -1, 1)
        return (np.degrees(np.arctan2(y, x) - np.arccos(sine)) + 2.5) % 360 - 2.5  # 358° is near 0°

    ends, (left, up) = start[:, None] + step[:, None] * [-9, 9], start + lever * step
    slide = {"offset": lambda x, y: normal @ (x, y)}
    pixel = {"row": lambda x, y: half - 0.5 - y, "col": lambda x, y: x + half - 0.5}
    return [
        Handle(ends[0], ends[1], "the ray", RED, sets=slide, step=0.1),
        Handle(left, up, "its angle", GREEN, sets={"angle": angle}, step=0.25),
        Handle(x, y, "the pixel", ORANGE, sets=pixel, anywhere=True),
    ]


def _fact(length: float) -> str:
    if length > 1e-9:
        return f"The ray runs {length:.2f} through the pixel."
    return "The ray misses the pixel."


def _along_the_grid(length: float, weight: float) -> str:
    fact = _fact(length)
    if 0 < weight < 0.75 * length:
        fact = f"The ray runs along the pixel's edge, so each side gets half: {weight:.2f}."
    return f"{fact} The flawed test divides by zero here, so its picture has the exact weights."


def _verdict(true: float, printed: float, drawn: float) -> str:
    fact = _fact(true)
    if printed <= 0:
        return f"{fact} The flawed test rejects it too."
    verb = "gives" if true > 1e-9 else "accepts it all the same, with a weight of"
    if drawn:
        model = f"Its picture has {drawn:.2f}, as the row is rescaled to the ray's whole length."
    else:
        model = "Its picture has 0, as only the pixels next to the ray are tested."
    return f"{fact} The flawed test {verb} {printed:.2f}. {model}"
