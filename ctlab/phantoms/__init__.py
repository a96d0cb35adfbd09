"""Test objects that can be rasterised, or projected exactly."""

from .ellipses import Ellipse, Phantom, Rectangle, bar_card, cylinders, shepp_logan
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
    "shepp_logan",
    "shepp_logan_3d",
]
