"""Two rods in a real slice, in a real beam: lesson 11's scan, and a harder test of SC-OSEM."""

from collections.abc import Sequence

import numpy as np

from .. import datasets, physics
from .._support._arrays import Image, Sinogram
from ..analytic import fbp
from ..geometry import ParallelBeam
from ..metrics import rmse
from ..phantoms import Ellipse, Phantom
from ..projection import Projector

SIZE, KVP, PHOTONS = 192, 120, 1e6
RADIUS, PLACES = 0.03, ((-0.14, -0.55), (0.12, -0.55))  # in shares of the image's half-width
_MARGIN = 0.025  # around a rod, where any method's blur would swamp the score


class Implanted:
    """``A``, the slice in HU without its rods (``truth``), and the rods' share of each pixel."""

    def __init__(self, views: int, places: Sequence[tuple[float, float]] = PLACES) -> None:
        self.truth, pixel, self.credit = datasets.patient(SIZE)
        lengths = {"pixel_size": pixel, "detector_pitch": pixel}
        angles = np.arange(views) * 180 / views
        g = ParallelBeam(size=SIZE, angles_deg=angles, detectors=SIZE + 16, **lengths)
        self.A, self.places = Projector(g), list(places)
        self.rods = np.minimum(self._discs(RADIUS, places, supersample=4), 1)
        self._scored = self._discs(RADIUS + _MARGIN, places) == 0

    def materials(self, metal: str = "iron") -> dict[str, Image]:
        """For `physics.scan`. The metal may be ``"none"``."""
        tissue = physics.tissue_shares(self.truth)
        if metal == "none":
            return tissue
        return {name: share * (1 - self.rods) for name, share in tissue.items()} | {
            metal: self.rods
        }

    def image(self, metal: str = "iron") -> Image:
        """The slice with its rods, per mm at 70 keV."""
        parts = [physics.attenuation(m, 70) * share for m, share in self.materials(metal).items()]
        return np.sum(parts, axis=0)

    def sinogram(self, real: bool = True) -> Sinogram:
        """Iron in a real beam, corrected for water; or else only a high value, as in the paper."""
        if not real:
            return physics.scan(self.A, self.materials(), physics.Spectrum([70], [1]))
        beam = physics.spectrum(KVP)
        return physics.water_correction(physics.scan(self.A, self.materials(), beam, PHOTONS), beam)

    def interpolated(self, y: Sinogram) -> Sinogram:
        """Normalised interpolation, which is told where the rods are."""
        linear = fbp(self.A.geometry, physics.reduce_metal(self.A, y, self.rods))
        return physics.reduce_metal(self.A, y, self.rods, physics.metal_prior(linear, self.rods))

    def error(self, image: Image) -> float:
        """The RMSE in HU, away from the rods."""
        return rmse(physics.hounsfield(image)[self._scored], self.truth[self._scored])

    def band(self, image: Image) -> float:
        """The mean error in HU along the middle half of the line between the rods.

        It is NaN if they lie too close to leave any of that line free.
        """
        x, y = np.linspace(self.places[0], self.places[1], 41)[10:-10].T
        rows, columns = (((1 + at) * SIZE / 2).astype(int) for at in (-y, x))
        errors = (physics.hounsfield(image) - self.truth)[rows, columns][
            self._scored[rows, columns]
        ]
        return float(errors.mean()) if errors.size else np.nan

    def _discs(
        self, radius: float, places: Sequence[tuple[float, float]], supersample: int = 1
    ) -> Image:
        discs = Phantom([Ellipse(1, radius, radius, x, y) for x, y in places])
        return discs.rasterize(self.A.geometry, supersample)
