"""The challenge's score, a disc's centre from its shadow, and the contest."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .. import helsinki
from .._support._arrays import Array, Image
from ..helsinki.shadow import _without
from ..io import Scan
from ..metrics import mcc
from ..projection import Projector, as_operator
from ..solvers import primal_dual, solve
from ._cases import Random, near, new_seed
from ._exercise import Exercise, Outcome
from ._results import unusable

CONTEST = "my_segmentation"

_ARCS = (70, 50, 30)
_SAVED = 0.15  # of what the plain method lacks of a perfect score


def _segmentations(random: Random) -> Iterator[tuple[Array, Array]]:
    yield np.array([True, True, True, False]), np.array([True, True, False, False])
    yield np.ones(3, bool), np.array([True, False, True])
    for shape, wrong in (((4, 5), 0.8), ((512, 512), 0.1)):
        truth = random.permutation(np.arange(np.prod(shape)) % 3 > 0).reshape(shape)
        yield truth ^ (random.random(shape) < wrong), truth


def _matthews(found: Array, truth: Array) -> float:
    return mcc(found, truth)


def _by_counts(found: Array, truth: Array) -> float:
    """The usual formula, in NumPy's whole numbers."""
    a, b, n = np.sum(found), np.sum(truth), found.size
    product = a * (n - a) * b * (n - b)
    return (n * np.sum(found & truth) - a * b) / np.sqrt(product) if product else 0


def _shadows(random: Random) -> Iterator[tuple[Array, Array, Array]]:
    """With noise on the edges of many views, a fit to only two of them is wrong."""
    yield np.array([0.0, 90.0]), np.array([-2.0, -5.0]), np.array([4.0, 1.0])
    for angles in (np.array([20.0, 35.0, 50.0]), np.arange(100, 161, 5.0)):
        theta, radius = np.radians(angles), near(random, 30)
        middle = near(random, -3) * np.cos(theta) + near(random, 2) * np.sin(theta)
        low, high = (middle + r + random.normal(0, 0.1, len(angles)) for r in (-radius, radius))
        yield angles, low.round(2), high.round(2)


def _centre(angles_deg: Array, low: Array, high: Array) -> Array:
    theta = np.radians(angles_deg)
    return np.linalg.lstsq(np.column_stack([np.cos(theta), np.sin(theta)]), (low + high) / 2)[0]


def without_truth(scan: Scan) -> Scan:
    """All that a contestant gets: no truth, and no name to look one up by."""
    return Scan(scan.geometry, scan.sinogram.copy())


def no_segmentation(result: Any, *_: Any) -> str | None:
    """Why the result cannot be scored, or None if it can."""
    if complaint := unusable(result, (512, 512)):
        return complaint
    if not np.isin(result, (0, 1)).all():
        return "The result must hold only True and False. Cut it, as in `image > 0.5`."
    return None


def _disc(random: Random, arc: float) -> Scan:
    return helsinki.simulated(new_seed(random), arc, start=int(random.integers(360)))


def _solved(scan: Scan, pulls: tuple[float, ...], drift: bool) -> Array:
    """Lesson 15's few lines, with the two pieces that its task's solution adds."""

    def smaller(values: Array) -> Scan:
        return replace(scan, sinogram=values).binned(4).select_views(slice(None, None, 2))

    disc = helsinki.find_disc(scan)
    shadow = smaller(disc.chords(scan.geometry) - helsinki.plastic_lengths(scan.sinogram))
    A, q = Projector(shadow.geometry), smaller(scan.sinogram**2).sinogram

    def W(views: Array) -> Array:
        return _without(q, views) if drift else views

    WA = as_operator(lambda h: W(A(h)), A.image_shape, transpose=lambda views: A.T(W(views)))
    b = W(shadow.sinogram) if drift else np.maximum(shadow.sinogram, 0)
    holes = np.zeros(A.image_shape, np.float32)
    options: dict[str, Any] = {"tau": 50, "scale": 1, "bounds": (0, disc.inside(128, rim=4))}
    for pull in pulls:
        slope = partial(_towards_0_or_1, pull)
        steps = primal_dual(WA, b, x0=holes, penalty_gradient=slope, **options)
        holes = solve(steps, 40, progress=False).image
    return disc.inside() & (holes.repeat(4, axis=0).repeat(4, axis=1) < 0.5)


def _towards_0_or_1(pull: float, holes: Image) -> Image:
    return pull * (1 - 2 * holes)


def _with_drift_and_pull(scan: Scan) -> Array:
    return _solved(scan, (0, 4e-5, 8e-5), drift=True)


def _against_the_plain_method(answer: Callable[..., Any], random: Random) -> Outcome:
    scores = []
    for arc in _ARCS:
        scan = _disc(random, arc)
        if complaint := no_segmentation(found := answer(without_truth(scan))):
            return False, complaint
        rivals = found, _solved(scan, (0,), drift=False), helsinki.no_holes(scan)
        scores.append([mcc(each, np.asarray(scan.truth)) for each in rivals])
    yours, plain, no_holes = np.mean(scores, axis=0)
    due = plain + _SAVED * (1 - plain)
    each = ", ".join(f"{row[0]:.3f} at {arc}°" for arc, row in zip(_ARCS, scores, strict=True))
    words = (
        f"Your score is the mean MCC on three simulated discs, {yours:.3f}: {each}. The disc with "
        f"no holes has {no_holes:.3f}, the plain method has {plain:.3f}, and {due:.3f} passes."
    )
    if yours < 0:
        words += " Yours is below 0: True must mean plastic."
    return yours >= due, words, yours


EXERCISES = [
    Exercise(
        "matthews",
        _segmentations,
        _matthews,
        {
            "That is the share of pixels that agree. Most of it is easy to get right.": (
                lambda found, truth: np.mean(found == truth)
            ),
            "A blank segmentation makes it 0/0. The challenge then gives 0.": lambda found, truth: (
                np.nan if found.all() else mcc(found, truth)
            ),
            "A product of counts overflows for a large image. Work with floats.": _by_counts,
        },
        forbids=[mcc],
    ),
    Exercise(
        "disc_centre",
        _shadows,
        _centre,
        {
            "NumPy's sine and cosine take radians.": lambda angles, low, high: _centre(
                np.degrees(angles), low, high
            ),
            "The shadow's middle is the mean of its two edges.": lambda angles, low, high: _centre(
                angles, -low, high
            ),
            "x goes with the cosine, and y with the sine.": lambda *edges: _centre(*edges)[::-1],
            "Use all of the views: each edge has its noise.": lambda *edges: _centre(
                *(values[[0, -1]] for values in edges)
            ),
        },
    ),
    Exercise(
        CONTEST,
        lambda random: [(without_truth(_disc(random, 30)),)],
        _with_drift_and_pull,
        judge=no_segmentation,
        trial=_against_the_plain_method,
        forbids=[helsinki.reconstruct, helsinki.images],
        seconds=20,
    ),
]
