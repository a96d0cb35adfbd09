"""The flags that stand for the arguments of `load_scan`, and messages that name them."""

import argparse
import contextlib
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .._support import _findings
from .._support._arguments import Argument, Evenly
from .._support._arrays import Array
from .._support._findings import Finding, finding_of

_LENGTHS = (
    "pixel_size",
    "detector_pitch",
    "detector_offset",
    "source_origin",
    "source_detector",
    "row_pitch",
    "row_offset",
)
_SCAN = (
    "row",
    "variable",
    "kind",
    "transpose",
    "flat",
    "dark",
    "repair",
    "stripes",
    "axis",
    "roll_deg",
    "curved",
    "size",
    "slices",
    "rotation_axis",
    "view_axis",
    "check",
)
_FLAGS = ("angles_deg", "source_z", "method", *_SCAN, *_LENGTHS)
_HELP = {
    "size": "the image's width in pixels",
    "slices": "the height of a cone beam's volume in voxels",
    "row_pitch": "the spacing of the detector's rows",
    "row_offset": "how far the detector's middle is above the source",
    "axis": "the detector column behind the rotation axis",
}
_SWITCHES = {"transpose": None, "curved": None, "repair": True, "stripes": False, "check": True}


def add_flags(parser: argparse.ArgumentParser) -> None:
    scan = parser.add_argument_group("what the file does not say; each is an argument of load_scan")
    scan.add_argument(
        "--angles-deg",
        metavar="ANGLES",
        help="0:180:2 is every 2° short of 180°, 0:360:459j is 459 with both ends; or a file",
    )
    scan.add_argument("--row", type=_row, help="a detector row's number, or all for a volume")
    scan.add_argument("--source-z", metavar="HEIGHTS", help="for a helix, written like the angles")
    for name in ("size", "slices", "view_axis", *_LENGTHS, "axis"):
        kind = float if name in (*_LENGTHS, "axis") else int
        scan.add_argument(f"--{name.replace('_', '-')}", type=kind, help=_HELP.get(name))
    scan.add_argument(
        "--roll-deg",
        type=_roll,
        metavar="DEGREES",
        help="how far the detector is turned in its plane; it is found unless it is given",
    )
    for name in ("variable", "kind"):
        scan.add_argument(f"--{name}")
    for name in ("flat", "dark"):
        scan.add_argument(f"--{name}", type=_level_or_file, help="a file, a folder or one level")
    scan.add_argument("--rotation-axis", choices=["vertical", "horizontal"])
    for name, default in _SWITCHES.items():
        scan.add_argument(f"--{name}", action=argparse.BooleanOptionalAction, default=default)


def options_of(arguments: argparse.Namespace) -> dict[str, Any]:
    """Those that were given, as `load_scan` takes them."""
    options = {k: v for k in (*_SCAN, *_LENGTHS) if (v := getattr(arguments, k)) is not None}
    for option, flag in (("angles_deg", "--angles-deg"), ("source_z", "--source-z")):
        if text := getattr(arguments, option):
            options[option] = _for_each_view(flag, text)
    return options


def _level_or_file(text: str) -> float | str:
    is_level = re.fullmatch(r"[\d.]+(e\d+)?", text) and not Path(text).exists()
    return float(text) if is_level else text


def _row(text: str) -> int | str:
    if text != "all" and not re.fullmatch(r"-?\d+", text):
        raise argparse.ArgumentTypeError(f"must be a number or all, got {text!r}")
    return text if text == "all" else int(text)


def _roll(text: str) -> float | str:
    try:
        return text if text == "auto" else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"must be a number or auto, got {text!r}") from None


def _for_each_view(flag: str, text: str) -> Array | Path:
    if Path(text).is_file():
        return Path(text)
    try:
        first, last, step = text.split(":")
        start, stop = float(first), float(last)
        count = int(step[:-1]) if step.endswith("j") else (stop - start) / float(step)
        if 0 < count <= 1e6:
            inclusive = step.endswith("j")
            return (
                np.linspace(start, stop, int(count))
                if inclusive
                else np.arange(start, stop, float(step))
            )
    except (ValueError, ZeroDivisionError):
        pass
    raise ValueError(f"{flag} must be like 0:180:2 or 0:360:459j, or a file; got {text!r}.")


def with_flags(finding: Finding) -> Finding:
    """Name the command's flags in place of the function's arguments."""
    return _findings.spelled(finding, _as_flag)


def _as_flag(argument: Argument) -> str:
    name, value = argument.name, argument.value
    if name not in (*_FLAGS, "iterations"):  # then it is a parameter of the method
        return name if value is None else f"--set {argument}"
    flag = name.replace("_", "-")
    if value is False:
        return f"--no-{flag}"
    if value is True or value is None or value is ...:
        return f"--{flag}"
    if isinstance(value, Evenly):
        return f"--{flag} {value.first:.6g}:{value.last:.6g}:{value.count}j"
    if isinstance(value, str):
        return f"--{flag} {value}"
    return f"--{flag} {argument.written_value}"


@contextlib.contextmanager
def naming_flags() -> Iterator[None]:
    """Pass errors on `with_flags`."""
    try:
        yield
    except ValueError as error:
        raise ValueError(with_flags(finding_of(error))) from None
