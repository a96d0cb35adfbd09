"""A pinned result, set beside the present one."""

import re
from collections.abc import Sequence
from dataclasses import fields, replace

import numpy as np

from .._scales import axes
from ..views import Curve, Frame, Handle, Mark, Picture, Plot, Text, View, _coloured, _same
from .program import after_pinned


def with_pinned(frame: Frame, pinned: Frame, settings: str) -> Frame:
    """One frame that shows, names and repeats both. ``settings`` are those of the pinned one."""
    caption = f"Pinned at {pinned.stage}" if pinned.stage else "Pinned"
    caption += f" (its marks are faded): {settings}." if settings else " (its marks are faded)."
    # Its own note may give results, credit its data, or say that those are only a stand-in.
    note = pinned.note if pinned.progress is None else pinned._lasting_note
    sentences = re.split(r"(?<=\.)\s+", note)
    caption = " ".join([caption, *(each for each in sentences if each not in frame.note)])
    if pinned.problem and pinned.problem != frame.problem:
        caption += f" Its warning: {pinned.problem}"
    return replace(
        frame,
        views=_together(frame.views, pinned.views, pinned.stage or ""),
        note=f"{frame.note}\n{caption}".strip(),
        code=after_pinned(frame.code, pinned.code),
    )


def _together(views: Sequence[View], pinned: Sequence[View], stage: str) -> list[View]:
    """Each pinned view lies under the one that it goes with if it can, and else stands beside it.

    The n-th picture goes with the n-th picture, and so on. Those left over come last.
    """
    together: list[View] = []
    left = list(pinned)
    for view in views:
        old = next((old for old in left if _kind(old) == _kind(view)), None)
        if old is None:
            together.append(view)
            continue
        left.remove(old)
        if _can_lie_under(old, view):
            together.append(_overlaid(view, old))
        else:
            together += [view, _twin(old, stage, beside=True)]
    return together + [_twin(old, stage, beside=False) for old in left]


def _kind(view: View) -> object:
    if isinstance(view, Picture):
        return "truth" if view.is_truth else "picture"
    return type(view)


def _can_lie_under(old: View, view: View) -> bool:
    if isinstance(view, Picture) and isinstance(old, Picture):
        return _same(old.values, view.values) and _same(old.extent, view.extent)
    if isinstance(view, Plot) and isinstance(old, Plot):
        parts = "xlabel", "ylabel", "xlim", "logx", "logy"
        return all(_same(getattr(old, part), getattr(view, part)) for part in parts)
    return _same(old, view)  # two scenes in one would hide each other


def _overlaid(view: View, old: View) -> View:
    """The view, over the pinned marks that it lacks. Two texts in one place could not be read."""
    faded = [
        replace(_fixed(mark), colour=colour, label=_pinned_label(mark), _pinned=True)
        for mark, colour in _coloured(old.marks)
        if not isinstance(mark, Text) and not any(_same(mark, new) for new in view.marks)
    ]
    if not faded:
        return view
    own = [replace(mark, colour=colour) for mark, colour in _coloured(view.marks)]
    if isinstance(view, Plot) and view.ylim and view.ylim[0] < view.ylim[1]:
        ends = [*view.ylim, *axes(old)[1].limits]  # so that the pinned marks are seen too
        view = replace(view, ylim=(float(np.min(ends)), float(np.max(ends))))
    return replace(view, marks=[*faded, *own])


def _pinned_label(mark: Mark) -> str:
    if not mark.label or isinstance(mark, Handle):
        return ""
    return f"pinned {mark.label.removeprefix('the ')}"


def _twin(view: View, stage: str, beside: bool) -> View:
    """A copy under its own name, which sets no control."""
    if isinstance(view, Picture):
        parts = {part.name: getattr(view, part.name) for part in fields(Picture)}
        view = replace(Picture(**parts), wheel=None)
    title = f"Pinned: {view.title} ({stage})" if stage else f"Pinned: {view.title}"
    return replace(view, title=title, marks=[_fixed(mark) for mark in view.marks], beside=beside)


def _fixed(mark: Mark) -> Mark:
    """A handle as a line or a dot that cannot be dragged."""
    return Curve(mark.x, mark.y, "", mark.colour, mark.style) if isinstance(mark, Handle) else mark
