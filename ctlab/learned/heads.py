"""The one kind of object, and the one scan, that the shipped networks were trained on."""

from functools import lru_cache

import numpy as np

from .._support import _checks
from .._support._arrays import Image
from ..geometry import ParallelBeam
from ..phantoms import random_phantom
from ..projection import Projector

VIEWS, SIGMA = 24, 0.5  # the noise on each ray, in an image of pixels that are 1 wide


def scanner(views: int = VIEWS) -> Projector:
    """Parallel views of 128 × 128 pixels, spread over half a turn."""
    return _scanner(_checks.count("views", views))


@lru_cache(4)
def _scanner(views: int) -> Projector:
    angles = np.linspace(0, 180, views, endpoint=False)
    return Projector(ParallelBeam(size=128, angles_deg=angles, detectors=183))


def head(seed: int) -> Image:
    """`random_phantom` on the `scanner`'s grid. No seed below a million took part in training."""
    return random_phantom(seed).rasterize(scanner().geometry, 4)
