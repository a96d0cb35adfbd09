"""An arctangent for the inner loops. The library's own is a call, which cannot be vectorised."""

import numpy as np

from ._compiled import inlined

# arctan(t) / t in rising powers of t²: a least-squares fit for |t| ≤ 1.
_LOW = tuple(np.array([0.999999249, -0.333295375, 0.199430748, -0.138920078], np.float32))
_HIGH = tuple(np.array([0.096015674, -0.055380435, 0.021508348, -0.003959998], np.float32))
_RIGHT_ANGLE = np.float32(np.pi / 2)


@inlined
def angle_of(across: float, depth: float) -> float:
    """``arctan2(across, depth)`` to six digits, for a depth above 0."""
    side = abs(across)
    t = min(side, depth) / max(side, depth)
    q = t * t
    angle = t * (_cubic(_LOW, q) + (q * q) * (q * q) * _cubic(_HIGH, q))
    return np.copysign(_RIGHT_ANGLE - angle if side > depth else angle, across)


@inlined
def _cubic(c: tuple[float, ...], q: float) -> float:
    return c[0] + q * c[1] + (q * q) * (c[2] + q * c[3])
