"""Penalised weighted least squares: fit each ray as well as its noise deserves."""

import itertools
from collections.abc import Callable, Iterator

import numpy as np

from .._support import _doubts
from .._support._arrays import Array, Image, Sinogram, divide, inner
from ..noise import _grows_as_photon_noise
from ..priors import tv_gradient
from ..projection import Projector
from ._volumes import on_volumes
from .scale import Scale, _peak
from .steps import Count, NonNegative, Positive, RayWeights, _NonNegativeData, solver

_ROUGH_STEPS = 8
_WIDEST_COUNTS = 20  # e²⁰ is 5·10⁸, which is more than any detector spans


@solver
@on_volumes(volumes=13, scans=8)
def pwls(
    A: Projector,
    sinogram: _NonNegativeData,
    *,
    weights: RayWeights = None,
    beta: NonNegative = 1e-3,
    epsilon: Positive = 0.01,
    inner_steps: Count = 3,
    scale: Scale = None,
) -> Iterator[Image]:
    """min ½ Σ w (A x − y)² + β Σ √(|D x|² + ε²), subject to x ≥ 0.

    The penalty smooths steps below ε as a square would, and keeps edges as total variation does.
    An iteration is ``inner_steps`` steps of accelerated gradient descent.

    ``weights`` has a w for each ray, ideally 1 / its variance, which is its photon count. Only
    their ratios matter, and 0 leaves a ray out. ``"counts"`` takes exp(−y), which is right if y is
    −ln(I/I₀). None trusts all rays alike.

    β and ε are free of units: x is measured in ``scale``, its peak, which is estimated unless it is
    given, and the data term in its own mean curvature within the object. Noisier data need more β.
    """
    w, y = _relative(weights, sinogram), sinogram  # at the call, since it may refuse them

    def data_gradient(x: Image) -> Image:
        return A.T(w * (A(x) - y))

    def run() -> Iterator[Image]:
        # A rough image, with no penalty, gives the peak m and the mean curvature c.
        curvature = A.T(w * A.row_sums)  # for each pixel, a bound on that of the data term
        steps = _descend(data_gradient, curvature, np.zeros(A.image_shape, np.float32))
        x = next(itertools.islice(steps, _ROUGH_STEPS - 1, None))
        m, c = scale or _peak(x), inner(curvature, x) / (float(x.sum()) or 1)
        b, e = beta * m * c, epsilon * m  # the equation's β and ε

        curvature += 4 * x.ndim * b / e
        steps = _descend(lambda x: data_gradient(x) + b * tv_gradient(x, epsilon=e), curvature, x)
        yield from itertools.islice(steps, inner_steps - 1, None, inner_steps)

    return run()


def _descend(gradient: Callable[[Image], Image], curvature: Image, x: Image) -> Iterator[Image]:
    """Steps of gradient / curvature, clipped at 0, with Nesterov's momentum.

    The momentum starts afresh whenever it has carried x uphill.
    """
    step, ahead, k = divide(1, curvature), x, 0
    while True:
        g = gradient(ahead)
        move = np.maximum(ahead - step * g, 0) - x
        k = 0 if inner(g, move) > 0 else k + 1
        x = x + move
        ahead = x + k / (k + 3) * move
        yield x


def _relative(weights: Array | str | None, y: Sinogram) -> Array:
    """The weights, of which the greatest is 1."""
    if weights is None:
        return np.ones((), np.float32)
    if not isinstance(weights, str):
        return weights / weights.max()
    if np.ptp(y) > _WIDEST_COUNTS:
        raise ValueError(
            "Weighting by the counts needs a sinogram of −ln(I/I₀), but this one reaches "
            f"{y.max():.3g}. Use equal weights."
        )
    if not _grows_as_photon_noise(y):
        _doubts.warn(
            "The dark rays of this sinogram are not as noisy as exp(−y) photons would make them, "
            "so the counts are poor weights. Equal weights may do better."
        )
    return np.exp(y.min() - y)
