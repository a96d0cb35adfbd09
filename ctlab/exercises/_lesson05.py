"""Soft and generalised thresholding."""

import numpy as np

from .._arrays import Array
from ..priors import gst
from ._exercise import Exercise

_INPUTS = np.linspace(-3, 3, 61) + 0.013


def _brute_force(q: Array, w: float, p: float) -> Array:
    z = np.arange(-3500, 3501)[:, None] / 1000
    return z[np.argmin(w * np.abs(z) ** p + (z - q) ** 2 / 2, axis=0), 0]


def _one_round(q: Array, w: float, p: float) -> Array:
    return (gst(q, w, p) != 0) * (q - np.sign(q) * w * p * np.abs(q) ** (p - 1))


EXERCISES = [
    Exercise(
        "soft",
        lambda: [(np.array([2.0, -2.0, 0.5]), 1.0), (_INPUTS, 0.4), (_INPUTS, 2.0)],
        lambda q, w: gst(q, w, 1),
        {
            "That is hard thresholding. What survives must also move towards 0.": lambda q, w: (
                q * (np.abs(q) > w)
            ),
            "The sign of q is lost.": lambda q, w: np.abs(gst(q, w, 1)),
            "Negative values need shrinking too.": lambda q, w: np.maximum(q - w, 0),
            "Small values cross zero. They must stop there.": lambda q, w: q - np.sign(q) * w,
        },
    ),
    Exercise(
        "gst",
        lambda: [(_INPUTS, w, p) for w, p in ((1.0, 0.5), (0.3, 0.7), (1.5, 0.2), (0.8, 0.9))],
        _brute_force,
        {
            "The sign of q is lost.": lambda q, w, p: np.abs(gst(q, w, p)),
            "One round is not enough. Repeat s = |q| − w p s^(p−1).": _one_round,
            "That is soft thresholding, which is right only for p = 1.": lambda q, w, p: gst(
                q, w, 1
            ),
        },
        tolerance=5e-3,
    ),
]
