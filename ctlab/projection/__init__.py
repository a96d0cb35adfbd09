"""The projector: what a scanner measures, as a linear operator."""

from .projector import Projector, dot_test
from .slabs import slab_project, slab_weights

__all__ = ["Projector", "dot_test", "slab_project", "slab_weights"]
