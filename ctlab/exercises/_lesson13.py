"""Build your own: each step against `ctlab.reference`."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from .. import analytic, priors, projection, reference
from .._support._arrays import Array
from ..geometry import FanBeam, ParallelBeam
from . import _slips
from ._cases import SOLVING, Random, moved, planar_blobs
from ._exercise import Exercise, goes_on, yields
from ._results import Unfit, numbers


def _as_array(result: Any, *_: Any) -> Array:
    if not isinstance(result, np.ndarray):
        raise Unfit(f"It returned {type(result).__name__}, and the next steps need one array.")
    return result


def _rays(random: Random) -> Iterator[tuple[float, float, float, int]]:
    yield from ((0.6, 0.8, 0.3, 2), (1.0, 0.0, 0.4, 2), (0.0, 1.0, 0.7, 2), (0.8, 0.6, 5.0, 2))
    yield from ((1.0, 0.0, 0.0, 2), (0.0, -1.0, 0.5, 3), (-1.0, 0.0, 1.0, 3), (0.6, -0.8, 1.0, 4))
    yield np.sqrt(0.5), np.sqrt(0.5), 0.0, 4  # through corners
    yield 0.004, np.sqrt(1 - 0.004**2), 0.003, 4  # nearly along a grid line
    for k in range(1, 12):
        yield np.cos(k), np.sin(k), random.uniform(-3.5, 3.5), 5 + k % 2


def _as_image(result: Any, nx: float, ny: float, d: float, size: int) -> Array:
    """Pixels may come in any order, more than once, or with the length 0."""
    pair = list(map(numbers, result)) if isinstance(result, tuple | list) else []
    if len(pair) != 2 or pair[0] is None or pair[1] is None or pair[0].ndim != 1:
        raise Unfit("It should return two flat arrays: the pixels, and the lengths.")
    pixels, lengths = pair[0], pair[1]
    if pixels.shape != lengths.shape:
        raise Unfit(f"It gives {pixels.size} pixels and {lengths.size} lengths.")
    if np.any(stray := (pixels % 1 != 0) | (pixels < 0) | (pixels >= size**2)):
        raise Unfit(
            f"It gives the pixel {pixels[stray][0]:g} for {nx=:.4g}, {ny=:.4g}, {d=:.4g} and "
            f"{size=}, where pixels are whole numbers from 0 to {size**2 - 1}."
        )
    if pixels.size and np.asarray(result[0]).dtype.kind == "f":
        raise Unfit("The pixels are floats, and the next steps need integers: use .astype(int).")
    return np.bincount(pixels.astype(int), lengths, size**2).reshape(size, size)


def _scans(random: Random) -> Iterator[tuple[Array, Array, Array, int]]:
    for size, angles, bins in ((2, [30, 100], 3), (3, [0, 45, 200], 8), (5, range(5, 180, 25), 4)):
        nx, ny, d = ParallelBeam(size=size, angles_deg=np.array(angles), detectors=bins).rays()
        yield nx, ny, d + round(random.uniform(0.05, 0.15), 3), size


def _as_dense(result: Any, *_: Any) -> Array:
    if not isinstance(result, csr_array):
        raise Unfit(
            f"It returned {type(result).__name__} of shape {getattr(result, 'shape', None)}. "
            "The next steps need a csr_array with a row for each ray. csr_array(M) converts."
        )
    return result.toarray()


def _fans(random: Random) -> Iterator[tuple[Array, Array, Array, float, int]]:
    for size, radius, pitch, views in ((24, 22.0, 0.5, 120), (31, 40.0, 0.4, 150)):
        angles = np.arange(views) * 360 / views
        g = FanBeam(
            size=size,
            angles_deg=angles,
            detectors=120,
            detector_pitch=pitch,
            detector_offset=1.0,
            source_origin=radius,
            source_detector=radius,
        )
        y = planar_blobs(
            g, [(1, 2.0, 9, 4), *moved(random, [(0.6, 2.5, -2, -7), (0.5, 4.5, 0, 1)])]
        )
        yield y, angles, g.detector_positions, radius, size


def _systems(random: Random) -> Iterator[tuple[csr_array, Array]]:
    """Some rays miss the image, some pixels are in no ray of a view, and the data are noisy."""
    for nx, ny, d, size in _scans(random):
        A = reference.system_matrix(nx, ny, d, size)
        x = random.random(size * size) * (random.random(size * size) > 0.4)
        yield A, (A @ x).reshape(d.shape) + random.uniform(-0.2, 0.2, d.shape)


def _relaxed(random: Random) -> Iterator[tuple[Any, ...]]:
    for (A, y), relaxation in zip(_systems(random), (1.0, 0.5, 1.5), strict=True):
        yield A, y, relaxation


def _problems(random: Random) -> Iterator[tuple[Any, ...]]:
    for (A, y), p, mu, rho, share in zip(
        _systems(random),
        (1, 0.7, 0.5),
        (256.0, 512.0, 200.0),
        (8.0, 16.0, 32.0),
        (0, 0.5, 0.1),
        strict=True,
    ):
        norm = np.linalg.norm(A.toarray(), 2)
        yield A / norm, y / norm, p, mu, rho, share * np.linalg.norm(y) / norm


def _wrapped(x: Array) -> Array:
    return np.array([np.roll(x, -1, axis) - x for axis in (0, 1)])


def _shrunk_apart(q: Array, w: float, p: float) -> Array:
    return np.array([reference.vector_gst(np.array([part, 0 * part]), w, p)[0] for part in q])


def _pairs(random: Random) -> Iterator[tuple[Array, float, float]]:
    yield np.array([[[3.0, 0.3, 0]], [[-4.0, 0.4, 0]]]), 1.0, 1.0
    for w, p in ((1.0, 0.5), (0.3, 0.7), (1.5, 0.2), (0.8, 0.9)):
        yield random.uniform(-2, 2, (2, 12, 14)), w, p


_SHAPES = ((2, 3), (3, 2), (5, 7))
_FBP_SLIPS = {
    "The weight before the filter is missing.": partial(_slips.fan_fbp, weighted=False),
    "The weight (R/L)² is missing.": partial(_slips.fan_fbp, zoom_power=0),
    "The weight R/L must be squared.": partial(_slips.fan_fbp, zoom_power=1),
    "The detector is off centre: use s.": partial(_slips.fan_fbp, centred=True),
    "L has its signs wrong.": partial(_slips.fan_fbp, depth_sign=-1),
    "The grey level sags, as the filter wraps around. Pad the views with zeros.": partial(
        _slips.fan_fbp, padded=False
    ),
}
_SART_SLIPS = {
    "The relaxation λ is missing.": lambda A, y, _: reference.sart(A, y, 1),
    "Negative pixels must be set to 0.": partial(_slips.sart, lowest=-np.inf),
    "It yields after each view. Yield after each sweep.": partial(_slips.sart, by_view=True),
}
_ADMM_SLIPS = {
    "That fits the data exactly: ε and e are missing.": lambda A, y, p, mu, rho, _: (
        reference.admm_lp(A, y, p, mu, rho, 0)
    ),
    "Step 1 must clip the image at 0.": partial(_slips.admm_lp, lowest=-np.inf),
    "Step 2 shrinks D x − λ/ρ. Yours has the paper's plus.": partial(_slips.admm_lp, shift_sign=1),
    "In step 2 the weight is 1/ρ, and not ρ.": partial(_slips.admm_lp, rho_power=1),
    "In step 4, λ has the wrong sign.": partial(_slips.admm_lp, lam_sign=1),
    "In step 4, v has the wrong sign.": partial(_slips.admm_lp, v_sign=1),
    "In step 4, v must leave e out of the misfit.": partial(_slips.admm_lp, v_knows_e=False),
}

_step = partial(Exercise, forbids=[analytic, priors, projection, *SOLVING])

EXERCISES = [
    _step("ray_weights", _rays, reference.ray_weights, read=_as_image),
    _step("system_matrix", _scans, reference.system_matrix, read=_as_dense, parts=["ray_weights"]),
    _step("fan_fbp", _fans, reference.fan_fbp, _FBP_SLIPS, tolerance=0.025),
    _step(
        "sart",
        _relaxed,
        reference.sart,
        _SART_SLIPS,
        read=lambda steps, *_: tuple(map(_as_array, yields(3)(steps))),
        trial=goes_on(_relaxed),
    ),
    _step(
        "gradient",
        lambda random: [(np.round(9 * random.random(shape)),) for shape in _SHAPES],
        reference.gradient,
        {
            "The image wraps around, as with np.roll. A step out of the image is 0.": _wrapped,
            "The two parts are swapped: [0] goes to the next row.": lambda x: reference.gradient(x)[
                ::-1
            ],
        },
        read=_as_array,
    ),
    _step(
        "gradient_transpose",
        lambda random: [(np.round(1 + 8 * random.random((2, *shape))),) for shape in _SHAPES],
        reference.gradient_transpose,
        read=_as_array,
    ),
    _step(
        "vector_gst",
        _pairs,
        reference.vector_gst,
        {"That shrinks each of the two parts alone. Shrink the pair's length.": _shrunk_apart},
        read=_as_array,
        tolerance=5e-3,
    ),
    _step(
        "admm_lp",
        _problems,
        reference.admm_lp,
        _ADMM_SLIPS,
        read=yields(6),
        trial=goes_on(_problems),
        tolerance=2e-3,
        parts=["gradient", "gradient_transpose", "vector_gst"],
    ),
]
