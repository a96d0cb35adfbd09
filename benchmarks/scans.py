"""The check of data against geometry: how long it takes, and how often it is right."""

import warnings
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

import ctlab as ct
from ctlab.io._checking._consistency import doubts_about

from .harness import Row, best_times

_OBJECTS = 30


def _fan(bins: int, views: int) -> ct.FanBeam:
    grid = {"size": 64, "pixel_size": 0.8 * bins / 64, "detectors": bins, "detector_pitch": 2}
    angles = np.arange(views) * 360 / views
    return ct.FanBeam(**grid, angles_deg=angles, source_origin=2 * bins, source_detector=4 * bins)


def _said(geometry: Any, y: np.ndarray, **changes: Any) -> dict[str, dict[str, Any]]:
    """The cure of each warning, by its code."""
    names = ("angles_deg", "detector_pitch", "source_origin", "source_detector")
    options = {name: getattr(geometry, name, None) for name in names} | changes
    with warnings.catch_warnings(action="ignore"):
        scan = ct.load_scan(ct.io.RawScan(y, kind="line_integrals", ordered=True), **options)
    return {line.code: line.cure for line in scan.report if line.severity == "warning"}


def _restores_the_angles(geometry: Any, y: np.ndarray) -> bool:
    """Whether, given half of each angle, its cure has the true ones."""
    cure = _said(geometry, y, angles_deg=geometry.angles_deg / 2).get("wrong-arc")
    return cure is not None and np.allclose(cure["angles_deg"], geometry.angles_deg, atol=2.01)


def _trials(seed: int) -> Iterator[tuple[str, bool]]:
    """A random body with inserts, scanned soundly in several ways and then with each mistake."""
    random = np.random.default_rng(seed)
    inserts = [
        ct.Ellipse(*random.uniform((0.3, 0.04, 0.04, -0.4, -0.4), (2, 0.2, 0.2, 0.4, 0.4)))
        for _ in range(random.integers(1, 7))
    ]
    body = ct.Phantom([ct.Ellipse(*random.uniform((0.1, 0.5, 0.5), (1, 0.8, 0.8))), *inserts])
    fan = _fan(bins := int(random.choice([100, 128, 256, 400])), 180)
    grid = {"size": 64, "pixel_size": fan.pixel_size, "detectors": bins}
    parallel = ct.ParallelBeam(**grid, angles_deg=np.arange(180))
    turn = replace(parallel, angles_deg=fan.angles_deg)

    def scanned(geometry: Any, photons: float = 1e4) -> tuple[Any, np.ndarray]:
        y = body.project(geometry)
        return geometry, ct.poisson_noise(1.5 * y / y.max(), photons, seed=seed)

    for g in (fan, parallel):
        yield "quiet at 100 photons a ray", not _said(*scanned(g, 100))
        yield "quiet from 12 views", not _said(*scanned(g.select_views(np.s_[::15])))
        yield "quiet on a third of the arc", not _said(*scanned(g.select_views(np.s_[:60])))
        y = scanned(g)[1]
        yield (
            "names views sorted as text",
            "out-of-order" in _said(g, y[np.argsort(g.angles_deg.astype(str))]),
        )
        yield "names doubled angles", "wrong-arc" in _said(g, y, angles_deg=2 * g.angles_deg)
        yield "names an axis 3 columns off", "wrong-axis" in _said(g, y, axis=bins / 2 + 2.5)
        yield "names truncation", "truncated" in _said(*scanned(replace(g, detectors=bins // 3)))
    y = scanned(fan)[1]
    yield (
        "names the direction of turn",
        "wrong-direction" in _said(fan, y, angles_deg=-fan.angles_deg),
    )
    yield "names a fan taken for parallel rays", "fan" in _said(turn, y)
    for g in (fan, turn):
        yield "names a full turn called half", _restores_the_angles(*scanned(g))
    yield "names half a turn called a quarter", _restores_the_angles(*scanned(parallel))


def measure() -> Iterator[Row]:
    for bins, views in ((128, 180), (2048, 1800), (8192, 4000)):
        g = _fan(bins, views)
        sound = ct.Scan(g, ct.gaussian_noise(ct.shepp_logan().project(g) / bins, 0.001))
        wrong = replace(sound, geometry=replace(g, angles_deg=-g.angles_deg))
        hopeless = replace(sound, sinogram=sound.sinogram**4)
        tasks = (partial(doubts_about, scan, None, None) for scan in (sound, wrong, hopeless))
        *others, longest = best_times(*tasks, repeats=3)
        detail = "{:.2f} s if it is sound, {:.2f} s if it turned the other way".format(*others)
        name = f"checking a fan scan that no suspect explains, {views} × {bins}"
        yield Row(name, longest, "s", at_most=1.5, detail=detail)

    right, tried = Counter[str](), Counter[str]()
    for seed in range(_OBJECTS):
        for name, outcome in _trials(seed):
            right[name] += outcome
            tried[name] += 1
    for name, count in tried.items():
        yield Row(name, 100 * right[name] / count, "%", detail=f"{right[name]} of {count}")
