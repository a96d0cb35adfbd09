"""Padding the shadow."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from .. import Phantom3D, cone, relative_error, shepp_logan_3d
from .._support._arrays import Array
from ..papers import grangeat as paper
from ._exercise import Exercise
from ._results import unusable


def _shares(*parts: float) -> tuple[float, ...]:
    return tuple(part / sum(parts) for part in parts)


@cache
def _head(scale: float) -> tuple[cone.RadonGrid, Array]:
    """A grid, and on it the exact R′ of the head at this scale."""
    parts = [
        replace(e, **{length: scale * getattr(e, length) for length in "abcxyz"})
        for e in shepp_logan_3d().ellipsoids
    ]
    grid = cone.RadonGrid(paper.geometry(128, 1), meridians=6)
    planes = grid.rho[:, None, None], grid.theta_deg[:, None], grid.phi_deg
    return grid, Phantom3D(parts).radon_derivative(grid.geometry, *planes)


def _shadow(scale: float = 1) -> cone.Shadow:
    grid, exact = _head(scale)
    return cone.Shadow(grid, exact * ~grid.shadow[:, :, None])


def _errors(padding: Callable[[cone.Shadow], Any], scale: float = 1) -> Array:
    """In percent: over the whole shadow, and on the planes that lie deep in the brain."""
    (grid, exact), shadow = _head(scale), _shadow(scale)
    deep, exact = np.abs(shadow.rho[:, 0]) < 160 * scale, exact[grid.shadow]
    values = np.asarray(padding(shadow))
    return np.round([100 * relative_error(values[at], exact[at]) for at in (..., deep)], 2)


def _table(padding: Callable[[cone.Shadow], Any], scale: float = 1) -> str:
    rows = {
        name: _errors(rule, scale) for name, rule in {"yours": padding, **cone.PADDINGS}.items()
    }
    lines = (f"{name:16}{whole:12.2f}{deep:19.2f}" for name, (whole, deep) in rows.items())
    return "\n".join(["error of R′ in %  whole shadow  deep in the brain", *lines])


def _fills(result: Any, shadow: cone.Shadow) -> str | None:
    return unusable(result, shadow.p1.shape)


def _against_distance(padding: Callable[[cone.Shadow], Any]) -> tuple[bool, str]:
    bar = _errors(cone.PADDINGS["zero"])[0], _errors(cone.PADDINGS["distance"])[1]
    passed = bool(np.all(_errors(padding) < bar))
    return passed, (
        f"It {'beats' if passed else 'must beat'} distance padding deep in the brain, and zeros "
        f"over the whole shadow.\n{_table(padding)}"
    )


def _against_both(padding: Callable[[cone.Shadow], Any]) -> tuple[bool, str]:
    for scale, which in ((1, "the head"), (0.8, "a smaller head")):
        distance, radius = (_errors(cone.PADDINGS[name], scale) for name in ("distance", "radius"))
        whole, deep = _errors(padding, scale) < (distance[0], radius[1])
        if not (whole and deep):
            rival = "radius padding deep in the brain" if whole else "distance padding overall"
            return False, f"On {which} it does not yet beat {rival}.\n{_table(padding, scale)}"
    return True, f"It beats both paddings on both heads. This is the larger.\n{_table(padding)}"


def _cautious(s: cone.Shadow) -> Array:
    line, curve = (s.p1 + s.p2) / 2, cone.PADDINGS["quadratic"](s)
    return np.where(np.abs(curve - line) < 0.1 * np.abs(line), curve, cone.PADDINGS["distance"](s))


EXERCISES = [
    Exercise(
        "distance_weights",
        lambda: [(1.0, 1.0, 1.0), (1.0, 2.0, 5.0), (18.0, 41.0, 84.0), (9.0, 3.0, 1.0)],
        lambda d1, d2, d3: _shares(d2 + d3, d1 + d3, d1 + d2),
        {
            "That favours the farthest point. Use the other two distances.": _shares,
            "Those are inverse-distance weights: sensible, but not the paper's.": lambda *d: (
                _shares(*(1 / x for x in d))
            ),
            "They add up to 2. Divide by twice the total.": lambda *d: tuple(
                1 - x for x in _shares(*d)
            ),
        },
    ),
    Exercise(
        "my_padding",
        lambda: [(_shadow(),)],
        lambda s: (s.p1 + s.p2) / 2,
        judge=_fills,
        trial=_against_distance,
    ),
    Exercise("best_padding", lambda: [(_shadow(),)], _cautious, judge=_fills, trial=_against_both),
]
