"""Lesson 14: name the fault of a scan, from its image and its sinogram."""

from dataclasses import replace
from typing import Any

import numpy as np

import ctlab as ct

from .. import Curve, Frame, Panel, Picture, controls
from ..views import BLUE
from ._shared import sinogram_axes

_FAULTS = ("motion", "partial volume", "truncation", "rings", "wrong axis", "aliasing")
_SIGNS = {  # in the image, and in the sinogram
    "motion": ("ghosts of edges, and streaks that leave them", "the waves break at two views"),
    "partial volume": (
        "a dark streak between two dense things",
        "their waves do not add up where they cross",
    ),
    "truncation": ("a bright circle that cuts the object", "the views do not fall to zero"),
    "rings": ("thin circles about the axis", "there are upright stripes"),
    "wrong axis": (
        "every edge doubled, all round",
        "the waves swing about a line beside the dashed one",
    ),
    "aliasing": ("fine straight streaks, far from their edges", "the few views show as stairs"),
}
_SIZE, _CASES = 192, 24


def panel() -> Panel:
    case = controls.slider("case", range(1, _CASES + 1), 1)
    guess = controls.choice("your guess", {"choose one": ""} | {f: f for f in _FAULTS}, "")
    case.observe(lambda _: setattr(guess, "value", ""), "value")
    settings = {"case": case, "guess": guess}
    return Panel(_experiment, settings, draw=_draw, view={"guess": guess}, data=["case"])


def _experiment(case: int) -> dict[str, Any]:
    """Each run of six cases has every fault once, and each case has a head of its own."""
    run, place = divmod(case - 1, len(_FAULTS))
    fault = _FAULTS[np.random.default_rng(run).permutation(len(_FAULTS))[place]]
    random = np.random.default_rng([run, place])
    x, y, turn = *random.uniform(-0.1, 0.1, 2), random.uniform(0, np.pi)
    apart = 0.3 * np.array([[1], [-1]]) * [np.cos(turn), np.sin(turn)]
    head = ct.random_phantom(case)
    pins = ct.Phantom(ct.Ellipse(1.2, 0.04, 0.04, x + dx, y + dy) for dx, dy in apart)

    sound = g = ct.ParallelBeam(size=_SIZE, angles_deg=np.arange(480) * 0.75, detectors=_SIZE)
    if fault == "aliasing":
        g = g.select_views(slice(None, None, random.choice([6, 8])))
    if fault == "truncation":
        g = replace(g, detectors=2 * int(random.integers(56, 68)))
    sinogram = (head + pins).project(g)

    side = random.choice([-1, 1])
    if fault == "wrong axis":
        sinogram = (head + pins).project(replace(g, detector_offset=side * random.uniform(3, 5)))
    if fault == "motion":  # for a while the head lies further along x
        moved = [replace(part, x=part.x + 0.06 * side) for part in (head + pins).ellipses]
        start = random.integers(10, 60)
        sinogram[start : start + 150] = ct.Phantom(moved).project(g)[start : start + 150]
    if fault == "rings":  # some bins read too much or too little
        sinogram[:, random.choice(np.arange(30, 162), 5, replace=False)] += [4, -4, 3, -3, 3]
    if fault == "partial volume":  # far denser pins reach only half-way into the slice
        passing = 0.5 + 0.5 * np.exp(-0.3 * pins.project(g))
        sinogram = head.project(g) - np.log(passing) / 0.065
    return {
        "fault": fault,
        "geometry": g,
        "sinogram": sinogram,
        "image": ct.fbp(g, sinogram, "shepp-logan", extend=False),
        "sound": ct.fbp(sound, (head + pins).project(sound), "shepp-logan"),
    }


def _draw(result: dict[str, Any], case: int, guess: str) -> Frame:
    is_right = guess == result["fault"]
    title = f"Case {case}"
    if not guess:
        note = "One thing went wrong in this full turn. Look at both pictures, and choose it."
    elif is_right:
        title += f": right, {guess}"
        note = "Right. The image has {}. In the sinogram, {}.".format(*_SIGNS[guess])
    else:
        title += f": not {guess}"
        note = "No. Then the image would have {}. In such a sinogram, {}.".format(*_SIGNS[guess])
    axis, axes = Curve(0, (0, 360), "", BLUE, "--"), sinogram_axes(result["geometry"])
    views = [
        Picture(title, result["image"], (0, 0.5)),
        Picture("Its sinogram", result["sinogram"], (0, 50), marks=[axis], **axes),
    ]
    if is_right:
        views.append(Picture("Without the fault", result["sound"], (0, 0.5)))
    return Frame(views, note)
