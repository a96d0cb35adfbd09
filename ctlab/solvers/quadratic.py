"""A few cheap steps towards the minimum of f(x) = ½ xᵀH x − bᵀx, for one b after another."""

from collections.abc import Callable
from dataclasses import InitVar, dataclass

import numpy as np

from .._support._arrays import Image, Limits, inner
from ._bounds import limits_of

_SUFFICIENT = 1e-5  # Armijo: the share of the promised fall in f that a step must deliver
_MOST_BACKTRACKS = 60


@dataclass
class BarzilaiBorwein:
    """Projected gradient descent, with step lengths a = sᵀH s / ‖H s‖² (eq. 9).

    Such steps are fast because f may rise now and then. The safeguard (Zhang and Hager, 2004)
    only holds f below a running mean of its values, whose memory is ``eta``; ``eta=0`` forbids
    any rise. A step that fails is shortened by the factor ``sigma``.

    x begins at ``start``, or at 0. Any ``bounds`` take the place of ``nonnegative``.
    """

    H: Callable[[Image], Image]
    shape: tuple[int, ...]
    eta: float
    sigma: float
    nonnegative: bool
    bounds: Limits | None = None
    start: InitVar[Image | None] = None

    def __post_init__(self, start: Image | None) -> None:
        self._x: Image = np.zeros(self.shape, np.float32) if start is None else start
        self._Hx, self._a = self.H(self._x) if self._x.any() else self._x, 0.0

    def minimise(self, b: Image, steps: int) -> Image:
        """Go on from where the last call ended. Each step applies H once."""
        x, Hx, a = self._x, self._Hx, self._a
        lower, upper = self.bounds or limits_of(None, self.nonnegative)
        has_upper = np.min(upper) < np.inf
        headroom, remembered = 0.0, 1.0  # the running mean minus f(x), and the mean's total weight
        for _ in range(steps):
            g = Hx - b
            a = a or self._line_search(g)
            s = np.maximum(-a * g, lower - x)
            if has_upper:
                s = np.minimum(s, upper - x)
            Hs = self.H(s)
            slope, curvature = inner(g, s), inner(s, Hs)
            if curvature <= 0:
                break
            a = curvature / inner(Hs, Hs)
            for t in (float(self.sigma) ** k for k in range(_MOST_BACKTRACKS)):
                rise = t * slope + t * t * curvature / 2  # f(x + t s) − f(x), exactly
                if rise <= headroom + _SUFFICIENT * t * slope:
                    break
            x, Hx = (x + s, Hx + Hs) if t == 1 else (x + t * s, Hx + t * Hs)
            remembered = self.eta * remembered + 1
            headroom = (headroom - rise) * (1 - 1 / remembered)
        self._x, self._Hx, self._a = x, Hx, a
        return x

    def _line_search(self, g: Image) -> float:
        """The best step along −g. Only the very first step needs it."""
        curvature = inner(g, self.H(g))
        return inner(g, g) / curvature if curvature > 0 else 0.0
