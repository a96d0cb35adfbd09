"""A view as the reader has zoomed, windowed and turned it, for Save."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from .._scales import part
from ..views import Picture, Plot, Scene, View


def as_seen(view: View, look: Mapping[str, Any]) -> View:
    """``look`` comes from ``js/tile.js``. A picture is cut at whole pixels; no scene pans."""
    u, v, scale = (look["zoom"][name] for name in ("u", "v", "scale"))
    if isinstance(view, Scene) and "turn" in look:
        turn = {f"{name}_deg": degrees for name, degrees in look["turn"].items()}
        return replace(view, reach=view.reach / scale, **turn)
    if isinstance(view, Picture) and "window" in look:
        rows, columns = (
            range(math.floor(start * count), min(math.ceil((start + 1 / scale) * count), count))
            for start, count in zip((v, u), np.shape(view.values), strict=True)
        )
        return replace(part(view, rows, columns), window=tuple(look["window"]))
    if isinstance(view, Plot) and scale > 1:
        return replace(view, xlim=tuple(look["x"]), ylim=tuple(look["y"]))
    return view
