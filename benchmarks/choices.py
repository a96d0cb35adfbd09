"""What the counts are worth as weights, and how well held-out views choose on a real scan."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

import ctlab as ct
from ctlab.solvers._validation import usual_values

from .harness import Row

_BETAS = 4e-4 * 1.25 ** np.arange(10)


def _chests() -> Iterator[tuple[str, ct.Projector, np.ndarray, np.ndarray]]:
    water = ct.physics.attenuation("water", 70)
    coarse, fine = (water * (1 + ct.datasets.patient(n).hounsfield / 1000) for n in (128, 512))
    mm = ct.datasets.patient(128).pixel_size
    g = ct.ParallelBeam(
        size=128, angles_deg=np.arange(180), detectors=183, pixel_size=mm, detector_pitch=mm
    )
    A = ct.Projector(g)
    yield "matrix data", A, A(coarse), coarse
    finer = replace(g, size=512, pixel_size=mm / 4)
    narrow = ct.Projector(replace(finer, detectors=4 * 183, detector_pitch=mm / 4))(fine)
    yield "512², four rays a bin", A, narrow.reshape(180, 183, 4).mean(axis=2), coarse
    yield "512², one ray a bin", A, ct.Projector(finer)(fine), coarse


def _weights() -> Iterator[Row]:
    per_hu = ct.physics.attenuation("water", 70) / 1000
    for name, A, clean, truth in _chests():
        y = ct.poisson_noise(clean, 3000)
        direct = ct.rmse(ct.fbp(A.geometry, y, "hann"), truth) / per_hu
        equal, counts = (
            min(
                ct.rmse(ct.solve(ct.pwls(A, y, weights=w, beta=b), 40).image, truth) for b in _BETAS
            )
            / per_hu
            for w in (None, "counts")
        )
        for rival, error, bound in (("FBP's", direct, 70), ("equal weights'", equal, 90)):
            title, detail = f"PWLS, {name}: error / {rival}", f"{counts:.1f} and {error:.1f} HU"
            yield Row(title, 100 * counts / error, "%", at_most=bound, detail=detail)


def _walnut() -> Iterator[Row]:
    scan = ct.datasets.walnut()
    for first in (0, 2, 4):
        used = np.arange(120) % 6 == first
        A, y = ct.Projector(scan.geometry).select_views(used), scan.sinogram[used]
        best = ct.cross_validate(ct.admm_lp, A, y, 100, noise=usual_values("noise", y)).best
        image, rest = ct.solve(ct.admm_lp(A, y, **best), 100).image, scan.select_views(~used)
        error = 100 * ct.relative_error(ct.Projector(rest.geometry)(image), rest.sinogram)
        title = f"walnut, every sixth view from {first}: error on the other 100"
        yield Row(title, error, "%", at_most=4.2, detail=str(best))


def measure() -> Iterator[Row]:
    ct.datasets.fetch("chest")  # no stand-in will do
    yield from _weights()
    yield from _walnut()
