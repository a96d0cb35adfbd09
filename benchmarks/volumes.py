"""The projectors of volumes beside RTK's, SART's memory, and what a prior makes of the shadow."""

import subprocess
import sys
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

import ctlab as ct
from ctlab.papers import grangeat as paper

from .harness import Row, speed_up

# The process's own growth, so that what compiled code allocates counts too.
_SART = """
import time, ctlab as ct
from ctlab.papers.grangeat import with_cone
def kilobytes(name):
    return int(next(s for s in open("/proc/self/status") if s.startswith(name)).split()[1])
for size in (8, 256):
    before, geometry = kilobytes("VmRSS"), with_cone(size, {views})
    y = ct.Phantom3D([ct.Ellipsoid(1, 0.7, 0.7, {height})]).project(geometry)
    result = ct.solve(ct.sart(ct.Projector(geometry), y), 3)
held = 1024 * (kilobytes("VmHWM") - before) / (y.nbytes + result.image.nbytes)
print(held, result.history["seconds"][-1] - result.history["seconds"][-2])
"""


def _stack(count: int, radius: float, span: float, x: float = 0) -> ct.Phantom3D:
    pitch = span / count
    heights = (np.arange(count) - (count - 1) / 2) * pitch
    return ct.Phantom3D(ct.Ellipsoid(1, radius, radius, 0.3 * pitch, x, z=z) for z in heights)


def _against_rtk() -> Iterator[Row]:
    from . import _rtk

    detector = {"detectors": 256, "rows": 192, "detector_pitch": 3.2, "row_pitch": 4.2}
    g = replace(paper.geometry(128, views=30), **detector)
    A, x = ct.Projector(g), ct.shepp_logan_3d().rasterize(g)
    error = 100 * ct.relative_error(A(x), _rtk.project(g, x))
    yield Row("A, 128³, 30 views of 256 × 192: difference from RTK", error, "%", at_most=1)
    yield speed_up(
        "A and Aᵀ, the same: vs RTK's Joseph pair",
        lambda: A.T(A(x)),
        lambda: _rtk.back_project(g, _rtk.project(g, x)),
        at_least=8,
    )
    B, y = ct.Projector(g.as_vectors()), A(x)
    error = 100 * ct.relative_error(B(x), _rtk.project(g, x))
    yield Row("A of a VectorBeam, the same: difference from RTK", error, "%", at_most=0.01)
    yield speed_up("its A: vs RTK's", lambda: B(x), lambda: _rtk.project(g, x), at_least=1)
    yield speed_up("its Aᵀ: vs RTK's", lambda: B.T(y), lambda: _rtk.back_project(g, y), at_least=1)


def _memory() -> Iterator[Row]:
    for views, height in ((6, 0.7), (90, 0.7), (6, 3)):
        program = _SART.format(views=views, height=height)
        held, seconds = map(float, subprocess.check_output([sys.executable, "-c", program]).split())
        long = ", a long object" if height > 1 else ""
        name = f"SART at 256³, {views} views{long}: memory / the arrays'"
        yield Row(name, held, "×", at_most=4, detail=f"{seconds:.2f} s a sweep")


def _shadow() -> Iterator[Row]:
    stacks = {f"{n} discs": (64, ct.defrise(n)) for n in (3, 5, 7, 8, 9)}
    stacks |= {
        "6 wide discs": (64, _stack(6, 0.75, 1.3)),
        "7 off the axis": (64, _stack(7, 0.5, 1.5, 0.15)),
    }
    stacks |= {"9 discs, finer": (96, ct.defrise(9))}
    for name, (size, stack) in stacks.items():
        g = paper.with_cone(size, 90)
        y, truth = stack.project(g), stack.rasterize(g, 3)
        prior = ct.rmse(ct.solve(ct.sart_tvm(ct.Projector(g), y), 40, progress=False).image, truth)
        direct = ct.rmse(ct.fdk(g, y, progress=False), truth)
        name, detail = f"{name}, {size}³: sart_tvm's error / FDK's", f"{prior:.3f} and {direct:.3f}"
        yield Row(name, 100 * prior / direct, "%", at_most=45, detail=detail)


def measure() -> Iterator[Row]:
    yield from _shadow()
    yield from _memory()
    yield from _against_rtk()
