"""Test objects that can be rasterised, or projected exactly."""

from .ellipses import Ellipse, Phantom, shepp_logan

__all__ = ["Ellipse", "Phantom", "shepp_logan"]
