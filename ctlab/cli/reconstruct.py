"""Reconstruct one slice of a scan file, by FBP or any solver."""

import argparse
import ast
import inspect
import re
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .. import Projector, _checks, fbp, io, solve
from .._arrays import Array
from .._doubts import MARK
from ..io import _table
from ..io._files import format_of, reading
from ..io.results import check_target
from ..solvers import SOLVERS
from ._console import one_line_warnings

_LENGTHS = ("pixel_size", "detector_pitch", "detector_offset", "source_origin", "source_detector")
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
    "size",
    "rotation_axis",
    "view_axis",
    "check",
)
_SWITCHES = {"transpose": None, "repair": True, "stripes": False, "check": True}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, help="a scan, or a folder of projections")
    parser.add_argument("--out", type=Path, required=True, help="a .tif, .png or .npz file")
    parser.add_argument("--overwrite", action="store_true", help="replace it if it exists")
    parser.add_argument(
        "--method",
        default="fbp",
        choices=["fbp", *sorted(SOLVERS)],
        metavar="NAME",
        help="%(choices)s",
    )
    parser.add_argument("--iterations", type=int, default=20, help="for a solver (%(default)s)")
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="a parameter of the method: p=0.7, noise=auto, filter=hann",
    )
    scan = parser.add_argument_group("what the file does not say; each is an argument of load_scan")
    scan.add_argument(
        "--angles-deg",
        metavar="ANGLES",
        help="0:180:2 is every 2° short of 180°, 0:360:459j is 459 with both ends; or a file",
    )
    for name in ("size", "row", "view-axis"):
        scan.add_argument(f"--{name}", type=int)
    for name in (*_LENGTHS, "axis"):
        scan.add_argument(f"--{name.replace('_', '-')}", type=float)
    for name in ("variable", "kind"):
        scan.add_argument(f"--{name}")
    for name in ("flat", "dark"):
        scan.add_argument(f"--{name}", type=_level_or_file, help="a file, a folder or one level")
    scan.add_argument("--rotation-axis", choices=["vertical", "horizontal"])
    for name, default in _SWITCHES.items():
        scan.add_argument(f"--{name}", action=argparse.BooleanOptionalAction, default=default)


@one_line_warnings(lambda text: _with_flags(text))
def run(arguments: argparse.Namespace) -> None:
    target, name = check_target(arguments.out, arguments.overwrite), arguments.method
    if target.exists() and target.samefile(arguments.file):
        raise ValueError(f"--out names the scan itself, {target}; choose another file.")
    parameters, history = _parameters(name, arguments.set), {}
    iterations = _checks.count("--iterations", arguments.iterations)
    options = {k: v for k in (*_SCAN, *_LENGTHS) if (v := getattr(arguments, k)) is not None}
    if arguments.angles_deg:
        options["angles_deg"] = _angles(arguments.angles_deg)
    try:
        scan = io.load_scan(arguments.file, **options)
    except ValueError as error:
        raise ValueError(_with_flags(str(error))) from None
    # A terminal has shown the doubts already, as warnings. A log should have them too.
    lines = [line for line in scan.report if not (line.startswith(MARK) and sys.stdout.isatty())]
    print(replace(scan, report=tuple(map(_with_flags, lines))), flush=True)

    if name == "fbp":
        parameters = {"filter": "ramp"} | parameters
        quiet: Any = {"extend": True} | parameters  # load_scan has warned of any truncation
        image = fbp(scan.geometry, scan.sinogram, **quiet)
    else:
        steps = SOLVERS[name](Projector(scan.geometry), scan.sinogram, **parameters)
        result = solve(steps, iterations)
        image, history, parameters = result.image, result.history, dict(steps.parameters)
        print(f"After {result.iterations} iterations the residual is {steps.residual(image):.2%}.")
    about: Any = {"geometry": scan.geometry, "method": name, "parameters": parameters}
    io.save(target, image, history=history, overwrite=arguments.overwrite, **about)
    print(f"Wrote {target}")


def _parameters(method: str, settings: list[str]) -> dict[str, Any]:
    known, parameters = list(inspect.signature(SOLVERS.get(method, fbp)).parameters)[2:], {}
    for name, _, text in (setting.partition("=") for setting in settings):
        if name not in known:
            raise ValueError(
                f"{method} has no parameter {name!r}; it has {', '.join(known) or 'none'}."
            )
        try:
            parameters[name] = ast.literal_eval(text)
        except (ValueError, SyntaxError):
            parameters[name] = text
    return parameters


def _level_or_file(text: str) -> float | str:
    is_level = re.fullmatch(r"[\d.]+(e\d+)?", text) and not Path(text).exists()
    return float(text) if is_level else text


def _angles(text: str) -> Array:
    if Path(text).is_file():
        if format_of(Path(text)) != "CSV":
            return io.read_raw(text).values.ravel()
        with reading(Path(text), "a list of angles"):
            return _table.angles(Path(text), "deg")[0]["angles_deg"]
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
    raise ValueError(f"--angles-deg must be like 0:180:2 or 0:360:459j, or a file; got {text!r}.")


def _with_flags(message: str) -> str:
    """Name the command's flags in place of the function's arguments."""
    message = message.replace("transpose=False", "--no-transpose")
    message = message.replace("transpose=True", "--transpose").replace("extend=", "--set extend=")
    message = message.replace("repair=False", "--no-repair")
    message = message.replace("nonnegative=", "--set nonnegative=")
    message = re.sub(r"np\.linspace\((\S+), (\S+), (\d+)\)", r"\1:\2:\3j", message)
    names = "|".join(["angles_deg", *_SCAN, *_LENGTHS])
    return re.sub(
        rf"(?<![\w./-])(?:({names})=(?:'(\w+)'|(?=([-\d]))|)|(?=[a-z]+_)({names})(?!\w|\.\w))",
        lambda m: f"--{(m[1] or m[4]).replace('_', '-')}{' ' * bool(m[2] or m[3])}{m[2] or ''}",
        message,
    )
