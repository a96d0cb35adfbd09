"""An arctangent for the inner loops. It is inlined, where the library's own is a slow call."""

import math

from ._compiled import inlined

# arctan(t) / t in rising powers of t²: a least-squares fit for |t| ≤ 1.
_LOW = 0.999999249, -0.333295375, 0.199430748, -0.138920078
_HIGH = 0.096015674, -0.055380435, 0.021508348, -0.003959998


@inlined
def angle_of(across: float, depth: float) -> float:
    """``arctan2(across, depth)`` to six digits, for a depth above 0."""
    side = abs(across)
    t = min(side, depth) / max(side, depth)
    q = t * t
    angle = t * (_cubic(_LOW, q) + (q * q) * (q * q) * _cubic(_HIGH, q))
    return math.copysign(math.pi / 2 - angle if side > depth else angle, across)


@inlined
def _cubic(c: tuple[float, ...], q: float) -> float:
    return c[0] + q * c[1] + (q * q) * (c[2] + q * c[3])
