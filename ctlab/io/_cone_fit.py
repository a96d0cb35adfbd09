"""Can a cone beam's geometry explain its views? For scans in which no row shows one slice."""

import math
from dataclasses import replace

import numpy as np

from .. import _doubts
from .._arrays import norm
from ..noise import estimate_noise
from ..projection import Projector
from ..solvers import cgls, solve
from .scan import Scan

_BINS, _VIEWS, _ITERATIONS = 32, 120, 15  # of the small copy
_UNEXPLAINED = 0.15  # of the line integrals; the coarse voxels alone leave up to a tenth


def doubt_about_volume(scan: Scan) -> str:
    """A sentence if no volume fits a small copy of the scan; or ""."""
    g = scan.geometry
    few = scan.select_views(slice(None, None, math.ceil(g.views / _VIEWS)))
    factor = max(min(g.detectors // _BINS, g.rows // 4), 1)
    with _doubts.collected():  # any about the angles have been raised, and the grid is our own
        one_voxel = replace(few.geometry, size=factor, pixel_size=g.width / factor, slices=1)
        small = replace(few, geometry=one_voxel).binned(factor)
        s = small.geometry
        width = min(2 * np.abs(s.detector_positions).max() / s.magnification, 1.4 * s.source_origin)
        width = max(width, s.detector_pitch / s.magnification)
        size, z = (
            min(s.detectors, 2 * _BINS),
            s._heights - (s._heights.min() + s._heights.max()) / 2,
        )
        slices = math.ceil((np.ptp(z) + 2 * s.rows * s.row_pitch / s.magnification) * size / width)
        A = Projector(replace(s, size=size, pixel_size=width / size, slices=slices, source_z=z))
        steps = cgls(A, small.sinogram)
        left = steps.residual(solve(steps, _ITERATIONS, progress=False).image)
    noise = estimate_noise(small.sinogram) * small.sinogram.size**0.5 / (norm(small.sinogram) or 1)
    if left**2 - noise**2 < _UNEXPLAINED**2:
        return ""
    heights = " source_z (its direction and its unit)," * (g.source_z is not None)
    return (
        f"No volume fits these data in this geometry: {left:.0%} of them is left over. Check"
        f"{heights} angles_deg, axis= and the source's distances."
    )
