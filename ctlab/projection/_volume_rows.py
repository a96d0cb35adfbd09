"""The rows of a volume's A, one ray at a time: for its matrix, and for ART."""

from typing import Any

import numpy as np
from numba.extending import overload

from .._support._arrays import Array
from .._support._compiled import inlined, kernel
from . import _cone_rays, _vector_rays
from ._cone_rays import Cone
from ._vector_rays import Beam


def _trace(scan: Cone | Beam, view: int, row: int, bin: int, voxels: Array, weights: Array) -> int:
    """List one ray's voxels, as flat indices, and their weights. Return how many there are."""
    raise NotImplementedError  # only kernels call it, and they get the scan's own, below


@overload(_trace, strict=False)
def _trace_for(scan: Any, view: Any, row: Any, bin: Any, voxels: Any, weights: Any) -> Any:
    trace = _cone_rays.trace if scan.instance_class is Cone else _vector_rays.trace
    return lambda scan, view, row, bin, voxels, weights: trace(
        scan, view, row, bin, voxels, weights
    )


@inlined
def _scratch(scan: Cone | Beam) -> tuple[Array, Array]:
    most = 4 * max(scan.size, scan.slices)
    return np.empty(most, np.int64), np.empty(most, np.float32)


@kernel
def count_entries(start: int, stop: int, scan: Cone | Beam, counts: Array) -> None:
    """The number of entries in each row of A."""
    voxels, weights = _scratch(scan)
    for view in range(start, stop):
        for row, bin in np.ndindex(counts[view].shape):
            counts[view, row, bin] = _trace(scan, view, row, bin, voxels, weights)


@kernel
def fill_entries(
    start: int, stop: int, scan: Cone | Beam, starts: Array, columns: Array, values: Array
) -> None:
    """Write each row of A into CSR arrays, from its place in ``starts[view, row, bin]``."""
    voxels, weights = _scratch(scan)
    for view in range(start, stop):
        for row, bin in np.ndindex(starts[view].shape):
            at = starts[view, row, bin]
            for i in range(_trace(scan, view, row, bin, voxels, weights)):
                columns[at + i], values[at + i] = voxels[i], weights[i]


@kernel
def kaczmarz(
    scan: Cone | Beam,
    views: Array,
    x: Array,
    y: Array,
    mask: Array,
    relaxation: float,
    least: float,
) -> None:
    """`art_sweep` on the flat volume x, in place. ‖aᵢ‖² counts as no less than ``least``."""
    voxels, weights = _scratch(scan)
    for view in views:
        for row, bin in np.ndindex(y[view].shape):
            if not mask[view, row, bin]:
                continue
            count = _trace(scan, view, row, bin, voxels, weights)
            residual, square = float(y[view, row, bin]), 0.0
            for i in range(count):
                residual, square = residual - weights[i] * x[voxels[i]], square + weights[i] ** 2
            step = relaxation * residual / max(square, least)
            for i in range(count):
                x[voxels[i]] += step * weights[i]
