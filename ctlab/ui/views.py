"""What a dashboard shows, as plain data: a `Frame` of pictures and plots, with marks on them."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, fields, is_dataclass
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._support._arrays import Array

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, PINK, SKY, RED, YELLOW = COLOURS = (
    "#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#f0e442",
)  # fmt: skip
BLACK, GREY, WHITE = "#222222", "#999999", "#ffffff"

_FADED = 0.4  # the share of its opacity that a pinned mark keeps

Limits: TypeAlias = tuple[float, float]


@dataclass(frozen=True, eq=False)
class Mark:
    """Something drawn on a view, in the view's own coordinates."""

    x: ArrayLike
    y: ArrayLike
    label: str = ""  # its entry in the legend
    colour: str | None = None  # None: the next of COLOURS
    z: ArrayLike = field(default=0.0, kw_only=True)  # the height, in a Scene
    _pinned: bool = field(default=False, kw_only=True, repr=False)  # then it is drawn faded


@dataclass(frozen=True, eq=False)
class Curve(Mark):
    """A line through the points; NaN breaks it. ``style`` is ``"-"``, ``"--"`` or ``":"``."""

    style: Literal["-", "--", ":"] = "-"
    width: float = 1.5
    opacity: float = 1.0


@dataclass(frozen=True, eq=False)
class Points(Mark):
    """A marker, in matplotlib's notation, at each point."""

    marker: str = "o"
    size: float = 6.0


@dataclass(frozen=True, eq=False)
class Area(Mark):
    """The filled polygon with these corners. NaN starts another, so that many make a surface."""

    opacity: float = 0.25


@dataclass(frozen=True, eq=False)
class Text(Mark):
    """The label itself, at a point. ``align`` is ``"left"``, ``"center"`` or ``"right"``."""

    colour: str | None = BLACK
    align: str = "center"
    size: float = 11.0


@dataclass(frozen=True, eq=False)
class Handle(Mark):
    """A point, or a line between two, that the reader drags. The label names it in the hint.

    Parameters
    ----------
    sets
        For each control, the function of the pointer's x and y that gives its value. The control
        takes the nearest one that it has. A handle is left out of a panel that lacks its controls.
    anywhere
        Whether a click anywhere in the view brings the handle there.
    step
        How far an arrow key moves it: one length, or one for x and one for y.
    """

    colour: str | None = YELLOW
    _: KW_ONLY
    sets: Mapping[str, Callable[[float, float], float]] = field(compare=False)
    anywhere: bool = False
    step: float | tuple[float, float] = 1.0
    style: Literal["-", "--", ":"] = "-"


@dataclass(frozen=True, eq=False)
class View:
    """One tile of a panel. It has axes only if it has an axis label."""

    title: str
    _: KW_ONLY
    marks: Sequence[Mark] = ()
    xlabel: str = ""
    ylabel: str = ""
    xticks: Mapping[float, str] | None = None
    yticks: Mapping[float, str] | None = None
    equal: bool = False  # whether x and y share one scale
    span: float = 1.0  # its width, in columns of the panel
    beside: bool = False  # whether it must stay in one row with the view before it


@dataclass(frozen=True, eq=False)
class Picture(View):
    """An array in a fixed ``window`` of values, row 0 on top, with a colour bar. NaN is blank.

    Pictures with the same extent and axis labels are compared: they share the pointer and the zoom.
    Those with the same window, colours and unit share a change of window.

    Parameters
    ----------
    extent
        (left, right, bottom, top) for the marks and axes; by default they count columns and rows.
    domain
        Pointing at an ``"object"`` draws that point's sine wave on the frame's ``"sinogram"``,
        whose axes are s and θ in degrees. Pointing at the sinogram draws that parallel ray.
    wheel
        For a slice of a volume: the control that the wheel moves, and by how much for a notch.
    is_truth
        Whether it shows the true object, which a `solver_panel` then does not offer again.
    log
        Whether the colours follow the logarithm of the values. The window must then be positive.
    """

    values: Array
    window: Limits
    _: KW_ONLY
    cmap: str = "gray"
    unit: str = ""
    extent: tuple[float, float, float, float] | None = None
    domain: Literal["", "object", "sinogram"] = ""
    wheel: tuple[str, float] | None = None
    is_truth: bool = False
    log: bool = False


@dataclass(frozen=True, eq=False)
class Canvas(Picture):
    """A picture that the reader paints on. Each stroke gives its new values to ``control``."""

    control: str = field(kw_only=True)


@dataclass(frozen=True, eq=False)
class Plot(View):
    """Marks alone. Limits that are None follow the data."""

    marks: Sequence[Mark] = field(default=(), kw_only=False)
    _: KW_ONLY
    xlim: Limits | None = None
    ylim: Limits | None = None
    logx: bool = False
    logy: bool = False
    low: bool = False  # in a PNG, as low as a wide plot; the browser fits the heights itself


@dataclass(frozen=True, eq=False)
class Scene(View):
    """Marks in space, z up, out to ``reach`` from the origin. A panel's scenes turn together.

    At first they are seen from −y, moved round by ``azimuth_deg`` and up by ``elevation_deg``.
    """

    marks: Sequence[Mark] = field(kw_only=False)
    reach: float
    _: KW_ONLY
    azimuth_deg: float = 15.0
    elevation_deg: float = 20.0


@dataclass(frozen=True, eq=False)
class Frame:
    """Everything that a panel shows at one moment.

    Parameters
    ----------
    note
        Plain text under the views. ``problem`` is the same, but stands out.
    progress
        How much of the run is done, from 0 to 1.
    code
        A program that repeats what is shown. By default: the source of the panel's ``run``, and
        its call with the settings.
    files
        More downloads beside the views' own arrays, by file name. Each is made only when asked for.
    stage
        For a pin's name, how far views that are not yet final have got: ``"iteration 3 of 50"``.
        It is empty for final ones. By default the panel tells it from the run.
    """

    views: Sequence[View]
    note: str = ""
    _: KW_ONLY
    problem: str = ""
    progress: float | None = None
    code: str = ""
    files: Mapping[str, Callable[[], bytes]] = field(default_factory=dict)
    stage: str | None = None
    _lasting_note: str = field(default="", repr=False)  # the part that does not count iterations


def window_of(image: ArrayLike) -> Limits:
    """A grey window with round limits that fits the finite values, less stray pixels.

    It starts at 0, unless the values lie far above 0, or more lies below it than the undershoot
    of a reconstruction. A constant is in its middle, except that 0 is black.
    """
    values = np.asarray(image, float)
    values = values[np.isfinite(values)]
    if not values.any():
        return 0.0, 1.0
    is_sparse = np.mean(values != np.median(values)) < 0.02  # then no pixel is a stray one
    bright = 100 if is_sparse else 99.8
    low, high = map(float, np.percentile(values, [100 - bright, bright]))
    if low == high:
        return min(0.0, 2 * low), max(0.0, 2 * low)
    if 0 <= low <= high / 2 or (low < 0 < high and _only_undershoots(values.clip(low, high))):
        return 0.0, float(f"{np.percentile(np.abs(values), bright):.2g}")
    decimals = 1 - math.floor(math.log10(high - low))
    return round(low, decimals), round(high, decimals)


def _only_undershoots(values: Array) -> bool:
    """Whether the negative values are like streaks and noise: shallow, and outweighed.

    Those of a difference weigh as much as the positive ones, and those of air in HU are deep.
    """
    below = -values[values < 0] / values.max()
    above = values[values > 0] / values.max()
    depth, share = np.average(below, weights=below), below.sum() / above.sum()
    return bool((depth < 0.45 and share < 0.65) or (depth < 0.15 and share < 0.9))


def _written(window: Limits) -> tuple[str, str]:
    """Its limits with four digits, or with more if it is narrow and far from 0."""
    low, high = window
    distance = max(abs(low), abs(high)) / abs(high - low) if low != high else 1  # in widths
    digits = 4 + math.ceil(math.log10(distance)) if distance > 2 else 4
    return f"{low + 0.0:.{digits}g}", f"{high + 0.0:.{digits}g}"  # the sum turns −0 into 0


def _coloured(marks: Sequence[Mark]) -> list[tuple[Mark, str]]:
    """Each mark with its colour, handing out the spare ones in order."""
    taken = {mark.colour for mark in marks}
    spare = iter([colour for colour in COLOURS if colour not in taken] + [*COLOURS] * len(marks))
    return [(mark, mark.colour or next(spare)) for mark in marks]


def _points(mark: Mark) -> Array:
    """A mark's x, y and z, as three rows."""
    return np.array(np.broadcast_arrays(*map(np.ravel, (mark.x, mark.y, mark.z))), float)


def _same(a: Any, b: Any) -> bool:
    """Whether two views, or two marks, would look alike."""
    if a is b:
        return True
    if type(a) is not type(b):
        return False
    if isinstance(a, np.ndarray):
        return np.array_equal(a, b, equal_nan=True)
    if isinstance(a, list | tuple):
        return len(a) == len(b) and all(map(_same, a, b))
    if is_dataclass(a):
        return all(_same(getattr(a, f.name), getattr(b, f.name)) for f in fields(a) if f.compare)
    return bool(a == b)
