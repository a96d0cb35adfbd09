"""Gridding beside FBP and FINUFFT, and a beamline's scan through ``ctlab reconstruct``."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import finufft
import h5py
import numpy as np
from scipy import fft

import ctlab as ct
from ctlab._support._arrays import Image, Sinogram
from ctlab.analytic.gridding import _gains, _length

from .harness import Row, speed_up, threads

# A child's peak memory would count that of the process which started it, so it tells its own.
_COMMAND = """
import re, sys
from pathlib import Path
from ctlab.cli import main
assert not main(sys.argv[1:])
print(re.search(r"VmHWM:\\s*(\\d+)", Path("/proc/self/status").read_text())[1])
"""


def _scan(size: int, views: int) -> ct.ParallelBeam:
    return ct.ParallelBeam(size=size, detectors=size, angles_deg=np.arange(views) * 180 / views)


def _by_finufft(g: ct.ParallelBeam) -> Callable[[Sinogram], Image]:
    """The same sum of waves. Its plan, its sorted points and their factors are made beforehand."""
    length = fft.next_fast_len(_length(g, 0), real=True)
    gains, (cos, sin) = _gains(length, "ramp", 1), g._view_directions().T[:, :, None]
    omega = np.arange(len(gains)) / length
    down, across = -omega * sin, omega * cos
    turns = (down + across) / 2 - omega * g.detector_positions[0]
    factors = (gains * np.pi / g.views * np.exp(2j * np.pi * turns)).astype(np.complex64)
    plan = finufft.Plan(1, g.image_shape, eps=1e-3, isign=1, dtype="complex64", nthreads=threads())
    plan.setpts(*((2 * np.pi * each).astype(np.float32).ravel() for each in (down, across)))

    def reconstruct(y: Sinogram) -> Image:
        spectra = fft.fft(y, length, workers=threads())[:, : len(gains)]
        return plan.execute((spectra * factors).ravel()).real

    return reconstruct


def _worst_error(g: ct.ParallelBeam) -> float:
    """Gridding's RMSE over FBP's, on two heads, with and without noise, by two filters."""
    ratios = []
    for phantom in (ct.shepp_logan(), ct.random_phantom(7)):
        truth, clean = phantom.rasterize(g, 4), phantom.project(g)
        for y in (clean, ct.gaussian_noise(clean, 0.02 * clean.max())):
            for filter in ("ramp", "hann"):
                ours, fbps = (ct.rmse(f(g, y, filter), truth) for f in (ct.gridding, ct.fbp))
                ratios.append(ours / fbps)
    return max(ratios)


def _whole_scan(folder: Path, g: ct.ParallelBeam, rows: int) -> tuple[float, float]:
    """Seconds and peak bytes, from raw counts in a Data Exchange file to a TIFF stack."""
    y, random = ct.shepp_logan().project(g), np.random.default_rng(0)
    depth = np.linspace(0.6, 1.4, rows, dtype=np.float32)[:, None] / y.max()
    with h5py.File(folder / "scan.h5", "w") as file:
        data = file.create_dataset("exchange/data", (g.views, rows, g.detectors), np.uint16)
        for view, line in enumerate(y):
            data[view] = 2e4 * np.exp(-depth * line) + random.normal(0, 100, data.shape[1:])
        file["exchange/data_white"] = np.full((10, rows, g.detectors), 2e4, np.uint16)
        file["exchange/theta"] = g.angles_deg
    words = "reconstruct scan.h5 --row all --method gridding --roll-deg 0 --out x.tif --overwrite"
    start = time.perf_counter()
    said = subprocess.check_output([sys.executable, "-c", _COMMAND, *words.split()], cwd=folder)
    return time.perf_counter() - start, 1024 * int(said.split()[-1])


def measure() -> Iterator[Row]:
    for size, views, least, repeats in ((512, 720, 5, 21), (2048, 1500, 10, 3)):
        g = _scan(size, views)
        y, truth = ct.shepp_logan().project(g), ct.shepp_logan().rasterize(g, 2)
        ours, theirs = partial(ct.gridding, g, y), partial(_by_finufft(g), y)
        name = f"gridding, {size}², {views} views: vs fbp"
        yield speed_up(name, ours, partial(ct.fbp, g, y), least, repeats)
        yield speed_up("  vs FINUFFT", ours, theirs, None, 9)
        for rival, image in (("fbp", ct.fbp(g, y)), ("FINUFFT", theirs())):
            ratio = ct.rmse(ours(), truth) / ct.rmse(image, truth)
            yield Row(f"  RMSE over {rival}'s", ratio, "×", at_most=1.1)

    usual, uneven = _scan(256, 400), np.random.default_rng(0).uniform(0, 180, 400)
    scans = {
        "256², 400 views": usual,
        "an odd size": _scan(255, 400),
        "an offset detector": replace(usual, detectors=280, detector_offset=7.3),
        "uneven angles": replace(usual, angles_deg=uneven),
        "a full turn": replace(usual, angles_deg=np.arange(801) * 360 / 801),
    }
    for name, g in scans.items():
        most = 1.1 if g is usual else 1.15
        yield Row(f"worst RMSE over fbp's: {name}", _worst_error(g), "×", at_most=most)

    with tempfile.TemporaryDirectory() as folder:
        (short, little), (long, much) = (
            _whole_scan(Path(folder), _scan(2048, 1500), rows) for rows in (32, 128)
        )
    detail = f"{short:.1f} s for 32 rows, and {long:.1f} s for 128"
    yield Row(
        "--row all, 2048², 1500 views: a further slice", (long - short) / 96, "s", detail=detail
    )
    detail = f"{little / 1e6:.0f} MB and {much / 1e6:.0f} MB"
    yield Row("  peak memory, 128 rows over 32", much / little, "×", at_most=1.1, detail=detail)
