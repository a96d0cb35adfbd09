"""Every kind of scanner against closed forms, and what an arc costs in time."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

import ctlab as ct
from ctlab._support._arrays import Array

from .harness import Row, speed_up

_CONE = ct.ConeBeam(
    size=96,
    angles_deg=np.arange(0, 360, 12),
    detectors=128,
    rows=128,
    detector_pitch=2,
    row_pitch=2,
    source_origin=240,
    source_detector=480,
)
_BEADS = ((0.4, 0.1, 0.3), (-0.3, 0.3, -0.5), (0, -0.45, 0))
_BODY = ct.Phantom3D(
    [ct.Ellipsoid(1, 0.75, 0.6, 0.8), *(ct.Ellipsoid(3, 0.07, 0.07, 0.07, *at) for at in _BEADS)]
)


def _turned(vectors: Array, axes: Array, degrees: float) -> Array:
    """``vectors[view, :, xyz]``, about each view's own axis."""
    turn = Rotation.from_rotvec(degrees * axes / np.linalg.norm(axes, axis=1)[:, None], True)
    return np.einsum("vij,vkj->vki", turn.as_matrix(), vectors)


def _scanners() -> dict[str, ct.ConeBeam | ct.VectorBeam]:
    beam = _CONE.as_vectors()
    aligned = beam.vectors.reshape(-1, 4, 3)
    rolled, shifted, swept = (aligned.copy() for _ in range(3))
    rolled[:, 2:] = _turned(aligned[:, 2:], aligned[:, 0], 3)
    shifts = np.random.default_rng(0).uniform(-2, 2, (beam.views, 2, 1))
    shifted[:, 1] += np.sum(shifts * aligned[:, 2:], axis=1)
    swept[:] = [0, 0, 240], [0, 0, -48], [1.25, 0, 0], [0, 1.25, 0]
    swept[:, 0, 0] = np.linspace(-64, 64, beam.views)
    by_vectors = {
        "a roll of 3°": rolled,
        "shifted views": shifted,
        "a lean of 9°": _turned(aligned, aligned[:, 2], 9),
        "laminography at 45°": _turned(aligned, aligned[:, 2], 45),
        "tomosynthesis": swept,
    }
    return {
        "aligned": _CONE,
        "curved": replace(_CONE, curved=True),
        "level with the first row": replace(_CONE, row_offset=127, source_z=np.full(30, -63.5)),
        "a helix": replace(_CONE, rows=32, source_z=np.linspace(-36, 36, 30)),
        **{name: replace(beam, vectors=v.reshape(-1, 12)) for name, v in by_vectors.items()},
    }


def _cost_of_an_arc(name: str, flat: Any, task_for: Callable[[Any], Callable[[], Any]]) -> Row:
    on_arc = task_for(replace(flat, curved=True))
    on_arc()
    row = speed_up(f"{name}: time on an arc / on a flat detector", task_for(flat), on_arc, None)
    return replace(row, at_most=1.5)


def measure() -> Iterator[Row]:
    x = _BODY.rasterize(_CONE, 2)
    for name, g in _scanners().items():
        error = 100 * ct.relative_error(ct.Projector(g)(x), _BODY.project(g))
        yield Row(f"{type(g).__name__}, {name}: A against the closed form", error, "%", at_most=2.5)

    lengths: Any = {"detector_pitch": 2, "source_origin": 1024, "source_detector": 2048}
    fan = ct.FanBeam(size=512, angles_deg=np.arange(720) / 2, detectors=768, **lengths)
    y = ct.shepp_logan().project(fan)
    yield _cost_of_an_arc("fbp, 512², 720 views", fan, lambda g: partial(ct.fbp, g, y))
    cone = replace(_CONE, angles_deg=np.arange(0.0, 360, 2))
    views = _BODY.project(cone)
    yield _cost_of_an_arc(
        "fdk, 96³, 180 views", cone, lambda g: partial(ct.fdk, g, views, progress=False)
    )
    yield _cost_of_an_arc("A and Aᵀ, the same", cone, lambda g: partial(ct.Projector(g).normal, x))
