"""Test objects that can be rasterised, or projected exactly."""

from .ellipses import Ellipse, Phantom, Rectangle, bar_card, cylinders, random_phantom, shepp_logan
from .ellipsoids import Ellipsoid, Phantom3D, ball, defrise, shepp_logan_3d

__all__ = [
    "Ellipse",
    "Ellipsoid",
    "Phantom",
    "Phantom3D",
    "Rectangle",
    "ball",
    "bar_card",
    "cylinders",
    "defrise",
    "random_phantom",
    "shepp_logan",
    "shepp_logan_3d",
]
