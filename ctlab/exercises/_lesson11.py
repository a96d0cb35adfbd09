"""A beam of many energies, and the band that it draws between bones."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from .. import physics
from .._support._arrays import Array, Image, Sinogram
from ..analytic import fbp
from ..geometry import ParallelBeam
from ..metrics import rmse
from ..phantoms import Ellipse, Phantom
from ..projection import Projector
from ._cases import Random, near
from ._exercise import Case, Exercise, Outcome
from ._results import unusable

_PASS = 30  # percent of the error that the water correction leaves
_BONES = {  # by kVp
    80: [Ellipse(1, 0.15, 0.15, x, 0) for x in (-0.4, 0.4)],
    120: [Ellipse(1, 0.1, 0.2, -0.3, 0.3), Ellipse(1, 0.2, 0.12, 0.2, -0.4)],
}


def _slabs(random: Random) -> Iterator[tuple[Array, Array, float]]:
    yield np.array([0.5, 0.5]), np.array([0.04, 0.02]), 100.0
    for energies, mm in ((1, 50.0), (3, 0.0), (20, 250.0)):
        weights = random.random(energies)
        yield weights / weights.sum(), random.uniform(0.01, 0.06, energies), mm


def _limb(random: Random, kvp: int, size: int = 96) -> tuple[Case, dict[str, Image]]:
    """A, y and the beam; and the materials. The bones are a little away from the usual ones."""
    lengths = {"pixel_size": 192 / size, "detector_pitch": 192 / size}
    angles = np.linspace(0, 180, size * 5 // 4, endpoint=False)
    g = ParallelBeam(size=size, angles_deg=angles, detectors=size, **lengths)
    bones = [
        replace(bone, **{length: near(random, getattr(bone, length)) for length in "abxy"})
        for bone in _BONES[kvp]
    ]
    water, bone = (Phantom(part).rasterize(g, 4) for part in ([Ellipse(1, 0.9, 0.8)], bones))
    A, materials, beam = Projector(g), {"water": water - bone, "bone": bone}, physics.spectrum(kvp)
    return (A, physics.scan(A, materials, beam), beam), materials


def _is_a_sinogram(result: Any, A: Projector, y: Sinogram, beam: physics.Spectrum) -> str | None:
    complaint = unusable(result, y.shape)
    return complaint and f"{complaint} Return a sinogram."


def _against_water(correction: Callable[..., Any], random: Random) -> Outcome:
    """Each image's error is taken against the image from one energy."""
    left = {}
    for kvp in _BONES:
        (A, y, beam), materials = _limb(random, kvp)
        if complaint := _is_a_sinogram(result := correction(A, y, beam), A, y, beam):
            return False, complaint
        ideal = fbp(A.geometry, physics.scan(A, materials, physics.Spectrum([70], [1])))
        sinograms = result, physics.water_correction(y, beam)
        yours, usual = (rmse(fbp(A.geometry, s, extend=False), ideal) for s in sinograms)
        left[kvp] = 100 * yours / usual
    kvp = max(left, key=lambda kvp: left[kvp])
    words = (
        f"It leaves up to {left[kvp]:.0f} % of the water correction's error, at {kvp} kVp, and it "
        f"passes at {_PASS} %. Your score is the share that it removes, {100 - left[kvp]:.0f} %."
    )
    return left[kvp] <= _PASS, words, 100 - left[kvp]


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
        forbids=[physics.beam],
    ),
    Exercise(
        "my_correction",
        lambda random: [_limb(random, 80, size=32)[0]],
        _corrected,
        judge=_is_a_sinogram,
        trial=_against_water,
    ),
]
