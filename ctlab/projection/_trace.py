"""The weight models, one ray at a time, and the kernels that work for any of them.

A model lists the pixels of the ray p·u + q·v = c (see `_rays.py`) in ``pixels``, as row·size + col
and each once, puts their weights in ``weights``, and returns how many there are.
"""

import math

import numpy as np

from .._arrays import Array
from .._compiled import kernel
from ._rays import Rays, line

MODELS = ("exact",)


@kernel
def _exact(p: float, q: float, c: float, size: int, pixels: Array, weights: Array) -> int:
    """Walk along the ray's major axis. In each row (or column) it meets at most two pixels."""
    steep = abs(p) >= abs(q)
    major, minor = (p, q) if steep else (q, p)
    slope, length = -minor / major, 1 / abs(major)
    count = 0
    for step in range(size):
        middle = c / major + slope * (step + 0.5)  # where the ray is, half-way through this row
        if not -1 < middle < size + 1:
            continue
        edge = math.floor(middle + 0.5)  # the only grid line that it can cross here
        if slope == 0:
            beyond = 0.5 + 0.5 * np.sign(middle - edge)
        else:
            beyond = min(max(0.5 + (middle - edge) / abs(slope), 0.0), 1.0)
        for cell, share in ((edge - 1, 1 - beyond), (edge, beyond)):
            if 0 <= cell < size and share > 1e-9:
                pixels[count] = step * size + cell if steep else cell * size + step
                weights[count] = share * length
                count += 1
    return count


@kernel
def trace(model: int, rays: Rays, view: int, bin: int, pixels: Array, weights: Array) -> int:
    """One row of A under ``MODELS[model]``, in pixel units."""
    p, q, c = line(rays, view, bin)
    return _exact(p, q, c, rays.size, pixels, weights)


@kernel
def scratch(size: int) -> tuple[Array, Array]:
    """Room for the pixels and weights of the longest ray."""
    return np.empty(2 * size, np.uint32), np.empty(2 * size, np.float32)


@kernel
def project(start: int, stop: int, model: int, rays: Rays, image: Array, sinogram: Array) -> None:
    """Fill the views ``start`` to ``stop`` of the sinogram from the flat image."""
    pixels, weights = scratch(rays.size)
    for view in range(start, stop):
        for bin in range(sinogram.shape[1]):
            count = trace(model, rays, view, bin, pixels, weights)
            sinogram[view, bin] = _dot(image, pixels, weights, count)


@kernel
def back_project(
    start: int, stop: int, model: int, rays: Rays, parts: Array, sinogram: Array
) -> None:
    """Deal the views out to the flat images ``parts``, whose sum is the back-projection."""
    pixels, weights = scratch(rays.size)
    for part in range(start, stop):
        for view in range(part, len(sinogram), len(parts)):
            for bin in range(sinogram.shape[1]):
                for i in range(trace(model, rays, view, bin, pixels, weights)):
                    parts[part, pixels[i]] += weights[i] * sinogram[view, bin]


@kernel
def count_entries(start: int, stop: int, model: int, rays: Rays, counts: Array) -> None:
    """The number of entries in each row of A."""
    pixels, weights = scratch(rays.size)
    for view in range(start, stop):
        for bin in range(counts.shape[1]):
            counts[view, bin] = trace(model, rays, view, bin, pixels, weights)


@kernel
def fill_entries(
    start: int, stop: int, model: int, rays: Rays, starts: Array, columns: Array, values: Array
) -> None:
    """Write each row of A into CSR arrays, from its place in ``starts[view, bin]``."""
    pixels, weights = scratch(rays.size)
    for view in range(start, stop):
        for bin in range(starts.shape[1]):
            for i in range(trace(model, rays, view, bin, pixels, weights)):
                columns[starts[view, bin] + i] = pixels[i]
                values[starts[view, bin] + i] = weights[i]


@kernel
def gather_corrections(
    model: int,
    rays: Rays,
    views: Array,
    image: Array,
    sinogram: Array,
    ray_weights: Array,
    corrections: Array,
    coverage: Array,
) -> None:
    """For the given views, add Aᵀ R (y − A x) to ``corrections`` and Aᵀ 1 to ``coverage``."""
    pixels, weights = scratch(rays.size)
    for view in views:
        for bin in range(sinogram.shape[1]):
            count = trace(model, rays, view, bin, pixels, weights)
            residual = sinogram[view, bin] - _dot(image, pixels, weights, count)
            for i in range(count):
                corrections[pixels[i]] += weights[i] * ray_weights[view, bin] * residual
                coverage[pixels[i]] += weights[i]


@kernel
def kaczmarz(
    model: int,
    rays: Rays,
    views: Array,
    image: Array,
    sinogram: Array,
    relaxation: float,
    shortest: float,
) -> None:
    """Ray by ray, in place: x += λ (yᵢ − aᵢ·x) aᵢ / max(‖aᵢ‖, shortest)²."""
    pixels, weights = scratch(rays.size)
    for view in views:
        for bin in range(sinogram.shape[1]):
            count = trace(model, rays, view, bin, pixels, weights)
            squared = np.float32(0)
            for i in range(count):
                squared += weights[i] ** 2
            residual = sinogram[view, bin] - _dot(image, pixels, weights, count)
            step = np.float32(relaxation * residual / max(squared, shortest**2))
            for i in range(count):
                image[pixels[i]] += step * weights[i]


@kernel
def _dot(image: Array, pixels: Array, weights: Array, count: int) -> float:
    total = 0.0
    for i in range(count):
        total += weights[i] * image[pixels[i]]
    return total
