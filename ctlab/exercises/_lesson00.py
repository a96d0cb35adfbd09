"""Two views do not fix an image."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .._support._arrays import Array
from ..metrics import relative_error
from ._cases import Random
from ._exercise import Exercise, Outcome
from ._results import both, close, shown, unusable

_UNLIKE = 0.25


def _specks(random: Random, rows: int, columns: int) -> Array:
    return random.random((rows, columns)) * (random.random((rows, columns)) > 0.7)


def _images(random: Random) -> Iterator[tuple[Array]]:
    yield (np.diag([2.0, 1.0]),)
    yield (np.array([[0.0, 4, 1], [3, 0, 0]]),)
    yield (np.pad(_specks(random, 10, 10), 1),)  # as in a scan, some rows and columns are empty


def _is_a_twin(result: Any, image: Array) -> str | None:
    if complaint := unusable(result, image.shape):
        return complaint
    given = shown("image", image)
    for axis, lines in ((1, "row"), (0, "column")):
        if not close(sums := np.sum(result, axis=axis), due := image.sum(axis=axis), 1e-4):
            return f"Its {lines} sums are not the image's.\n{given}\n{both(sums, due)}"
    if np.min(result) < -1e-9:
        return f"It has the value {np.min(result):.3g}, and none may be negative.\n{given}"
    if (apart := relative_error(result, image)) < _UNLIKE:
        return f"It differs by only {apart:.0%}, and it passes at {_UNLIKE:.0%}.\n{given}"
    return None


def _on_an_unseen_image(twin: Callable[[Array], Any], random: Random) -> Outcome:
    image = _specks(random, 16, 20)
    if complaint := _is_a_twin(result := twin(image), image):
        return False, complaint
    apart = 100 * relative_error(result, image)
    return True, f"Your twin of a random image differs from it by {apart:.0f} %, your score.", apart


EXERCISES = [
    Exercise(
        "twin",
        _images,
        lambda x: np.outer(x.sum(1), x.sum(0)) / x.sum(),
        judge=_is_a_twin,
        trial=_on_an_unseen_image,
    )
]
