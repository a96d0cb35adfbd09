"""The Helsinki Tomography Challenge 2022: find the holes in a plastic disc, from a short arc.

    discs     the measured scans with their truths, and simulated ones
    shadow    what the sinogram tells by itself: lengths of plastic, and where the disc lies
    method    `reconstruct`, and the two baselines that it must beat

All lengths are in mm. A segmentation is true in the plastic, and `ctlab.mcc` scores it.
"""

from .discs import TEACHING, TESTS, cut, load, simulated
from .method import by_fbp, images, no_holes, reconstruct
from .shadow import Disc, find_disc, plastic_lengths

__all__ = [
    "TEACHING",
    "TESTS",
    "Disc",
    "by_fbp",
    "cut",
    "find_disc",
    "images",
    "load",
    "no_holes",
    "plastic_lengths",
    "reconstruct",
    "simulated",
]
