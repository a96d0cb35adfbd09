"""Padding the shadow."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .. import cone, relative_error, shepp_logan_3d
from .._arrays import Array
from ..papers import grangeat as paper
from ._exercise import Exercise, unusable


def _shares(*parts: float) -> tuple[float, ...]:
    return tuple(part / sum(parts) for part in parts)


def _shadows() -> Iterator[tuple[cone.Shadow]]:
    for size in (16, 128):
        grid = cone.RadonGrid(paper.geometry(size, 1), meridians=6)
        planes = grid.rho[:, None, None], grid.theta_deg[:, None], grid.phi_deg
        exact = shepp_logan_3d().radon_derivative(grid.geometry, *planes)
        yield (cone.Shadow(grid, exact * ~grid.shadow[:, :, None]),)


def _fills(result: Any, shadow: cone.Shadow) -> str | None:
    return unusable(result, shadow.p1.shape)


def _score(padding: Callable[[cone.Shadow], Array]) -> str:
    (shadow,) = list(_shadows())[-1]
    exact, inner = paper.complete(shepp_logan_3d())(shadow), np.abs(shadow.rho[:, 0]) < 160
    scores = []
    for name, rule in {"yours": padding, **cone.PADDINGS}.items():
        values = np.asarray(rule(shadow))
        whole, brain = relative_error(values, exact), relative_error(values[inner], exact[inner])
        scores.append(f"{name} {whole:.0%} and {brain:.1%}")
    where = "in the whole shadow and for |ρ| < 160 mm"
    return f"Error against the head's exact R′, {where}: {'; '.join(scores)}."


EXERCISES = [
    Exercise(
        "distance_weights",
        lambda: [(1.0, 1.0, 1.0), (1.0, 2.0, 5.0), (18.0, 41.0, 84.0), (9.0, 3.0, 1.0)],
        lambda d1, d2, d3: _shares(d2 + d3, d1 + d3, d1 + d2),
        {
            "That favours the farthest point. Use the other two distances.": _shares,
            "Those are inverse-distance weights: sensible, but not eq. 9.": lambda *d: _shares(
                *(1 / x for x in d)
            ),
            "They add up to 2. Divide by twice the total.": lambda *d: tuple(
                1 - x for x in _shares(*d)
            ),
        },
    ),
    Exercise("my_padding", _shadows, lambda s: (s.p1 + s.p2) / 2, judge=_fills, score=_score),
]
