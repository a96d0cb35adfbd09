"""Direct Fourier reconstruction for parallel beams: two ways in plain NumPy, and the fast one."""

import math

import numpy as np
from numpy.typing import ArrayLike

from .._support import _checks
from .._support._arguments import Argument
from .._support._arrays import Array, Image
from .._support._findings import Finding
from .._support._machine import require_memory
from .._support._threads import usable_threads
from ..geometry import ParallelBeam
from ._coverage import doubt_if_rays_are_missing
from ._smear import VirtualDetector
from ._truncation import ends_to_extend, longest_tail
from ._waves import sum_of_waves
from .filters import FILTERS, frequency_response
from .redundancy import ray_weights

# FBP joins a view's bins by straight lines. That multiplies its spectrum by sinc², and lets it go
# on beyond half a cycle per bin. Up to this frequency we do the same, and the rest hardly counts.
_HIGHEST = 0.65


def plain_interpolation(sinogram: Array, size: int, padded: int = 8, order: int = 1) -> Array:
    """Each cell of the plane looks its value up: the nearest at ``order`` 0, or linearly at 1.

    The scan is that of `plain_gridding`, from 0°. Views are ``padded`` to so many lengths.
    """
    from scipy.ndimage import map_coordinates

    # The spokes, with s counted from the detector's middle. That at 180° is 0°'s, reversed.
    (views, bins), length = sinogram.shape, padded * sinogram.shape[1]
    omega = np.fft.fftshift(np.fft.fftfreq(length))
    spokes = np.fft.fftshift(np.fft.fft(sinogram, length), axes=1)
    spokes = spokes * np.exp(1j * np.pi * omega * (bins - 1))
    spokes = np.vstack([spokes, spokes[0].conj()])

    # Each cell lies between two views, and between two of their samples. Rows count downwards.
    u = np.fft.fftfreq(size)
    v = -u[:, None]
    half_turns = np.arctan2(v, u) / np.pi
    view = views * np.where(half_turns < 0, half_turns + 1, half_turns)
    sample = length // 2 + np.hypot(u, v) * np.where(half_turns < 0, -length, length)
    plane = map_coordinates(spokes, [view, sample], order=order)

    from_top_left = np.exp(1j * np.pi * (v - u) * (size - 1))  # where an inverse FFT starts
    return np.fft.ifft2(plane * from_top_left).real


def plain_gridding(sinogram: Array, angles_deg: Array, size: int) -> Array:
    """For even views over half a turn, about the detector's middle. Bins and pixels are 1 wide."""
    (views, bins), theta = sinogram.shape, np.radians(angles_deg)[:, None]

    # 1. Each padded view's spectrum is a spoke of the image's. Weigh a sample by the area that it
    # stands for, which is the ramp, and blur as FBP does when it joins bins by straight lines.
    length = 4 * max(bins, size)
    omega = np.fft.fftfreq(length)
    area = np.maximum(np.abs(omega), 1 / (6 * length)) * np.pi / (views * length)
    samples = area * np.sinc(omega) ** 2 * np.fft.fft(sinogram, length)
    down, across = -omega * np.sin(theta), omega * np.cos(theta)
    middle = size // 2 - (size - 1) / 2  # the FFTs count from the first bin, and from this pixel
    samples *= np.exp(2j * np.pi * (omega * (bins - 1) / 2 + (down + across) * middle))

    # 2. Spread each sample over the 5 × 5 cells around it, under a Gaussian window.
    side, sigma = 2 * size, 0.7
    grid, u, v = np.zeros((side, side), complex), side * down, side * across
    for i, j in np.ndindex(5, 5):
        row, col = np.rint(u).astype(int) + i - 2, np.rint(v).astype(int) + j - 2
        window = np.exp(-((row - u) ** 2 + (col - v) ** 2) / (2 * sigma**2))
        np.add.at(grid, (row % side, col % side), window * samples)

    # 3. Transform back. The window has shaded the image by its own transform, so divide by that.
    pixels = np.arange(size) - size // 2
    shading = np.sqrt(2 * np.pi) * sigma * np.exp(-2 * (np.pi * sigma * pixels / side) ** 2)
    image = np.fft.ifft2(grid, norm="forward").real
    return image[np.ix_(pixels, pixels)] / np.outer(shading, shading)


def gridding(
    geometry: ParallelBeam,
    sinogram: ArrayLike,
    filter: str | None = "ramp",
    *,
    extend: bool | None = None,
) -> Image:
    """The image of `fbp` by way of the Fourier plane, in far less time.

    A view's spectrum Y is a line through the image's, so the image is a sum of plane waves:

        f(x, y) = ∫₀^π ∫ |ω| Y(θ, ω) exp(2πi ω (x cos θ + y sin θ)) dω dθ

    An FFT can add up only waves whose frequencies lie on a square grid. So each sample is spread
    over the cells around it by a small window. That multiplies the image by the window's transform,
    which is divided out again (O'Sullivan, 1985). `plain_gridding` has that in a few lines.

    The arguments are those of `fbp`, but ``geometry`` must be a `ParallelBeam`.
    """
    from scipy import fft

    if not isinstance(geometry, ParallelBeam):
        raise ValueError(
            f"gridding needs a ParallelBeam, got {type(geometry).__name__}: only the view of "
            "parallel rays is a line of the spectrum. Use fbp for a fan beam, fdk for a cone beam "
            "on a circle, or a solver such as sart for any geometry."
        )
    _checks.one_of("filter", filter, [*FILTERS, None])
    job = Finding("Gridding at ", Argument("size", geometry.size))
    advice = "Use a smaller size, or check that the pixels, bins and offset share one unit."
    require_memory(_memory_for(geometry), job, advice)
    y = _checks.array("sinogram", sinogram, geometry.sinogram_shape)

    if filter is not None:
        doubt_if_rays_are_missing(geometry, "gridding")
    truncated = ends_to_extend(geometry, y, False if filter is None else extend)
    pitch, margin = geometry.detector_pitch, longest_tail(geometry.detectors) * any(truncated)
    first = geometry.detector_positions[0] - margin * pitch
    detector = VirtualDetector(first, pitch, margin, 0, False, truncated)

    length = fft.next_fast_len(_length(geometry, margin), real=True)
    rows = detector.weighted(y, ray_weights(geometry))
    spectra = fft.rfft(rows, length, workers=usable_threads())
    step = 1 / (length * pitch)  # from one frequency to the next, in cycles per unit of length
    cos, sin = geometry._view_directions().T
    return sum_of_waves(
        spectra,
        length,
        gains=_gains(length, filter, pitch),
        steps=np.column_stack([-sin, cos]) * step * geometry.pixel_size,  # rows count downwards
        delay=first * step,
        size=geometry.size,
    )


def _memory_for(geometry: ParallelBeam) -> int:
    """Bytes for the grid and its transforms, and for the views if they have to be extended."""
    longest = _length(geometry, longest_tail(geometry.detectors))
    return 28 * geometry.size**2 + 10 * geometry.views * longest


def _length(geometry: ParallelBeam, margin: int) -> int:
    """The bins that a view is padded to. An FFT takes it to repeat, and no pixel may see that."""
    farthest = geometry.width / math.sqrt(2) + np.abs(geometry.detector_positions).max()
    return 2 * (math.ceil(farthest / geometry.detector_pitch) + margin)


def _gains(length: int, filter: str | None, pitch: float) -> Array:
    """The factor on each sample of a spectrum, from the frequency 0 up."""
    k = np.arange(int(_HIGHEST * length) + 1)
    gains = np.sinc(k / length) ** 2 / length
    if filter is not None:
        gains *= frequency_response(length, filter)[np.minimum(k, length - k)] / pitch
    gains[1:] *= 2  # each stands for its negative frequency too
    return gains
