"""Generalised soft thresholding (Zuo et al., 2013): the z that minimises w|z|ᵖ + ½(z − q)²."""

import numpy as np
from numpy.typing import ArrayLike

from .._support import _checks
from .._support._arrays import Array

_ROUNDS = 4  # Newton's method from |q| is then exact in float32


def gst_threshold(weight: float, p: float) -> float:
    """τ, the |q| at which the minimum at 0 and the one near q are equally deep."""
    w, p = _checks.non_negative("weight", weight), _checks.fraction("p", p)
    if p == 1 or w == 0:
        return w
    jump = (2 * w * (1 - p)) ** (1 / (2 - p))  # the smallest |z| other than 0
    return float(jump + w * p * jump ** (p - 1))


def gst(values: ArrayLike, weight: float, p: float, *, isotropic: bool = False) -> Array:
    """Shrink each of the ``values`` q: to 0 if |q| ≤ τ, else to the s with s + w p sᵖ⁻¹ = |q|.

    p = 1 is soft thresholding, and p → 0 nears hard thresholding. With ``isotropic``, the first
    axis holds the components of vectors, such as a `gradient`, and their lengths are shrunk.
    """
    q, threshold = _checks.array("values", values), gst_threshold(weight, p)
    lengths = np.sqrt((q * q).sum(axis=0)) if _checks.flag("isotropic", isotropic) else np.abs(q)
    kept = lengths > threshold
    s = start = lengths[kept]
    for _ in range(_ROUNDS):
        pull = np.float32(weight * p) * s ** np.float32(p - 1)
        s = s - (s + pull - start) / (1 - np.float32(1 - p) * pull / s)
        if p == 1:
            break
    factor = np.zeros(np.shape(lengths), np.float32)
    factor[kept] = s / start
    return q * factor
