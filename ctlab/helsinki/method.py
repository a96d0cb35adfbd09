"""The method: all that is known of the discs, added to the data one piece at a time.

The unknown h is 1 in a hole, and 0 in the plastic and around the disc. The holes' own shadow b is a
solid disc's shadow less the measured one. W weighs a misfit, and G is a Gaussian blur. With h from
0 to 1, and 0 in the disc's rim, the method minimises

    ½ ‖W (A h − b)‖²  +  β TV(h)  +  pull · Σ h (1 − h)  +  spread · ½ Σ (h − mean) G (h − mean).

Every setting was chosen on the four teaching discs, cut to short arcs, and none on the test discs.
"""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from .._support import _checks, _doubts
from .._support._arrays import Array, Image, Sinogram
from ..analytic import fbp
from ..datasets import _resized
from ..geometry import FanBeam
from ..io import Scan
from ..projection import Projector, as_operator
from ..solvers import primal_dual
from .shadow import (
    _RIM,
    _SIZE,
    _WIDTH,
    _directions,
    _on_the_truths_grid,
    _without,
    find_disc,
    plastic_lengths,
)

_Change: TypeAlias = Callable[[Sinogram], Sinogram]

_MU = 0.0327  # per mm: the solid disc's mean attenuation, for a model with no hardening
_NEIGHBOURHOOD = 4.7  # mm, the width of the Gaussian in which holes crowd each other
_ROUNDS = 40
_TAU = 35.0  # the solver's step
_WORK = 620  # the steps in a round times the views: a long arc needs fewer, and each costs more


def reconstruct(scan: Scan) -> Array:
    """From one of the challenge's scans to its segmentation: 512 × 512, true in the plastic.

    Edges that no ray runs along are guessed. At 30°, whole holes can be false.
    """
    (last,) = deque(images(scan), maxlen=1)
    if (count := _directions(scan)) < 30:
        _doubts.warn(
            f"The views have only {count} directions that are a degree apart, and the method is "
            "meant for 30 or more. Its holes will look real, but many may be false."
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
        The hardening differs from scan to scan, by some multiple of y², which is left free. That
        is how a little more or less hardening would bend the cubic.
    pull
        The weight of a cost on all between plastic and air, for pixels of 1 mm. It grows from 0
        during the run, since from the start it would fix the first guess for good.
    spread
        The weight of a cost on holes that crowd together, for pixels of 1 mm.
    """
    from scipy.ndimage import gaussian_filter

    outline, size = find_disc(scan), _checks.count("size", size, least=16)
    pull, spread = _checks.non_negative("pull", pull), _checks.non_negative("spread", spread)
    y, pixel = scan.sinogram, _WIDTH / size
    geometry, coarse = _coarser(scan, size)
    A = Projector(geometry)

    # The holes are cut from a plate, anywhere within their room.
    lengths = plastic_lengths(y) if _checks.flag("hardening", hardening) else y / _MU
    if _checks.flag("disc", disc):
        plate, room = outline.inside(), outline.inside(size, _RIM)
        b = coarse(outline.chords(scan.geometry) - lengths)
    else:
        plate, room = np.ones((_SIZE, _SIZE), bool), np.ones((size, size), bool)
        b = A(room) - coarse(lengths)

    W, Wt = _weighing(coarse(y**2) if _checks.flag("drift", drift) else None)
    WA = as_operator(lambda h: W(A(h)), A.image_shape, transpose=lambda views: A.T(Wt(views)))

    # The blur is slow, so the gradient of the last two terms is renewed only once in a round.
    # The solver reads this array at every step, and `rounds` writes into it.
    tilt = np.zeros(A.image_shape, np.float32)
    steps = primal_dual(
        WA,
        W(b),
        beta=beta,
        penalty_gradient=lambda _: tilt,
        tau=_TAU,
        inner_steps=round(_WORK / max(geometry.views, 30)),
        scale=1,
        bounds=(0, room),
    )

    def rounds() -> Iterator[Image]:
        for progress in np.linspace(0, 1, _ROUNDS):
            h = next(steps)
            crowding = gaussian_filter(room * (h - h[room].mean()), _NEIGHBOURHOOD / pixel)
            tilt[:] = pixel * (progress * pull * (1 - 2 * h) + spread * crowding)
            yield plate * np.clip(1 - _resized(h, _SIZE, "BICUBIC"), 0, 1)

    return rounds()


def _weighing(forgiven: Sinogram | None) -> tuple[_Change, _Change]:
    """W and its transpose. W sharpens the views, and takes out any multiple of ``forgiven``."""
    if forgiven is None:
        return _sharpened, _sharpened
    q = _sharpened(forgiven)
    return lambda v: _without(q, _sharpened(v)), lambda v: _sharpened(_without(q, v))


def _sharpened(views: Sinogram) -> Sinogram:
    """Each view under the root of FBP's ramp, so that the square of a misfit has the whole ramp.

    Edges then count for more, and the broad errors of scattered rays for less. It is symmetric.
    """
    spectrum = np.fft.rfft(views)
    gain = np.sqrt(np.arange(1, spectrum.shape[1] + 1, dtype=np.float32))
    return np.fft.irfft(gain * spectrum, views.shape[1])


def _coarser(scan: Scan, size: int) -> tuple[FanBeam, _Change]:
    """A geometry with one view a degree and bins as wide as its pixels, and the way down to it."""
    g, pixel = scan.geometry, _WIDTH / size
    degrees = np.floor(g.angles_deg)
    members = degrees == np.unique(degrees)[:, None]  # [degree, view]: is the view in that degree?
    mean = members / members.sum(axis=1, keepdims=True)  # so mean @ views averages each degree's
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
