"""What several dashboards use: their objects, their measured scans, and a student's method."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import Any, TypeAlias

import numpy as np

from ... import datasets, fbp
from ..._support._arrays import Array, Image, Sinogram, Volume
from ...io import Scan
from ...metrics import relative_error
from ...papers.grangeat import FIELD, WINDOW
from ...phantoms import Ellipse, Phantom, ball, bar_card, defrise, shepp_logan, shepp_logan_3d
from ...projection import Projector
from ..controls import Place, linear
from ..views import BLACK, ORANGE, Curve, Handle, Limits, Plot, window_of

Method: TypeAlias = Callable[[Projector, Sinogram], Iterable[Image]]

OBJECTS = {
    "head": shepp_logan(),
    "two dots": Phantom([Ellipse(1, 0.07, 0.07, 0.6, 0.3), Ellipse(0.6, 0.07, 0.07, -0.2, 0)]),
    "bar card": bar_card(),
}
SOLIDS = {"head": shepp_logan_3d(), "ball": ball(), "Defrise stack": defrise()}
SOLID_WINDOWS: dict[str, Limits] = {
    "head": WINDOW,
    "ball": (0.8, 1.1),
    "Defrise stack": (0, 1.2),
}
FBP_CALL = {"FBP": "ct.fbp(geometry, sinogram)"}
_ALL = slice(None)
OFFLINE = "The {} could not be downloaded, so this is a simulated scan of a real CT slice."


@cache
def measured(name: str) -> tuple[Scan, str, str]:
    """A data set, a line that says what it is, and the call that gives it; offline, a stand-in."""
    try:
        scan = getattr(datasets, name)()
        return scan, scan.credit, f"ct.datasets.{name}()"
    except OSError:
        # As in the walnut's scan, every ray must meet the grid: lesson 1 divides by their lengths.
        scan = datasets.simulated(256)
        grid = replace(scan.geometry, pixel_size=1.2 * scan.geometry.pixel_size)
        scan = replace(scan, geometry=grid, truth=None)
        call = f"ct.Scan(ct.{grid!r}, ct.datasets.simulated(256).sinogram)"
        return scan, f"{OFFLINE.format(f'{name} scan')} {scan.credit}", call


@cache
def measured_window(name: str) -> Limits:
    """A grey window from all of a data set's views, so that no slider moves it."""
    scan = measured(name)[0]
    return window_of(fbp(scan.geometry, scan.sinogram))


def yours(method: Method | None, A: Projector, sinogram: Sinogram) -> dict[str, Any]:
    """The student's method, started, to go beside the others."""
    return {"yours": method(A, sinogram)} if method else {}


def held_out(scan: Scan, used: Array, part: slice = _ALL) -> dict[str, Callable[[Image], float]]:
    """A metric: the relative error in predicting the views that are not ``used``.

    Of a cone beam's views it takes the detector rows ``part``.
    """
    rest = scan.select_views(~used)
    A = Projector(rest.geometry)
    return {"held out": lambda x: relative_error(A(x)[:, part], rest.sinogram[:, part])}


def every(step: int, scan: Scan) -> Array:
    """A mask that keeps one view in ``step``."""
    return np.arange(scan.geometry.views) % step == 0


def head_code(sigma: float) -> str:
    """Lines that define the head as ``truth``, and its matrix data with noise as ``sinogram``."""
    return (
        "truth = ct.shepp_logan().rasterize(geometry)\n"
        f"sinogram = ct.gaussian_noise(A(truth), {sigma})"
    )


def split_code(call: str, step: int) -> str:
    """Lines that split the scan ``call`` as `every` does, into ``sinogram`` and the ``rest``."""
    return (
        f"scan = {call}\nused = np.arange(scan.geometry.views) % {step} == 0\n"
        "sinogram, rest = scan.sinogram[used], scan.select_views(~used)"
    )


def nearest_index(place: float, count: int) -> int:
    """Which of ``count`` cells a pointer is in, or is nearest to."""
    return min(max(round(place), 0), count - 1)


def voxel_controls(size: int, column: int) -> dict[str, Place]:
    """The controls of `inspection.slices`."""
    start = {"column": column, "row": size // 2 - 1, "level": size // 2}
    return {name: Place(f"{name} of {size}", range(size), at) for name, at in start.items()}


def insert_controls(places: Sequence[tuple[float, float]], reach: float) -> dict[str, Place]:
    """x1, y1, x2, …: where pieces of metal lie, in shares of the image's half-width."""
    return {
        f"{axis}{k}": Place(f"metal {axis}{k}", linear(-reach, reach, 0.01), at)
        for k, place in enumerate(places, 1)
        for axis, at in zip("xy", place, strict=True)
    }


def take_places(values: dict[str, Any]) -> list[tuple[float, float]]:
    """Remove the values of two pieces' `insert_controls`, and give them in pairs."""
    return [(values.pop(f"x{k}"), values.pop(f"y{k}")) for k in (1, 2)]


def insert_handles(places: Sequence[tuple[float, float]], size: int, label: str) -> list[Handle]:
    """Rings that set the `insert_controls`, for a picture that is ``size`` pixels wide."""
    half, handles = size / 2, []
    for k, (x, y) in enumerate(places, 1):
        sets = {
            f"x{k}": lambda column, row: (column + 0.5) / half - 1,
            f"y{k}": lambda column, row: 1 - (row + 0.5) / half,
        }
        column, row = (1 + x) * half - 0.5, (1 - y) * half - 0.5
        handles.append(Handle(column, row, label, ORANGE, sets=sets, step=0.02 * half))
    return handles


def upright_line(
    volumes: Mapping[str, Volume], truth: Volume, row: int, column: int, limits: Limits
) -> Plot:
    """The truth and each result along z, through the paper's field."""
    z = FIELD * ((np.arange(len(truth)) + 0.5) / len(truth) - 0.5)
    curves = [Curve(z, truth[:, row, column], "truth", BLACK, width=1)]
    curves += [Curve(z, volume[:, row, column], name) for name, volume in volumes.items()]
    axes: Any = {"xlabel": "z (mm)", "ylabel": "value", "xlim": (-FIELD / 2, FIELD / 2)}
    return Plot("The upright line through the point", curves, ylim=limits, **axes)


def edges(centres: Array) -> tuple[float, float]:
    """Where a row of evenly spaced cells begins and ends."""
    half = (centres[-1] - centres[0]) / (len(centres) - 1) / 2 if len(centres) > 1 else 0.5
    return float(centres[0] - half), float(centres[-1] + half)


def sinogram_axes(scan: Any) -> dict[str, Any]:
    """Axes for a `Picture` of a sinogram with evenly spaced views."""
    extent = (*edges(scan.detector_positions), *edges(scan.angles_deg)[::-1])
    labels = {"xlabel": "detector s", "ylabel": "angle θ (°)"}
    return labels | {"extent": extent, "domain": "sinogram"}
