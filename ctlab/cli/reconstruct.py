"""Reconstruct a slice of a scan file, or all of it, by FBP, FDK or any solver."""

import argparse
import ast
import contextlib
import inspect
import math
import re
import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .. import ConeBeam, Projector, Scan, _checks, _doubts, fbp, fdk, io, solve
from .._arrays import Array
from .._doubts import MARK
from .._machine import require_memory
from .._progress import with_progress
from ..io import _table
from ..io._all_rows import AllRows
from ..io._files import format_of, reading
from ..io._job import Job
from ..io.loading import announced
from ..io.results import check_target, checked_unit, stack_writer, write_whole
from ..solvers import SOLVERS
from ._console import one_line_warnings

_LENGTHS = (
    "pixel_size",
    "detector_pitch",
    "detector_offset",
    "source_origin",
    "source_detector",
    "row_pitch",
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
    "size",
    "slices",
    "rotation_axis",
    "view_axis",
    "check",
)
_HELP = {
    "size": "the image's width in pixels",
    "slices": "the height of a cone beam's volume in voxels",
    "row_pitch": "the spacing of the detector's rows",
    "axis": "the detector column behind the rotation axis",
}
_SWITCHES = {"transpose": None, "repair": True, "stripes": False, "check": True}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, help="a scan, or a folder of projections")
    parser.add_argument("--out", type=Path, required=True, help="a .tif, .png or .npz file")
    parser.add_argument("--overwrite", action="store_true", help="replace it if it exists")
    parser.add_argument(
        "--method",
        default="fbp",
        choices=["fbp", "fdk", *sorted(SOLVERS)],
        metavar="NAME",
        help="%(choices)s; the first two are one method, FBP for a slice and FDK for a cone",
    )
    parser.add_argument("--iterations", type=int, default=20, help="for a solver (%(default)s)")
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="a parameter of the method: p=0.7, noise=auto, filter=hann",
    )
    parser.add_argument("--unit", help="that of the lengths, for a TIFF stack (mm)")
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
    iterations = _checks.count("--iterations", arguments.iterations)
    method = _Method(name, _parameters(name, arguments.set), iterations)
    options = {k: v for k in (*_SCAN, *_LENGTHS) if (v := getattr(arguments, k)) is not None}
    for option, flag in (("angles_deg", "--angles-deg"), ("source_z", "--source-z")):
        if text := getattr(arguments, option):
            options[option] = _for_each_view(flag, text)
    unit = checked_unit(arguments.unit or "mm")
    if arguments.row == "all" and target.suffix.lower() == ".png":
        raise ValueError("A PNG file cannot hold a volume; end --out in .tif or .npz.")

    rows = None
    with _naming_flags():
        if arguments.row == "all":
            rows = AllRows(Job.of(arguments.file, **options))
            scan = announced(rows.cone_scan() if rows.is_cone else rows.scan, arguments.check)
        else:
            scan = io.load_scan(arguments.file, **options)
    print(replace(scan, report=_to_print(scan.report)), flush=True)

    if rows and not rows.is_cone:
        _slice_by_slice(rows, method, target, arguments)
    else:
        with _naming_flags() if rows else contextlib.nullcontext():
            image, about = method.run(scan)
        unit = unit if arguments.unit or not rows or rows.has_lengths else "pixel"
        io.save(target, image, overwrite=arguments.overwrite, unit=unit, **about)
        if rows:
            _describe(image.shape, scan.geometry.pixel_size, scan.geometry.pixel_size, unit)
    print(f"Wrote {target}")


class _Method(NamedTuple):
    name: str
    parameters: dict[str, Any]
    iterations: int

    def run(self, scan: Scan, aloud: bool = True) -> tuple[Array, dict[str, Any]]:
        """The image, and what `save` keeps of how it was made."""
        g, y = scan.geometry, scan.sinogram
        if self.name not in SOLVERS:
            direct: Any = fdk if isinstance(g, ConeBeam) else fbp
            parameters = {"filter": "ramp"} | self.parameters
            image = direct(g, y, **{"extend": True} | parameters)  # the report has any truncation
            return image, {"geometry": g, "method": direct.__name__, "parameters": parameters}
        steps = SOLVERS[self.name](Projector(g), y, **self.parameters)
        result = solve(steps, self.iterations, progress=aloud)
        if aloud:
            residual = steps.residual(result.image)
            print(f"After {result.iterations} iterations the residual is {residual:.2%}.")
        about = {"parameters": dict(steps.parameters), "history": result.history}
        return result.image, {"geometry": g, "method": self.name, **about}


def _slice_by_slice(
    rows: AllRows, method: _Method, target: Path, arguments: argparse.Namespace
) -> None:
    """With parallel rays each row is a scan of its own. A TIFF stack is written as it comes."""
    shape, about = (rows.count, *rows.scan.geometry.image_shape), dict[str, Any]()

    def slices() -> Iterator[Array]:
        doubted, sinograms = False, rows.sinograms()
        for row in with_progress(range(rows.count), "slices"):
            with _naming_flags(), _doubts.collected() as doubts:
                image, made = method.run(replace(rows.scan, sinogram=next(sinograms)), aloud=False)
            if doubts and not doubted:  # the rows after it would only say the same
                doubted = True
                _doubts.warn(f"Row {row}, and perhaps others: {' '.join(doubts)}")
            about.update(made, history=None)
            yield image

    pixel, spacing, is_length = rows.voxel()
    unit = arguments.unit if arguments.unit and (rows.has_lengths or not is_length) else None
    unit = unit or ("mm" if is_length else "pixel")
    if target.suffix.lower() == ".npz":
        require_memory(8 * math.prod(shape), f"A volume of {shape}", "Write a TIFF stack instead.")
        volume = np.fromiter(slices(), np.dtype((np.float32, shape[1:])))
        io.save(target, volume, overwrite=arguments.overwrite, **about)
    else:
        writer = stack_writer(slices(), shape, pixel, spacing, unit)
        write_whole(target, writer, arguments.overwrite)
    found = announced(replace(rows.scan, report=rows.findings), arguments.check)
    for line in _to_print(found.report):
        print(line)
    _describe(shape, pixel, spacing, unit)


def _describe(shape: tuple[int, ...], pixel: float, spacing: float, unit: str) -> None:
    slices, size, _ = shape
    voxel = f"{pixel:.4g} × {pixel:.4g} × {spacing:.4g} {unit}"
    print(f"The volume has {slices} slices of {size} × {size}, and a voxel is {voxel}.")


def _to_print(report: tuple[str, ...]) -> tuple[str, ...]:
    """A terminal has shown the doubts already, as warnings. A log should have them too."""
    lines = [line for line in report if not (line.startswith(MARK) and sys.stdout.isatty())]
    return tuple(map(_with_flags, lines))


@contextlib.contextmanager
def _naming_flags() -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(_with_flags(str(error))) from None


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


def _row(text: str) -> int | str:
    if text != "all" and not re.fullmatch(r"-?\d+", text):
        raise argparse.ArgumentTypeError(f"must be a number or all, got {text!r}")
    return text if text == "all" else int(text)


def _for_each_view(flag: str, text: str) -> Array:
    if Path(text).is_file():
        if format_of(Path(text)) != "CSV":
            return io.read_raw(text).values.ravel()
        with reading(Path(text), "a list of numbers"):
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
    raise ValueError(f"{flag} must be like 0:180:2 or 0:360:459j, or a file; got {text!r}.")


def _with_flags(message: str) -> str:
    """Name the command's flags in place of the function's arguments."""
    message = message.replace("transpose=False", "--no-transpose")
    message = message.replace("transpose=True", "--transpose").replace("extend=", "--set extend=")
    message = message.replace("sart(Projector(geometry), projections)", "--method sart")
    message = message.replace("repair=False", "--no-repair")
    message = message.replace("nonnegative=", "--set nonnegative=")
    message = re.sub(r"np\.linspace\((\S+), (\S+), (\d+)\)", r"\1:\2:\3j", message)
    names = "|".join(["angles_deg", "source_z", *_SCAN, *_LENGTHS])
    return re.sub(
        rf"(?<![\w./-])(?:({names})=(?:'(\w+)'|(?=([-\d]))|)|(?=[a-z]+_)({names})(?!\w|\.\w))",
        lambda m: f"--{(m[1] or m[4]).replace('_', '-')}{' ' * bool(m[2] or m[3])}{m[2] or ''}",
        message,
    )
