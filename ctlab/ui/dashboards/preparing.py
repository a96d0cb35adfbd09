"""Lesson 9: from counts to an image, with a switch for each step."""

from dataclasses import replace
from functools import cache, lru_cache, partial
from typing import Any

import numpy as np

from ... import Ellipse, ParallelBeam, Phantom, Scan, datasets, fbp, io, load_scan
from .. import Frame, Handle, Panel, Picture, controls, inspection
from ..views import window_of
from ._shared import OFFLINE, edges

# The scan, the axis that was found, the image, what `_brightest` gives, the note and the code.
_State = tuple[Scan, float, np.ndarray, tuple[float, float], str, str]
_CODE = """\
from dataclasses import replace
import numpy as np
import ctlab as ct

{preparing}
image = ct.fbp(scan.with_axis({axis!r}).geometry, sinogram, "cosine")"""


def panel(name: str = "tooth", *, repair: bool = True) -> Panel:
    """``name`` is ``"tooth"`` or ``"neutron"``."""
    settings = {
        "shift": controls.slider("axis, from the found column", controls.linear(-60, 60, 0.5), 0),
        "points": controls.switch("scan three small beads instead"),
        "Steps": {
            "flat": controls.switch("1. divide by the flat field", True),
            "log": controls.switch("2. take the logarithm", True),
            "repair": controls.switch("3. repair faulty columns", repair),
            "stripes": controls.switch("4. suppress stripes"),
        },
    }
    view = {
        "zoom": controls.Place("zoom", (1, 2, 4), 1),
        "contrast": controls.Place("contrast", (1, 2, 4, 8), 1 if name == "tooth" else 4),
    }
    return Panel(partial(_run, name), settings, draw=_draw, view=view, columns=2)


def beads() -> io.RawScan:
    """Simulated counts from three beads, each so small that it shows what becomes of a point."""
    g = ParallelBeam(size=128, angles_deg=np.arange(180), detectors=128)
    places = (0.05, 0.1), (-0.4, -0.3), (0.45, -0.35)
    y = 0.6 * Phantom([Ellipse(1, 0.025, 0.025, *at) for at in places]).project(g)
    flat = np.random.default_rng(0).normal(1e4, 100, (1, g.detectors))
    about: Any = {"geometry": {"angles_deg": g.angles_deg}, "credit": "The beads are simulated."}
    return io.RawScan(flat * np.exp(-y), flat, 0 * flat, "counts", True, **about)


@cache
def _raw(name: str) -> tuple[io.RawScan, Scan, str, str]:
    """The counts, their scan, a line that says what they are, and the code that gives them."""
    note, code = "", f"raw = ct.datasets.raw({name!r})"
    try:
        raw = beads() if name == "beads" else datasets.raw(name)
    except OSError:
        raw, note = datasets.simulated_raw(), OFFLINE.format(f"{name} scan") + " "
        code = "raw = ct.datasets.simulated_raw()"
    code = f"from {__name__} import beads\nraw = beads()" if name == "beads" else code
    return raw, load_scan(raw, check=False), note + raw.credit, code


@lru_cache(8)
def _prepared(name: str, flat: bool, log: bool, repair: bool, stripes: bool) -> tuple[Scan, str]:
    """What `load_scan` makes of the counts with these switches, and the code for that."""
    raw, whole, _, code = _raw(name)
    if not flat:
        raw = replace(raw, flat=None, dark=None, kind="counts")
        code += '\nraw = replace(raw, flat=None, dark=None, kind="counts")'
    options: Any = {"repair": repair, "stripes": stripes, "axis": whole.axis, "check": False}
    scan = load_scan(raw, **options)
    code += f"\nscan = ct.load_scan(raw, {', '.join(f'{k}={v}' for k, v in options.items())})"
    report = [line for line in scan.report if line not in raw.report]
    if repair and not any(line.code == "faulty-columns" for line in report):
        report.append(io.Finding("Found no faulty column."))
    if not log:
        scan = replace(scan, sinogram=1 - np.exp(-scan.sinogram))
        instead = io.Finding("Took 1 − transmission.")
        report = [instead if line.code == "logarithm" else line for line in report]
    code += f"\nsinogram = {'scan.sinogram' if log else '1 - np.exp(-scan.sinogram)'}"
    return replace(scan, report=tuple(report)), code


def _run(name: str, shift: float, points: bool, **steps: bool) -> _State:
    name = "beads" if points else name
    scan, code = _prepared(name, **steps)
    moved = scan.with_axis(scan.axis + shift)
    where = f"but the search found it at {scan.axis:g}" if shift else "where the search found it"
    note = f"{' '.join(scan.report)} The axis is at column {moved.axis:g}, {where}."
    image, note = fbp(moved.geometry, moved.sinogram, "cosine"), f"{note}\n{_raw(name)[2]}"
    code = _CODE.format(preparing=code, axis=moved.axis)
    return moved, scan.axis, image, _brightest(name), note, code


@cache
def _brightest(name: str) -> tuple[float, float]:
    """What is white in the sinogram, and in the image. No switch changes it."""
    scan = _raw(name)[1].binned(4)
    image = fbp(scan.geometry, scan.sinogram)
    return window_of(1.2 * scan.sinogram)[1], window_of(1.15 * np.maximum(image, 0))[1]


def _draw(state: _State, zoom: int, contrast: int) -> Frame:
    scan, found, image, (thickest, top), note, code = state
    picture = Picture("FBP", image, (-0.25 * top / contrast, top / contrast))
    first, last = edges(scan.geometry.angles_deg)
    sets = {"shift": lambda column, _: column - found}
    sinogram = Picture(
        "The sinogram",
        scan.sinogram,
        (-0.1 * thickest, thickest),
        marks=[Handle(scan.axis, [first, last], "the rotation axis", sets=sets, anywhere=True)],
        extent=(-0.5, scan.geometry.detectors - 0.5, last, first),
        xlabel="detector column",
        ylabel="angle θ (°)",
    )
    saved = io.Saved(image, scan.geometry, "fbp", {"filter": "cosine"})
    views = [sinogram, *inspection.zoomed([picture], zoom, 50, 50, line=False)]
    return Frame(views, note, files={"fbp.npz": saved.as_npz}, code=code)
