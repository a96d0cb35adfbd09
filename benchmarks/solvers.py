"""The papers' solvers beside ASTRA's CPU code."""

from collections.abc import Callable, Iterator
from functools import partial

import ctlab as ct
from ctlab.papers import admm_lp, sart_tvm, sc_osem

from ._astra import astra_operator, astra_sart
from .harness import Row, bound, slow_down, speed_up


def _ten(steps: Iterator[object]) -> None:
    for _ in range(10):
        next(steps)


def _ray_box(weights: str) -> Callable[[], object]:
    scan = sart_tvm.geometry()
    A, y = ct.Projector(scan, weights), sart_tvm.data(scan)[1]
    return lambda: ct.solve(ct.sart_tvm(A, y), sart_tvm.SWEEPS, progress=False)


def measure() -> Iterator[Row]:
    A = ct.Projector(sc_osem.geometry())
    y, astra = sc_osem.data(A, "ideal")[1], astra_operator(A.geometry)
    name, sweeps = "ten SART sweeps, 256², 36 views: vs ASTRA's SART", partial(_ten, ct.sart(A, y))
    yield speed_up(name, sweeps, lambda: astra_sart(astra, y, 10), bound(10, 7, 4), repeats=21)
    bilinear = ct.sart(ct.Projector(A.geometry, "bilinear"), y)
    yield slow_down("  the same", partial(_ten, bilinear), sweeps)
    yield slow_down("the Ray-Box paper's six sweeps", *map(_ray_box, ("bilinear", "exact")))
    for method, least in (("MF", bound(3, 6.1, 3)), ("TVM", bound(4, 4, 1.5))):
        yield speed_up(
            f"50 sweeps of {method}-OSEM: vs 50 of ASTRA's plain SART",
            lambda m=method: ct.solve(
                ct.sc_osem(A, y, smoothing=sc_osem.METHODS[m]), 50, progress=False
            ),
            lambda: astra_sart(astra, y, 50),
            least,
        )

    B, truth, data = admm_lp.data("clean")
    fan = astra_operator(B.geometry)
    yield speed_up(
        "100 iterations of ADMM-Lp: vs 500 ASTRA projection pairs",
        lambda: ct.solve(ct.admm_lp(B, data), 100, progress=False),
        lambda: [fan.BP(fan.FP(truth)) for _ in range(500)],
        bound(10, 9.7, 5),
    )
