"""Grangeat's cone-beam method, stage by stage. `grangeat` runs them all:

    weight → derivatives → line_integrals → rebin → pad → second_derivative → meridians → volume

D is ``source_origin``, and (u, v) lie on a virtual detector through the axis.
"""

from .grid import RadonGrid
from .inversion import meridians, second_derivative, volume
from .measurement import derivatives, line_integrals, rebin, weight
from .method import grangeat, radon_derivative
from .padding import PADDINGS, Shadow, pad

__all__ = [
    "PADDINGS",
    "RadonGrid",
    "Shadow",
    "derivatives",
    "grangeat",
    "line_integrals",
    "meridians",
    "pad",
    "radon_derivative",
    "rebin",
    "second_derivative",
    "volume",
    "weight",
]
