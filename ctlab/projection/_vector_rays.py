"""Joseph's weights for a ray in any direction, and the loops of A and Aᵀ for a `VectorBeam`.

A ray advances one layer of voxels at a time along its major axis. Where it crosses a layer's
middle, the step's length is shared bilinearly among the four voxels around it. It starts at the
source and does not stop at the detector. Lengths are in voxels; the `Projector` converts them.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from .._support._arrays import Array
from .._support._compiled import inlined, kernel
from ..geometry import VectorBeam

BORDER = 2  # of zeros round a framed volume, so that no voxel needs a test
_TIE = 1 + 1e-9  # so that rounding never chooses the major axis of a ray at exactly 45°
_LEVEL = 1e-12  # a smaller slope is only rounding
_index = np.uint64  # numba need not test these for a minus sign


class Beam(NamedTuple):
    """A `VectorBeam` as the kernels take it. A place is a volume's index: slice, row, column."""

    views: Array  # [view] → the source, the way from it to the first bin, a bin's step, a row's
    size: int
    slices: int

    @classmethod
    def of(cls, g: VectorBeam) -> "Beam":
        vectors = g.vectors.reshape(-1, 4, 3)[..., ::-1] * (1, -1, 1) / g.pixel_size
        source, middle, along, up = vectors.transpose(1, 0, 2)
        first = middle - (g.detectors - 1) / 2 * along - (g.rows - 1) / 2 * up
        centre = (np.array(g.volume_shape) - 1) / 2
        views = np.stack([source + centre, first - source, along, up], axis=1)
        return cls(np.ascontiguousarray(views), g.size, g.volume_shape[0])


class _Axis(NamedTuple):
    """A ray along one axis of the volume, of which only the voxels from low up to high count."""

    source: float
    heading: float
    low: int
    high: int
    stride: int  # in the flat array


class _Ray(NamedTuple):
    """In the layer k of its major axis, it is at start + k·slope along each of the two others."""

    first: int
    stop: int
    length: float  # of one step
    major: _Axis
    a: _Axis
    b: _Axis
    starts: tuple[float, float]
    slopes: tuple[float, float]


@inlined
def _axis(
    beam: Beam, view: int, row: int, bin: int, i: int, low: int, high: int, stride: int
) -> _Axis:
    heading = beam.views[view, 1, i] + bin * beam.views[view, 2, i] + row * beam.views[view, 3, i]
    return _Axis(beam.views[view, 0, i], heading, low, high, stride)


@inlined
def _follow(major: _Axis, minor: _Axis, first: float, last: float) -> tuple[float, ...]:
    """The ray's start and slope, and those of the layers where it is within a voxel of the box."""
    slope = minor.heading / major.heading
    start = minor.source - slope * major.source
    if abs(slope) < _LEVEL:
        return start, 0.0, first, (last if minor.low - 1 < start < minor.high else -1.0)
    enters, leaves = (minor.low - 1 - start) / slope, (minor.high - start) / slope
    return start, slope, max(first, min(enters, leaves)), min(last, max(enters, leaves))


@inlined
def _aim(beam: Beam, view: int, row: int, bin: int, top: int, bottom: int, border: int) -> _Ray:
    """One ray through the volume's rows ``top`` to ``bottom``, as an array with this border."""
    width, height = beam.size + 2 * border, bottom - top + 2 * border
    a = _axis(beam, view, row, bin, 0, 0, beam.slices, height * width)
    major = _axis(beam, view, row, bin, 1, top, bottom, width)
    b = _axis(beam, view, row, bin, 2, 0, beam.size, 1)
    if abs(b.heading) > _TIE * abs(major.heading):
        major, b = b, major
    if abs(a.heading) > _TIE * abs(major.heading):
        major, a = a, major
    length = math.sqrt(major.heading**2 + a.heading**2 + b.heading**2) / abs(major.heading)

    first, last = float(major.low), major.high - 1.0
    if major.heading > 0:  # nothing behind the source counts
        first = max(first, major.source)
    else:
        last = min(last, major.source)
    a_start, a_slope, first, last = _follow(major, a, first, last)
    b_start, b_slope, first, last = _follow(major, b, first, last)
    begin, stop = (math.ceil(first), math.floor(last) + 1) if first <= last else (0, 0)
    return _Ray(begin, stop, length, major, a, b, (a_start, b_start), (a_slope, b_slope))


@inlined
def _crossing(ray: _Ray, layer: int) -> tuple[int, int, Any, Any]:
    """The first of the four voxels around the ray, along a and b, and the shares of the next."""
    at_a, at_b = ray.starts[0] + layer * ray.slopes[0], ray.starts[1] + layer * ray.slopes[1]
    i, j = np.floor(at_a), np.floor(at_b)
    return int(i), int(j), np.float32(at_a - i), np.float32(at_b - j)


@inlined
def _square(ray: _Ray, layer: int, i: int, j: int, border: int) -> tuple[Any, Any, Any, Any]:
    """The flat indices of (i, j), (i, j + 1), (i + 1, j) and (i + 1, j + 1) in a layer."""
    major, a, b = ray.major, ray.a, ray.b
    at = (layer - major.low + border) * major.stride
    at += (i - a.low + border) * a.stride + (j - b.low + border) * b.stride
    return (
        _index(at),
        _index(at + b.stride),
        _index(at + a.stride),
        _index(at + a.stride + b.stride),
    )


@kernel
def project(start: int, stop: int, beam: Beam, views: Array, framed: Array, y: Array) -> None:
    """Fill the detector rows ``start`` to ``stop``, counted on through the views."""
    x, (_, rows, bins) = framed.ravel(), y.shape
    for line in range(start, stop):
        k, row = divmod(line, rows)
        for bin in range(bins):
            ray, total = _aim(beam, views[k], row, bin, 0, beam.size, BORDER), np.float32(0)
            for layer in range(ray.first, ray.stop):
                i, j, past_a, past_b = _crossing(ray, layer)
                p, q, r, s = _square(ray, layer, i, j, BORDER)
                near, far = x[p] + past_b * (x[q] - x[p]), x[r] + past_b * (x[s] - x[r])
                total += near + past_a * (far - near)
            y[k, row, bin] = ray.length * total


@kernel
def back_project(
    start: int, stop: int, beam: Beam, views: Array, lines: Array, y: Array, bands: Array
) -> None:
    """Add some detector rows, counted as in `project`, to the bands ``start`` to ``stop``.

    A band is a run of the volume's rows, in a frame of its own. So no two threads write one value.
    """
    (_, rows, bins), height = y.shape, bands.shape[2] - 2 * BORDER
    for band in range(start, stop):
        x, top = bands[band].ravel(), band * height
        for line in lines:
            k, row = divmod(line, rows)
            for bin in range(bins):
                ray = _aim(beam, views[k], row, bin, top, top + height, BORDER)
                value = np.float32(ray.length * y[k, row, bin])
                for layer in range(ray.first, ray.stop):
                    i, j, past_a, past_b = _crossing(ray, layer)
                    p, q, r, s = _square(ray, layer, i, j, BORDER)
                    near, far = value - past_a * value, past_a * value
                    x[p] += near - past_b * near
                    x[q] += past_b * near
                    x[r] += far - past_b * far
                    x[s] += past_b * far


@kernel
def trace(beam: Beam, view: int, row: int, bin: int, voxels: Array, weights: Array) -> int:
    """List one ray's voxels, as flat indices, and their weights. Return how many there are."""
    ray, count = _aim(beam, view, row, bin, 0, beam.size, 0), 0
    for layer in range(ray.first, ray.stop):
        i, j, past_a, past_b = _crossing(ray, layer)
        for corner, voxel in enumerate(_square(ray, layer, i, j, 0)):
            di, dj = divmod(corner, 2)
            share = (past_a if di else 1 - past_a) * (past_b if dj else 1 - past_b)
            if share > 1e-9 and 0 <= i + di < ray.a.high and 0 <= j + dj < ray.b.high:
                voxels[count], weights[count] = voxel, ray.length * share
                count += 1
    return count
