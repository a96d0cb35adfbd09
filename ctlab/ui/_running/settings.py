"""A panel's controls taken together: their names, their values, and their column of widgets."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import ipywidgets as widgets

Controls: TypeAlias = Mapping[str, Any]  # name → control, or heading → more of the same


def by_name(controls: Controls) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for name, entry in controls.items():
        flat |= by_name(entry) if isinstance(entry, Mapping) else {name: entry}
    return flat


def column(controls: Controls) -> list[widgets.Widget]:
    """The widgets under their headings. A `Place` has none."""
    shown = []
    for name, entry in controls.items():
        if isinstance(entry, Mapping) and (group := column(entry)):
            heading = widgets.Label(name).add_class("ctlab-heading")
            shown += [heading, *group]
        elif isinstance(entry, widgets.SelectionSlider):
            shown.append(entry.add_class("ctlab-steps"))  # its readout takes typing, and ignores it
        elif isinstance(entry, widgets.Widget):
            shown.append(entry)
    return shown


def values(controls: Controls) -> dict[str, Any]:
    return {name: control.value for name, control in controls.items()}


def restorable(controls: Controls) -> dict[str, Any]:
    """The values that Reset can put back."""
    free = {k: w for k, w in controls.items() if not w.traits()["value"].read_only}
    return values({k: w for k, w in free.items() if not isinstance(w, widgets.FileUpload)})


def check(controls: Controls, name: str, value: Any) -> None:
    if name not in controls:
        raise ValueError(f"There is no control {name!r}, only {', '.join(controls)}.")
    if (options := _options(controls[name])) and value not in options:
        listed = f"{options[0]}, {options[1]}, …, {options[-1]}" if len(options) > 40 else options
        raise ValueError(f"{name} must be one of {listed}; got {value!r}.")


def nearest(control: Any, value: float) -> Any:
    """The value, or the nearest that the control has."""
    if options := _options(control):
        return min(options, key=lambda option: abs(option - value))
    return round(value) if isinstance(control.value, int) else float(value)


def describe(controls: Controls) -> str:
    """The settings in words, less those that are hidden or are no single value."""
    parts = []
    for name, control in controls.items():
        hidden = isinstance(control, widgets.DOMWidget) and control.layout.display == "none"
        if not (
            hidden or isinstance(control, widgets.FileUpload) or hasattr(control.value, "flat")
        ):
            named = (o[0] for o in _pairs(control) if o[1] == control.value)
            parts.append(f"{control.description or name}: {next(named, control.value)}")
    return "; ".join(parts)


def _pairs(control: Any) -> list[tuple[Any, Any]]:
    options = getattr(control, "options", ())
    if isinstance(options, Mapping):
        return list(options.items())
    return [option if isinstance(option, tuple) else (option, option) for option in options]


def _options(control: Any) -> list[Any]:
    return [value for _, value in _pairs(control)]
