"""Lesson 1: paint an object, and watch its sinogram and its reconstruction follow the brush."""

from functools import cache, lru_cache

import numpy as np

from ... import ParallelBeam, Projector, fbp, gaussian_noise, rmse
from ..._support._arrays import Image
from ...analytic.filters import FILTERS
from .. import Canvas, Frame, Panel, Picture, controls
from ..views import window_of
from ._shared import OBJECTS, sinogram_axes

_SIZE, _BINS = 128, 183  # the detector sees the corners too
_EXTENT = (-_SIZE / 2, _SIZE / 2, -_SIZE / 2, _SIZE / 2)


def panel() -> Panel:
    start = controls.choice("start from", [*OBJECTS, "nothing"], "two dots")
    image = controls.Place("the object", (), _object(start.value))
    start.observe(lambda _: setattr(image, "value", _object(start.value)), "value")
    settings = {
        "views": controls.views(90, 1, 180),
        "sigma": controls.noise(),
        "filter": controls.choice("filter", list(FILTERS), "ramp"),
        "start": start,
        "image": image,
    }
    return Panel(_run, settings)


@lru_cache(2)
def _scanner(views: int) -> Projector:
    angles = np.arange(views) * 180 / views
    return Projector(ParallelBeam(size=_SIZE, angles_deg=angles, detectors=_BINS))


@cache
def _object(name: str) -> Image:
    if name not in OBJECTS:
        return np.zeros((_SIZE, _SIZE), np.float32)
    return OBJECTS[name].rasterize(_scanner(1).geometry, 2)


def _run(views: int, sigma: float, filter: str, start: str, image: Image) -> Frame:
    A = _scanner(views)
    clean = A(image)
    y = gaussian_noise(clean, sigma)
    found = fbp(A.geometry, y, filter)
    shown = [
        Canvas("Your object", image, (0, 1), extent=_EXTENT, domain="object", control="image"),
        Picture("Its sinogram", y, window_of(1.1 * clean), **sinogram_axes(A.geometry)),
        Picture(
            f"FBP: RMSE {rmse(found, image):.3f}", found, (0, 1), extent=_EXTENT, domain="object"
        ),
    ]
    code = (
        "import numpy as np\nimport ctlab as ct\n\n"
        f"geometry = ct.{A.geometry!r}\n"
        'truth = np.load("ctlab.npz")["view_Your_object"]  # the file that Save gives\n'
        f"sinogram = ct.gaussian_noise(ct.Projector(geometry)(truth), {sigma})\n"
        f"image = ct.fbp(geometry, sinogram, filter={filter!r})"
    )
    return Frame(shown, f"{_SIZE}² pixels from {views} views.", code=code)
