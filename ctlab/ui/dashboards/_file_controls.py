"""The controls that say what an uploaded file holds. Each is shown only while it applies."""

from collections.abc import Collection, Sequence
from contextlib import ExitStack
from typing import Any, NamedTuple

import ipywidgets as widgets

from .. import controls
from .._browser.file_button import FileButton

MOST_BYTES = 100 * 2**20


class Choices(NamedTuple):
    """The controls' values, and those that each new file starts from. A number's 0 is "none"."""

    variable: str = ""
    kind: str = ""
    flat: float = 0
    arc: int | str = 0  # a negative one includes its end
    last: float = 0
    reverse: bool = False
    view_axis: int = -1
    horizontal: bool = False
    by_column: bool = False
    near: float = 0
    far: float = 0
    axis: float = 0
    wide: bool = False
    check: bool = True


LABELS = {
    "variable": "array",
    "kind": "values",
    "flat": "open beam's level",
    "arc": "angles",
    "last": "last angle",
    "reverse": "it turned the other way",
    "view_axis": "views lie along",
    "horizontal": "the axis lies horizontally",
    "by_column": "a view is a",
    "near": "fan: source to axis",
    "far": "fan: source to detector",
    "axis": "axis at column",
    "wide": "widen the grid",
    "check": "check the geometry",
}
OPTIONS: dict[str, dict[Any, str]] = {
    "variable": {"": "automatic"},
    "kind": {
        "": "automatic",
        "counts": "counts",
        "line_integrals": "line integrals",
        "offset": "integrals + offset",
        "logarithms": "logs of counts",
        "picture": "a picture to scan",
    },
    "arc": {
        0: "from the file",
        180: "0° to under 180°",
        -180: "0° to 180°",
        360: "0° to under 360°",
        -360: "0° to 360°",
        "last": "0° to a last angle",
        "radians": "the file's radians",
    },
    "view_axis": {-1: "auto", 0: "axis 0", 1: "axis 1", 2: "axis 2"},
    "by_column": {False: "row", True: "column"},
}
_UNITS = {
    "flat": "0: find it",
    "last": "°",
    "near": "in bins",
    "far": "in bins",
    "axis": "0: find it",
}


class FileControls:
    """``widgets`` has the button, and then each of `Choices`. An upload sets ``data`` to ""."""

    def __init__(self, data: widgets.Dropdown) -> None:
        self._data = data
        self._usable: Collection[str] = ()
        self._choices = {name: _control(name) for name in Choices._fields}
        button = FileButton(f"Upload a file, up to {MOST_BYTES // 2**20} MB", MOST_BYTES)
        self.widgets = {"upload": button, **self._choices}
        button.observe(self._uploaded, "value")
        data.observe(self._show, "value")
        self._show()

    def offer(self, usable: Collection[str], arrays: Sequence[str]) -> None:
        """Learn which controls apply to the file, and the names of its arrays."""
        options = (("automatic", ""), *((name, name) for name in arrays))
        if tuple(self._choices["variable"].options) != options:
            self._choices["variable"].options = options
        self._usable = usable
        self._show()

    def _uploaded(self, change: Any) -> None:
        if change["old"]:  # before the first file, a program may have set them for that one
            with ExitStack() as together:  # or a run would start with half of the old choices
                for name, control in self._choices.items():
                    together.enter_context(control.hold_trait_notifications())
                    control.value = Choices._field_defaults[name]
        self._data.value = ""

    def _show(self, _: Any = None) -> None:
        for name, control in self._choices.items():
            if self._data.value or name not in self._usable:
                control.layout.display = "none"
            else:
                control.layout.display = "grid" if name in _UNITS else None


def _control(name: str) -> widgets.Widget:
    label, value = LABELS[name], Choices._field_defaults[name]
    if name in OPTIONS:
        return controls.choice(label, {text: key for key, text in OPTIONS[name].items()}, value)
    if name in _UNITS:
        unit = _UNITS[name].replace(" ", "\N{NO-BREAK SPACE}")
        beside_its_label = {
            "grid_template_columns": "1fr 5em",
            "align_items": "center",
            "margin": "0",
        }
        return widgets.FloatText(value, description=f"{label} ({unit})", layout=beside_its_label)
    return controls.switch(label, value)
