"""Lesson 13: the measured walnut by plain NumPy, beside the package's own ADMM-Lp."""

import inspect
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import numpy as np

import ctlab as ct

from ... import reference
from .. import Comparison, Panel, controls, solver_panel
from .._running.program import Call
from .._running.snapshots import Methods, compared
from ._shared import measured, measured_window, prediction_error, split

_STEPS = (
    "ray_weights",
    "system_matrix",
    "fan_fbp",
    "sart",
    "gradient",
    "gradient_transpose",
    "vector_gst",
    "admm_lp",
)


def walnut() -> ct.Scan:
    """The scan that the panel starts with. Offline it is a stand-in, and its credit says so."""
    return split(measured("walnut").binned(2), 6)[0]


def panel(
    system_matrix: Callable[..., Any] = reference.system_matrix,
    reconstruct: Callable[..., Methods] = reference.reconstruct,
) -> Panel:
    """The two functions are those of `ctlab.reference`, or your own."""
    settings = {
        "p": controls.exponent(0.7),
        "level": controls.slider("ε misfit allowed, of ‖y‖", (0, 1, 2, 4, 8), 2, " %"),
        "step": controls.slider("views", {str(120 // k): k for k in (12, 8, 6, 4, 3)}, 6),
    }
    functions: dict[str, Any] = {"system_matrix": system_matrix, "reconstruct": reconstruct}

    def setup(**values: Any) -> Comparison:
        comparison = compared(Call(_experiment, values | functions))
        return replace(comparison, note=f"{_whose(functions)}\n{comparison.note}")

    return solver_panel(setup, settings, columns=4)


def _experiment(
    p: float, level: float, step: int, system_matrix: Callable, reconstruct: Callable
) -> Comparison:
    few, rest = split(measured("walnut").binned(2), step)
    geometry, y = few.geometry, few.sinogram
    plain = reconstruct(_matrix(system_matrix, geometry), geometry, y, p, level / 100)
    noise = level / 100 * float(np.sqrt(np.mean(y**2)))
    return Comparison(
        plain | {"ct.admm_lp": ct.admm_lp(ct.Projector(geometry), y, p=p, noise=noise)},
        60,
        window=measured_window("walnut"),
        metrics={"held out": prediction_error(rest)},
        curve="held out",
        note=f"Reduced to {geometry.size}². Only the last image is the package's. {few.credit}",
    )


@lru_cache(1)
def _matrix(system_matrix: Callable, geometry: ct.FanBeam) -> Any:
    nx, ny, d = geometry.rays()
    return system_matrix(nx, ny, d / geometry.pixel_size, geometry.size)


def _whose(functions: dict[str, Any]) -> str:
    """Which of the steps that these functions are built from are the student's."""
    used = dict(step for name in functions for step in _steps_in(name, functions[name]))
    stand_ins = [name for name in _STEPS if used.get(name) is getattr(reference, name)]
    yours = [name for name in _STEPS if name in used and name not in stand_ins]
    text = f"Your steps, {len(yours)} of {len(_STEPS)}: {', '.join(yours) or 'none yet'}."
    if stand_ins:
        text += f" Stand-ins: {', '.join(stand_ins)}."
    return text


def _steps_in(name: str, function: Any) -> Iterator[tuple[str, Any]]:
    """This step, and the earlier ones that it has as arguments or finds in its notebook."""
    given: dict[str, Any] = {}
    while isinstance(function, partial):
        function, given = function.func, function.keywords | given
    yield name, function
    plain = inspect.unwrap(function)
    defaults = getattr(plain, "__kwdefaults__", None) or {}
    within_reach = getattr(plain, "__globals__", {}) | defaults | given
    for part in getattr(reference, name).__kwdefaults__ or {}:
        if callable(within_reach.get(part)):
            yield from _steps_in(part, within_reach[part])
