"""A finding's cure in the terms of lesson 9's workbench: the controls that would mend it."""

from typing import Any

from ..._support._arguments import Argument, Evenly
from ..._support._findings import Finding, spelled

_REVERSE = "“it turned the other way”"
_ANGLES = "“angles”"
_PICTURE = "“values: a picture to scan”"

_FOR_ARGUMENT = {
    "angles_deg": _ANGLES,
    "kind": "“values”",
    "axis": "“axis at column”",
    "rotation_axis": "“the axis lies horizontally”",
    "source_origin": "“fan: source to axis”",
    "source_detector": "“fan: source to detector”",
    "transpose": "“a view is a”",
}
_CHOICES: dict[str, dict[Any, str]] = {  # an argument's values, as its control shows them
    "kind": {"counts": "counts", "line_integrals": "line integrals"},
    "rotation_axis": {"horizontal": "on", "vertical": "off"},
    "transpose": {False: "row", True: "column"},
}
_FOR_CODE = {  # where the page has a control that is no argument of load_scan
    "wrong-direction": [_REVERSE],
    "wrong-arc-and-direction": [_REVERSE, _ANGLES],
    "radians-and-direction": [_REVERSE, _ANGLES],
    "picture": [_PICTURE],
    "slices": [_PICTURE],
    "inverted-greys": [_PICTURE],
}


def with_controls(finding: Finding) -> str:
    """Its sentence with controls in place of arguments, and then any others that would help."""
    named = []

    def as_control(argument: Argument) -> str:
        if argument.name not in _FOR_ARGUMENT:
            return str(argument)
        named.append(_FOR_ARGUMENT[argument.name])
        return _FOR_ARGUMENT[argument.name] + _setting(argument)

    sentence = str(spelled(finding, as_control))
    if finding.code in _FOR_CODE:
        others = _FOR_CODE[finding.code]
    else:
        others = [control for control in _controls_for(finding) if control not in named]
    return f"{sentence} Here, use {' or '.join(others)}." if others else sentence


def _setting(argument: Argument) -> str:
    value = argument.value
    if value is None or value is ...:
        return ""
    if isinstance(value, Evenly):
        return f" from {value.first:.6g}° to {value.last:.6g}°"
    return f" = {_CHOICES.get(argument.name, {}).get(value, argument.written_value)}"


def _controls_for(finding: Finding) -> list[str]:
    arguments = [name for cure in (finding.cure, *finding.alternatives) for name in cure]
    return [control for name, control in _FOR_ARGUMENT.items() if name in arguments]
