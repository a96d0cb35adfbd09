"""Views as files: one PNG sheet with titles and colour bars, or an NPZ of their arrays."""

import io
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from PIL import Image, ImageDraw, ImageFont, ImageOps

from .._scales import palette, window
from ..views import BLACK, Handle, Picture, Scene, Text, View, _points, _written
from . import slug
from .render import SHARPNESS, legend, png, render

_SIDE = 240  # of a column, in pixels of a page
_LINE, _GAP = 22, 12  # in pixels of the sheet


def sheet_png(views: Sequence[View], columns: int, note: str = "") -> bytes:
    """The views in rows of ``columns``, with ``note`` beneath."""
    if any(view.beside for view in views):
        columns += columns % 2  # room for whole pairs
    width = round(columns * (_SIDE * SHARPNESS + _GAP)) + 2 * _GAP
    placed, x, y, right, bottom = [], _GAP, _GAP, 2 * _GAP, _GAP
    for index, tile in enumerate(map(_tile, views)):
        has_twin = index + 1 < len(views) and views[index + 1].beside
        if x + (2 * tile.width + _GAP if has_twin else tile.width) > width:
            x, y = _GAP, bottom
        placed.append((tile, (x, y)))
        x, bottom = x + tile.width + _GAP, max(bottom, y + tile.height + _GAP)
        right = max(right, x)
    right = right if placed else width
    lines = [line for part in note.splitlines() for line in _wrapped(part, right - 2 * _GAP)]
    sheet = Image.new("RGB", (right, bottom + _LINE * len(lines)), "white")
    for tile, corner in placed:
        sheet.paste(tile, corner)
    for number, line in enumerate(lines):
        ImageDraw.Draw(sheet).text((_GAP, bottom + number * _LINE), line, BLACK, _font())
    return png(sheet)


def arrays_npz(views: Sequence[View], settings: str) -> bytes:
    """Each picture's values, and each labelled mark's x, y (and z) as rows, for ``np.load``."""
    arrays: dict[str, Any] = {"settings": settings} if settings else {}

    def add(title: str, values: Any) -> None:
        name = "view_" + slug(title.replace(" − ", " minus "))
        arrays[name if name not in arrays else f"{name}_{len(arrays)}"] = values

    for view in views:
        if isinstance(view, Picture):
            add(view.title, view.values)
        for mark in view.marks:
            if isinstance(mark, Text | Handle):
                continue
            if mark.label or not isinstance(view, Picture):
                axes = 3 if isinstance(view, Scene) else 2
                add(f"{view.title} {mark.label}", _points(mark)[:axes])
    file = io.BytesIO()
    np.savez_compressed(file, **arrays)
    return file.getvalue()


def _tile(view: View) -> Image.Image:
    width = round(_SIDE * SHARPNESS * view.span)
    body = ImageOps.contain(render(view, _SIDE).convert("RGB"), (width, round(_SIDE * SHARPNESS)))
    title, entries, x, line = _wrapped(view.title, width), [], 0.0, 0
    for entry in legend(view):
        length = 56 + _font().getlength(entry[2])
        x, line = (0, line + 1) if x and x + length > width else (x, line)
        entries.append((x, line, *entry))
        x += length
    legend_lines = line + 1 if entries else 0
    colour_bar_lines = 2 if isinstance(view, Picture) else 0
    lines = len(title) + legend_lines + colour_bar_lines
    tile = Image.new("RGB", (width, body.height + _LINE * lines), "white")
    pen, font = ImageDraw.Draw(tile), _font()
    for number, words in enumerate(title):
        pen.text((0, number * _LINE), words, BLACK, font)
    tile.paste(body, (0, len(title) * _LINE))
    y = len(title) * _LINE + body.height + 4
    if isinstance(view, Picture):
        tile.paste(Image.fromarray(palette(view.cmap)[None]).resize((width, 10)), (0, y))
        low, high = _written(window(view))
        unit = f"{view.unit} (log scale)" if view.log else view.unit
        for x, words, anchor in ((0, low, "la"), (width / 2, unit, "ma"), (width, high, "ra")):
            pen.text((x, y + 12), words, BLACK, font, anchor)
        y += 2 * _LINE - 8
    for x, number, symbol, colour, label in entries:
        pen.text((x, y + number * _LINE), symbol, colour, font)
        pen.text((x + 38, y + number * _LINE), label, BLACK, font)
    return tile


@cache
def _font() -> ImageFont.FreeTypeFont:
    return ImageFont.truetype(Path(matplotlib.get_data_path(), "fonts/ttf/DejaVuSans.ttf"), 16)


def _wrapped(text: str, width: int) -> list[str]:
    lines: list[str] = []
    for word in text.split():
        if lines and _font().getlength(f"{lines[-1]} {word}") <= width:
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    return lines
