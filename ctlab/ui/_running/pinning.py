"""A pinned result, set beside the present one."""

from collections.abc import Sequence
from dataclasses import fields, replace

from ..views import Curve, Handle, Picture, Plot, View, _coloured, _same


def beside_pinned(views: Sequence[View], pinned: Sequence[View]) -> list[View]:
    """The views, with each pinned picture that differs after its own, and pinned curves faded."""
    together: list[View] = []
    for view, old in zip(views, [*pinned, *views[len(pinned) :]], strict=False):
        if isinstance(view, Plot) and isinstance(old, Plot) and _frame(view) != _frame(old):
            together.append(replace(view, title=f"{view.title} (the pin has other axes)"))
        elif isinstance(view, Plot) and isinstance(old, Plot):
            faded = [
                replace(mark, colour=colour, opacity=0.35, label="")
                for mark, colour in _coloured(old.marks)
                if isinstance(mark, Curve) and not any(_same(mark, new) for new in view.marks)
            ]
            marks = [replace(mark, colour=colour) for mark, colour in _coloured(view.marks)]
            together.append(replace(view, marks=[*faded, *marks]))
        else:
            together.append(view)
            twins = isinstance(view, Picture) and isinstance(old, Picture)
            if twins and not _same(view.values, old.values):  # type: ignore[attr-defined]
                together.append(_kept(old))
    return together


def _frame(plot: Plot) -> tuple[object, ...]:
    """What must agree for two plots' curves to be compared."""
    return plot.xlabel, plot.ylabel, plot.xlim


def _kept(picture: View) -> Picture:
    """A plain copy, which sets no control."""
    parts = {part.name: getattr(picture, part.name) for part in fields(Picture)}
    marks = [
        Curve(m.x, m.y, "", m.colour, m.style) if isinstance(m, Handle) else m
        for m in picture.marks
    ]
    title = f"Pinned: {picture.title}"
    return replace(Picture(**parts), title=title, marks=marks, wheel=None, beside=True)
