"""Real X-rays: a beam of many energies, what matter does to it, and the corrections.

Lengths are in mm and energies in keV. There is no scatter, and the detector counts every photon.
"""

from .beam import Spectrum, scan, spectrum, water_correction
from .materials import MATERIALS, attenuation, hounsfield, tissue_shares
from .metal import metal_prior, reduce_metal

__all__ = [
    "MATERIALS",
    "Spectrum",
    "attenuation",
    "hounsfield",
    "metal_prior",
    "reduce_metal",
    "scan",
    "spectrum",
    "tissue_shares",
    "water_correction",
]
