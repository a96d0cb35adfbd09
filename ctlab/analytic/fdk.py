"""The method of Feldkamp, Davis and Kress (1984): fan-beam FBP, with each row's fan tilted."""

import math

import numpy as np
from numpy.typing import ArrayLike

from .._support import _checks
from .._support._arguments import Argument
from .._support._arrays import Volume
from .._support._findings import Finding
from .._support._machine import require_memory
from .._support._progress import with_progress
from ..geometry import ConeBeam, _circular
from ._coverage import doubt_if_rays_are_missing
from ._smear import VirtualDetector, smear_cone
from ._truncation import ends_to_extend
from .filters import FILTERS
from .redundancy import ray_weights

_VIEWS_AT_ONCE = 8


def fdk(
    geometry: ConeBeam,
    projections: ArrayLike,
    filter: str = "ramp",
    *,
    extend: bool | None = None,
    progress: bool = True,
) -> Volume:
    """Weigh each ray by D/√(D² + u² + v²), filter each detector row, and back-project.

    ``projections[view, detector_row, detector]`` are line integrals. ``filter``, ``extend`` and an
    axis far off centre are as in `fbp`. The volume, ``[z, row, col]``, is in attenuation per unit
    of length. It is exact in the source's plane and for objects that do not vary with z; elsewhere
    its values drop with the cone angle. The source must go along a circle, as far as `fbp` needs.
    """
    slices, size, _ = _circular(geometry, "fdk").volume_shape
    _checks.one_of("filter", filter, FILTERS)
    job = Finding("FDK at ", Argument("size", size))
    require_memory(8 * slices * size**2 + 4 * math.prod(geometry.projections_shape), job)
    g = _checks.array("projections", projections, geometry.projections_shape)
    doubt_if_rays_are_missing(geometry, "FDK")

    in_plane = ray_weights(geometry)[:, None, :]  # with the fan's own cosine, D/√(D² + u²)
    tilt = 1 / geometry._slants()
    detector = VirtualDetector.of(geometry, ends_to_extend(geometry, g, extend))

    columns = np.zeros((size, size, slices), np.float32)  # [row, col, z]
    for first in with_progress(range(0, geometry.views, _VIEWS_AT_ONCE), "fdk", progress):
        views = slice(first, first + _VIEWS_AT_ONCE)
        weighted = detector.weighted(g[views], in_plane[views] * tilt)
        filtered = detector.filtered(weighted, filter)
        smear_cone(geometry.select_views(views), filtered, detector, columns)
    return np.ascontiguousarray(columns.transpose(2, 0, 1))
