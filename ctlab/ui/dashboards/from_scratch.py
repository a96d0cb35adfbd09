"""Lesson 13: the measured walnut by plain NumPy, beside the package's own ADMM-Lp."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import numpy as np

from ... import FanBeam, Projector, Scan, admm_lp, reference
from .. import Comparison, Panel, controls, solver_panel
from ..comparison import Methods
from ._shared import every, held_out, measured, measured_window, split_code


def walnut() -> Scan:
    """The scan that the panel starts with. Offline it is a stand-in, and its credit says so."""
    whole, credit, _ = measured("walnut")
    return replace(whole.binned(2).select_views(slice(None, None, 6)), credit=credit)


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
    return solver_panel(partial(_setup, system_matrix, reconstruct), settings, columns=4)


@lru_cache(1)
def _matrix(system_matrix: Callable[..., Any], geometry: FanBeam) -> Any:
    nx, ny, d = geometry.rays()
    return system_matrix(nx, ny, d / geometry.pixel_size, geometry.size)


def _setup(
    system_matrix: Callable[..., Any],
    reconstruct: Callable[..., Methods],
    step: int,
    p: float,
    level: float,
) -> Comparison:
    whole, credit, call = measured("walnut")
    scan = whole.binned(2)
    few = scan.select_views(used := every(step, scan))
    M = _matrix(system_matrix, few.geometry)
    own = reconstruct(M, few.geometry, few.sinogram, p, level / 100)
    noise = level / 100 * float(np.sqrt(np.mean(few.sinogram**2)))
    theirs = admm_lp(Projector(few.geometry), few.sinogram, p=p, noise=noise)
    code = split_code(f"{call}.binned(2)", step)
    for function in (system_matrix, reconstruct):
        if function.__module__ == reference.__name__:
            code += f"\nfrom ctlab.reference import {function.__name__}"
    code += (
        "\nnx, ny, d = geometry.rays()"
        f"\nM = {system_matrix.__name__}(nx, ny, d / geometry.pixel_size, geometry.size)"
        f"\nown = {reconstruct.__name__}(M, geometry, sinogram, {p}, {level / 100})"
    )
    return Comparison(
        own | {"ct.admm_lp": theirs},
        60,
        window=measured_window("walnut"),
        metrics=held_out(scan, used),
        curve="held out",
        note=f"Reduced to {scan.geometry.size}². Only the last image is the package's. {credit}",
        data_code=code,
        calls={name: f"own[{name!r}]" for name in own},
    )
