"""Filtered back-projection for parallel and fan beams."""

from numpy.typing import ArrayLike

from .._support import _checks
from .._support._arguments import Argument
from .._support._arrays import Image
from .._support._findings import Finding
from .._support._machine import require_memory
from ..geometry import PlanarGeometry, _planar
from ._coverage import doubt_if_rays_are_missing
from ._smear import VirtualDetector, smear
from ._truncation import ends_to_extend
from .filters import FILTERS
from .redundancy import ray_weights


def fbp(
    geometry: PlanarGeometry,
    sinogram: ArrayLike,
    filter: str | None = "ramp",
    *,
    extend: bool | None = None,
) -> Image:
    """Filter each view with the ramp |ω|, then smear it back along its rays:

        f(x, y) = ∫₀^π (y_θ ∗ h)(x cos θ + y sin θ) dθ

    A fan beam weighs each ray by the cosine of its fan angle first, and each pixel by
    (source_origin / its depth from the source)² afterwards; with a curved detector, the distance
    takes the depth's place. It needs 180° plus the fan's angle, and warns of any less. Rays that
    measure the same line share their weight. In a full turn the axis may lie near one end of the
    detector, which then sees twice as wide.

    Parameters
    ----------
    geometry
        A `ParallelBeam` or `FanBeam`. Its views may be unevenly spaced and in any order.
    sinogram
        Line integrals, ``[view, detector]``.
    filter
        ``"ramp"``, ``"shepp-logan"``, ``"cosine"``, ``"hamming"`` or ``"hann"``, from the sharpest
        to the smoothest. ``None`` gives the plain back-projection, a blur in other units.
    extend
        Whether views that cut off the object are extended by a guess. Without that, the image has
        a bright rim. By default they are, with a warning.

    Returns
    -------
    The image, in attenuation per unit of length.
    """
    views, detectors = _planar(geometry).sinogram_shape
    _checks.one_of("filter", filter, [*FILTERS, None])
    job = Finding("FBP at ", Argument("size", geometry.size))
    require_memory(4 * geometry.size**2 + 64 * views * detectors, job)
    y = _checks.array("sinogram", sinogram, (views, detectors))

    if filter is not None:
        doubt_if_rays_are_missing(geometry, "FBP")
    truncated = ends_to_extend(geometry, y, False if filter is None else extend)
    detector = VirtualDetector.of(geometry, truncated)
    rows = detector.weighted(y, ray_weights(geometry))
    if filter is not None:
        rows = detector.filtered(rows, filter)
    return smear(geometry, rows, detector)
