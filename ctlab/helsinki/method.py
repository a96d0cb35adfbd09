"""The method: all that is known of the discs, added to the data one piece at a time.

The unknown h is the holes, 1 in air and 0 in plastic. Their own shadow b is what the measured one
lacks of a solid disc's. With h from 0 to 1, and 0 in the disc's rim, the method minimises

    ½ ‖W (A h − b)‖²  +  β TV(h)  +  pull · Σ h (1 − h)  +  spread · (how unevenly h lies).

Every setting was chosen on the four teaching discs, cut to short arcs, and none on the test discs.
"""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from .._support import _checks, _doubts
from .._support._arrays import Array, Image, Sinogram, inner, norm
from ..analytic import fbp
from ..datasets import _resized
from ..geometry import FanBeam
from ..io import Scan
from ..projection import Projector, as_operator
from ..solvers import primal_dual
from .shadow import _RIM, _SIZE, _WIDTH, _arc_of, _on_the_truths_grid, find_disc, plastic_lengths

_MU = 0.0327  # per mm: the solid disc's mean attenuation, for a model with no hardening
_NEIGHBOURHOOD = 4.7  # mm, the width of the Gaussian in which holes crowd each other
_ROUNDS, _TAU = 40, 35.0
_WORK = 620  # the steps in a round times the views: a long arc needs fewer, and each costs more


def reconstruct(scan: Scan) -> Array:
    """From one of the challenge's scans to its segmentation: 512 × 512, true in the plastic.

    Edges that no ray runs along are guessed. At 30°, whole holes can be false.
    """
    (last,) = deque(images(scan), maxlen=1)
    if round(arc := _arc_of(scan)) < 30:
        _doubts.warn(
            f"The views cover only {arc:g}°, and the method is meant for 30° or more. Its holes "
            "will look real, but many may be false."
        )
    return last > 0.5


def images(
    scan: Scan,
    *,
    size: int = 256,
    hardening: bool = True,
    disc: bool = True,
    beta: float = 7e-4,
    drift: bool = True,
    pull: float = 1.4e-3,
    spread: float = 2.1e-3,
) -> Iterator[Image]:
    """The share of plastic in each of 512 × 512 pixels, after each of 40 rounds.

    The work is done on ``size`` pixels across. False or 0 leaves a piece of knowledge out.

    Parameters
    ----------
    hardening
        The measured values are turned into lengths of plastic by the solid disc's cubic.
    disc
        The object is a disc with a solid rim, and lies where its shadow's edges say.
    beta
        The weight of total variation: holes have short edges.
    drift
        The hardening differs from scan to scan, by some multiple of y², which is left free.
    pull
        The weight, per mm, of a cost on all between plastic and air. It grows from 0 during the
        run, since from the start it would fix the first guess for good.
    spread
        The weight, per mm, of a cost on holes that crowd together.
    """
    from scipy.ndimage import gaussian_filter

    outline, size = find_disc(scan), _checks.count("size", size, least=16)
    pull, spread = _checks.non_negative("pull", pull), _checks.non_negative("spread", spread)
    y, pixel = scan.sinogram, _WIDTH / size
    geometry, coarse = _coarser(scan, size)
    A = Projector(geometry)

    lengths = plastic_lengths(y) if _checks.flag("hardening", hardening) else y / _MU
    if _checks.flag("disc", disc):
        plate, room = outline.inside(), outline.inside(size, _RIM)
        shadow = coarse(outline.chords(scan.geometry) - lengths)
    else:  # the holes are cut from a plate that fills the image
        plate, room = np.ones((_SIZE, _SIZE), bool), np.ones((size, size), bool)
        shadow = A.row_sums - coarse(lengths)

    # W sharpens each view, and then drops the part of it that a drift would explain.
    drifted = _sharpened(coarse(y**2))
    drifted *= _checks.flag("drift", drift) / norm(drifted)

    def without_drift(views: Sinogram) -> Sinogram:
        return views - inner(views, drifted) * drifted

    WA = as_operator(
        lambda holes: without_drift(_sharpened(A(holes))),
        A.image_shape,
        transpose=lambda views: A.T(_sharpened(without_drift(views))),
    )
    tilt = np.zeros(A.image_shape, np.float32)  # the last two terms' gradient, new in each round
    steps = primal_dual(
        WA,
        without_drift(_sharpened(shadow)),
        beta=beta,
        penalty_gradient=lambda _: tilt,
        tau=_TAU,
        inner_steps=round(_WORK / max(geometry.views, 30)),
        scale=1,
        bounds=(0, room.astype(float)),
    )

    def rounds() -> Iterator[Image]:
        for progress in np.linspace(0, 1, _ROUNDS):
            holes = next(steps)
            crowding = gaussian_filter(room * (holes - holes[room].mean()), _NEIGHBOURHOOD / pixel)
            tilt[:] = pixel * (progress * pull * (1 - 2 * holes) + spread * crowding)
            yield plate * np.clip(1 - _resized(holes, _SIZE, "BICUBIC"), 0, 1)

    return rounds()


def _sharpened(views: Sinogram) -> Sinogram:
    """Each view under the root of FBP's ramp, so that the square of a misfit has the whole ramp.

    Edges then count for more, and the broad errors of scattered rays for less. It is symmetric.
    """
    spectrum = np.fft.rfft(views)
    gain = np.sqrt(np.arange(1, spectrum.shape[1] + 1, dtype=np.float32))
    return np.fft.irfft(gain * spectrum, views.shape[1])


def _coarser(scan: Scan, size: int) -> tuple[FanBeam, Callable[[Sinogram], Sinogram]]:
    """A geometry with one view a degree and bins as wide as its pixels, and the way down to it."""
    g, pixel = scan.geometry, _WIDTH / size
    degrees = np.floor(g.angles_deg)
    members = degrees == np.unique(degrees)[:, None]
    mean = members / members.sum(axis=1, keepdims=True)  # times the views, it gives each degree's
    factor = max(round(pixel * g.source_detector / g.source_origin / g.detector_pitch), 1)
    with _doubts.collected():  # a few degrees look like radians
        binned = _on_the_truths_grid(scan).binned(factor).geometry
        geometry = replace(binned, size=size, pixel_size=pixel, angles_deg=mean @ g.angles_deg)

    def coarse(values: Sinogram) -> Sinogram:
        views = mean @ values[:, : geometry.detectors * factor]
        return views.reshape(len(views), -1, factor).mean(axis=2, dtype=np.float32)

    return geometry, coarse


def no_holes(scan: Scan) -> Array:
    """The baseline that only finds the disc. Most of a disc is plastic, so it scores well."""
    return find_disc(scan).inside()


def by_fbp(scan: Scan) -> Array:
    """The textbook's baseline: FBP, cut half-way between the means of its dark and bright parts."""
    with _doubts.collected():  # that the arc is short is the whole point
        image = np.maximum(fbp(_on_the_truths_grid(scan).geometry, scan.sinogram), 0)
    bright = image > image.mean()
    for _ in range(20 if bright.any() else 0):
        bright = image > (image[bright].mean() + image[~bright].mean()) / 2
    return bright
