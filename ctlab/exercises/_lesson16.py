"""One layer of a network, an image's null part, and a step back to the data."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .. import learned
from .._support._arrays import Array, Image, Sinogram
from ..analytic import fbp
from ..geometry import FanBeam
from ..metrics import rmse
from ..noise import gaussian_noise
from ..phantoms import Phantom, Rectangle, cylinders, shepp_logan
from ..projection import Projector
from ..solvers import cgls, solve
from ._cases import SOLVING, Random, near, new_seed, unseen_head
from ._exercise import Exercise, Outcome
from ._results import unusable

_SLACK = 1.05  # for the residual over σ, and for the error over the network's


def _layers(random: Random) -> Iterator[tuple[Array, Array]]:
    yield np.array([[1.0, 3.0, 2.0]]), np.array([[0.0, 0, 0], [0, -1, 1], [0, 0, 0]])
    for shape in ((3, 3), (4, 7)):
        yield random.normal(size=shape).round(2), random.normal(size=(3, 3)).round(2)


def _sums(image: Array, kernel: Array, mode: str = "constant") -> Array:
    from scipy.ndimage import correlate

    return correlate(image, kernel, mode=mode)


def _layer(image: Array, kernel: Array, mode: str = "constant") -> Array:
    return np.maximum(_sums(image, kernel, mode), 0)


def _systems(random: Random) -> Iterator[tuple[Array, Array]]:
    yield np.array([[1.0, 1.0]]), np.array([3.0, 1.0])
    yield random.random((3, 5)), random.random(5)
    two_views = np.vstack([np.kron(np.eye(3), np.ones(3)), np.kron(np.ones(3), np.eye(3))])
    yield two_views, random.random(9)  # its rows are not independent


def _null_part(A: Array, x: Array) -> Array:
    return x - np.linalg.pinv(A) @ A @ x


def _by_landweber(image: Image, A: Projector, y: Sinogram, sigma: float) -> Image:
    for _ in range(2000):
        if rmse(projected := A(image), y) <= sigma:
            break
        image = image + A.T(y - projected) / A.norm**2
    return image


def _blurred_scans(random: Random) -> Iterator[tuple[Image, Projector, Sinogram, float]]:
    """Any method's image may come, from any scanner. The second σ is too low for any image."""
    from scipy.ndimage import gaussian_filter

    for size, views, claimed in ((12, 4, 1), (8, 40, 0.5)):
        angles = np.arange(views) * 360 / views
        fan = FanBeam(
            size=size, angles_deg=angles, detectors=20, source_origin=30, source_detector=50
        )
        A, truth, sigma = Projector(fan), random.uniform(0.5, 1, (size, size)), near(random, 0.1)
        y = gaussian_noise(A(truth), sigma, seed=new_seed(random))
        yield 0.8 * gaussian_filter(truth, 1), A, y, claimed * sigma


def _disagrees(result: Any, image: Image, A: Projector, y: Sinogram, sigma: float) -> str | None:
    if complaint := unusable(result, image.shape):
        return complaint
    if (residual := rmse(A(result), y)) <= _SLACK * sigma:
        return None
    least = rmse(A(solve(cgls(A, y), 100, progress=False).image), y)
    if residual <= _SLACK * least:
        return None
    due = f"σ is {sigma:.3g}" if least < sigma else f"least squares reaches {least:.3g}"
    return (
        f"The data still refute your image: the RMS of its residual is {residual:.3g}, and {due}. "
        f"The image that it was given had {rmse(A(image), y):.3g}."
    )


def _objects(random: Random) -> Iterator[tuple[str, Phantom, int, float]]:
    """Each with its views and σ. Only the first is what the cleaner was trained for."""
    bar = Rectangle(0.6, 0.3, 0.02, angle_deg=random.uniform(0, 180))
    yield "a random head", unseen_head(random), 24, 0.5
    yield "the Shepp-Logan head with a bar", shepp_logan() + Phantom([bar]), 24, near(random, 0.25)
    yield "the cylinders", cylinders(), 12, near(random, 0.5)


def _against_the_network(step: Callable[..., Any], random: Random) -> Outcome:
    saved = []
    for case, (name, phantom, views, sigma) in enumerate(_objects(random)):
        A = learned.scanner(views)
        truth = phantom.rasterize(A.geometry, 4)
        y = gaussian_noise(A(truth), sigma, seed=new_seed(random))
        image = learned.load("cleaner")(fbp(A.geometry, y))
        if case == 0:  # under every seed, the first image agrees already
            sigma = max(sigma, 1.01 * rmse(A(image), y))
        result = step(image.copy(), A, y.copy(), sigma)
        if complaint := _disagrees(result, image, A, y, sigma):
            return False, f"On {name}, from {views} views: {complaint}"
        before, after = rmse(image, truth), rmse(result, truth)
        if after > _SLACK * before:
            advice = "You have fitted the noise too: stop as soon as the residual is at most σ."
            if (residual := rmse(A(result), y)) > sigma / _SLACK:
                advice = "Keep the image's null part: start from it, and add back-projections."
            return False, (
                f"On {name}, your step raises the RMSE from {before:.4f} to {after:.4f}. Its "
                f"residual is {residual:.3g}, and σ is {sigma:.3g}. {advice}"
            )
        saved.append(100 * (1 - after / before))
    score = float(np.mean(saved))
    words = "All three images agree with their data, and none is clearly worse than the network's."
    return True, f"{words} Your score is the mean share of the error removed, {score:.1f} %.", score


EXERCISES = [
    Exercise(
        "layer",
        _layers,
        _layer,
        {
            "The ReLU is missing: negative sums become 0.": _sums,
            "That is the kernel turned by 180°. A network's convolution does not turn it.": (
                lambda image, kernel: _layer(image, kernel[::-1, ::-1])
            ),
            "Beyond the edges there are zeros.": lambda image, kernel: _layer(
                image, kernel, "reflect"
            ),
        },
    ),
    Exercise(
        "null_part",
        _systems,
        _null_part,
        {
            "That is the part that the scan sees. Take it from x.": lambda A, x: (
                x - _null_part(A, x)
            ),
            "Aᵀ does not undo A. Solve for the smallest image with the same scan.": lambda A, x: (
                x - A.T @ A @ x
            ),
        },
    ),
    Exercise(
        "agree",
        _blurred_scans,
        _by_landweber,
        judge=_disagrees,
        trial=_against_the_network,
        forbids=SOLVING,
    ),
]
