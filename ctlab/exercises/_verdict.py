"""What a check found, and how it looks in a notebook."""

import base64
import re
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from html import escape
from typing import Literal

import numpy as np

from .._support._arrays import Array

_COLOURS = {"correct": "#009e73", "not yet right": "#d55e00", "not attempted yet": "#999999"}


@dataclass(frozen=True)
class Verdict:
    """What `check` found. It is true if the answer is correct.

    An open task has a ``score``, whether it passes or not. Higher is better, and the message says
    what it measures. It is None for other exercises, and for an answer that could not be measured.
    """

    outcome: Literal["correct", "not yet right", "not attempted yet"]
    message: str
    score: float | None = None
    _: KW_ONLY
    _images: Mapping[str, Array] = field(default_factory=dict, compare=False)  # yours, and due

    def __bool__(self) -> bool:
        return self.outcome == "correct"

    def __repr__(self) -> str:
        return f"{self.outcome}: {self.message}"

    def _repr_html_(self) -> str:
        first, _, rest = self.message.partition("\n")
        style = f"border-left:4px solid {_COLOURS[self.outcome]};padding:4px 10px"
        below = f'<pre style="margin:4px 0 0">{escape(rest)}</pre>' if rest else ""
        picture = _side_by_side(self._images) if self._images else ""
        return (
            f'<div style="{style}"><b>{self.outcome}:</b> {with_code(first)}{below}{picture}</div>'
        )


def with_code(text: str) -> str:
    """As HTML, in which what stood in backticks is code."""
    return re.sub(r"`(.+?)`", r"<code>\1</code>", escape(text))


def _side_by_side(images: Mapping[str, Array]) -> str:
    """Both in the window of the one that is due, and their difference in a window of its own."""
    from ..ui._export.sheet import sheet_png
    from ..ui.views import Picture

    yours, due = images.values()
    low, high = np.min(due), np.max(due)
    window = (float(low), float(high if high > low else low + 1))
    pictures = [Picture(title, image, window) for title, image in images.items()]
    if yours.shape == due.shape:
        difference = yours - due
        reach = float(np.abs(difference[np.isfinite(difference)]).max(initial=0)) or 1.0
        pictures.append(Picture("Yours − due", difference, (-reach, reach), cmap="RdBu_r"))
    content = base64.b64encode(sheet_png(pictures, len(pictures))).decode()
    about = escape(", ".join(picture.title for picture in pictures))
    width = 220 * len(pictures)
    return f'<div><img alt="{about}" width="{width}" src="data:image/png;base64,{content}"></div>'
