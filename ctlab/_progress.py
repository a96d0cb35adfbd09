"""The one progress bar. It appears only once a run has taken a while."""

from collections.abc import Iterable
from typing import TypeVar

from tqdm import tqdm

_Item = TypeVar("_Item")
_DELAY_SECONDS = 2.0


def with_progress(items: Iterable[_Item], label: str, show: bool = True) -> Iterable[_Item]:
    """``items``, with a bar on standard error if ``show`` is set and the loop turns out long."""
    return tqdm(items, desc=label, delay=_DELAY_SECONDS, leave=False) if show else items
