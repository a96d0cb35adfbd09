"""The challenge's scans with their truths, and simulated discs that are like them."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from .. import datasets
from .._support import _checks, _doubts, _findings
from .._support._arrays import Array
from ..geometry import FanBeam
from ..io import Scan, load_image, load_scan
from ..noise import _generator, poisson_noise
from ..phantoms import Ellipse, Phantom, Rectangle
from .shadow import _RADIUS, _SIZE, _WIDTH, _fan_of, plastic_lengths

TEACHING = ("ta", "tb", "tc", "td")  # each over a full turn, as is the "solid" disc
TESTS = ("01a", "02a", "03a", "04a", "05a", "06a", "07a")  # over 90°, 80°, … 30°

_NAMES = (*TEACHING, *TESTS, "solid")
_VIEWS_A_DEGREE, _PHOTONS = 2, 50_000
_GAP, _MARGIN = 1.5, 5.0  # mm of plastic between two simulated holes, and around all of them


def load(name: str, *, stand_in: bool = False) -> Scan:
    """One of `TEACHING` or `TESTS`, or ``"solid"``, on 512 × 512 pixels and with its ``truth``.

    The solid disc has no truth. If the data cannot be had, an OSError says why. With ``stand_in``,
    a `simulated` disc then takes its place, and says so in its name and its credit.
    """
    _checks.one_of("name", name, _NAMES)
    try:
        folder = datasets.fetch("helsinki")
    except OSError:
        if not _checks.flag("stand_in", stand_in):
            raise
        return _in_place_of(name)
    file, truth_file = _files_of(name, folder)
    scan = load_scan(file, size=_SIZE, pixel_size=_WIDTH / _SIZE, detector_offset=0, check=False)
    truth = None if name == "solid" else _truth_in(truth_file)
    credit = datasets._SOURCES["helsinki"].credit
    return replace(scan, name=f"Disc {name}", credit=credit, truth=truth)


def cut(scan: Scan, arc: float, start: float | None = None) -> Scan:
    """The views from ``start``, or else from the first, on through ``arc`` degrees."""
    angles, arc = _fan_of(scan).angles_deg, _checks.positive("arc", arc)
    start = float(angles[0]) if start is None else _checks.number("start", start)
    beyond = np.round(angles - start, 6) % 360
    beyond, views = np.unique(beyond, return_index=True)
    step = np.median(np.diff(beyond)) if len(beyond) > 1 else 0
    if np.diff([0, *beyond[beyond <= arc], arc]).max() > 1.5 * step or beyond[0] > arc:
        raise ValueError(
            f"The scan lacks views between {start:g}° and {start + arc:g}°. Its own lie between "
            f"{angles.min():g}° and {angles.max():g}°."
        )
    return scan.select_views(views[beyond <= arc])


def simulated(seed: int | None = 0, arc: float = 360, start: float = 0.0) -> Scan:
    """A disc with random holes in the challenge's scanner, with its ``truth``.

    The lengths are exact, and the beam has the real one's hardening, drift and noise, but no
    scatter. A seed gives the same disc for every arc.
    """
    random = _generator(seed)
    outline = _outline(random)
    return _scanned(Phantom([outline, *_holes(random, outline)]), random, arc, start)


def _files_of(name: str, folder: Path) -> tuple[Path, Path]:
    """A disc's scan and its truth, as the organisers name them."""
    if name in TESTS:
        stem, ending = f"htc2022_{name}", "_limited.mat"
    else:
        stem, ending = f"htc2022_{'solid_disc' if name == 'solid' else name}_full", ".mat"
    return folder / f"{stem}{ending}", folder / f"{stem}_recon_fbp_seg.png"


def _truth_in(file: Path) -> Array:
    """A segmentation from a black and white picture, which is white in the plastic."""
    picture = load_image(file)
    if picture.shape != (_SIZE, _SIZE) or len(np.unique(picture)) != 2:
        raise ValueError(f"{file} must be a picture of {_SIZE} × {_SIZE}, in black and white.")
    return picture == picture.max()


def _in_place_of(name: str) -> Scan:
    seed = _NAMES.index(name)
    if name == "solid":
        random = _generator(seed)
        scan = replace(_scanned(Phantom([_outline(random)]), random, 360, 0), truth=None)
    else:
        scan = simulated(seed, 90 - 10 * TESTS.index(name) if name in TESTS else 360)
    credit = "The Helsinki scans could not be downloaded, so this is a simulated disc."
    return replace(scan, name=f"Simulated disc in place of {name}", credit=credit)


def _scanner(angles_deg: Array) -> FanBeam:
    with _doubts.collected():  # a few degrees look like radians
        return FanBeam(
            size=_SIZE,
            pixel_size=_WIDTH / _SIZE,
            angles_deg=angles_deg,
            detectors=560,
            detector_pitch=0.2,
            source_origin=410.66,
            source_detector=553.74,
        )


def _outline(random: np.random.Generator) -> Ellipse:
    """A phantom counts its lengths in half-widths of the image."""
    radius, x, y = np.array([_RADIUS, *random.uniform(-1.3, 1.3, 2)]) / (_WIDTH / 2)
    return Ellipse(1, radius, radius, x, y)


def _holes(random: np.random.Generator, outline: Ellipse) -> list[Ellipse]:
    """Ellipses and rectangles, the large ones first, each wherever it keeps clear of the others."""
    mm = 2 / _WIDTH
    x, y = np.meshgrid(*[np.linspace(-1, 1, 128)] * 2)
    taken = np.hypot(x - outline.x, y - outline.y) > outline.a - (_MARGIN - _GAP) * mm
    holes: list[Ellipse] = []
    for longest in np.linspace(11, 5, 300) * mm:
        shape = Ellipse if random.random() < 0.5 else Rectangle
        a, b = longest * random.uniform(0.7, 1), longest * random.uniform(0.3, 0.6)
        right, up = random.uniform(-0.8, 0.8, 2)
        hole = shape(-1, a, b, right, up, random.uniform(0, 180))
        with_gap = replace(hole, a=a + _GAP * mm, b=b + _GAP * mm)
        if not taken[with_gap._covers(x, y)].any():
            holes.append(hole)
            taken |= hole._covers(x, y)
    return holes


def _scanned(phantom: Phantom, random: np.random.Generator, arc: float, start: float) -> Scan:
    if _checks.positive("arc", arc) > 360:
        raise ValueError(f"arc must be at most 360 degrees, got {arc}.")
    steps = np.arange(int(arc * _VIEWS_A_DEGREE) + 1)
    geometry = _scanner(_checks.number("start", start) + steps / _VIEWS_A_DEGREE)
    values = np.linspace(0, 3, 601)
    lengths = plastic_lengths(values) + random.uniform(-0.7, 0.4) * values**2
    clean = np.interp(phantom.project(geometry), lengths, values)
    sinogram = poisson_noise(clean, _PHOTONS, seed=int(random.integers(2**62)))
    origin = f"Simulated, not measured: exact lengths, a hardening beam, {_PHOTONS:,} photons."
    report, truth = (_findings.note("simulated", origin),), phantom.rasterize(geometry) > 0.5
    return Scan(geometry, sinogram, report, "Simulated disc", truth=truth)
