"""One view as pixels, fast enough to follow a slider.

A bare picture is a palette image and needs no figure. For anything else, matplotlib draws the
empty axes once, and each frame only puts the marks on a copy of them.
"""

import io
import math
import threading
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np
import PIL.Image
from matplotlib import colormaps, ticker
from matplotlib.artist import Artist
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Polygon
from matplotlib.text import Text as TextArtist

from .._arrays import Array
from .views import Area, Curve, Limits, Mark, Picture, Plot, Points, Text, View, _coloured

SHARPNESS = 1.5  # image pixels for each pixel of the page
_LARGEST = 640  # a bigger picture is averaged down before it is sent
_LOCK = threading.Lock()  # matplotlib is not thread-safe, and panels share their axes


def render(view: View, side: int) -> PIL.Image.Image:
    """The view, for a panel whose columns are about ``side`` pixels wide."""
    if isinstance(view, Picture) and not (view.marks or view.xlabel or view.ylabel):
        return _palette_image(view)
    with _LOCK:
        axes, background, box = _empty_axes(_Layout.of(view, side))
        canvas = axes.figure.canvas
        canvas.restore_region(background)
        if isinstance(view, Picture):
            left, top, right, bottom = box
            fitted = _resized(_palette_image(view), (right - left, bottom - top))
            np.asarray(canvas.buffer_rgba())[top:bottom, left:right, :3] = fitted
        for mark, colour in _coloured(view.marks):
            artist = _artist(mark, colour)
            artist.set(figure=axes.figure, transform=axes.transData)
            artist.set_clip_box(axes.figure.bbox if isinstance(mark, Text) else axes.bbox)
            artist.draw(canvas.get_renderer())
        return PIL.Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")


def png(image: PIL.Image.Image) -> bytes:
    """The image as a PNG file, compressed only lightly."""
    file = io.BytesIO()
    image.save(file, "png", compress_level=1)
    return file.getvalue()


@cache
def palette(cmap: str) -> Array:
    """[level] → red, green, blue. The last of the 256 levels is for NaN."""
    colours = colormaps[cmap](np.linspace(0, 1, 255), bytes=True)[:, :3]
    return np.vstack([colours, [228, 228, 228]]).astype(np.uint8)


def _palette_image(picture: Picture) -> PIL.Image.Image:
    values, (low, high) = np.asarray(picture.values, np.float32), picture.window
    if max(values.shape) > _LARGEST:
        factors = [math.ceil(length / _LARGEST) for length in values.shape]
        values = np.asarray(PIL.Image.fromarray(values).reduce((factors[1], factors[0])))
    with np.errstate(all="ignore"):
        levels = np.clip((values - low) * np.float32(254 / (high - low or 1)) + 0.5, 0, 254)
    levels[np.isnan(levels)] = 255
    image = PIL.Image.fromarray(levels.astype(np.uint8))
    image.putpalette(palette(picture.cmap).tobytes())
    # A browser blurs what it enlarges, and the pixels are part of the lesson.
    times = 1 if max(values.shape) > 160 else math.ceil(384 / max(values.shape))
    return image.resize((image.width * times, image.height * times), PIL.Image.Resampling.NEAREST)


def _resized(image: PIL.Image.Image, size: tuple[int, int]) -> Array:
    return np.asarray(image.convert("RGB").resize(size, PIL.Image.Resampling.BOX))


def _artist(mark: Mark, colour: str) -> Artist:
    if isinstance(mark, Text):
        style: Any = {"ha": mark.align, "va": "center", "parse_math": False}
        left, up = np.array([mark.x, mark.y])
        return TextArtist(left, up, mark.label, color=colour, size=mark.size, **style)
    x, y = np.broadcast_arrays(np.ravel(mark.x).astype(float), np.ravel(mark.y).astype(float))
    if isinstance(mark, Area):
        return Polygon(np.column_stack([x, y]), color=colour, alpha=mark.opacity, linewidth=0)
    if isinstance(mark, Points):
        return Line2D(x, y, linestyle="", color=colour, marker=mark.marker, markersize=mark.size)
    assert isinstance(mark, Curve)
    dot = "." if len(x) == 1 else ""  # or the first point of a run would be invisible
    return Line2D(x, y, linewidth=mark.width, linestyle=mark.style, color=colour,
                  alpha=mark.opacity, marker=dot)  # fmt: skip


class _Axis(NamedTuple):
    label: str
    limits: Limits
    log: bool = False
    ticks: tuple[tuple[float, str], ...] = ()

    def labelled_ticks(self, most: int) -> dict[float, str]:
        if self.ticks:
            return dict(self.ticks)
        low, high = sorted(self.limits)
        if self.log:
            first, last = math.floor(math.log10(low)), math.ceil(math.log10(high))
            stride = math.ceil((last - first) / most)
            multiples = (1, 2, 5) if high / low < 101 else (1,)
            values = [
                m * 10.0**power for power in range(first, last + 1, stride) for m in multiples
            ]
        else:
            values = list(ticker.MaxNLocator(most, steps=[1, 2, 5, 10]).tick_values(low, high))
        slack = 0 if self.log else 1e-9 * (high - low)
        shown = [v for v in values if low - slack <= v <= high * (1 + 1e-9 * self.log) + slack]
        return {v: f"{0 if abs(v) < slack else v:g}".replace("e-0", "e-") for v in shown}


class _Layout(NamedTuple):
    """All that the empty axes depend on."""

    width: int
    height: int
    x: _Axis
    y: _Axis
    equal: bool

    @classmethod
    def of(cls, view: View, side: int) -> "_Layout":
        low = view.span > 1 or getattr(view, "low", False)
        size = round(side * view.span), min(side, 165) if low else side
        x_ticks, y_ticks = (tuple((t or {}).items()) for t in (view.xticks, view.yticks))
        if isinstance(view, Plot):
            x = _Axis(view.xlabel, view.xlim or _limits(view, "x", view.logx), view.logx, x_ticks)
            y = _Axis(view.ylabel, view.ylim or _limits(view, "y", view.logy), view.logy, y_ticks)
            return cls(*size, x, y, view.equal)
        assert isinstance(view, Picture)
        rows, columns = np.shape(view.values)
        left, right, bottom, top = view.extent or (-0.5, columns - 0.5, rows - 0.5, -0.5)
        x = _Axis(view.xlabel, (left, right), ticks=x_ticks)
        y = _Axis(view.ylabel, (bottom, top), ticks=y_ticks)
        return cls(*size, x, y, view.equal or not (view.xlabel or view.ylabel))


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
    return step * math.floor(low / step - 0.02 * (low != 0)), step * math.floor(high / step + 1.02)


@lru_cache(maxsize=24)
def _empty_axes(layout: _Layout) -> tuple[Any, Any, tuple[int, int, int, int]]:
    """The axes, their pixels while empty, and the box (left, top, right, bottom) inside them."""
    width, height, x, y, equal = layout
    figure = Figure(figsize=(width / 72, height / 72), dpi=72 * SHARPNESS, facecolor="white")
    canvas = FigureCanvasAgg(figure)
    if x.label or y.label:
        x_ticks, y_ticks = x.labelled_ticks(max(3, width // 70)), y.labelled_ticks(5)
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
            return {"--": "╍╍", ":": "┅┅"}.get(mark.style, "━━")
        if isinstance(mark, Points):
            return {"x": "✕", "+": "✚", "*": "★", "s": "■", "^": "▲", "D": "◆"}.get(
                mark.marker, "●"
            )
        return "▒"

    marks = _coloured(view.marks)
    return [(symbol(m), c, m.label) for m, c in marks if not isinstance(m, Text) and m.label]
