"""Reconstruct one slice of a scan file, by FBP or any solver."""

import argparse
import ast
import inspect
from pathlib import Path
from typing import Any

import numpy as np

from .. import Projector, _checks, fbp, io, solve
from .._arrays import Array
from ..io.results import check_target
from ..solvers import SOLVERS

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
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, help="a scan, or a folder of TIFF projections")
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
    for name in ("size", "row"):
        scan.add_argument(f"--{name}", type=int)
    for name in (*_LENGTHS, "axis"):
        scan.add_argument(f"--{name.replace('_', '-')}", type=float)
    for name in ("variable", "kind", "flat", "dark"):
        scan.add_argument(f"--{name}")
    for name, default in (("transpose", None), ("repair", True), ("stripes", False)):
        scan.add_argument(f"--{name}", action=argparse.BooleanOptionalAction, default=default)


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
    print(scan, flush=True)

    if name == "fbp":
        parameters = {"filter": "ramp"} | parameters
        image = fbp(scan.geometry, scan.sinogram, **parameters)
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


def _angles(text: str) -> Array:
    if Path(text).is_file():
        return io.read_raw(text).values.ravel()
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
    for argument, flag in {
        "pass angles_deg": "pass --angles-deg",
        "transpose=False": "--no-transpose",
        "transpose=True": "--transpose",
        "kind=": "--kind ",
        "variable=": "--variable",
    }.items():
        message = message.replace(argument, flag)
    return message
