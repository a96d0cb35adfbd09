"""Lesson 12's test object: a water cylinder with a bright disc and a faint lesion."""

from functools import cache

import numpy as np

from ... import Ellipse, ParallelBeam, Phantom, Projector, physics
from ..._support._arrays import Array, Image

WINDOW, LESION_HU = (-50, 50), 20
BODY = Ellipse(1, 0.9, 0.9)
DISC = Ellipse(0.3, 0.18, 0.18, -0.5, 0.3)
LESION = Ellipse(LESION_HU / 1000, 0.055, 0.055, 0.45, 0.35)
GEOMETRY = ParallelBeam(
    size=128, pixel_size=1.75, angles_deg=np.arange(120) * 1.5, detectors=128, detector_pitch=1.75
)
CODE = (
    f"geometry = ct.{GEOMETRY!r}\nA = ct.Projector(geometry)\n"
    f"phantom = ct.Phantom([ct.{BODY!r}, ct.{DISC!r}, ct.{LESION!r}])\n"
    "truth = physics.attenuation('water', 70) * phantom.rasterize(geometry, 4)\n"
)


@cache
def problem() -> tuple[Projector, Image]:
    """A, and the true image per mm at 70 keV."""
    shares = Phantom([BODY, DISC, LESION]).rasterize(GEOMETRY, 4)
    return Projector(GEOMETRY), physics.attenuation("water", 70) * shares


def mm_outside(disc: Ellipse) -> Array:
    """How far each pixel lies beyond a disc's edge. It is negative within."""
    x, half = GEOMETRY.pixel_positions, GEOMETRY.width / 2
    return np.hypot(x - half * disc.x, -x[:, None] - half * disc.y) - half * disc.a
