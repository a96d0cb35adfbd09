"""The weight models, one ray at a time, and the kernels that work for any of them.

A model lists the pixels of the ray p·u + q·v = c (see `_rays.py`) in ``pixels``, as row·size + col,
puts their weights in ``weights``, and returns how many there are. Weights of one pixel add up.
"""

import math

import numpy as np

from .._arrays import Array
from .._compiled import kernel
from ._rays import Rays, line

MODELS = ("exact", "bilinear", "raybox_flawed")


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
def _bilinear(p: float, q: float, c: float, size: int, pixels: Array, weights: Array) -> int:
    """Sample the ray one pixel apart, and share each sample among its four nearest pixels."""
    u0, v0 = _nearest_to_middle(p, q, c, size)
    t_near, t_far = _crossing(p, q, c, size, 0.5)
    count = 0
    for t in range(math.ceil(t_near), math.floor(t_far) + 1):
        u, v = u0 + q * t - 0.5, v0 - p * t - 0.5  # from the centre of pixel (0, 0)
        left, top = math.floor(u), math.floor(v)
        for row, down in ((top, top + 1 - v), (top + 1, v - top)):
            for col, across in ((left, left + 1 - u), (left + 1, u - left)):
                if 0 <= row < size and 0 <= col < size and down * across > 1e-9:
                    pixels[count], weights[count] = row * size + col, down * across
                    count += 1
    return count


@kernel
def _flawed(p: float, q: float, c: float, size: int, pixels: Array, weights: Array) -> int:
    """Eqs 6 and 7 of the Ray-Box paper, T_near = min(Tx1, Tx2) and T_far = max(Ty1, Ty2).

    As printed they accept half of the image. Ours is a runnable reading: test only the pixels
    within √2/2 of the ray, keep exact lengths along the axes, and rescale the row to the chord.
    """
    if p == 0 or q == 0:
        return _exact(p, q, c, size, pixels, weights)
    t_in, t_out = _crossing(p, q, c, size, 0.0)
    if t_out <= t_in:
        return 0
    u0, v0 = _nearest_to_middle(p, q, c, size)
    steep = abs(p) >= abs(q)
    major, minor = (p, q) if steep else (q, p)
    reach, count, total = math.sqrt(0.5) / abs(major), 0, 0.0
    for step in range(size):
        middle = (c - minor * (step + 0.5)) / major - 0.5
        for cell in range(max(math.ceil(middle - reach), 0), min(int(middle + reach + 1), size)):
            row, col = (step, cell) if steep else (cell, step)
            t_near = min((col - u0) / q, (col + 1 - u0) / q)
            t_far = max((v0 - row) / p, (v0 - row - 1) / p)
            if t_far > t_near:
                pixels[count], weights[count] = row * size + col, t_far - t_near
                count, total = count + 1, total + t_far - t_near
    for i in range(count):
        weights[i] *= (t_out - t_in) / total
    return count


@kernel
def _nearest_to_middle(p: float, q: float, c: float, size: int) -> tuple[float, float]:
    """The ray's point nearest to the rotation axis. Distances t along the ray count from it."""
    distance = c - (p + q) * size / 2
    return size / 2 + p * distance, size / 2 + q * distance


@kernel
def _crossing(p: float, q: float, c: float, size: int, margin: float) -> tuple[float, float]:
    """Where the ray enters and leaves the image with its margin; out of order if it misses."""
    u0, v0 = _nearest_to_middle(p, q, c, size)
    half = size / 2 + margin
    t_near, t_far = -2 * half, 2 * half
    for start, step in ((u0 - size / 2, q), (v0 - size / 2, -p)):
        if step != 0:
            t_near = max(t_near, -start / step - half / abs(step))
            t_far = min(t_far, -start / step + half / abs(step))
        elif abs(start) > half:
            return 1.0, 0.0
    return (t_near, t_far) if t_near <= t_far else (1.0, 0.0)


@kernel
def trace(model: int, rays: Rays, view: int, bin: int, pixels: Array, weights: Array) -> int:
    """One row of A under ``MODELS[model]``, in pixel units."""
    p, q, c = line(rays, view, bin)
    if model == 0:
        return _exact(p, q, c, rays.size, pixels, weights)
    if model == 1:
        return _bilinear(p, q, c, rays.size, pixels, weights)
    return _flawed(p, q, c, rays.size, pixels, weights)


@kernel
def scratch(size: int) -> tuple[Array, Array]:
    """Room for the pixels and weights of the longest ray."""
    return np.empty(6 * size + 12, np.uint32), np.empty(6 * size + 12, np.float32)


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
    blank = np.zeros_like(image)
    for view in views:
        for bin in range(sinogram.shape[1]):
            count = trace(model, rays, view, bin, pixels, weights)
            squared = _squared_norm(pixels, weights, count, blank, model == 1)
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


@kernel
def _squared_norm(pixels: Array, weights: Array, count: int, blank: Array, repeats: bool) -> float:
    """‖aᵢ‖². If the model ``repeats`` pixels, their weights are first added up in ``blank``."""
    total = 0.0
    if not repeats:
        for i in range(count):
            total += weights[i] ** 2
        return total
    for i in range(count):
        blank[pixels[i]] += weights[i]
    for i in range(count):
        total += blank[pixels[i]] ** 2
        blank[pixels[i]] = 0
    return total
