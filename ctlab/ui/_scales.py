"""A view's axes and colours, which the browser and the export must agree on."""

import math
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from .._support._arrays import Array
from .views import Limits, Picture, Plot, Scene, View


class Axis(NamedTuple):
    label: str
    limits: Limits  # from left to right, or from the bottom up
    log: bool = False
    ticks: tuple[tuple[float, str], ...] = ()  # none: the reader of the view chooses


def axes(view: View) -> tuple[Axis, Axis, bool]:
    """The x axis, the y axis, and whether they share one scale."""
    x_ticks, y_ticks = (tuple((t or {}).items()) for t in (view.xticks, view.yticks))
    if isinstance(view, Scene):
        return Axis("", (-view.reach, view.reach)), Axis("", (-view.reach, view.reach)), True
    if isinstance(view, Plot):
        x = Axis(view.xlabel, view.xlim or _limits(view, "x", view.logx), view.logx, x_ticks)
        y = Axis(view.ylabel, view.ylim or _limits(view, "y", view.logy), view.logy, y_ticks)
        return x, y, view.equal
    assert isinstance(view, Picture)
    if np.ndim(view.values) != 2 or not np.size(view.values):
        raise ValueError(
            f"The picture “{view.title}” needs rows and columns, got shape {np.shape(view.values)}."
        )
    rows, columns = np.shape(view.values)
    left, right, bottom, top = view.extent or (-0.5, columns - 0.5, rows - 0.5, -0.5)
    x = Axis(view.xlabel, (left, right), ticks=x_ticks)
    y = Axis(view.ylabel, (bottom, top), ticks=y_ticks)
    return x, y, view.equal or not (view.xlabel or view.ylabel)


def part(picture: Picture, rows: range, columns: range) -> Picture:
    """A rectangle of the picture, whose places keep their coordinates."""
    (x, y, _), (height, width) = axes(picture), np.shape(picture.values)
    left, right = np.interp([columns.start, columns.stop], [0, width], x.limits)
    bottom, top = np.interp([rows.stop, rows.start], [0, height], y.limits[::-1])
    values = np.asarray(picture.values)[rows.start : rows.stop, columns.start : columns.stop]
    return replace(picture, values=values, extent=(left, right, bottom, top))


def window(picture: Picture) -> Limits:
    """Its window. One taken from values with NaN among them gives way to the finite ones' range."""
    if picture.log and not min(picture.window) > 0:
        raise ValueError(f"“{picture.title}” has a log scale, so its window must be positive.")
    if np.isfinite(picture.window).all():
        return picture.window
    values = np.asarray(picture.values, float)
    finite = values[np.isfinite(values)]
    return (finite.min(), finite.max()) if finite.size else (0.0, 1.0)


@cache
def palette(cmap: str) -> Array:
    """[level] → red, green, blue, for 255 levels."""
    if cmap == "gray":  # most lessons then never wait for matplotlib to load
        return np.linspace([0] * 3, [255] * 3, 255).round().astype(np.uint8)
    from matplotlib import colormaps

    return colormaps[cmap](np.linspace(0, 1, 255), bytes=True)[:, :3]


def _limits(plot: Plot, axis: str, log: bool) -> Limits:
    """Round limits around the data, so that they seldom change from one frame to the next."""
    values = np.concatenate([[], *(np.ravel(getattr(mark, axis)) for mark in plot.marks)])
    values = values[np.isfinite(values) & ((values > 0) | (not log))]
    low, high = (values.min(), values.max()) if values.size else (1.0, 1.0)
    if log:
        first = math.floor(math.log10(low))
        return 10.0**first, 10.0 ** max(math.ceil(math.log10(high)), first + 1)
    step = 10.0 ** math.floor(math.log10(high - low or abs(high) or 1))
    step /= 2 if high - low < 3 * step else 1
    margin = 0.02 if low != 0 else 0
    return step * math.floor(low / step - margin), step * math.floor(high / step + 1.02)
