"""The fast part of `gridding`: a sum of plane waves whose frequencies lie on spokes.

Frequencies are in cycles per pixel: u down the image, and v across it. Pixels cannot tell u from
u + 1, and a real wave is the same at (−u, −v) with its phase reversed. So the grid needs only the
half of the plane with 0 ≤ u ≤ ½ and 0 ≤ v < 1, and margins for the windows that reach beyond it.
"""

import math
from functools import cache
from typing import Any

import numpy as np
from scipy.special import i0

from .._support._arrays import Array, Image
from .._support._compiled import inlined, kernel
from .._support._lanes import LANES, aligned_zeros, load_at, spread, spread_pair, store_at
from .._support._threads import in_parallel, usable_threads

# The window is Kaiser and Bessel's, in the shape that Beatty, Nishimura and Pauly (2005) advise.
_OVERSAMPLING, _WIDTH = 1.5, 5  # cells for each pixel, and cells under the window
_SHAPE = math.pi * math.sqrt((_WIDTH / _OVERSAMPLING * (_OVERSAMPLING - 0.5)) ** 2 - 0.8)
_FINE_BITS = 9
_FINE = 1 << _FINE_BITS  # the window is tabulated at this many places within a cell

_MARGIN = 3  # rows of the grid before u = 0, and after u = ½
_CELLS = LANES // 2  # complex cells in one vector; a row has as many to spare after v = 1
_RING = 32  # samples of a spoke at a time, so that the next spoke finds its cells in the cache
_BANDS = 64  # the most threads that can share the grid's rows


def sum_of_waves(
    spectra: Array, length: int, gains: Array, steps: Array, delay: float, size: int
) -> Image:
    """The real part of Σ spectra[view, k] · gains[k] · exp(2πi k (steps[view] · r − delay)).

    r is a pixel's (row, column), counted from the image's middle. ``spectra`` is an ``rfft`` of
    ``length`` values, so a k beyond its end stands for its mirror image.
    """
    from scipy import fft

    side = 4 * fft.next_fast_len(max(math.ceil(_OVERSAMPLING * size / 4), 4), real=True)
    grid = aligned_zeros((side // 2 + 1 + 2 * _MARGIN, 2 * (side + _CELLS)))
    origin = size // 2 - (size - 1) / 2  # the FFT's, which is a pixel's middle
    turns = np.exp(2j * np.pi * (origin * steps.sum(axis=1) - delay))
    samples = spectra, length, gains.astype(np.float32), steps.astype(np.float32), turns
    bands = _bands(steps, len(gains), side)
    work = 4 * _WIDTH * len(spectra) * len(gains)
    in_parallel(_spread, _BANDS, bands, grid, _window_table(), *samples, steps=work)

    pixels = np.arange(size) - size // 2
    image = _transformed(grid.view(np.complex64), pixels)
    shading = _window_transform(pixels / side).astype(np.float32)
    image /= 2 * shading[:, None]  # `irfft` has counted each wave and its mirror image
    image /= shading
    return image


def _transformed(grid: Array, pixels: Array) -> Image:
    """The inverse FFT of the grid and its mirror image, at these rows and columns alone."""
    from scipy import fft

    side, options = grid.shape[1] - _CELLS, {"norm": "forward", "workers": usable_threads()}
    grid[:, :_CELLS] += grid[:, side:]
    rows = fft.ifft(grid[:, :side], axis=1, overwrite_x=True, **options)
    rows = np.hstack([rows[:, side + pixels[0] :], rows[:, : pixels[-1] + 1]])
    half, edge = rows[_MARGIN:-_MARGIN], _MARGIN + 1
    half[:edge] += rows[:edge][::-1].conj()
    half[-edge:] += rows[-edge:][::-1].conj()
    return fft.irfft(half, side, axis=0, **options)[pixels]


@cache
def _window_table() -> Array:
    """For each place within a cell, one vector: each cell's weight twice, and then zeros.

    The first vector is all zeros. So a load that starts early has the weights in later lanes.
    """
    place = (np.arange(_FINE)[:, None] + 0.5) / _FINE
    distance = np.arange(_WIDTH) - (_WIDTH / 2 - 1) - place
    table = np.zeros((1 + _FINE, _CELLS, 2), np.float32)
    table[1:, :_WIDTH] = i0(_SHAPE * np.sqrt(1 - (2 * distance / _WIDTH) ** 2))[..., None]
    return table.ravel() / np.float32(i0(_SHAPE))


def _window_transform(x: Array) -> Array:
    """What the window does to the image, at x in shares of the grid's period."""
    z = np.sqrt(_SHAPE**2 - (np.pi * _WIDTH * x) ** 2)
    return _WIDTH * np.sinh(z) / z / i0(_SHAPE)


def _bands(steps: Array, samples: int, side: int) -> Array:
    """Where the grid's rows are cut, so that each band gets about as many samples."""
    u = np.outer(steps[:: math.ceil(len(steps) / _BANDS), 0], np.linspace(0, samples, 16))
    rows = np.sort(np.abs(u - np.rint(u)), axis=None) * side + _MARGIN
    inner = rows[np.arange(1, _BANDS) * len(rows) // _BANDS].astype(int)
    return np.array([0, *inner, side // 2 + 1 + 2 * _MARGIN])


@inlined
def _place(u: Any, v: Any, side: int) -> tuple[Any, Any, Any]:
    """Where a sample's window starts, in `_FINE` parts of a cell, and −1 if it was mirrored."""
    u -= np.rint(u)
    sign = np.float32(1 if u >= 0 else -1)
    v = sign * v - np.float32((_WIDTH / 2 - 1) / side)
    v -= np.floor(v)
    period, lead = np.float32(side * _FINE), np.float32((_MARGIN + 1 - _WIDTH / 2) * _FINE)
    return np.int32(sign * u * period + lead), np.int32(v * period), sign


@inlined
def _add_window(
    grid: Array, top: int, bottom: int, table: Array, down: int, across: int, z: complex
) -> None:
    """Add z times the window, but only to the rows ``top`` to ``bottom``.

    A vector starts at a multiple of four cells, where it is quickest to store and load again.
    """
    row, col = down >> _FINE_BITS, across >> _FINE_BITS
    along = load_at(table, LANES * (1 + (across & _FINE - 1)) - 2 * (col & 3))
    values = spread_pair(z.real, z.imag) * along
    corner, weights = row * grid.shape[1] + 2 * (col & ~3), LANES * (1 + (down & _FINE - 1))
    for i in range(_WIDTH):
        if top <= row + i < bottom:
            cells, weight = corner + i * grid.shape[1], table[np.uint64(weights + 2 * i)]
            store_at(grid, cells, load_at(grid, cells) + values * spread(weight))


@kernel
def _spread(
    start: int,
    stop: int,
    bands: Array,
    grid: Array,
    table: Array,
    spectra: Array,
    length: int,
    gains: Array,
    steps: Array,
    turns: Array,
) -> None:
    """Fill some bands of the grid, ring by ring. A view's phase moves by its turn with each k."""
    top, bottom, side = bands[start], bands[stop], grid.shape[1] // 2 - _CELLS
    downs, acrosses = np.empty(_RING, np.int32), np.empty(_RING, np.int32)
    signs = np.empty(_RING, np.float32)
    phases, ring_turns = np.ones_like(turns), turns**_RING
    for first in range(0, len(gains), _RING):
        for view in range(len(spectra)):
            du, dv, spectrum = steps[view, 0], steps[view, 1], spectra[view]
            middle = (first + _RING / 2) * du
            row, reach = abs(middle - np.rint(middle)) * side, _RING / 2 * abs(du) * side
            if row + reach + 2 * _WIDTH < top or row - reach - _WIDTH > bottom:
                continue  # all of this piece is another thread's
            for j in range(_RING):  # on its own, this loop vectorises
                taken = np.float32(np.int32(first + j))
                downs[j], acrosses[j], signs[j] = _place(taken * du, taken * dv, side)
            phase, turn = phases[view], turns[view]
            for j in range(min(_RING, len(gains) - first)):
                k, mirror = np.uint64(first + j), np.uint64(length - first - j)
                z = (spectrum[k] if k <= mirror else np.conj(spectrum[mirror])) * np.complex64(
                    phase
                )
                z = complex(z.real * gains[k], z.imag * gains[k] * signs[j])
                _add_window(grid, top, bottom, table, downs[j], acrosses[j], z)
                phase *= turn
        phases *= ring_turns
