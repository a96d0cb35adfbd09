"""What a dashboard costs its kernel: a frame, a change of padding, and the longest waits."""

import itertools
import time
from collections.abc import Iterator

import ipywidgets
import matplotlib
import matplotlib.pyplot as plt
import numpy as np
from IPython.core.pylabtools import print_figure

import ctlab as ct
from ctlab.papers import grangeat
from ctlab.ui import Curve, Frame, Panel, Picture, Plot, controls
from ctlab.ui.dashboards import few_views, padding, speckle

from .harness import Row, best_times


def _drawing() -> Row:
    """Three 256² images and a curve. ``print_figure`` is what the inline backend calls."""
    matplotlib.use("agg")
    geometry = ct.ParallelBeam(size=256, angles_deg=np.arange(0, 180, 3), detectors=367)
    y = ct.shepp_logan().project(geometry)
    images = [ct.fbp(geometry, ct.gaussian_noise(y, 0.5, seed=seed)) for seed in range(4)]

    def frame(k: int) -> Frame:
        pictures = [Picture(f"Image {i}", images[k + i], (0, 1)) for i in range(3)]
        curve = Curve(np.arange(256), images[k][128])
        return Frame([*pictures, Plot("Profile", [curve], xlabel="column", ylabel="value", span=3)])

    def figure(k: int) -> None:
        sheet, axes = plt.subplots(1, 4, figsize=(12, 3))
        for i in range(3):
            sheet.colorbar(axes[i].imshow(images[k + i], "gray", vmin=0, vmax=1))
            axes[i].set_title(f"Image {i}")
        axes[3].plot(images[k][128])
        axes[3].set(title="Profile", xlabel="column", ylabel="value")
        print_figure(sheet)
        plt.close(sheet)

    panel, slider = Panel(frame, {"k": controls.slider("k", (0, 1), 0)}), ipywidgets.IntSlider()
    ipywidgets.interactive(figure, k=slider)
    ours, theirs = best_times(
        lambda: panel.set(k=1 - panel.values["k"]).wait(),
        lambda: setattr(slider, "value", 1 - slider.value),
        repeats=10,
    )
    detail = f"{ours * 1e3:.1f} ms against {theirs * 1e3:.0f} ms"
    return Row(
        "drawing a frame, as a share of interact and pyplot", ours / theirs, "", None, 0.1, detail
    )


def measure() -> Iterator[Row]:
    yield _drawing()

    panel, modes = padding.panel(), itertools.cycle(["angle", "radius", "distance", "zero"])
    panel.wait()
    geometry = grangeat.with_cone(128, 128)
    g = ct.shepp_logan_3d().project(geometry)
    change, whole = best_times(
        lambda: panel.set(padding=next(modes)).wait(),
        lambda: ct.grangeat(geometry, g, progress=False),
    )
    detail = f"{change * 1e3:.0f} ms against {whole * 1e3:.0f} ms"
    yield Row(
        "a change of padding, as a share of a reconstruction", change / whole, "", None, 0.1, detail
    )

    for name, make in (
        ("map of views and p", few_views.panel),
        ("walnut", lambda: speckle.panel().set(walnut=True)),
    ):
        start = time.perf_counter()
        make().wait()
        yield Row(f"lesson 6, the {name}: time to finish", time.perf_counter() - start, "s")
