"""What the panels with a painted object share: its two controls, and its program."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from .. import controls
from .._running.program import Call, FromSave, program

Objects = Callable[[str], np.ndarray]  # from a name to the image that a painting starts from


def painting_controls(names: Iterable[str], first: str, objects: Objects) -> dict[str, Any]:
    """``image`` is for a `Canvas` that is titled "Your object", and ``start`` replaces it."""
    start = controls.choice("start from", names, first)
    image = controls.Place("the object", (), objects(first))
    start.observe(lambda _: setattr(image, "value", objects(start.value)), "value")
    return {"start": start, "image": image}


def run_on_painting(
    experiment: Callable[..., Any],
    settings: Mapping[str, Any],
    image: np.ndarray,
    objects: Objects,
    start: str,
) -> tuple[Any, str]:
    """The result of an experiment that has the painting as its ``truth``, and its program."""
    if np.array_equal(image, objects(start)):
        call = Call(experiment, {**settings, "truth": Call(objects, {"name": start})})
        return call.run(), program(call)
    call = Call(experiment, {**settings, "truth": FromSave(image, "view_Your_object")})
    ending = "# Save gives the file that holds your painting.\nresult = {call}"
    return call.run(), program(call, ending)
