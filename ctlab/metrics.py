"""How far an image is from the truth. Every metric takes ``(image, truth)`` in that order.

With a ``mask``, only the pixels where it is true count. The others may hold anything, NaN too.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._support import _checks
from ._support._arrays import Array, distance, norm

_SSIM_WINDOW = 7


def _pair(image: ArrayLike, truth: ArrayLike, mask: ArrayLike | None = None) -> tuple[Array, Array]:
    """Both in float64, unless both are float32 already: a volume is too large to copy.

    With a mask, they are flat lists of the pixels that count.
    """
    single = all(getattr(given, "dtype", None) == np.float32 for given in (image, truth))
    dtype = np.float32 if single else np.float64
    if mask is not None:
        used = _checks.mask("mask", mask, _checks.with_gaps("truth", truth).shape)
        _checks.shaped("image", _checks.with_gaps("image", image), used.shape)
        image, truth = _pair(np.where(used, image, 0), np.where(used, truth, 0))
        return image[used], truth[used]
    _checks.doubt_if_masked_array("image", image)
    _checks.doubt_if_masked_array("truth", truth)
    truth = _checks.array("truth", truth, dtype=dtype)
    return _checks.array("image", image, truth.shape, dtype=dtype), truth


def _peak(truth: ArrayLike, peak: float | None, within_mask: Array) -> float:
    """The grey range: as given, else the truth's range within the mask, else that of all of it.

    A truth that is flat has its value, or 1.
    """
    if peak is not None:
        return _checks.positive("peak", peak)
    low, high = float(within_mask.min()), float(within_mask.max())
    if low == high:
        whole = np.asarray(truth, float)
        return float(np.ptp(whole[np.isfinite(whole)])) or abs(high) or 1.0
    return high - low


def rmse(image: ArrayLike, truth: ArrayLike, *, mask: ArrayLike | None = None) -> float:
    """The root of the mean squared difference, in the image's units."""
    image, truth = _pair(image, truth, mask)
    return distance(image, truth) / math.sqrt(truth.size)


def relative_error(image: ArrayLike, truth: ArrayLike, *, mask: ArrayLike | None = None) -> float:
    """‖image − truth‖ / ‖truth‖. With ``(A(x), sinogram)`` it is the relative residual."""
    image, truth = _pair(image, truth, mask)
    error, size = distance(image, truth), norm(truth)
    return error / size if size else (math.inf if error else 0.0)


def psnr(
    image: ArrayLike, truth: ArrayLike, *, peak: float | None = None, mask: ArrayLike | None = None
) -> float:
    """20 log₁₀(peak / RMSE) in dB. ``peak`` defaults to the truth's range, max − min.

    That is the range within any mask, so give ``peak`` for a region that is nearly flat.
    """
    pair = _pair(image, truth, mask)
    peak, error = _peak(truth, peak, pair[1]), rmse(*pair)
    return 20 * math.log10(peak / error) if error else math.inf


def ssim(
    image: ArrayLike, truth: ArrayLike, *, peak: float | None = None, mask: ArrayLike | None = None
) -> float:
    """Structural similarity (Wang et al., 2004) over 7-pixel windows; 1 means identical.

    Only whole windows count: those within the image, and within the mask. ``peak`` is as in `psnr`.
    """
    from scipy.ndimage import minimum_filter, uniform_filter

    peak = _peak(truth, peak, _pair(image, truth, mask)[1])
    shape = np.shape(truth)
    if min(shape, default=0) < _SSIM_WINDOW:
        raise ValueError(f"image has shape {shape}; SSIM needs {_SSIM_WINDOW} pixels each way.")
    whole_windows: Any = (slice(_SSIM_WINDOW // 2, -(_SSIM_WINDOW // 2)),) * len(shape)
    if mask is not None:
        used = _checks.mask("mask", mask, shape)
        image, truth = np.where(used, image, 0), np.where(used, truth, 0)
        whole_windows = minimum_filter(used, _SSIM_WINDOW, mode="constant")
        if not whole_windows.any():
            raise ValueError(
                f"mask is too thin: SSIM needs {_SSIM_WINDOW} pixels each way within it."
            )
    x, y = np.asarray(image, float), np.asarray(truth, float)
    c1, c2 = (0.01 * peak) ** 2, (0.03 * peak) ** 2
    mx, my, mxx, myy, mxy = (
        uniform_filter(values, _SSIM_WINDOW)[whole_windows]
        for values in (x, y, x * x, y * y, x * y)
    )
    unbiased = 1 / (1 - _SSIM_WINDOW**-y.ndim)
    variances, covariance = unbiased * (mxx - mx**2 + myy - my**2), unbiased * (mxy - mx * my)
    brightness = (2 * mx * my + c1) / (mx**2 + my**2 + c1)
    return float(np.mean(brightness * (2 * covariance + c2) / (variances + c2)))


def mcc(image: ArrayLike, truth: ArrayLike, *, mask: ArrayLike | None = None) -> float:
    """The Matthews correlation of two segmentations, which hold True and False, or 1 and 0.

    It is 1 if they agree, about 0 for a guess, and −1 for opposites. If one is blank, it is 0.
    """
    pair = _pair(image, truth, mask)
    for name, values in zip(("image", "truth"), pair, strict=True):
        if np.any((values != 0) & (values != 1)):
            raise ValueError(f"{name} must hold only True and False. Cut it, as in {name} > 0.5.")
    found, due, both = (float(np.mean(values == 1)) for values in (*pair, pair[0] * pair[1]))
    spread = math.sqrt(found * (1 - found) * due * (1 - due))
    return (both - found * due) / spread if spread else 0.0


def log_likelihood(
    predicted: ArrayLike, measured: ArrayLike, *, mask: ArrayLike | None = None
) -> float:
    """Σ y ln(A x) − A x, less its value at a perfect fit: Poisson's measure, which MLEM raises.

    It is 0 at best. Rays predicted as 0 are left out, and negative data count as 0.
    """
    mean, y = (values.astype(float) for values in _pair(predicted, measured, mask))
    mean, y = mean[mean > 0], np.maximum(y[mean > 0], 0)
    return float(np.sum(y * np.log(mean / np.where(y > 0, y, 1)) - mean + y))
