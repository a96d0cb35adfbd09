"""CT reconstruction from nothing, in plain NumPy and SciPy. These are lesson 13's solutions.

The rest of the package computes the same things, many times faster, and checks its input. This
file does neither, so that it can be read in one sitting. It imports nothing of ours.

Lengths are in pixels. An image is ``x[row, col]``, with the axis in its middle, x to the right and
y up. A sinogram is ``y[view, bin]``, and the matrix A works on both as flat vectors.

A step that is built from earlier ones takes them as arguments, so that you can put in your own.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy import ndarray
from scipy.sparse import csr_array


def ray_weights(nx: float, ny: float, d: float, size: int) -> tuple[ndarray, ndarray]:
    """The pixels on the line x·nx + y·ny = d, as row·size + col, and its length in each."""
    if nx * ny == 0 and (d + size / 2) % 1 == 0:  # along a grid line, each side gets half
        one, other = (ray_weights(nx, ny, d + side, size) for side in (-0.5, 0.5))
        return np.append(one[0], other[0]), np.append(one[1], other[1]) / 2

    # The ray is (x0 + t dx, y0 + t dy). Cut it wherever it crosses a line of the grid.
    x0, y0, dx, dy = d * nx, d * ny, -ny, nx
    lines = np.arange(size + 1) - size / 2
    t = np.sort(np.concatenate([(lines - at) / step for at, step in ((x0, dx), (y0, dy)) if step]))

    # Each piece lies in one pixel: the one that holds its middle.
    middle, lengths = (t[:-1] + t[1:]) / 2, np.diff(t)
    col = np.floor(size / 2 + (x0 + middle * dx)).astype(np.int32)
    row = np.floor(size / 2 - (y0 + middle * dy)).astype(np.int32)
    inside = (col >= 0) & (col < size) & (row >= 0) & (row < size)
    return (row * size + col)[inside], lengths[inside]


def system_matrix(
    nx: ndarray, ny: ndarray, d: ndarray, size: int, *, ray_weights: Callable = ray_weights
) -> csr_array:
    """A, with one row for each ray. nx, ny and d are shaped like the sinogram."""
    rays = [ray_weights(*ray, size) for ray in zip(nx.flat, ny.flat, d.flat, strict=True)]
    pixels, lengths = (np.concatenate(part) for part in zip(*rays, strict=True))
    rows = np.repeat(np.arange(len(rays), dtype=np.int32), [len(met) for met, _ in rays])
    return csr_array((lengths, (rows, pixels)), shape=(len(rays), size * size))


def fan_fbp(y: ndarray, angles_deg: ndarray, s: ndarray, radius: float, size: int) -> ndarray:
    """FBP of a full turn. The source is ``radius`` from the axis, and s is scaled to the axis."""
    # The ramp |ω| as a kernel: 1/4 in the middle, and −1/(πk)² at each odd distance k.
    bins, pitch = len(s), s[1] - s[0]
    k = np.arange(-2 * bins, 2 * bins + 1)
    ramp = ((k == 0) / 4 - k % 2 / (np.pi * np.maximum(np.abs(k), 1)) ** 2) / pitch
    wide = s[0] + pitch * np.arange(-2 * bins, 3 * bins)  # a filtered view has tails

    right = np.arange(size) - (size - 1) / 2
    up, x = -right[:, None], np.zeros((size, size))
    for view, theta in zip(y, np.radians(angles_deg), strict=True):
        filtered = np.convolve(view * radius / np.hypot(radius, s), ramp)
        across = right * np.cos(theta) + up * np.sin(theta)
        zoom = radius / (radius - right * np.sin(theta) + up * np.cos(theta))
        x += zoom**2 * np.interp(zoom * across, wide, filtered)
    return x * np.pi / len(y)


def divide(a: ndarray, b: ndarray) -> ndarray:
    """a / b, where anything over 0 counts as 0."""
    return np.divide(a, b, out=np.zeros(np.shape(b)), where=b > 0)


def sart(A: csr_array, y: ndarray, relaxation: float) -> Iterator[ndarray]:
    """x ← x + λ Sᵀ((y − S x) / S·1) / Sᵀ·1 for each view's rows S. It yields x after each sweep."""
    (views, bins), size = y.shape, round(A.shape[1] ** 0.5)
    blocks = [A[view * bins : (view + 1) * bins] for view in range(views)]
    x = np.zeros(size * size)
    while True:
        for S, measured in zip(blocks, y, strict=True):
            per_length = divide(measured - S @ x, S.sum(axis=1))
            x = np.maximum(x + relaxation * divide(S.T @ per_length, S.sum(axis=0)), 0)
        yield x.reshape(size, size)


def gradient(x: ndarray) -> ndarray:
    """D x: [0] holds each pixel's step to the next row, and [1] that to the next column."""
    z = np.zeros((2, *x.shape))
    z[0, :-1] = x[1:] - x[:-1]
    z[1, :, :-1] = x[:, 1:] - x[:, :-1]
    return z


def gradient_transpose(z: ndarray) -> ndarray:
    """Dᵀ z: each step is added to the pixel where it ends, and taken from where it starts."""
    x = np.zeros(z.shape[1:])
    x[1:] += z[0, :-1]
    x[:-1] -= z[0, :-1]
    x[:, 1:] += z[1, :, :-1]
    x[:, :-1] -= z[1, :, :-1]
    return x


def vector_gst(q: ndarray, w: float, p: float) -> ndarray:
    """For each pixel's pair q[:, row, col], the pair z that minimises w|z|ᵖ + ½|z − q|²."""
    jump = (2 * w * (1 - p)) ** (1 / (2 - p))  # the shortest z other than 0
    threshold = jump + w * p * jump ** (p - 1)
    length = np.hypot(*q)
    kept = length > threshold
    s = length[kept]
    for _ in range(10):
        s = length[kept] - w * p * s ** (p - 1)
    z = np.zeros(q.shape)
    z[:, kept] = q[:, kept] * s / length[kept]
    return z


def admm_lp(
    A: csr_array,
    y: ndarray,
    p: float,
    mu: float,
    rho: float,
    epsilon: float,
    *,
    gradient: Callable = gradient,
    gradient_transpose: Callable = gradient_transpose,
    vector_gst: Callable = vector_gst,
) -> Iterator[ndarray]:
    """min ‖D x‖ₚᵖ subject to ‖A x − y‖ ≤ ε and x ≥ 0, where ‖A‖ ≤ 1. It yields each iteration's x.

    z stands in for D x, and e for A x − y. Their multipliers are λ and v.
    """
    size, y = round(A.shape[1] ** 0.5), y.ravel()
    x = np.zeros((size, size))
    z = lam = gradient(x)
    e = v = np.zeros(len(y))
    while True:
        for _ in range(5):
            to_data = A.T @ (mu * (A @ x.ravel() - y - e) - v)
            to_z = gradient_transpose(rho * (gradient(x) - z) - lam)
            x = np.maximum(x - (to_data.reshape(x.shape) + to_z) / (mu + 8 * rho), 0)
        Dx, misfit = gradient(x), A @ x.ravel() - y
        z = vector_gst(Dx - lam / rho, 1 / rho, p)
        e = misfit - v / mu
        if np.linalg.norm(e) > epsilon:
            e = e * epsilon / np.linalg.norm(e)
        lam, v = lam - rho * (Dx - z), v - mu * (misfit - e)
        yield x


def reconstruct(
    A: csr_array,
    geometry: Any,
    sinogram: ndarray,
    p: float,
    misfit: float,
    *,
    fan_fbp: Callable = fan_fbp,
    sart: Callable = sart,
    admm_lp: Callable = admm_lp,
) -> dict[str, Any]:
    """FBP's image of a fan-beam scan, and the two solvers, started. ε is ``misfit``·‖y‖."""
    if geometry.curved:
        raise ValueError("fan_fbp needs a flat detector. ctlab.fbp also takes a curved one.")
    size, pixel = geometry.size, geometry.pixel_size
    y, s = sinogram / pixel, geometry.detector_positions / geometry.magnification / pixel

    # μ and ρ need a fixed scale: ‖A‖ at most 1, and an image that peaks near 1.
    norm = np.sqrt(A.sum(axis=0).max() * A.sum(axis=1).max())
    peak = np.percentile(next(sart(A, y, 1)), 99.5)
    scaled = y / norm / peak
    steps = admm_lp(A / norm, scaled, p, 2**10, 2**4, misfit * float(np.linalg.norm(scaled)))
    return {
        "FBP": fan_fbp(y, geometry.angles_deg, s, geometry.source_origin / pixel, size),
        "SART": sart(A, y, 0.5),
        "ADMM-Lp": (peak * x for x in steps),
    }
