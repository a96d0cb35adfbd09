"""The alignment of all rows: how near the roll is found, and how often each verdict is right."""

import warnings
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

import ctlab as ct

from .harness import Row, best_times

_OBJECTS, _BINS, _PHOTONS = 10, 96, 1e4
_LENGTHS = {"source_origin": 120.0, "source_detector": 240.0, "detector_pitch": 1.0}
_FAR = {"source_origin": 1e5, "source_detector": 2e5}  # as good as parallel
_GRID = {"size": _BINS, "pixel_size": 0.5, "detectors": _BINS, "rows": _BINS}
_TURN = ct.ConeBeam(angles_deg=np.arange(120) * 3, **_GRID, **_LENGTHS)
_HELIX = replace(_TURN, angles_deg=np.arange(180) * 6, rows=24, source_z=np.linspace(-18, 18, 180))
_SCANNERS = {
    "a full turn of a cone beam": _TURN,
    "188° of a cone beam": replace(_TURN, angles_deg=np.arange(95) * 2),
    "half a turn of parallel rays": replace(_TURN, angles_deg=np.arange(120) * 1.5, **_FAR),
    "a helix": _HELIX,
}


def _body(random: np.random.Generator) -> ct.Phantom3D:
    """Off the axis, with inserts. It is endless, fills the height, or leaves most rows to air."""
    height, z = [(50, 0), (0.8, 0), (0.65, 0.1), (0.4, 0.45)][random.integers(4)]
    sides, place = (
        np.array([*random.uniform(0.45, 0.7, 2), height]),
        (*random.uniform(-0.1, 0.1, 2), z),
    )
    parts = [ct.Ellipsoid(0.025, *sides, *place)]
    for _ in range(random.integers(2, 12)):
        at = place + random.uniform(-0.5, 0.5, 3) * np.minimum(sides, 1.2)
        value = random.choice([-0.012, 0.02, 0.05])
        parts.append(ct.Ellipsoid(value, *random.uniform(0.04, 0.16, 3), *at))
    return ct.Phantom3D(parts)


def _scanned(body: ct.Phantom3D, g: ct.ConeBeam, roll_deg: float = 0, shifts: Any = 0) -> Any:
    """In closed form. ``shifts`` move each view's detector, in bins and in rows."""
    scan, roll = g.as_vectors(), np.radians(roll_deg)
    source, middle, along, up = np.split(scan.vectors, 4, axis=1)
    sideways, upwards = np.broadcast_to(shifts, (2, g.views))[..., None]
    steps = along * np.cos(roll) + up * np.sin(roll), up * np.cos(roll) - along * np.sin(roll)
    vectors = np.hstack([source, middle + sideways * along + upwards * up, *steps])
    return body.project(replace(scan, vectors=vectors))


def _loaded(y: np.ndarray, g: ct.ConeBeam, photons: float = _PHOTONS, **changes: Any) -> ct.Scan:
    """Of parallel rays, the row that changes most."""
    options: dict[str, Any] = {"angles_deg": g.angles_deg}
    options["row"] = int(np.diff(y, axis=0).std(axis=0).sum(axis=1).argmax())
    if g.source_origin < _FAR["source_origin"]:
        options |= _LENGTHS | {"row": "all", "source_z": g.source_z}
    raw = ct.io.RawScan(ct.poisson_noise(y, photons), kind="line_integrals")
    with warnings.catch_warnings(action="ignore"):
        return ct.load_scan(raw, **options | changes)


def _doubts(scan: ct.Scan) -> dict[str, dict[str, Any]]:
    return {line.code: line.cure for line in scan.report if line.severity == "warning"}


def _verdicts(body: ct.Phantom3D, random: np.random.Generator) -> Iterator[tuple[str, bool]]:
    across = np.linspace(-1, 1, _BINS, dtype=np.float32)
    for g in _SCANNERS.values():
        y = _scanned(body, g, shifts=[[random.uniform(-4, 4)], [0]])
        flicker = random.normal(0, 0.01, (g.views, 1, 1))
        for what, scan in {
            "an aligned scan": _loaded(y, g),
            "one at 300 photons a ray": _loaded(y, g, 300),
            "one with a hard, uneven, flickering beam": _loaded(
                y - 0.1 * y**2 + 0.02 * across + flicker, g
            ),
        }.items():
            doubts = _doubts(scan).keys() - {"air-not-zero", "truncated-rows"}  # which are true
            yield f"leaves alone {what}", not (doubts or scan.roll_deg)

    offset = random.choice([-1, 1]) * random.uniform(10, 40)
    raised = replace(_TURN, row_offset=offset, source_z=np.full(_TURN.views, -offset / 2))
    cure = _doubts(_loaded(body.project(raised), _TURN)).get("wrong-level-row", {})
    yield "finds the level row, to 2 rows", abs(cure.get("row_offset", 0) - offset) < 2
    y = _scanned(body, _TURN, shifts=random.normal(0, 1, (2, _TURN.views)))
    yield "names views shifted by about a bin", "shifted-views" in _doubts(_loaded(y, _TURN))
    y, heights = body.project(_HELIX), _HELIX._heights
    for what, code, given in [
        ("a feed given 20 % off", "wrong-feed", heights * random.choice([0.8, 1.2])),
        ("a feed given the wrong way", "wrong-feed", -heights),
        ("a helix's feed that was not given", "perhaps-helix", None),
    ]:
        found = _doubts(_loaded(y, _HELIX, source_z=given)).get(code, {}).get("source_z", ...)
        yield f"finds {what}, to 5 %", found is not ... and np.allclose(found, heights, atol=0.9)


def measure() -> Iterator[Row]:
    misses, verdicts = defaultdict[str, list[float]](list), defaultdict[str, list[bool]](list)
    for seed in range(_OBJECTS):
        body = _body(random := np.random.default_rng(seed))
        for name, g in _SCANNERS.items():
            roll = random.choice([-1, 1]) * random.uniform(0.5, 4)
            y = _scanned(body, g, roll, [[random.uniform(-4, 4)], [0]])
            misses[name].append(abs(_loaded(y, g).roll_deg - roll))
        for name, is_right in _verdicts(body, random):
            verdicts[name].append(is_right)

    for name, errors in misses.items():
        near = np.sum(np.less(errors, 0.15))
        detail = f"{near} of {len(errors)} within 0.15°; the worst is {max(errors):.2f}°"
        median = float(np.median(errors))
        yield Row(f"median error of the roll, {name}", median, "°", at_most=0.15, detail=detail)
    for name, rights in verdicts.items():
        yield Row(name, 100 * float(np.mean(rights)), "%", detail=f"{sum(rights)} of {len(rights)}")

    y = _scanned(body, _TURN, 2)
    found, given = best_times(
        lambda: _loaded(y, _TURN), lambda: _loaded(y, _TURN, roll_deg=2, check=False), repeats=3
    )
    yield Row("finding a cone beam's roll, and checking all rows", found - given, "s")
