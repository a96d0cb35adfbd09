"""Lesson 2: the time that one ray takes, by testing every pixel and by walking."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import ctlab as ct

from ..._support._clock import least_time
from .. import Curve, Frame, Panel, Plot, Points, controls
from ..views import BLUE, RED, Mark

_SIZES = (32, 64, 128, 256, 512, 1024)


def panel() -> Panel:
    largest = controls.slider("largest grid", _SIZES[1:], 256, "²")
    return Panel(_experiment, {"largest": largest}, draw=_draw)


def _experiment(largest: int) -> Iterator[dict[str, Any]]:
    """Microseconds for one ray. It yields the times so far before each grid, and at the end."""
    sizes = [size for size in _SIZES if size <= largest]
    slow: list[float] = []
    fast: list[float] = []
    for size in sizes:
        yield {"sizes": sizes, "slow": slow.copy(), "fast": fast.copy()}
        few, many = _rays(size, max(4, 2**20 // size**2)), _rays(size, 2**19 // size)
        image = np.ones((size, size), np.float32)
        slow.append(1e6 * least_time(partial(ct.slab_project, few, image)) / few.detectors)
        fast.append(1e6 * least_time(ct.Projector(many)._count_weights) / many.detectors)
    yield {"sizes": sizes, "slow": slow, "fast": fast}


def _rays(size: int, count: int) -> ct.ParallelBeam:
    """One view, so that both methods run on one thread."""
    return ct.ParallelBeam(
        size=size, angles_deg=np.array([30]), detectors=count, detector_pitch=size / count
    )


def _draw(result: dict[str, Any]) -> Frame:
    sizes, slow, fast = result["sizes"], result["slow"], result["fast"]
    done = sizes[: len(slow)]
    marks: list[Mark] = []
    for name, times, colour in (("test every pixel", slow, RED), ("walk the ray", fast, BLUE)):
        marks += [Curve(done, times, name, colour), Points(done, times, colour=colour)]
    plot = Plot(
        "Time for one ray, on this machine",
        marks,
        xlabel="pixels along a side",
        ylabel="microseconds",
        xlim=(26, 1.2 * sizes[-1]),
        ylim=(0.01, 1e4),
        logx=True,
        logy=True,
        xticks={size: str(size) for size in sizes},
        span=3,
    )
    note = ""
    if done:
        note = (
            f"At {done[-1]}², walking is {slow[-1] / fast[-1]:.0f} times as fast. "
            "Both are plain loops here; the package's own walk is tuned further."
        )
    return Frame([plot], note, progress=len(done) / len(sizes))
