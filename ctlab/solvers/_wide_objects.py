"""A volume that is too small for its object, or out of the beam. Either gets a warning."""

import math

import numpy as np

from .._support import _doubts, _findings
from .._support._arguments import Argument
from .._support._arrays import Array
from ..geometry import ConeBeam, SpatialGeometry

_BESIDE = 0.25  # of the greatest mean along a line of the detector
_ROWS = 64  # at most this many of the detector's are looked at


def doubt_the_aim(g: SpatialGeometry) -> None:
    name, middle = ("source_z", "z = 0") if isinstance(g, ConeBeam) else ("vectors", "the origin")
    also = (" and ", Argument("row_offset")) if getattr(g, "row_offset", 0) else ()
    doubt = _findings.warning(
        "volume-missed",
        f"No ray meets the volume, which is centred on {middle}. Check ",
        Argument(name),
        *also,
        ".",
        cure={name: ...},
    )
    _doubts.warn(doubt)


def doubt_if_larger(g: SpatialGeometry, sinogram: Array, views: Array, from_the_side: bool) -> None:
    """Whether rays that pass the volume by have met much matter.

    From the side, only its width counts, since it can be made taller.
    """
    half = (np.array(g.volume_shape[::-1]) + 1) * g.pixel_size / 2
    rays, rows = g.select_views(views)._bundle(), slice(None, None, math.ceil(g.rows / _ROWS))
    greatest, outside, meets = 0.0, [], False
    for k, view in enumerate(views):
        headings = rays.headings(views=[k], rows=rows)[:, 0]
        misses = _misses(rays.sources[k], headings, half[:2] if from_the_side else half)
        meets, values = meets or not misses.all(), sinogram[view, rows]
        for axis in (0,) if from_the_side else (0, 1):  # a whole line's mean has little noise
            greatest = max(greatest, values.mean(axis=axis).max())
            outside.append((misses * values).mean(axis=axis))
    if not meets and not from_the_side:
        doubt_the_aim(g)
    elif greatest > 0 and np.sum(np.hstack(outside) > _BESIDE * greatest) >= len(views) / 2:
        what = f"wider than the volume, which is {g.width:.4g} across"
        names = ["pixel_size"]
        if not from_the_side:
            what = f"wider or thicker than the volume, which is {g.width:.4g} across and "
            what += f"{g.volume_shape[0] * g.pixel_size:.4g} thick"
            names.append("slices")
        doubt = _findings.warning(
            "volume-too-narrow",
            f"The object is {what}. A solver then draws a bright rim and stripes. Give a larger ",
            Argument("size", ...),
            *(part for name in names for part in (" or ", Argument(name))),
            ".",
            cure={"size": ...},
            alternatives=[{name: ...} for name in names],
        )
        _doubts.warn(doubt)


def _misses(source: Array, headings: Array, half: Array) -> Array:
    """The slab test of ``headings[xyz, …]``, for a centred box with two or three half sides."""
    enters, leaves = 0.0, np.inf
    for start, heading, side in zip(source, headings, half, strict=False):
        with np.errstate(divide="ignore", invalid="ignore"):
            one, other = (-side - start) / heading, (side - start) / heading
        enters, leaves = np.fmax(enters, np.fmin(one, other)), np.fmin(leaves, np.fmax(one, other))
    return np.asarray(enters > leaves)
