"""The papers' solvers beside ASTRA's CPU code."""

from collections.abc import Iterator

import ctlab as ct
from ctlab.papers import admm_lp, sc_osem

from ._astra import astra_operator, astra_sart
from .harness import Row, speed_up


def measure() -> Iterator[Row]:
    A = ct.Projector(sc_osem.geometry())
    y, astra = sc_osem.data(A, "ideal")[1], astra_operator(A.geometry)
    steps = ct.sart(A, y)
    name = "a SART sweep, 256², 36 views: vs ASTRA's SART"
    yield speed_up(
        name, lambda: [next(steps) for _ in range(10)], lambda: astra_sart(astra, y, 10), 4
    )
    for method, bound in (("MF", 3), ("TVM", 1.5)):
        yield speed_up(
            f"50 sweeps of {method}-OSEM: vs 50 of ASTRA's plain SART",
            lambda m=method: ct.solve(
                ct.sc_osem(A, y, smoothing=sc_osem.METHODS[m]), 50, progress=False
            ),
            lambda: astra_sart(astra, y, 50),
            bound,
            repeats=3,
        )

    B, truth, data = admm_lp.data("clean")
    fan = astra_operator(B.geometry)
    yield speed_up(
        "100 iterations of ADMM-Lp: vs 500 ASTRA projection pairs",
        lambda: ct.solve(ct.admm_lp(B, data), 100, progress=False),
        lambda: [fan.BP(fan.FP(truth)) for _ in range(500)],
        5,
        repeats=3,
    )
