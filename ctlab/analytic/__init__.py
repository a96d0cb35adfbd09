"""Direct methods: one pass from the data to the image."""

from .fbp import fbp

__all__ = ["fbp"]
