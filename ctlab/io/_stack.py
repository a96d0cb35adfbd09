"""How a stack of projections lies in its file, and which of its detector rows are wanted.

A stack is anything with a shape and a dtype that reads from its file when it is indexed.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from .._support import _checks
from .._support._arrays import Array
from .._support._machine import require_memory
from ._files import FileError, as_file_error, check_size, numbers
from ._unpacked import Unpacked

Axes = tuple[int, int, int]  # where a stack has its views, its rows and its detector bins
USUAL: Axes = (0, 1, 2)


class Request(NamedTuple):
    """What is wanted of a file. ``views`` is their number, where the angles are already known.

    ``angles`` is the caller's list of them, which may say which file of a folder each belongs to.
    ``has_source`` tells that the caller has given the source's distances. ``unpacked`` serves a
    caller who will ask for one block of rows after another.
    """

    row: int | slice | None = None
    variable: str | None = None
    follow_links: bool = True
    horizontal: bool = False
    view_axis: int | None = None
    views: int | None = None
    angles: Any = None
    has_source: bool = False
    unpacked: Unpacked | None = None

    @property
    def several(self) -> bool:
        """Whether the values are to be ``[frame, row, detector]``."""
        return isinstance(self.row, slice)

    def line(self, lines: int) -> int | slice:
        """The row or rows that were asked for, or the middle one."""
        if isinstance(self.row, slice):
            return slice(*self.row.indices(lines))
        with as_file_error():
            return lines // 2 if self.row is None else _checks.index("row", self.row, lines)


class Stack(NamedTuple):
    """How a file's projections are laid out, so that its flats and darks are read alike."""

    shape: tuple[int, ...]
    axes: Axes
    request: Request
    other_view_axis: int = 0  # another that is as long, where nobody has said which it is

    @property
    def picture(self) -> tuple[int, ...]:
        """The shape of one projection, as it is stored."""
        return tuple(n for axis, n in enumerate(self.shape) if axis != self.axes[0])

    def line_of(self, array: Any) -> Array:
        """Each frame's requested lines, from a stack like this one or from one picture."""
        view, row, detector = self.axes
        if len(array.shape) == 2:
            array = np.expand_dims(small(array), view)
        if self._replace(shape=tuple(array.shape)).picture != self.picture:
            raise FileError(
                f"has a flat or dark field of {tuple(array.shape)} for views of {self.picture}."
            )
        check_size((array.shape[view], array.shape[detector]))
        index = self.request.line(array.shape[row])
        if isinstance(index, slice):
            shape = array.shape[view], len(range(array.shape[row])[index]), array.shape[detector]
            with as_file_error():
                require_memory(10 * math.prod(shape), f"reading {shape} values", "Bin or crop it.")
            if self.request.unpacked:
                array = self.request.unpacked.instead_of(array)
        values = array[tuple(index if axis == row else slice(None) for axis in range(3))]
        if isinstance(index, slice):
            return numbers(values.transpose(self.axes))
        return numbers(values if view < detector else values.T)

    @property
    def lines(self) -> int:
        """The number of detector rows."""
        return self.shape[self.axes[1]]

    def with_views_first(self) -> "Stack":
        """The same pictures, as files hold them."""
        axes = USUAL if self.axes[1] < self.axes[2] else (0, 2, 1)
        return Stack((self.shape[self.axes[0]], *self.picture), axes, self.request)


def small(array: Any) -> Array:
    """The whole of an array, such as the angles."""
    check_size(array.shape)
    return numbers(array[...], float)
