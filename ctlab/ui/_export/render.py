"""One view as pixels.

A bare picture is a palette image and needs no figure. For anything else, matplotlib draws the
empty axes once, and each view only puts the marks on a copy of them.
"""

import io
import math
import threading
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import PIL.Image
from matplotlib import ticker
from matplotlib.artist import Artist
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_hex, to_rgb
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.text import Text as TextArtist

from ..._support._arrays import Array
from .. import _scales
from ..views import (
    _FADED,
    Area,
    Curve,
    Handle,
    Mark,
    Picture,
    Points,
    Scene,
    Text,
    View,
    _coloured,
    _points,
)

SHARPNESS = 1.5  # image pixels for each pixel of the page
_LARGEST = 640  # a bigger picture is averaged down
_BLANK = (228, 228, 228)  # for NaN
_LOCK = threading.Lock()  # matplotlib is not thread-safe, and panels share their axes


def render(view: View, side: int) -> PIL.Image.Image:
    """The view, for a panel whose columns are about ``side`` pixels wide."""
    low = view.span > 1 or getattr(view, "low", False)
    layout = _Layout(round(side * view.span), min(side, 165) if low else side, *_scales.axes(view))
    if isinstance(view, Picture) and not (view.marks or view.xlabel or view.ylabel):
        return _palette_image(view)
    with _LOCK:
        axes, background, box = _empty_axes(layout)
        canvas = axes.figure.canvas
        canvas.restore_region(background)
        if isinstance(view, Picture):
            left, top, right, bottom = box
            fitted = _resized(_palette_image(view), (right - left, bottom - top))
            np.asarray(canvas.buffer_rgba())[top:bottom, left:right, :3] = fitted
        for mark, colour in _coloured(view.marks):
            artist = _artist(_seen(mark, view) if isinstance(view, Scene) else mark, colour)
            artist.set(figure=axes.figure, transform=axes.transData)
            if mark._pinned:
                artist.set_alpha(_FADED * (artist.get_alpha() or 1))
            artist.set_clip_box(axes.figure.bbox if isinstance(mark, Text) else axes.bbox)
            artist.draw(canvas.get_renderer())
        return PIL.Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")


def png(image: PIL.Image.Image) -> bytes:
    """The image as a PNG file, compressed only lightly."""
    file = io.BytesIO()
    image.save(file, "png", compress_level=1)
    return file.getvalue()


def _palette_image(picture: Picture) -> PIL.Image.Image:
    values, (low, high) = np.asarray(picture.values, np.float32), _scales.window(picture)
    if picture.log:
        values, low, high = np.log(np.maximum(values, low)), math.log(low), math.log(high)
    if max(values.shape) > _LARGEST:
        factors = [math.ceil(length / _LARGEST) for length in values.shape]
        values = np.asarray(PIL.Image.fromarray(values).reduce((factors[1], factors[0])))
    with np.errstate(all="ignore"):
        levels = np.clip((values - low) * np.float32(254 / (high - low or 1)) + 0.5, 0, 254)
    levels[np.isnan(levels)] = 255
    image = PIL.Image.fromarray(levels.astype(np.uint8))
    image.putpalette(_scales.palette(picture.cmap).tobytes() + bytes(_BLANK))
    # A browser blurs what it enlarges, and the pixels are part of the lesson.
    times = 1 if max(values.shape) > 160 else math.ceil(384 / max(values.shape))
    return image.resize((image.width * times, image.height * times), PIL.Image.Resampling.NEAREST)


def _resized(image: PIL.Image.Image, size: tuple[int, int]) -> Array:
    return np.asarray(image.convert("RGB").resize(size, PIL.Image.Resampling.BOX))


def _seen(mark: Mark, scene: Scene) -> Mark:
    """The mark, flat, from where the scene is first seen."""
    (x, y, z), turn, tilt = _points(mark), *np.radians([scene.azimuth_deg, scene.elevation_deg])
    away = y * np.cos(turn) - x * np.sin(turn)
    across, up = x * np.cos(turn) + y * np.sin(turn), away * np.sin(tilt) + z * np.cos(tilt)
    return replace(mark, x=across, y=up, z=0)


def _artist(mark: Mark, colour: str) -> Artist:
    x, y, _ = _points(mark)
    if isinstance(mark, Text):
        style: Any = {"ha": mark.align, "va": "center", "parse_math": False}
        return TextArtist(x[0], y[0], mark.label, color=colour, size=mark.size, **style)
    if isinstance(mark, Area):
        parts = np.split(np.column_stack([x, y]), np.flatnonzero(np.isnan(x + y)))
        polygons = [part[~np.isnan(part).any(axis=1)] for part in parts]
        return PolyCollection(polygons, color=colour, alpha=mark.opacity, linewidth=0)
    if isinstance(mark, Handle):
        ring = "o" if len(x) == 1 else ""
        return Line2D(x, y, linewidth=1, linestyle=mark.style, color=colour, marker=ring,
                      fillstyle="none")  # fmt: skip
    if isinstance(mark, Points):
        return Line2D(x, y, linestyle="", color=colour, marker=mark.marker, markersize=mark.size)
    assert isinstance(mark, Curve)
    dot = "." if len(x) == 1 else ""  # or the first point of a run would be invisible
    return Line2D(x, y, linewidth=mark.width, linestyle=mark.style, color=colour,
                  alpha=mark.opacity, marker=dot)  # fmt: skip


def _ticks(axis: _scales.Axis, most: int) -> dict[float, str]:
    if axis.ticks:
        return dict(axis.ticks)
    low, high = sorted(axis.limits)
    if axis.log:
        first, last = math.floor(math.log10(low)), math.ceil(math.log10(high))
        stride = math.ceil((last - first) / most)
        multiples = (1, 2, 5) if high / low < 101 else (1,)
        values = [m * 10.0**power for power in range(first, last + 1, stride) for m in multiples]
    else:
        values = list(ticker.MaxNLocator(most, steps=[1, 2, 5, 10]).tick_values(low, high))
    slack = 0 if axis.log else 1e-9 * (high - low)
    shown = [v for v in values if low - slack <= v <= high * (1 + 1e-9 * axis.log) + slack]
    return {v: f"{0 if abs(v) < slack else v:g}".replace("e-0", "e-") for v in shown}


class _Layout(NamedTuple):
    """All that the empty axes depend on."""

    width: int
    height: int
    x: _scales.Axis
    y: _scales.Axis
    equal: bool


@lru_cache(maxsize=24)
def _empty_axes(layout: _Layout) -> tuple[Any, Any, tuple[int, int, int, int]]:
    """The axes, their pixels while empty, and the box (left, top, right, bottom) inside them."""
    width, height, x, y, equal = layout
    figure = Figure(figsize=(width / 72, height / 72), dpi=72 * SHARPNESS, facecolor="white")
    canvas = FigureCanvasAgg(figure)
    if x.label or y.label:
        x_ticks, y_ticks = _ticks(x, max(3, width // 70)), _ticks(y, 5)
        left = 23 + 6 * max(map(len, y_ticks.values()), default=0)
        axes = figure.add_axes(
            (left / width, 34 / height, 1 - (left + 13) / width, 1 - 40 / height)
        )
        for axis, about, ticks in ((axes.xaxis, x, x_ticks), (axes.yaxis, y, y_ticks)):
            axes.set(**{f"{'x' if about is x else 'y'}scale": "log" if about.log else "linear"})
            axis.set_minor_locator(ticker.NullLocator())
            axis.set_ticks(list(ticks), list(ticks.values()), parse_math=False)
            axis.set_label_text(about.label, size=10.5, parse_math=False)
            axis.labelpad = 2
        axes.tick_params(labelsize=9.5, length=3, pad=2)
        axes.grid(color="#e8e8e8")
    else:
        axes = figure.add_axes((0, 0, 1, 1))
        axes.set_axis_off()
    axes.set(xlim=x.limits, ylim=y.limits, aspect="equal" if equal else "auto")
    canvas.draw()
    x0, y0, x1, y1 = (round(edge) for edge in axes.bbox.extents)
    columns, rows = canvas.get_width_height()
    box = x0, max(rows - y1, 0), min(x1, columns), rows - y0
    return axes, canvas.copy_from_bbox(figure.bbox), box


def legend(view: View) -> list[tuple[str, str, str]]:
    """A symbol, a colour and a label for each labelled mark."""

    def symbol(mark: Mark) -> str:
        if isinstance(mark, Curve):
            return {"--": "– –", ":": "┅┅"}.get(mark.style, "——")
        if isinstance(mark, Points):
            return {"x": "✕", "+": "✚", "*": "★", "s": "■", "^": "▲", "D": "◆"}.get(
                mark.marker, "●"
            )
        return "▒"

    def shade(mark: Mark, colour: str) -> str:
        whiteness = 1 - _FADED if mark._pinned else 0
        red, green, blue = (part + whiteness * (1 - part) for part in to_rgb(colour))
        return to_hex((red, green, blue))

    marks = [(m, c) for m, c in _coloured(view.marks) if not isinstance(m, Text | Handle)]
    return [(symbol(mark), shade(mark, colour), mark.label) for mark, colour in marks if mark.label]
