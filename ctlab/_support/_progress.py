"""The one progress bar. It appears only once a run has taken a while, and never in a log."""

import contextlib
import os
import sys
from collections.abc import Iterable
from typing import Any, TypeVar

from tqdm import tqdm

_Item = TypeVar("_Item")
_DELAY_SECONDS = 2.0


def with_progress(items: Iterable[_Item], label: str, show: bool = True) -> Iterable[_Item]:
    """``items``, with a bar on standard error if ``show`` is set and the loop turns out long."""
    if not (show and _can_redraw()):
        return items
    return tqdm(items, desc=label, delay=_DELAY_SECONDS, leave=False, **_size_if_unknown())


def _size_if_unknown() -> dict[str, Any]:
    """A container's terminal may say that it has no rows, and tqdm would then draw nothing."""
    with contextlib.suppress(OSError, ValueError, AttributeError):
        if not all(os.get_terminal_size(sys.stderr.fileno())):
            return {"ncols": 80, "nrows": 24}
    return {}


def _can_redraw() -> bool:
    """A terminal can, and so can a notebook's cell."""
    in_notebook = type(sys.stderr).__module__.startswith("ipykernel")
    return in_notebook or (sys.stderr is not None and sys.stderr.isatty())
