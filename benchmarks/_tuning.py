"""The search behind ``ctlab.papers.admm_lp.TUNED``: ``python -m benchmarks._tuning [CASE]``."""

import itertools
import sys

import ctlab as ct
from ctlab.papers import admm_lp as paper

_DESCENT = {"relaxation": [0.25, 0.5, 1.0, 1.5], "alpha": [0.05, 0.1, 0.2, 0.4, 0.8]}
_PENALTIES = {"mu": [2.0**k for k in range(11, 16)], "rho": [2.0**k for k in (5, 6, 7, 9)]}
GRIDS = {"TV-POCS": _DESCENT, "ART-Lp": _DESCENT, "SB-Lp": _PENALTIES, paper.OURS: _PENALTIES}

if __name__ == "__main__":
    for case in sys.argv[1:] or paper.ITERATIONS:
        A, truth, y = paper.data(case)
        for method, grid in GRIDS.items():
            points = [dict(zip(grid, v, strict=True)) for v in itertools.product(*grid.values())]
            runs = (paper.start(method, case, A, y, **point) for point in points)
            images = (ct.solve(run, paper.ITERATIONS[case], progress=False).image for run in runs)
            errors = [ct.rmse(image, truth) for image in images]
            print(case, method, points[errors.index(min(errors))], f"{min(errors):.5f}", flush=True)
