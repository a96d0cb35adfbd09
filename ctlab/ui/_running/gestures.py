"""From what the hand did in a view to the values of the controls that the view is bound to."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..views import Canvas, Handle, Picture, View
from .settings import Controls, nearest


def usable(view: View, controls: Controls) -> View:
    """The view, less the handles and the wheel whose controls this panel does not have."""
    marks = [m for m in view.marks if not isinstance(m, Handle) or m.sets.keys() <= controls.keys()]
    if isinstance(view, Canvas) and view.control not in controls:
        raise ValueError(f"The canvas paints {view.control!r}, and there is no such control.")
    if isinstance(view, Picture) and view.wheel and view.wheel[0] not in controls:
        view = replace(view, wheel=None)
    return view if len(marks) == len(view.marks) else replace(view, marks=marks)


def values_of(
    gesture: Mapping[str, Any], buffers: Sequence[Any], views: Sequence[View], controls: Controls
) -> dict[str, Any]:
    """The controls that change. A gesture in a view that has since gone changes none."""
    view = views[gesture["tile"]] if gesture["tile"] < len(views) else View("")
    wanted: dict[str, float] = {}
    if "stroke" in gesture and isinstance(view, Canvas):
        painted = np.frombuffer(buffers[gesture["buffer"]], np.float32)
        if painted.size == np.size(view.values):
            return {view.control: painted.reshape(np.shape(view.values)).copy()}
    elif "notches" in gesture and isinstance(view, Picture) and view.wheel:
        name, step = view.wheel
        wanted[name] = controls[name].value + step * gesture["notches"]
    elif "handle" in gesture:
        handles = [mark for mark in view.marks if isinstance(mark, Handle)]
        for handle in handles[gesture["handle"] :][:1]:
            wanted = {name: at(gesture["x"], gesture["y"]) for name, at in handle.sets.items()}
    found = {name: nearest(controls[name], v) for name, v in wanted.items() if np.isfinite(v)}
    return {name: value for name, value in found.items() if value != controls[name].value}
