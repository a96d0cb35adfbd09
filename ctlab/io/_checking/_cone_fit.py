"""Can a cone beam's geometry explain its views? For scans in which no row shows one slice."""

import math
from dataclasses import replace

import numpy as np

from ..._support import _doubts, _findings
from ..._support._arguments import Argument
from ..._support._arrays import norm
from ..._support._findings import Finding, Part
from ...noise import estimate_noise
from ...projection import Projector
from ...solvers import cgls, solve
from ..scan import Scan
from ._misfit import coarser

_BINS, _VIEWS, _ITERATIONS = 32, 120, 15  # of the small copy
_UNEXPLAINED = 0.15  # of the line integrals; the coarse voxels alone leave up to a tenth


def doubt_about_volume(scan: Scan) -> Finding | None:
    """A warning if no volume fits a small copy of the scan."""
    with _doubts.collected():  # any about the angles have been raised, and the grid is our own
        small = _small_copy(scan)
        steps = cgls(Projector(small.geometry), small.sinogram)
        left = steps.residual(solve(steps, _ITERATIONS, progress=False).image)
    noise = estimate_noise(small.sinogram) * small.sinogram.size**0.5 / (norm(small.sinogram) or 1)
    if left**2 - noise**2 < _UNEXPLAINED**2:
        return None
    parts: list[Part] = [
        f"No volume fits these data in this geometry: {left:.0%} of them is left over. Check "
    ]
    cures = [{"angles_deg": ...}, {"axis": ...}, {"source_origin": ..., "source_detector": ...}]
    if scan.geometry.source_z is not None:
        parts += [Argument("source_z"), " (its direction and its unit), "]
        cures.insert(0, {"source_z": ...})
    parts += [Argument("angles_deg"), ", ", Argument("axis", ...), " and the source's distances."]
    return _findings.warning("no-fit", *parts, cure=cures[0], alternatives=cures[1:])


def _small_copy(scan: Scan) -> Scan:
    """Some views from the middle of the path, binned, on a grid that holds all that they see."""
    g = scan.geometry
    seen, middle = g.rows * g.row_pitch / g.magnification, np.sort(g._heights)[g.views // 2]
    views = np.flatnonzero(np.abs(g._heights - middle) < 2 * seen)
    few = scan.select_views(views[:: math.ceil(len(views) / _VIEWS)])
    small = coarser(few, max(min(g.detectors // _BINS, g.rows // 4), 1))
    g, z = small.geometry, small.geometry._heights - middle
    reach = np.abs(g.detector_positions).max() / g.magnification
    size = min(g.detectors, 2 * _BINS)
    pixel = min(2 * reach, 1.4 * g.source_origin) / size
    slices = math.ceil(2 * (np.abs(z).max() + seen) / pixel)
    return replace(
        small, geometry=replace(g, size=size, pixel_size=pixel, slices=slices, source_z=z)
    )
