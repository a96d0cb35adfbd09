"""Pictures of images and volumes for a notebook cell."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from IPython.display import Image
from numpy.typing import ArrayLike

from .._support import _checks
from .._support._arrays import Array
from .._support._machine import is_voila
from .._support._words import counted
from ._saved import keep_picture
from .controls import Place
from .inspection import _cuts, _Side
from .panel import Panel
from .views import Frame, Limits, Picture, _written, window_of

_AXES = "level", "row", "column"  # of a volume


def show(
    images: ArrayLike | Sequence[ArrayLike] | Mapping[str, ArrayLike],
    window: ArrayLike | None = None,
) -> Any:
    """An image or a volume, a list of them, or a dict of them by title, in one grey window.

    ``window`` is the two values that are black and white. By default it fits the first image that
    is not constant, and an image that would be lost in it gets its own. A volume is shown as three
    cuts, which a click or the wheel moves.

    In a live notebook the pictures are in the viewer. The result is also an IPython ``Image``.
    """
    arrays = _by_title(images)
    if window is None:
        varied = [values for values in arrays.values() if np.ptp(_range(values))]
        shared = window_of([*varied, *arrays.values()][0])
    else:
        shared = _checked_window(window)

    shown, notes, problems = [], [], []
    for title, values in arrays.items():
        its_window, remark = _placed(values, shared, may_leave=window is None)
        shown.append(_within_float32(title, values, its_window))
        if remark:
            notes.append(f"{title} {remark}")
        problems += [f"{title} {words}" for words in _oddities(values)]
    return _Shown(shown, " ".join(notes), " ".join(problems))


def _by_title(images: Any) -> dict[str, Array]:
    if isinstance(images, Mapping):
        titled = {str(title): image for title, image in images.items()}
    elif isinstance(images, list | tuple) and any(getattr(x, "ndim", 0) > 1 for x in images):
        titled = {f"Image {index}": image for index, image in enumerate(images)}
    else:
        values = _checked_values("images", images)
        return {"Image" if values.ndim == 2 else "Volume": values}
    if not titled:
        raise ValueError('images is empty. Give an array, or a dict such as {"FBP": image}.')
    return {title: _checked_values(title, image) for title, image in titled.items()}


def _checked_values(name: str, image: Any) -> Array:
    """A copy with two or three axes. What is not finite stays: it is often what is looked for."""
    _checks.with_gaps(name, image)
    values = np.asarray(image)
    values = values.astype(np.promote_types(values.dtype, np.float32))
    while values.ndim > 2 and 1 in values.shape:
        values = values.squeeze(values.shape.index(1))
    if values.ndim not in (2, 3):
        advice = " If it is a flat image, reshape it." if values.ndim == 1 else ""
        raise ValueError(f"{name} must have two axes, or three; got shape {values.shape}.{advice}")
    return values


def _checked_window(window: Any) -> Limits:
    try:
        low, high = (_checks.number("window", limit) for limit in window)
    except (TypeError, ValueError):
        raise ValueError(
            f"window must be two finite numbers, such as (0, 1); got {window!r}."
        ) from None
    if low == high:
        raise ValueError(f"window must be two values that differ; both are {low:g}.")
    return low, high


def _range(values: Array) -> Limits:
    """The least and the greatest finite value, or zeros if there is none."""
    finite = values[np.isfinite(values)]
    return (float(finite.min()), float(finite.max())) if finite.size else (0.0, 0.0)


def _placed(values: Array, shared: Limits, may_leave: bool) -> tuple[Limits, str]:
    """An image's window, and what the reader must know about it."""
    (least, most), (low, high) = _range(values), sorted(shared)
    if low <= least <= most <= high or not np.isfinite(values).any():
        return shared, ""
    first, last = _written((least, most))
    extent = f"is {first} everywhere" if least == most else f"runs from {first} to {last}"
    is_outside = most <= low or least >= high
    if not may_leave:
        return shared, f"{extent}, wholly outside the window." if is_outside else ""
    own = window_of(values)
    covered = (min(own[1], high) - max(own[0], low)) / (own[1] - own[0])
    if is_outside or covered < 0.1:
        return own, f"{extent}, so it has a window of its own."
    is_cut = covered <= 0.5 or own[0] < 0 <= low
    return shared, f"{extent}, well beyond the window." if is_cut else ""


def _oddities(values: Array) -> list[str]:
    found = []
    if gaps := np.count_nonzero(~np.isfinite(values)):
        found.append(f"has {counted(gaps, 'NaN or infinite value')}.")
    if values.ndim == 3 and values.shape[2] in (3, 4) and min(values.shape[:2]) > 4:
        found.append("is shown as a volume. If its last axis is colour, show one channel.")
    return found


class _Titled(NamedTuple):
    title: str
    values: Array
    window: Limits


def _within_float32(title: str, values: Array, window: Limits) -> _Titled:
    """Pictures are drawn in float32. What that would wipe out is shifted or scaled, and says so."""
    low, high = window
    if abs(high - low) < 1e-5 * abs(low):
        title = f"{title} {'−' if low > 0 else '+'} {abs(low)!r}"
        values, low, high = values.astype(float) - low, 0.0, high - low
    if not 1e-30 < abs(high - low) < 1e30:
        unit = 10.0 ** math.floor(math.log10(abs(high - low)))
        title = f"{title}, in units of {unit:g}"
        values, low, high = values.astype(float) / unit, low / unit, high / unit
    with np.errstate(over="ignore"):
        return _Titled(title, values.astype(np.float32, copy=False), (low, high))


class _Shown(Image):
    def __init__(self, shown: Sequence[_Titled], note: str, problem: str) -> None:
        self._shown, self._note, self._problem = shown, note, problem
        # One point cuts all volumes. It counts the voxels of the longest along each axis.
        shapes = [each.values.shape for each in shown if each.values.ndim == 3]
        self._steps = dict(zip(_AXES, map(max, zip(*shapes, strict=True)), strict=False))
        self._frame = self._draw(**{name: steps // 2 for name, steps in self._steps.items()})
        self._columns = 3 if shapes else min(len(shown), 4)
        super().__init__(b"", format="png", width=220 * self._columns)
        self.alt = ", ".join(each.title for each in shown)  # IPython 7 has no such argument
        del self.data

    @cached_property
    def data(self) -> bytes:
        """Drawn only when it is asked for, so that a Voila page need not load matplotlib."""
        from ._export.sheet import sheet_png

        return sheet_png(self._frame.views, self._columns, f"{self._problem}\n{self._note}")

    def _draw(self, **point: int) -> Frame:
        """Each volume's three cuts in a row, and then the images."""

        def side(name: str, voxels: int) -> _Side:
            steps = self._steps[name]
            index = point[name] * voxels // steps
            return _Side(name, steps, index, index, (-0.5, voxels - 0.5), name, f"{name} {index}")

        cuts, flat = [], []
        for title, values, window in self._shown:
            if values.ndim == 3:
                z, y, x = map(side, _AXES, values.shape)
                cuts += _cuts(values, window, title, x, y, z)
            else:
                flat.append(Picture(title, values, window))
        return Frame([*cuts, *flat], self._note, problem=self._problem)

    def _panel(self) -> Panel:
        places = {name: Place(name, range(n), n // 2) for name, n in self._steps.items()}
        return Panel(
            lambda: self,
            {},
            draw=lambda _, **point: self._draw(**point),
            view=places,
            columns=self._columns,
        )

    def _repr_mimebundle_(self, include: Any = None, exclude: Any = None) -> Any:
        panel = self._panel()
        panel.wait()
        data, metadata = {}, {}
        if not is_voila():
            data, metadata = super()._repr_mimebundle_(include, exclude)
            keep_picture(self.data, self._frame)
        live, about_live = panel._viewer.bundle_of(panel.widget)
        return {**data, **live, "text/plain": self.alt}, metadata | about_live
