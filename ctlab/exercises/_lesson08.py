"""Padding the shadow."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np

from .. import Phantom3D, cone, relative_error, shepp_logan_3d
from .._support._arrays import Array
from ..papers import grangeat as paper
from ._cases import Random
from ._exercise import Exercise, Outcome
from ._results import unusable

Padding = Callable[[cone.Shadow], Any]


def _shares(*parts: float) -> tuple[float, ...]:
    return tuple(part / sum(parts) for part in parts)


class _Head:
    """The head, stretched along x, y and z, and its exact R′ on a grid."""

    def __init__(self, stretch: Sequence[float], size: int = 128) -> None:
        factors = dict(zip("abcxyz", [*stretch, *stretch], strict=True))
        parts = [
            replace(e, **{length: by * getattr(e, length) for length, by in factors.items()})
            for e in shepp_logan_3d().ellipsoids
        ]
        grid = cone.RadonGrid(paper.geometry(size, 1), meridians=6)
        planes = grid.rho[:, None, None], grid.theta_deg[:, None], grid.phi_deg
        exact = Phantom3D(parts).radon_derivative(grid.geometry, *planes)
        self._grid, self._measured = grid, exact * ~grid.shadow[:, :, None]
        self._exact = exact[grid.shadow]
        self._deep = np.abs(self.shadow().rho[:, 0]) < 160 * min(stretch)

    def shadow(self) -> cone.Shadow:
        """A new one each time, as an answer may write into it."""
        return cone.Shadow(self._grid, self._measured.copy())

    def errors(self, padding: Padding) -> dict[str, Array]:
        """In percent: over the whole shadow, and on the planes that lie deep in the brain."""
        found = {}
        for name, rule in {"yours": padding, **cone.PADDINGS}.items():
            values = np.asarray(rule(self.shadow()))
            shares = [relative_error(values[at], self._exact[at]) for at in (..., self._deep)]
            found[name] = np.round(100 * np.array(shares), 2)
        return found


_head = cache(_Head)


def _table(errors: dict[str, Array]) -> str:
    lines = (f"{name:16}{whole:12.2f}{deep:19.2f}" for name, (whole, deep) in errors.items())
    return "\n".join(["error of R′ in %  whole shadow  deep in the brain", *lines])


def _fills(result: Any, shadow: cone.Shadow) -> str | None:
    return unusable(result, shadow.p1.shape)


def _beats(
    overall: str, deep: str, heads: dict[str, float], padding: Padding, random: Random
) -> Outcome:
    """It must beat one padding over the whole shadow, and another deep in the brain.

    The error over the whole shadow hangs on where the skull falls between the samples, and good
    rules differ there by less than that. So on a random head only the brain counts.
    """
    unseen = _Head(random.uniform(0.7, 0.95, 3).tolist()).errors(padding)
    gain = 100 * (1 - unseen["yours"][1] / unseen[deep][1])
    score = (
        f"Deep in a head that you have not seen, it saves {gain:.0f} % of {deep} padding's error. "
        "That is your score, which must be above 0."
    )
    errors = {which: _head((scale,) * 3).errors(padding) for which, scale in heads.items()}
    for which, found in errors.items():
        for k, (rival, place) in enumerate([(overall, "overall"), (deep, "deep in the brain")]):
            if not found["yours"][k] < found[rival][k]:
                words = f"On {which} it does not yet beat {rival} padding {place}."
                return False, f"{words} {score}\n{_table(found)}", gain
    words = f"On {' and '.join(heads)} it beats both {overall} and {deep} padding."
    return gain > 0, f"{words} {score}\n{_table(errors['the head'])}", gain


def _shadows() -> list[tuple[cone.Shadow]]:
    return [(_head((1, 1, 1), size=32).shadow(),), (_head((1, 1, 1)).shadow(),)]


def _cautious(s: cone.Shadow) -> Array:
    line, curve = (s.p1 + s.p2) / 2, cone.PADDINGS["quadratic"](s)
    return np.where(np.abs(curve - line) < 0.1 * np.abs(line), curve, cone.PADDINGS["distance"](s))


EXERCISES = [
    Exercise(
        "distance_weights",
        lambda random: [
            (1.0, 1.0, 1.0),
            (1.0, 2.0, 5.0),
            *map(tuple, random.uniform(1, 90, (2, 3)).round(1).tolist()),
        ],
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
        forbids=[cone],
    ),
    Exercise(
        "my_padding",
        _shadows,
        lambda s: (s.p1 + s.p2) / 2,
        judge=_fills,
        trial=partial(_beats, "zero", "distance", {"the head": 1}),
        forbids=list(cone.PADDINGS.values()),
    ),
    Exercise(
        "best_padding",
        _shadows,
        _cautious,
        judge=_fills,
        trial=partial(_beats, "distance", "radius", {"the head": 1, "a smaller head": 0.8}),
    ),
]
