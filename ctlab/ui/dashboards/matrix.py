"""Lesson 2: a row of A, a column of A, where its entries are, and its singular values."""

from functools import cache
from typing import Any

import numpy as np

import ctlab as ct

from .. import Curve, Frame, Handle, Panel, Picture, Plot, controls
from ..views import GREY, ORANGE, RED
from ._shared import nearest_index, sinogram_axes

_SIZE, _BINS, _MOST_VIEWS = 16, 23, 36


def panel() -> Panel:
    ray = {
        "angle": controls.Place("θ angle (the nearest view)", range(0, 180, 5), 30),
        "bin": controls.Place("detector bin", range(_BINS), 16),
    }
    pixel = {
        "row": controls.Place("row", range(_SIZE), 4),
        "col": controls.Place("column", range(_SIZE), 11),
    }
    settings = {"views": controls.views(18, 2, _MOST_VIEWS), "Ray i": ray, "Pixel j": pixel}
    return Panel(_experiment, settings, draw=_draw)


def _experiment(views: int, angle: float, bin: int, row: int, col: int) -> dict[str, Any]:
    geometry, A, singular = _matrix(views)
    view = min(round(angle * views / 180), views - 1)
    i, j = view * _BINS + bin, row * _SIZE + col
    return {
        "geometry": geometry,
        "A": A,
        "entry": (i, j),
        "row_i": A[i].reshape(_SIZE, _SIZE),
        "column_j": A[:, j].reshape(views, _BINS),
        "singular": singular,
        "with_most_views": _matrix(_MOST_VIEWS)[2],
    }


@cache
def _matrix(views: int) -> tuple[ct.ParallelBeam, np.ndarray, np.ndarray]:
    """The scan, its matrix, and the singular values of that."""
    angles = np.arange(views) * 180 / views
    geometry = ct.ParallelBeam(size=_SIZE, angles_deg=angles, detectors=_BINS)
    A = ct.Projector(geometry).matrix().toarray().astype(float)
    squares = np.linalg.eigvalsh(A.T @ A)[::-1]
    return geometry, A, np.sqrt(np.where(squares > 1e-10, squares, 0))


def _draw(result: dict[str, Any], views: int, bin: int, row: int, col: int) -> Frame:
    geometry, A, singular = result["geometry"], result["A"], result["singular"]
    i, j = result["entry"]
    pixel = {"row": lambda x, y: y, "col": lambda x, y: x}
    ray = {"angle": lambda s, theta: theta, "bin": lambda s, theta: s + _BINS // 2}
    entry = {
        "angle": lambda j, i: nearest_index(i, len(A)) // _BINS * 180 / views,
        "bin": lambda j, i: nearest_index(i, len(A)) % _BINS,
        "row": lambda j, i: nearest_index(j, _SIZE**2) // _SIZE,
        "col": lambda j, i: nearest_index(j, _SIZE**2) % _SIZE,
    }
    on_ray = geometry.detector_positions[bin], geometry.angles_deg[i // _BINS]
    cross = [
        Curve([0, _SIZE**2], [i, i], "row i", RED, width=1),
        Curve([j, j], [0, len(A)], "column j", ORANGE, width=1),
        Handle(j, i, "the entry", RED, sets=entry, anywhere=True),
    ]
    rank = np.count_nonzero(singular)
    curves = [
        Curve(np.arange(_SIZE**2), result["with_most_views"], f"{_MOST_VIEWS} views", GREY),
        Curve(np.arange(_SIZE**2), np.maximum(singular, 1e-9), f"{views} views"),
    ]
    shown = [
        Picture(
            f"Row {i} of A, as an image",
            result["row_i"],
            (0, 1.4),
            marks=[Handle(col, row, "pixel j", ORANGE, sets=pixel, anywhere=True)],
        ),
        Picture(
            f"Column {j}, as a sinogram",
            result["column_j"],
            (0, 1.4),
            marks=[Handle(*on_ray, "ray i", RED, sets=ray, anywhere=True, step=(1, 180 / views))],
            **sinogram_axes(geometry),
        ),
        Picture(
            f"A: {np.mean(A > 0):.1%} of it is not zero",
            A,
            (0, 0.3),
            cmap="gray_r",
            marks=cross,
            xlabel="pixel j",
            ylabel="ray i",
        ),
        Plot(
            "Singular values",
            curves,
            xlabel="number, from the largest",
            ylabel="value",
            xlim=(0, _SIZE**2),
            ylim=(1e-3, 100),
            logy=True,
            span=3,
        ),
    ]
    unseen = f"{_SIZE**2 - rank or 'no'} independent patterns are invisible to the scan"
    note = (
        f"Entry i = {i}, j = {j} is {A[i, j]:.3f}: the length of that ray in the pixel at row "
        f"{row}, column {col}. A is {len(A)} × {_SIZE**2} with rank {rank}, so {unseen}."
    )
    return Frame(shown, note)
