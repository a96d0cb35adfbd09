"""Reconstruct a slice of a scan file, or all of it, by FBP, FDK, gridding or any solver."""

import argparse
import ast
import inspect
import sys
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .. import Projector, Scan, cross_validate, fbp, fdk, gridding, io, solve
from .._support import _checks, _doubts, _findings
from .._support._arguments import Argument
from .._support._arrays import Array
from .._support._findings import Finding, as_report
from .._support._machine import require_memory
from .._support._progress import with_progress
from .._support._threads import in_order
from ..analytic.filters import FILTERS
from ..analytic.gridding import _memory_for
from ..io._all_rows import AllRows
from ..io._unpacked import Unpacked
from ..io._writing import write_whole
from ..io.loading import _job_of, announced
from ..io.results import _npz_writer, check_target, checked_unit, stack_writer, write_result
from ..solvers import SOLVERS
from ..solvers._overfitting import watched
from ..solvers._validation import usual_values
from ..solvers.steps import Steps
from ._console import one_line_warnings
from ._own_code import faults_located, is_own, own_function, own_solver
from ._scan_flags import add_flags, naming_flags, options_of, with_flags

_FOLDS, _ITERATIONS = 5, 20
_NAMES = ["fbp", "fdk", "gridding", *sorted(SOLVERS)]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, help="a scan, or a folder of projections")
    parser.add_argument("--out", type=Path, required=True, help="a .tif, .png or .npz file")
    parser.add_argument("--overwrite", action="store_true", help="replace it if it exists")
    parser.add_argument(
        "--method",
        default="fbp",
        type=_method_name,
        metavar="NAME",
        help=f"{', '.join(_NAMES)}, or a solver of your own as MODULE:NAME; the first two are one "
        "method, FBP for a slice and FDK for a cone; gridding is far quicker, for parallel rays",
    )
    parser.add_argument(
        "--iterations", type=int, default=_ITERATIONS, help="for a solver (%(default)s)"
    )
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="a parameter of the method: p=0.7, noise=auto, filter=hann, denoiser=MODULE:NAME",
    )
    parser.add_argument(
        "--cross-validate",
        action="append",
        default=[],
        metavar="NAME[=A,B,…]",
        help="choose a parameter, or iterations, by held-out views: from its usual values or these",
    )
    parser.add_argument("--folds", type=int, help=f"for that choice ({_FOLDS})")
    parser.add_argument("--unit", help="that of the lengths, for a TIFF (mm)")
    add_flags(parser)


def _method_name(text: str) -> str:
    if text not in _NAMES and not is_own(text):
        raise argparse.ArgumentTypeError(
            f"invalid choice: {text!r} (choose from {', '.join(_NAMES)}, or MODULE:NAME)"
        )
    return text


@one_line_warnings(with_flags)
@naming_flags()
def run(arguments: argparse.Namespace) -> None:
    values = [setting.partition("=")[2] for setting in arguments.set + arguments.cross_validate]
    with (
        faults_located(any(map(is_own, [arguments.method, *values]))),
        Unpacked(arguments.out.expanduser().parent) as unpacked,
    ):
        _reconstruct(arguments, unpacked)


def _reconstruct(arguments: argparse.Namespace, unpacked: Unpacked) -> None:
    target, name = check_target(arguments.out, arguments.overwrite), arguments.method
    if target.exists() and target.samefile(arguments.file):
        raise ValueError(f"--out names the scan itself, {target}; choose another file.")
    iterations = _checks.count("--iterations", arguments.iterations)
    is_watched = iterations >= _ITERATIONS  # whoever asks for fewer has chosen to stop early
    solver = own_solver(name) if is_own(name) else SOLVERS.get(name)
    method = _Method(name, solver, {}, iterations, is_watched)
    method = method._replace(parameters=_parameters(method, arguments.set))
    grid = _grid(method, arguments.cross_validate)
    _check_complete(method, grid)
    if solver is None:  # now, and not after a long read
        _checks.one_of("filter", method.parameters.get("filter"), [*FILTERS, None])
    if arguments.folds is not None and not grid:
        raise ValueError("--folds does nothing without --cross-validate NAME.")
    folds = _checks.count(
        "--folds", _FOLDS if arguments.folds is None else arguments.folds, least=2
    )
    options = options_of(arguments)
    unit = checked_unit(arguments.unit) if arguments.unit else None
    if arguments.row == "all":
        _check_for_a_volume(target)

    rows, job = None, _job_of(arguments.file, **options)
    if arguments.row == "all" and not job.is_saved:
        rows = AllRows(job, unpacked=unpacked)
        scan = announced(rows.cone_scan() if rows.is_cone else rows.row_scan, arguments.check)
    else:
        scan = io.load_scan(arguments.file, **options)
        if scan.sinogram.ndim == 3:  # a saved one comes whole
            _check_for_a_volume(target)
    print(replace(scan, report=_to_print(scan.report)), flush=True)
    _check_room_to_write(scan.geometry.size, target)
    if grid:  # for a stack of slices, on the middle one
        method = method.validated(scan, grid, folds)

    if rows and not rows.is_cone:
        _slice_by_slice(rows, method, target, arguments)
    else:
        saved = method.run(scan)
        write_result(target, saved, scan._voxel(unit), arguments.overwrite)
        if saved.image.ndim == 3:
            _describe(saved.image.shape, *scan._voxel(unit))
    print(f"Wrote {target}")


def _check_for_a_volume(target: Path) -> None:
    if target.suffix.lower() == ".png":
        raise ValueError("A PNG file cannot hold a volume; end --out in .tif or .npz.")


def _check_room_to_write(size: int, target: Path) -> None:
    """Before the run, or its result would be lost. A writer makes copies of a slice."""
    bytes_per_pixel = {".png": 24, ".npz": 13}.get(target.suffix.lower(), 9)
    job = Finding(f"Writing {target.name} at ", Argument("size", size))
    require_memory(bytes_per_pixel * size**2, job)


class _Method(NamedTuple):
    name: str
    solver: Callable[..., Steps] | None  # None for FBP, FDK and gridding
    parameters: dict[str, Any]
    iterations: int
    is_watched: bool  # for a run past its best

    def validated(self, scan: Scan, grid: dict[str, list[Any]], folds: int) -> "_Method":
        """The method with the best of the grid's values. An empty list stands for the usual."""

        def direct(A: Projector, y: Array, **setting: Any) -> Array:
            with _doubts.collected():  # the gaps that a fold leaves are not the scan's
                part = replace(scan, geometry=A.geometry, sinogram=y)
                return self._replace(parameters=setting).run(part).image

        start = partial(self.solver or direct, **self.parameters)
        grid = {
            name: values or usual_values(name, scan.sinogram, self.name)
            for name, values in grid.items()
        }
        A, stops = Projector(scan.geometry), grid.pop("iterations", self.iterations)
        found = cross_validate(start, A, scan.sinogram, stops, folds, progress=True, **grid)
        print(found, flush=True)
        best = self.parameters | found.best
        iterations = best.pop("iterations", self.iterations)
        is_watched = self.is_watched and "iterations" not in found.best
        return self._replace(parameters=best, iterations=iterations, is_watched=is_watched)

    def run(self, scan: Scan, aloud: bool = True) -> io.Saved:
        """The image, and how it was made."""
        g, y = scan.geometry, scan.sinogram
        if self.solver is None:
            direct: Any = gridding if self.name == "gridding" else fdk if y.ndim == 3 else fbp
            parameters = {"filter": "ramp"} | self.parameters
            image = direct(g, y, **{"extend": True} | parameters)  # the report has any truncation
            return io.Saved(image, g, direct.__name__, parameters)
        steps = self.solver(Projector(g), y, **self.parameters)
        if aloud and steps.taller:
            print(f"{steps.taller} --set taller=False turns that off.", flush=True)
        result = (watched if self.is_watched else solve)(steps, self.iterations, progress=aloud)
        if aloud:
            residual = steps.residual(result.image)
            print(f"After {result.iterations} iterations the residual is {residual:.2%}.")
        return io.Saved(result.image, g, self.name, dict(steps.parameters), result.history)


def _slice_by_slice(
    rows: AllRows, method: _Method, target: Path, arguments: argparse.Namespace
) -> None:
    """With parallel rays each row is a scan of its own. The slices are written as they come."""
    scan, voxel = rows.row_scan, rows.voxel(arguments.unit)
    shape = rows.count, *scan.geometry.image_shape
    unwatched = method._replace(is_watched=False)  # an outer row may hold nothing but noise

    def one(numbered: tuple[int, Array]) -> tuple[io.Saved, list[Finding]]:
        row, y = numbered
        own = method if row == rows.count // 2 else unwatched
        with _doubts.collected() as doubts:
            return own.run(replace(scan, sinogram=y), aloud=False), doubts

    def slices() -> Generator[io.Saved, None, None]:
        told, numbered = set[str](), enumerate(rows.sinograms())
        made: Iterator[tuple[io.Saved, list[Finding]]] = map(one, numbered)
        if method.name == "gridding":  # the others' slices take too long to wait for after Ctrl-C
            made = in_order(one, numbered, _memory_for(scan.geometry))
        for row in with_progress(range(rows.count), "slices"):
            saved, doubts = next(made)
            for doubt in doubts:
                if doubt.code not in told:  # the rows after it would only say the same
                    told.add(doubt.code)
                    _doubts.warn(_findings.prefixed(f"Row {row}, and perhaps others: ", doubt))
            yield saved

    with closing(slices()) as each:
        if target.suffix.lower() == ".npz":
            writer = _npz_writer(each, shape)
        else:
            writer = stack_writer((saved.image for saved in each), shape, *voxel)
        write_whole(target, writer, arguments.overwrite)
    found = announced(replace(rows.row_scan, report=rows.findings), arguments.check)
    for line in _to_print(found.report):
        print(line)
    _describe(shape, *voxel)


def _describe(shape: tuple[int, ...], pixel: float, spacing: float, unit: str) -> None:
    slices, size, _ = shape
    voxel = f"{pixel:.4g} × {pixel:.4g} × {spacing:.4g} {unit}"
    print(f"The volume has {slices} slices of {size} × {size}, and a voxel is {voxel}.")


def _to_print(report: tuple[Finding, ...]) -> tuple[Finding, ...]:
    """A terminal has shown the doubts already, as warnings. A log should have them too."""
    if sys.stdout.isatty():
        report = tuple(finding for finding in report if finding.severity != "warning")
    return as_report(map(with_flags, report))


def _parameters(method: _Method, settings: list[str]) -> dict[str, Any]:
    return {name: _value(text) for name, text in _named(method, settings).items()}


def _grid(method: _Method, settings: list[str]) -> dict[str, list[Any]]:
    others = ["iterations"] if method.solver else []
    grid, named = {}, _named(method, settings, *others)
    if len(named) < len(settings):
        raise ValueError("--cross-validate names a parameter twice; list its values as NAME=A,B.")
    for name, text in named.items():
        grid[name] = [_value(part.strip()) for part in text.strip("[]").split(",") if part.strip()]
        if name in method.parameters:
            raise ValueError(f"{name} is given to both --set and --cross-validate; choose one.")
        if not grid[name] and not usual_values(name, np.ones(1)):
            raise ValueError(f"{name} has no usual values; write --cross-validate {name}=A,B,C.")
    return grid


def _named(method: _Method, settings: list[str], *others: str) -> dict[str, str]:
    taken = _taken_by(method)
    known = [p.name for p in taken if p.kind != p.VAR_POSITIONAL] + list(others)
    texts = {name: text for name, _, text in (setting.partition("=") for setting in settings)}
    for name in texts:
        if name not in known and not any(p.kind == p.VAR_KEYWORD for p in taken):
            raise ValueError(
                f"{method.name} has no parameter {name!r}; it has {', '.join(known) or 'none'}."
            )
    return texts


def _check_complete(method: _Method, grid: dict[str, list[Any]]) -> None:
    """A student's solver may have a parameter with no default."""
    for p in _taken_by(method):
        is_needed = p.default is p.empty and p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)
        if is_needed and p.name not in method.parameters | grid:
            raise ValueError(f"{method.name} needs a value for {p.name}: --set {p.name}=VALUE.")


def _taken_by(method: _Method) -> list[inspect.Parameter]:
    """All but the first two, which are the scan."""
    return list(inspect.signature(method.solver or fbp).parameters.values())[2:]


def _value(text: str) -> Any:
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError):
        return own_function(text) if is_own(text) else text
