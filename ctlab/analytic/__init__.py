"""Filtered back-projection: one pass from the data to the image."""

from .fbp import fbp
from .fdk import fdk

__all__ = ["fbp", "fdk"]
