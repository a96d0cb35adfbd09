"""A finding's cure in the terms of lesson 9's workbench: the controls that would mend it."""

from ...io import Finding

_REVERSE = "“it turned the other way”"
_ANGLES = "“angles”"
_DISTANCES = "the fan's two distances"
_PICTURE = "“values: a picture to scan”"

_FOR_ARGUMENT = {
    "angles_deg": _ANGLES,
    "kind": "“values”",
    "axis": "“axis at column”",
    "rotation_axis": "“the axis lies horizontally”",
    "source_origin": _DISTANCES,
    "source_detector": _DISTANCES,
    "transpose": "“a view is a”",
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
    """Its sentence, and then the controls that stand for its cure, if the page has any."""
    if named := _controls_for(finding):
        return f"{finding} Here, use {' or '.join(named)}."
    return str(finding)


def _controls_for(finding: Finding) -> list[str]:
    if finding.code in _FOR_CODE:
        return _FOR_CODE[finding.code]
    named = []
    for cure in (finding.cure, *finding.alternatives):
        for argument in cure:
            control = _FOR_ARGUMENT.get(argument)
            if control and control not in named:
                named.append(control)
    return named
