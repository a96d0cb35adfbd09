"""The program of a comparison whose author wrote its data out as ``data_code``."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ..._support._arrays import Image
from ...geometry import Geometry
from ...projection import Projector
from ...solvers.steps import Step, Steps
from .source import assigned_in
from .spelling import Names, has_array, literal, reminder

_USUAL_WEIGHTS = ("exact", "separable", "joseph")  # for each kind of geometry
_SCORES = {  # each with the name that the data's code must define for it
    "rmse": ("truth", "ct.rmse(x, truth)"),
    "relative_error": ("truth", "ct.relative_error(x, truth)"),
    "residual": ("sinogram", "ct.relative_error(A(x), sinogram)"),
    "held out": ("rest", "ct.relative_error(ct.Projector(rest.geometry)(x), rest.sinogram)"),
}


def program_around(comparison: Any, iterations: Mapping[str, int], window: str) -> str:
    """Each solver does its ``iterations``. With a ``window``, the images are shown in it."""
    geometry, defined, yours = comparison._scanner, assigned_in(comparison.data_code), Names()
    operator = "operator" if geometry and "A" not in defined else "A"  # one that is no projector
    lines = ["import numpy as np", "import ctlab as ct", "from ctlab.ui import show", ""]
    if geometry:
        lines += [f"geometry = ct.{geometry!r}", "A = ct.Projector(geometry)"]
    lines += [comparison.data_code, "", "images, results = {}, {}"]
    by_solver = (
        comparison.score == "residual"
        and not comparison.score_code
        and any(map(_has_own_rays, comparison.methods.values()))
    )
    for name, method in comparison.methods.items():
        call = comparison.calls.get(name) or _call(method, geometry, operator, yours)
        if call and isinstance(method, np.ndarray):
            lines.append(f"images[{name!r}] = {call}")
        elif call:
            lines += [f"steps = {call}", f"results[{name!r}] = ct.solve(steps, {iterations[name]})"]
        if by_solver and isinstance(method, Steps):
            lines.append(f"print({name!r}, steps.residual(results[{name!r}].image))")
    lines.append("images |= {name: result.image for name, result in results.items()}")

    needed, usual = _SCORES.get(comparison.score, ("", ""))
    if comparison.score_code or (needed in defined and not by_solver):
        score = comparison.score_code or usual
        lines += ["for name, x in images.items():", f"    print(name, {score})"]
    if window:
        shown = "{'Truth': truth} | images" if "truth" in defined else "images"
        lines.append(f"show({shown}, {window})")
    if missing := yours.keys() - defined:
        lines.insert(0, reminder(missing | ({"sinogram"} - set(defined))))
    return "\n".join(lines)


def _call(
    method: Iterable[Step] | Image, geometry: Geometry | None, operator: str, yours: Names
) -> str:
    """The code that starts a solver. A student's own function, operator or array stands by name."""
    if not isinstance(method, Steps):
        return f"{name}(A, sinogram)" if (name := _name_of(method)) else ""
    A, arguments = method.A, ["A", "sinogram"]
    if type(A) is not Projector:
        arguments[0] = yours.of(A, operator)
    elif A.weights not in _USUAL_WEIGHTS or A.geometry != geometry:
        scan = "geometry" if A.geometry == geometry else f"ct.{A.geometry}"
        arguments[0] = f"ct.Projector({scan}, weights={A.weights!r})"
    for name, value in method.parameters.items():
        if has_array(value) or (callable(value) and not _name_of(value)):
            arguments.append(f"{name}={yours.of(value, name)}")
        else:
            arguments.append(f"{name}={_name_of(value) or literal(value)}")
    solver = f"ct.{method.method}" if method._ours else method.method
    return f"{solver}({', '.join(arguments)})"


def _has_own_rays(method: Iterable[Step] | Image) -> bool:
    """Whether its residual may be another than that of all of the projector's rays."""
    if not isinstance(method, Steps):
        return False
    return type(method.A) is not Projector or method.parameters.get("mask") is not None


def _name_of(value: Any) -> str:
    """A function's name. A lambda has none."""
    name = getattr(value, "__name__", "")
    return name if name.isidentifier() else ""
