"""The part of a panel that holds the views: a title, an image and a key for each."""

import math
from collections.abc import Sequence
from dataclasses import replace
from html import escape

import ipywidgets as widgets

from ._render import legend, palette, png, render
from .views import Curve, Picture, Plot, View, _coloured, _same

_WIDTH = 720  # about what a 1366-pixel screen leaves for the views, in JupyterLab
_WIDEST_COLUMN = 300


class Tiles:
    """Views in rows of ``columns``. Only those that changed are drawn and sent again."""

    def __init__(self, columns: int) -> None:
        self.box = widgets.Box().add_class("ctlab-tiles")
        self._columns = columns
        self._side = min(_WIDTH // columns, _WIDEST_COLUMN)
        self._tiles: list[_Tile] = []

    def show(self, views: Sequence[View], usual: Sequence[View]) -> None:
        """With more to show than ``usual``, the columns narrow, so the panel keeps its height."""
        more = sum(view.span for view in views) > sum(view.span for view in usual)
        columns = self._columns + (more and self._columns < 5)
        self.box.layout.max_width = f"{columns * (_WIDEST_COLUMN + 10)}px"
        self._tiles += [_Tile() for _ in views[len(self._tiles) :]]
        for tile, view in zip(self._tiles, views, strict=False):
            tile.show(view, self._side, columns)
        self.box.children = [tile.box for tile in self._tiles[: len(views)]]


class _Tile:
    def __init__(self) -> None:
        self._view: View | None = None
        self._title = widgets.HTML().add_class("ctlab-title")
        shared = {"layout": self._title.layout}  # each widget less makes the page load sooner
        self._image = widgets.Image(format="png", **shared)
        self._key = widgets.HTML(style=self._title.style, **shared).add_class("ctlab-key")
        self.box = widgets.VBox([self._title, self._image, self._key]).add_class("ctlab-tile")

    def show(self, view: View, side: int, columns: int) -> None:
        self.box.layout.width = f"{math.floor(1000 * min(view.span / columns, 1)) / 10}%"
        self.box.layout.min_width = f"min({130 * view.span:.0f}px, 100%)"
        if not _same(view, self._view):
            self._image.value = png(render(view, side))
            self._title.value = escape(view.title)
            self._key.value = _key(view)
            self._view = view


def _key(view: View) -> str:
    """The colour bar and the legend."""
    entries = [
        f'<span><b style="color:{escape(colour)}">{symbol}</b> {escape(label)}</span>'
        for symbol, colour, label in legend(view)
    ]
    if isinstance(view, Picture):
        stops = ",".join("#{:02x}{:02x}{:02x}".format(*rgb) for rgb in palette(view.cmap)[:255:23])
        low, high = view.window
        bar = f'<i style="background:linear-gradient(to right,{stops})"></i>'
        entries.insert(0, f"<div>{low:.4g}{bar}{high:.4g} {escape(view.unit)}</div>")
    return "".join(entries)


def beside_pinned(views: Sequence[View], pinned: Sequence[View]) -> list[View]:
    """The views, with each pinned picture that differs after its own, and pinned curves faded."""
    together: list[View] = []
    for view, old in zip(views, [*pinned, *views[len(pinned) :]], strict=False):
        if isinstance(view, Plot) and isinstance(old, Plot):
            faded = [
                replace(mark, colour=colour, opacity=0.35, label="")
                for mark, colour in _coloured(old.marks)
                if isinstance(mark, Curve) and not any(_same(mark, new) for new in view.marks)
            ]
            marks = [replace(mark, colour=colour) for mark, colour in _coloured(view.marks)]
            together.append(replace(view, marks=[*faded, *marks]))
        else:
            together.append(view)
            if isinstance(view, Picture) and isinstance(old, Picture):
                differs = not _same(view.values, old.values)
                together += [replace(old, title=f"Pinned: {old.title}")] * differs
    return together
