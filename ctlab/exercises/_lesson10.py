"""Paths of the source, and their shadows."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from .._support._arrays import Array
from ..cone._paths import normals, reach, shadow_share
from ..geometry import ConeBeam
from ..papers import grangeat as paper
from ._cases import Random
from ._exercise import Exercise, Outcome
from ._results import unusable

_CONE_DEG, _RADIUS, _HIGHEST, _STEEPEST = 31, 200, 220, 12  # °, mm, mm, mm for each degree
_FORGIVEN = 2  # mm of the ball's radius
_THETA, _PHI = np.arange(181.0), np.arange(0, 360, 5)  # the normals that are tried


def _planes(random: Random) -> Iterator[tuple[Array, Array, float]]:
    upright = np.array([[1.0, 0, 0], [1, 0, 2]])
    for rho in (1.0, 3.0, -1.0, 2.0, 0.0):
        yield upright, np.array([0, 0, 1.0]), rho
    turn = np.linspace(0, 4 * np.pi, 50)
    helix = np.column_stack([np.cos(turn), np.sin(turn), turn / 4])
    for n in random.normal(size=(24, 3)):
        yield helix, n / np.linalg.norm(n), round(random.uniform(-3, 3), 2)


def _misses(path: Array, n: Array, rho: float) -> bool:
    return bool(rho < (path @ n).min() or rho > (path @ n).max())


def _farthest(z: Array) -> tuple[ConeBeam, Array]:
    """The scanner on that path, and how far its source gets along each normal, by θ and φ."""
    geometry = replace(paper.with_cone(8, len(z), _CONE_DEG), source_z=z)
    return geometry, reach(geometry, normals(_THETA, _PHI))


def _can_be_driven(result: Any, angles_deg: Array) -> str | None:
    if complaint := unusable(result, angles_deg.shape):
        return complaint
    z = np.asarray(result, float)
    if (highest := np.abs(z).max()) > _HIGHEST + 1e-6:
        return f"It goes to |z| = {highest:.0f} mm, and the gantry only to {_HIGHEST}."
    if (climb := np.abs(np.diff(z) / np.diff(angles_deg)).max()) > _STEEPEST + 1e-6:
        return f"It climbs {climb:.1f} mm in a degree, and the gantry only {_STEEPEST}."
    return None


def _what_is_left(path: Callable[[Array], Any]) -> Outcome:
    if complaint := _can_be_driven(z := path(_angles()), _angles()):
        return False, complaint
    geometry, farthest = _farthest(np.asarray(z, float))
    reached, short = farthest.min(), _RADIUS - farthest.min()
    score = f"Your score is the radius of the largest ball with no shadow, {reached:.1f} mm."
    if short <= 0:
        words = "In one turn, your path meets every plane through the ball."
    elif short <= _FORGIVEN:
        words = (
            f"Your path still misses some planes in the ball's outer {short:.1f} mm, and the check "
            f"forgives {_FORGIVEN} mm. Can you close that sliver too?"
        )
    else:
        i, j = np.unravel_index(farthest.argmin(), farthest.shape)
        own, ring = (shadow_share(g, _RADIUS) for g in (geometry, replace(geometry, source_z=None)))
        words = (
            f"Along the normal with θ = {_THETA[i]:.0f}° and φ = {_PHI[j]}° the source gets only "
            f"to ρ = {reached:.0f} mm. {100 * own:.2g} % of the planes are in the shadow, against "
            f"the circle's {100 * ring:.2g} %."
        )
    return short <= _FORGIVEN, f"{words} {score}", reached


def _angles() -> Array:
    return np.arange(0.0, 360, 6)


EXERCISES = [
    Exercise(
        "misses_path",
        _planes,
        _misses,
        {
            "That is True where the plane meets the path.": lambda *case: not _misses(*case),
            "The plane can also lie before the whole path.": lambda path, n, rho: (
                rho > (path @ n).max()
            ),
            "A path need not reach as far backwards as forwards.": lambda path, n, rho: (
                abs(rho) > np.abs(path @ n).max()
            ),
            "A plane that touches the path is measured.": lambda path, n, rho: (
                not ((path @ n).min() < rho < (path @ n).max())
            ),
        },
    ),
    Exercise(
        "my_path",
        lambda: [(_angles(),)],
        lambda angles_deg: _HIGHEST * np.clip(1.3 * np.cos(np.radians(2 * angles_deg)), -1, 1),
        judge=_can_be_driven,
        trial=_what_is_left,
    ),
]
