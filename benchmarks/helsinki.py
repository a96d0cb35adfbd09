"""The Helsinki challenge: the scores and times of `reconstruct`, and what each idea is worth.

The teaching discs chose the settings. The test discs only report on them.
"""

import contextlib
import time
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any
from unittest.mock import patch

import numpy as np

import ctlab as ct
from ctlab import helsinki
from ctlab.helsinki import method
from ctlab.priors import gradient, gradient_transpose
from ctlab.solvers import chambolle_pock

from .harness import Row

_ARCS = range(90, 29, -10)
_PROTOTYPE = 0.99, 0.97, 0.97, 0.97, 0.95, 0.88, 0.74  # an outside one's MCC on the test discs
# Where each cut begins. Half are of tb, the only teaching disc that is as crowded as a late level.
_STARTS = {
    "ta": (10, 130, 250),
    "tb": (5, 40, 100, 125, 160, 245, 280, 320),
    "tc": (20, 70, 190, 310),
    "td": (100,),
}
_PIECES = {"hardening": False, "disc": False, "beta": 0, "drift": False, "pull": 0, "spread": 0}
_CONVEX = {"pull": 0, "spread": 0}

_load = cache(helsinki.load)


def _teaching(segment: Callable[[ct.Scan], np.ndarray], arc: int = 30) -> float:
    cuts = [helsinki.cut(_load(name), arc, start) for name in _STARTS for start in _STARTS[name]]
    return float(np.mean([ct.mcc(segment(scan), scan.truth) for scan in cuts]))


def _quickly(scan: ct.Scan, change: Any = None, **options: Any) -> np.ndarray:
    """At 128², and with a ``change`` to the code in force."""
    with change(scan) if change else contextlib.nullcontext():
        *_, image = helsinki.images(scan, size=128, **options)
    return image > 0.5


def _weighing(D: Any, Dt: Any) -> Any:
    return patch.multiple(chambolle_pock, gradient=D, gradient_transpose=Dt)


def _directional(weight: float, scan: ct.Scan) -> Any:
    """TV in which a step along the middle view's rays counts ``weight`` times as much."""
    middle = np.radians(scan.geometry.angles_deg[scan.geometry.views // 2])
    cos, sin = np.cos(middle), np.sin(middle)
    turn = np.array([[-sin, cos], [-weight * cos, -weight * sin]], np.float32)
    return _weighing(
        lambda x: np.tensordot(turn, gradient(x), 1),
        lambda z: gradient_transpose(np.tensordot(turn.T, z, 1)),
    )


def _reweighted(p: float, scan: ct.Scan) -> Any:
    """Lp, as TV whose weights follow the steps of the last 50 images or so."""
    sizes = np.zeros((128, 128), np.float32)

    def weights() -> np.ndarray:
        return (1 + sizes / 0.1) ** (p - 1)

    def D(x: np.ndarray) -> np.ndarray:
        sizes[:] += 0.02 * (np.hypot(*(steps := gradient(x))) - sizes)
        return weights() * steps

    return _weighing(D, lambda z: gradient_transpose(weights() * z))


def _solved_by(solver: Any, options: dict[str, float], scan: ct.Scan) -> Any:
    def in_its_place(A: Any, y: Any, bounds: Any, inner_steps: int, **_: Any) -> Any:
        steps = solver(A, y, bounds=bounds, scale=1, inner_steps=5, **options)
        return (image for k, image in enumerate(steps, 1) if k % (inner_steps // 5) == 0)

    return patch.object(method, "primal_dual", in_its_place)


def _ideas() -> Iterator[tuple[str, dict[str, Any]]]:
    for known, name in enumerate(["only the bounds 0 and 1", *(f"+ {k}" for k in _PIECES)]):
        yield name, dict(list(_PIECES.items())[known:])
    unsharpened = {"change": lambda _: patch.object(method, "_sharpened", lambda views: views)}
    yield "all, with no ramp", unsharpened | {"beta": 7e-5, "pull": 1.4e-4, "spread": 2.1e-4}
    for base, options in (("all", {}), ("up to drift", _CONVEX)):
        for weight in (0.3, 0.6):
            change = partial(_directional, weight)
            yield f"{base}, unseen edges weigh {weight}", options | {"change": change}
        for p in (0.5, 0.8):
            yield f"{base}, p = {p}", options | {"change": partial(_reweighted, p)}
    rivals = [
        *((ct.pwls, {"beta": beta}) for beta in (3e-4, 1e-3)),
        *((ct.split_bregman_lp, {"p": p, "mu": 2**11, "rho": 16}) for p in (1, 0.7)),
    ]
    for solver, options in rivals:
        change = partial(_solved_by, solver, options)
        yield f"up to drift, {solver.__name__} {options}", _CONVEX | {"change": change}


def measure() -> Iterator[Row]:
    helsinki.reconstruct(helsinki.simulated(arc=30))  # compiles
    for name, arc, least in zip(helsinki.TESTS, _ARCS, _PROTOTYPE, strict=True):
        scan, began = _load(name), time.perf_counter()
        found, seconds = helsinki.reconstruct(scan), time.perf_counter() - began
        none, fbp = (ct.mcc(f(scan), scan.truth) for f in (helsinki.no_holes, helsinki.by_fbp))
        detail = f"no holes {none:.3f}, FBP {fbp:.3f}"
        yield Row(
            f"test disc {name}, {arc}°", ct.mcc(found, scan.truth), "MCC", least, None, detail
        )
        yield Row(f"test disc {name}: time", seconds, "s", at_most=10)
    for arc in _ARCS:
        none, fbp = (_teaching(f, arc) for f in (helsinki.no_holes, helsinki.by_fbp))
        score, detail = _teaching(helsinki.reconstruct, arc), f"no holes {none:.3f}, FBP {fbp:.3f}"
        yield Row(f"teaching discs, {arc}°", score, "MCC", detail=detail)
    for name, options in _ideas():
        at_30, at_40 = (_teaching(partial(_quickly, **options), arc) for arc in (30, 40))
        yield Row(f"30°: {name}", at_30, "MCC", detail=f"{at_40:.3f} at 40°")
