"""The projector beside ASTRA's CPU one, FBP beside scikit-image's, and how both grow."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from skimage.transform import iradon

import ctlab as ct
from ctlab._support._arrays import Image
from ctlab.geometry import PlanarGeometry

from ._astra import astra_operator
from .harness import Row, best_times, bound, peak_bytes, slow_down, speed_up


def _scans(size: int, views: int) -> dict[str, PlanarGeometry]:
    turns = np.sort(np.random.default_rng(0).random(views))
    shared = {"size": size, "detectors": size}
    distances = {"source_origin": 2 * size, "source_detector": 4 * size, "detector_pitch": 2}
    return {
        "parallel": ct.ParallelBeam(**shared, angles_deg=180 * turns),
        "fan": ct.FanBeam(**shared, **distances, angles_deg=360 * turns),
    }


def _there_and_back(forward: Any, back: Any, image: Image) -> Image:
    return back(forward(image))


def measure() -> Iterator[Row]:
    for kind, geometry in _scans(512, 360).items():
        A, astra = ct.Projector(geometry), astra_operator(geometry)
        image = ct.shepp_logan().rasterize(geometry)
        ours = partial(_there_and_back, A, A.T, image)
        theirs = partial(_there_and_back, astra.FP, astra.BP, image)
        name = f"A and A.T, {kind}, 512², 360 irregular views: vs ASTRA"
        yield speed_up(name, ours, theirs, bound(12, 15.5, 8), repeats=9)
        B = ct.Projector(geometry, "bilinear")
        yield slow_down("  the same", partial(_there_and_back, B, B.T, image), ours)
        held = peak_bytes(ours) / (image.nbytes + A(image).nbytes)
        yield Row("  peak memory, in units of one image plus one sinogram", held, "", at_most=4)

    geometry = _scans(512, 360)["parallel"]
    sinogram = ct.shepp_logan().project(geometry)
    theirs = partial(iradon, sinogram.T, geometry.angles_deg, 512, circle=False)
    yield speed_up(
        "FBP, 512², 360 views: vs iradon", partial(ct.fbp, geometry, sinogram), theirs, 10
    )
    yield from _growth()


def _growth() -> Iterator[Row]:
    """Ten times the pixels and ten times the rays: √10³ = 32 times the arithmetic."""
    tasks: dict[str, list[Any]] = {"A and A.T": [], "FBP": [], "5 SART sweeps": []}
    for size, views in ((256, 180), (810, 569)):
        geometry = _scans(size, views)["fan"]
        A, image = ct.Projector(geometry), ct.shepp_logan().rasterize(geometry)
        y = A(image)
        tasks["A and A.T"].append(partial(_there_and_back, A, A.T, image))
        tasks["FBP"].append(partial(ct.fbp, geometry, y))
        tasks["5 SART sweeps"].append(lambda A=A, y=y: ct.solve(ct.sart(A, y), 5, progress=False))
    for name, (usual, large) in tasks.items():
        short, long = best_times(usual, large, repeats=3)
        detail = f"{short * 1e3:,.1f} ms to {long * 1e3:,.0f} ms"
        yield Row(f"{name}, 10× the pixels and rays: time grows", long / short, "×", detail=detail)
        little, much = peak_bytes(usual), peak_bytes(large)
        detail = f"{little / 1e6:.1f} MB to {much / 1e6:.1f} MB"
        yield Row("  memory grows", much / little, "×", detail=detail)
