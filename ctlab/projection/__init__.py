"""The projector: what a scanner measures, as a linear operator."""

from .projector import Projector, dot_test

__all__ = ["Projector", "dot_test"]
