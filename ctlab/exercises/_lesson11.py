"""A beam of many energies, and the band that it draws between bones."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .. import physics
from .._support._arrays import Array, Image, Sinogram
from ..analytic import fbp
from ..geometry import ParallelBeam
from ..metrics import rmse
from ..phantoms import Ellipse, Phantom
from ..projection import Projector
from ._cases import noise
from ._exercise import Exercise
from ._results import unusable

_PASS = 0.3  # of the error that the water correction leaves
_BONES = {  # by kVp
    80: [Ellipse(1, 0.15, 0.15, x, 0) for x in (-0.4, 0.4)],
    120: [Ellipse(1, 0.1, 0.2, -0.3, 0.3), Ellipse(1, 0.2, 0.12, 0.2, -0.4)],
}


def _slabs() -> Iterator[tuple[Array, Array, float]]:
    yield np.array([0.5, 0.5]), np.array([0.04, 0.02]), 100.0
    for energies, mm in ((1, 50.0), (3, 0.0), (20, 250.0)):
        weights = noise(energies)
        yield weights / weights.sum(), 0.01 + 0.05 * noise(energies, seed=1), mm


def _limb(kvp: int) -> tuple[Projector, dict[str, Image]]:
    lengths = {"pixel_size": 2.0, "detector_pitch": 2.0}
    g = ParallelBeam(size=96, angles_deg=np.arange(0, 180, 1.5), detectors=96, **lengths)
    water, bone = (Phantom(part).rasterize(g, 4) for part in ([Ellipse(1, 0.9, 0.8)], _BONES[kvp]))
    return Projector(g), {"water": water - bone, "bone": bone}


def _scans() -> Iterator[tuple[Projector, Sinogram, physics.Spectrum]]:
    for kvp in _BONES:
        (A, materials), beam = _limb(kvp), physics.spectrum(kvp)
        yield A, physics.scan(A, materials, beam), beam


def _share_left(result: Any, A: Projector, y: Sinogram, beam: physics.Spectrum) -> float:
    """Its image's error against that from one energy, over the water correction's."""
    materials = _limb(round(beam.energies_kev[-1], -1))[1]
    ideal = fbp(A.geometry, physics.scan(A, materials, physics.Spectrum([70], [1])))
    images = (fbp(A.geometry, s, extend=False) for s in (result, physics.water_correction(y, beam)))
    theirs, usual = (rmse(image, ideal) for image in images)
    return theirs / usual


def _beats_water(result: Any, A: Projector, y: Sinogram, beam: physics.Spectrum) -> str | None:
    if complaint := unusable(result, y.shape):
        return f"{complaint} Return a sinogram."
    if (left := _share_left(result, A, y, beam)) > _PASS:
        return (
            f"At {round(beam.energies_kev[-1], -1):.0f} kVp it leaves {100 * left:.0f} % of the "
            f"water correction's error, and it passes at {100 * _PASS:.0f} %."
        )
    return None


def _score(answer: Any) -> tuple[bool, str]:
    left = max(_share_left(answer(*case), *case) for case in _scans())
    return left <= _PASS, f"It leaves at most {100 * left:.0f} % of the water correction's error."


def _corrected(A: Projector, y: Sinogram, beam: physics.Spectrum) -> Sinogram:
    measured = sinogram = physics.water_correction(y, beam)
    for _ in range(3):
        guess = physics.tissue_shares(physics.hounsfield(fbp(A.geometry, sinogram)))
        hardened = physics.water_correction(physics.scan(A, guess, beam), beam)
        sinogram = measured - hardened + physics.scan(A, guess, physics.Spectrum([70], [1]))
    return sinogram


EXERCISES = [
    Exercise(
        "measured_value",
        _slabs,
        lambda weights, mu, mm: -np.log(np.sum(weights * np.exp(-mu * mm))),
        {
            "That averages μ, and such a beam never hardens. The detector adds up photons.": (
                lambda weights, mu, mm: np.sum(weights * mu) * mm
            ),
            "That is I/I₀. Take minus its logarithm.": lambda weights, mu, mm: np.sum(
                weights * np.exp(-mu * mm)
            ),
            "Each energy counts by its weight.": lambda weights, mu, mm: (
                -np.log(np.mean(np.exp(-mu * mm)))
            ),
        },
    ),
    Exercise("my_correction", _scans, _corrected, judge=_beats_water, trial=_score),
]
