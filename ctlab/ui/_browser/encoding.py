"""Views as the browser takes them: JSON in which each array is a key, and the arrays by key.

A key is a digest of the array, so whatever has not changed need not be sent again.
"""

import hashlib
from dataclasses import fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _scales
from ..views import _FADED, Area, Canvas, Curve, Handle, Mark, Picture, Points, Scene, Text, View
from ..views import _coloured as coloured
from ..views import _points as points

Arrays = dict[str, bytes]


def encode(view: View, arrays: Arrays) -> dict[str, Any]:
    """What ``js/types.js`` calls a View. Its arrays are added to ``arrays``."""
    x, y, equal = _scales.axes(view)
    described = {
        "kind": "plot",
        "title": str(view.title),
        "x": _axis(view, x),
        "y": _axis(view, y),
        "equal": bool(equal),
        "span": float(view.span),
        "beside": bool(view.beside),
        "marks": [_mark(mark, colour, arrays) for mark, colour in coloured(view.marks)],
    }
    if isinstance(view, Scene):
        turn = {"azimuth": float(view.azimuth_deg), "elevation": float(view.elevation_deg)}
        described |= {"kind": "scene", "turn": turn}
    if isinstance(view, Picture):
        described["kind"] = "canvas" if isinstance(view, Canvas) else "picture"
        described["image"] = {
            "values": _key(view.values, "f4", arrays),
            "shape": np.shape(view.values),
            "window": [float(end) for end in _scales.window(view)],
            "log": bool(view.log),
            "cmap": view.cmap,
            "palette": _key(_scales.palette(view.cmap), "u1", arrays),
            "unit": view.unit,
            "indexed": view.extent is None,
            "domain": view.domain,
            "wheel": bool(view.wheel),
        }
    return described


def _axis(view: View, axis: _scales.Axis) -> dict[str, Any]:
    first, last = map(float, axis.limits)
    if not np.isfinite([first, last]).all() or (axis.log and min(first, last) <= 0):
        raise ValueError(f"An axis of “{view.title}” cannot run from {first:g} to {last:g}.")
    if first == last:
        first, last = (first / 2, 2 * last) if axis.log else (first - 0.5, last + 0.5)
    ticks = [(float(value), str(label)) for value, label in axis.ticks]
    return {"label": axis.label, "limits": (first, last), "log": bool(axis.log), "ticks": ticks}


def _mark(mark: Mark, colour: str, arrays: Arrays) -> dict[str, Any]:
    kind = next(k for k in (Curve, Points, Area, Text, Handle) if isinstance(mark, k))
    own = {part.name for part in fields(kind)} - {"x", "y", "z", "colour", "sets", "_pinned"}
    described = {name: np.asarray(getattr(mark, name)).tolist() for name in sorted(own)}
    if not colour.startswith("#"):  # matplotlib has names, such as "C1", that a browser lacks
        from matplotlib.colors import to_hex

        colour = to_hex(colour)
    if mark._pinned:
        described["opacity"] = _FADED * described.get("opacity", 1)
    described |= {"kind": kind.__name__.lower(), "colour": colour, "pinned": mark._pinned}
    return described | {"points": _key(points(mark), "f8", arrays)}


def _key(values: ArrayLike, dtype: str, arrays: Arrays) -> str:
    content = np.asarray(values, f"<{dtype}").tobytes()
    key = f"{dtype}:{hashlib.sha1(content, usedforsecurity=False).hexdigest()[:16]}"
    arrays[key] = content
    return key
