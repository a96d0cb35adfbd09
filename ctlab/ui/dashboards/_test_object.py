"""Lesson 12's test object: a water cylinder with a bright disc and a faint lesion."""

from functools import cache

import numpy as np

import ctlab as ct

WINDOW = (-50, 50)  # in HU
LESION_HU = 20
BODY = ct.Ellipse(1, 0.9, 0.9)
DISC = ct.Ellipse(0.3, 0.18, 0.18, -0.5, 0.3)
LESION = ct.Ellipse(LESION_HU / 1000, 0.055, 0.055, 0.45, 0.35)
GEOMETRY = ct.ParallelBeam(
    size=128, pixel_size=1.75, angles_deg=np.arange(120) * 1.5, detectors=128, detector_pitch=1.75
)


@cache
def true_image() -> np.ndarray:
    """Per mm, at 70 keV."""
    shares = ct.Phantom([BODY, DISC, LESION]).rasterize(GEOMETRY, 4)
    return ct.physics.attenuation("water", 70) * shares


def mm_outside(disc: ct.Ellipse) -> np.ndarray:
    """How far each pixel lies beyond a disc's edge. It is negative within."""
    x, half = GEOMETRY.pixel_positions, GEOMETRY.width / 2
    return np.hypot(x - half * disc.x, -x[:, None] - half * disc.y) - half * disc.a
