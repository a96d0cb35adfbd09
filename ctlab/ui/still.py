"""A row of pictures for a notebook cell, with no widgets."""

from collections.abc import Mapping
from typing import Any

from numpy.typing import ArrayLike

from .. import _checks
from ._export import sheet_png
from .views import Limits, Picture, window_of


def show(images: Mapping[str, ArrayLike], window: Limits | None = None) -> Any:
    """The images under their titles, in one grey window. By default it fits the first."""
    from IPython.display import Image

    if not isinstance(images, Mapping) or not images:
        raise ValueError('images must be a dict such as {"FBP": image}.')
    arrays = {title: _checks.image(title, image) for title, image in images.items()}
    window = window or window_of(next(iter(arrays.values())))
    pictures = [Picture(title, image, window) for title, image in arrays.items()]
    columns = min(len(pictures), 4)
    return Image(sheet_png(pictures, columns), width=220 * columns, alt=", ".join(arrays))
