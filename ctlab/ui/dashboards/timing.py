"""Lesson 2: the time that one ray takes, by testing every pixel and by walking."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ... import ParallelBeam, Projector, slab_project
from ..._support._clock import least_time
from .. import Curve, Frame, Panel, Plot, Points, controls
from ..views import BLUE, RED, Mark

_SIZES = (32, 64, 128, 256, 512, 1024)


def panel() -> Panel:
    return Panel(_run, {"largest": controls.slider("largest grid", _SIZES[1:], 256, "²")})


def _run(largest: int) -> Iterator[Frame]:
    sizes = [size for size in _SIZES if size <= largest]
    slow: list[float] = []
    fast: list[float] = []
    for size in [*sizes, 0]:
        marks: list[Mark] = []
        for name, times, colour in (("test every pixel", slow, RED), ("walk the ray", fast, BLUE)):
            done = sizes[: len(times)]
            marks += [Curve(done, times, name, colour), Points(done, times, colour=colour)]
        ticks = {float(n): str(n) for n in sizes}
        plot = Plot(
            "Time for one ray, on this machine",
            marks,
            xlabel="pixels along a side",
            ylabel="microseconds",
            xlim=(26, 1.2 * largest),
            ylim=(0.01, 1e4),
            logx=True,
            logy=True,
            xticks=ticks,
            span=3,
        )
        note = (
            f"At {sizes[len(slow) - 1]}², walking is {slow[-1] / fast[-1]:.0f} times as fast. "
            "Both are plain loops here; the package's own walk is tuned further."
            if slow
            else ""
        )
        yield Frame([plot], note, progress=len(slow) / len(sizes))
        if size:
            few, many = (_rays(size, count) for count in (max(4, 2**20 // size**2), 2**19 // size))
            image = np.ones((size, size), np.float32)
            slow.append(1e6 * least_time(partial(slab_project, few, image)) / few.detectors)
            fast.append(1e6 * least_time(Projector(many)._count_weights) / many.detectors)


def _rays(size: int, count: int) -> ParallelBeam:
    """One view, so that both methods run on one thread."""
    return ParallelBeam(
        size=size, angles_deg=np.array([30]), detectors=count, detector_pitch=size / count
    )
