"""Lines of the detector, out of a stack of projections whose axes may come in any order."""

from typing import Any

import numpy as np

from .._support import _findings
from .._support._arguments import Argument, listing
from .._support._arrays import Array
from ._files import FileError, check_size, numbers
from ._stack import Axes, Request, Stack, small
from .scan import RawScan


def one_row(array: Any, request: Request, axes: Axes | None = None) -> RawScan:
    """A 2-D array, or the wanted rows of a 3-D one. ``axes`` are those that the file states."""
    shape = tuple(array.shape or ())
    if len(shape) not in (2, 3):
        raise FileError(f"holds an array of shape {shape}, where two or three axes are due.")
    if array.dtype.kind not in "biuf":
        numbers(np.empty(0, array.dtype))
    if len(shape) == 2:
        if request.horizontal or request.view_axis:
            fault = _findings.error(
                "not-a-stack",
                "is one sinogram and not a stack of projections, so ",
                *listing("rotation_axis", "view_axis"),
                " do not apply; ",
                Argument("transpose"),
                " says whether its views are its columns.",
                cure={"rotation_axis": "vertical", "view_axis": None},
            )
            raise FileError(fault)
        if request.several:
            fault = _findings.error(
                "not-a-stack",
                "is one sinogram and not a stack of projections; leave out ",
                Argument("row", "all"),
                ".",
                cure={"row": None},
            )
            raise FileError(fault)
        request.line(1)
        check_size(shape)
        return RawScan(numbers(array[...]))

    steps, other = [], 0
    if axes is None or request.view_axis not in (None, axes[0]):
        view = _view_axis(shape, request)
        row, detector = (axis for axis in range(3) if axis != view)
        axes = view, row, detector
        if request.view_axis is None:
            other = next((axis for axis in (row, detector) if shape[axis] == shape[view]), 0)
        if view != 0:
            steps.append(f"Took the views along axis {view} of the shape {shape}.")
    if request.horizontal:
        axes = axes[0], axes[2], axes[1]
    stack, lines = Stack(shape, axes, request, other), shape[axes[1]]
    if request.unpacked:
        request.unpacked.note_cost(array, axes[1])
    if request.several:
        steps.append(f"Read all {lines} detector rows.")
    else:
        steps.append(f"Read detector row {request.line(lines)} of {lines}.")
    if request.horizontal:
        steps.append("Transposed each projection, as the axis is horizontal.")
    report = tuple(_findings.note("read", step) for step in steps)
    return RawScan(stack.line_of(array), ordered=True, report=report, _stack=stack)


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


def _view_axis(shape: tuple[int, ...], request: Request) -> int:
    """The first, unless only another is as long as there are angles."""
    if request.view_axis is not None:
        return request.view_axis
    fitting = [axis for axis, length in enumerate(shape) if length == request.views] or [0]
    if fitting == [1, 2]:
        fault = _findings.error(
            "which-view-axis",
            f"has the shape {shape}, so the order of its axes is open: its {request.views} views "
            "could lie along either of the last two",
            _findings.advice("; pass ", Argument("view_axis", 1), " or ", Argument("view_axis", 2)),
            ".",
            cure={"view_axis": 1},
            alternatives=[{"view_axis": 2}],
        )
        raise FileError(fault)
    return fitting[0]
