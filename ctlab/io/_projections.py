"""Lines of the detector, out of a stack of projections whose axes may come in any order.

A stack is anything with a shape and a dtype that reads from its file when it is indexed.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from .._support import _checks
from .._support._arrays import Array
from .._support._machine import require_memory
from ._files import FileError, as_file_error, check_size, numbers
from .scan import RawScan

Axes = tuple[int, int, int]  # where a stack has its views, its rows and its detector bins
USUAL: Axes = (0, 1, 2)


class Request(NamedTuple):
    """What is wanted of a file. ``views`` is their number, where the angles are already known."""

    row: int | slice | None = None
    variable: str | None = None
    follow_links: bool = True
    horizontal: bool = False
    view_axis: int | None = None
    views: int | None = None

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
        """The requested line(s) of each frame, from a stack like this one or from one picture."""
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


def one_row(array: Any, request: Request, axes: Axes | None = None) -> RawScan:
    """A 2-D array, or the wanted row(s) of a 3-D one. ``axes`` are those that the file states."""
    shape = tuple(array.shape or ())
    if len(shape) not in (2, 3):
        raise FileError(f"holds an array of shape {shape}, where two or three axes are due.")
    if array.dtype.kind not in "biuf":
        numbers(np.empty(0, array.dtype))
    if len(shape) == 2:
        if request.horizontal or request.view_axis:
            raise FileError(
                "is one sinogram and not a stack of projections, so rotation_axis and view_axis do "
                "not apply; transpose says whether its views are its columns."
            )
        if request.several:
            raise FileError("is one sinogram and not a stack of projections; leave out row='all'.")
        request.line(1)
        check_size(shape)
        return RawScan(numbers(array[...]))

    report, other = [], 0
    if axes is None or request.view_axis not in (None, axes[0]):
        view = _view_axis(shape, request)
        row, detector = (axis for axis in range(3) if axis != view)
        axes = view, row, detector
        if request.view_axis is None:
            other = next((axis for axis in (row, detector) if shape[axis] == shape[view]), 0)
        report += [f"Took the views along axis {view} of the shape {shape}."] * bool(view)
    if request.horizontal:
        axes = axes[0], axes[2], axes[1]
    stack, lines = Stack(shape, axes, request, other), shape[axes[1]]
    which = f"all {lines} detector rows" if request.several else ""
    report.append(f"Read {which or f'detector row {request.line(lines)} of {lines}'}.")
    report += ["Transposed each projection, as the axis is horizontal."] * request.horizontal
    return RawScan(stack.line_of(array), ordered=True, report=tuple(report), _stack=stack)


def field_row(array: Any, data: RawScan) -> Array:
    """A flat or dark field's frames, at the same detector row as the data."""
    if len(array.shape) < 2 or (len(array.shape) == 2 and not data._stack):
        return np.atleast_2d(small(array))
    if not data._stack:
        return one_row(array, Request()).values
    stack = data._stack
    if len(array.shape) == 3 and tuple(array.shape[1:]) == stack.picture != (
        stack._replace(shape=tuple(array.shape)).picture
    ):
        stack = stack.with_views_first()
    return stack.line_of(array)


def small(array: Any) -> Array:
    """The whole of an array, such as the angles."""
    check_size(array.shape)
    return numbers(array[...], float)


def _view_axis(shape: tuple[int, ...], request: Request) -> int:
    """The first, unless only another is as long as there are angles."""
    if request.view_axis is not None:
        return request.view_axis
    fitting = [axis for axis, length in enumerate(shape) if length == request.views] or [0]
    if fitting == [1, 2]:
        raise FileError(
            f"has the shape {shape}, so the order of its axes is open: its {request.views} views "
            "could lie along either of the last two; pass view_axis=1 or view_axis=2."
        )
    return fitting[0]
