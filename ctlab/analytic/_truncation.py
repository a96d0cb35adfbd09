"""An object that is wider than the detector. The ramp would turn each cut end into a bright rim."""

import math

import numpy as np

from .._support import _checks, _doubts, _findings
from .._support._arguments import Argument
from .._support._arrays import Array
from ..geometry import ConeBeam, PlanarGeometry
from ..noise import _roughness
from .redundancy import _overlap

Ends = tuple[bool, bool]  # the detector's first and last

_FAINTEST = 0.15  # of the object's typical line integral; less than this at an end is air
_LONGEST_TAIL, _SLOPE_SPAN = 0.5, 0.05  # as shares of the detector
_FEWEST_BINS = 8


def cut_ends(views: Array) -> Ends:
    """Whether the object covers the three outermost bins at each end, in some run of views."""
    bins = views.shape[-1]
    if bins < _FEWEST_BINS:
        return False, False
    sample = views[:: math.ceil(len(views) / 16)].reshape(-1, bins)
    sample = sample[:: math.ceil(len(sample) / 256)].astype(float)
    typical = np.sum(sample**2) / (np.abs(sample).sum() or 1)
    runs = np.array_split(views[..., [0, 1, 2, -3, -2, -1]], min(len(views), 16))
    air = _FAINTEST * typical + 3 * _roughness(sample) / math.sqrt(len(runs[-1]))
    covered = np.abs([run.mean(axis=0) for run in runs]) > air
    return bool(covered[..., :3].all(axis=-1).any()), bool(covered[..., 3:].all(axis=-1).any())


def truncated_ends(geometry: PlanarGeometry | ConeBeam, views: Array) -> Ends:
    """The `cut_ends`, but for a half acquisition's short end, which the other half turn covers."""
    first, last = cut_ends(views)
    if _overlap(geometry) is None:
        return first, last
    return first and geometry.detector_offset < 0, last and geometry.detector_offset > 0


def ends_to_extend(geometry: PlanarGeometry | ConeBeam, views: Array, extend: bool | None) -> Ends:
    """What the argument ``extend`` of `fbp` and `fdk` comes to for these views."""
    if extend is not None and not _checks.flag("extend", extend):
        return False, False
    ends = truncated_ends(geometry, views)
    if extend is None and any(ends):
        doubt = _findings.warning(
            "truncated",
            "The views seem truncated: they do not fall to zero at the detector's ends. They were "
            "extended by a guess, so the image's values are only approximate. ",
            Argument("extend", True),
            " does this without a warning, and ",
            Argument("extend", False),
            " leaves the views as they are.",
            cure={"extend": True},
            alternatives=[{"extend": False}],
        )
        _doubts.warn(doubt)
    return ends


def longest_tail(bins: int) -> int:
    """How many bins a view can be extended by."""
    return math.ceil(_LONGEST_TAIL * bins)


def tail(views: Array, length: int) -> Array:
    """How each view may go on for ``length`` bins past its last, as shares of that last value.

    Towards a smooth outline, the square of a line integral falls in a straight line. So follow the
    square's slope down to zero. A view that is faint at its end, if only by noise, ends soon.
    """
    span, size = max(int(_SLOPE_SPAN * views.shape[-1]), 2), np.abs(views)
    shares = size / np.maximum(size.max(axis=-1, keepdims=True), 1e-30)
    inner, outer = (
        np.mean(part**2, axis=-1, keepdims=True)
        for part in np.split(shares[..., -2 * span :], 2, -1)
    )
    last = shares[..., -1:]
    reach = last**2 * span / np.maximum(inner - outer, 1e-9)
    reach = np.minimum(reach, longest_tail(views.shape[-1]) * np.minimum(2 * last, 1))
    steps = np.arange(1, length + 1, dtype=np.float32)
    return np.sqrt(np.maximum(1 - steps / np.maximum(reach, 1), 0))
