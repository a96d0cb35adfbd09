"""FDK and Grangeat's method beside RTK's CPU FDK, and the Grangeat paper's full size."""

import subprocess
import sys
from collections.abc import Iterator

import numpy as np

import ctlab as ct
from ctlab.papers import grangeat as paper

from . import _rtk
from .harness import Row, best_times

_FULL_SIZE = """
import time, ctlab as ct
from ctlab.papers import grangeat as paper
geometry = paper.geometry(256)
projections = ct.shepp_logan_3d().project(geometry)
start = time.perf_counter()
ct.grangeat(geometry, projections, progress=False)
peak = next(line for line in open("/proc/self/status") if line.startswith("VmHWM"))
print(time.perf_counter() - start, peak.split()[1])
"""


def measure() -> Iterator[Row]:
    geometry = paper.geometry(128, views=360)
    g = ct.shepp_logan_3d().project(geometry)
    x = geometry.pixel_positions
    inside = np.hypot(x, x[:, None]) <= geometry.width / 2  # RTK leaves the corners unfinished
    error = ct.relative_error(*(f(geometry, g)[:, inside] for f in (ct.fdk, _rtk.fdk)))
    yield Row("fdk, 128³, 360 views of 336 × 256: difference from RTK", 100 * error, "%", at_most=1)

    ct.grangeat(geometry, g, progress=False)
    *ours, theirs = best_times(
        lambda: ct.fdk(geometry, g, progress=False),
        lambda: ct.grangeat(geometry, g, progress=False),
        lambda: _rtk.fdk(geometry, g),
        repeats=3,
    )
    for name, seconds, bound in zip(("fdk", "grangeat"), ours, (8, 5), strict=True):
        detail = f"{seconds:.2f} s against {theirs:.2f} s"
        yield Row(
            f"{name}, the same views: vs RTK's FDK", theirs / seconds, "×", bound, None, detail
        )

    seconds, kilobytes = subprocess.check_output([sys.executable, "-c", _FULL_SIZE]).split()
    yield Row("grangeat at Table 1's size, 256³: time", float(seconds), "s")
    yield Row("  peak memory, projections included", int(kilobytes) * 1024e-9, "GB", at_most=2)
