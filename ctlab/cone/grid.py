"""The planes on which the 3-D Radon transform is sampled, and which of them a circle can see."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import sindg

from .._support import _checks
from .._support._arrays import Array
from .._support._machine import require_memory
from ..geometry import ConeBeam, _centred, _circular


@dataclass(frozen=True, init=False)
class RadonGrid:
    """The planes n·x = ρ, with n = (sin θ cos φ, sin θ sin φ, cos θ). Arrays on it are [ρ, θ, φ].

    Parameters
    ----------
    radius
        ρ runs from −radius to radius, and the object must lie within that distance of the middle
        of the source's circle. By default it is half of the volume's width.
    radii, polar_angles, meridians
        The numbers of samples of ρ, of θ in (−90°, 90°) and of φ in [0°, 180°). By default they
        grow with the size, and are the paper's 400, 360 and 360 at 256³. The first two are even.
    """

    geometry: ConeBeam
    radius: float
    radii: int
    polar_angles: int
    meridians: int

    def __init__(
        self,
        geometry: ConeBeam,
        *,
        radius: float | None = None,
        radii: int | None = None,
        polar_angles: int | None = None,
        meridians: int | None = None,
    ) -> None:
        half = _circular(geometry, "Grangeat's method").width / 2
        radius = half if radius is None else _checks.positive("radius", radius)
        if radius >= 0.95 * geometry.source_origin:
            raise ValueError(f"radius={radius:g} reaches the source. Use a smaller one.")
        across = max(geometry.size, 8) * radius / half  # voxels
        counts = {"radii": radii, "polar_angles": polar_angles, "meridians": meridians}
        vars(self).update(geometry=geometry, radius=radius)
        for (name, given), usual in zip(counts.items(), (400, 360, 360), strict=True):
            count = 2 * round(across * usual / 512) if given is None else given
            if _checks.count(name, count, least=2) % 2 and name != "meridians":
                raise ValueError(f"{name} must be even, got {count}.")
            vars(self)[name] = int(count)
        held = 3 * self.meridians + geometry.views
        needed = self.radii * self.polar_angles * held + 2 * math.prod(geometry.volume_shape)
        needed += geometry.views * geometry.rows * geometry.detectors
        require_memory(4 * needed, f"Grangeat's method at size={geometry.size}")
        if self.shadow.all(axis=0).any() or self.shadow.all(axis=1).any():
            raise ValueError(
                f"With radii={self.radii} and polar_angles={self.polar_angles}, a whole line of "
                "the grid lies in the shadow. Choose the two about equal."
            )

    @property
    def shape(self) -> tuple[int, int, int]:
        """(radii, polar angles, meridians)."""
        return (self.radii, self.polar_angles, self.meridians)

    @property
    def step(self) -> float:
        """The spacing of ρ."""
        return 2 * self.radius / self.radii

    @property
    def rho(self) -> Array:
        """Each plane's signed distance from the centre."""
        return _centred(self.radii) * self.step

    @property
    def theta_deg(self) -> Array:
        """The normal's tilt from the z axis."""
        return _centred(self.polar_angles) * 180 / self.polar_angles

    @property
    def phi_deg(self) -> Array:
        """The azimuth of each meridian plane."""
        return np.arange(self.meridians) * 180 / self.meridians

    @property
    def shadow(self) -> Array:
        """[ρ, θ] → whether the plane misses the source's circle: |ρ| > D |sin θ|."""
        reach = self.geometry.source_origin * np.abs(sindg(self.theta_deg))
        return np.abs(self.rho)[:, None] > reach

    def _values(self, name: str, values: ArrayLike) -> Array:
        return _checks.array(name, values, self.shape)


def _grid(grid: object) -> RadonGrid:
    if not isinstance(grid, RadonGrid):
        raise ValueError(f"grid must be a RadonGrid(geometry), got {type(grid).__name__}.")
    return grid
