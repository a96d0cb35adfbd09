"""Filtered back-projection and gridding: one pass from the data to the image."""

from .fbp import fbp
from .fdk import fdk
from .gridding import gridding

__all__ = ["fbp", "fdk", "gridding"]
