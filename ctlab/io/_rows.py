"""The other rows of a detector, each prepared in the way that one of them has settled."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from .._support import _findings
from .._support._arrays import Sinogram
from .._support._findings import Finding
from .._support._machine import process_limit
from .._support._threads import in_order
from .._support._words import plural
from ..analytic._truncation import truncated_ends
from . import preparation
from ._job import Job
from ._kind import LineIntegrals, line_integrals
from ._one_row import Row
from ._resampling import Roll
from ._survey import FAINT
from .scan import RawScan

_BLOCK = 16  # rows that are read at a time; or blocks in all, if each read takes the whole file


class Rows:
    """It reads a block of rows at a time, unless it is given the ``whole`` file."""

    def __init__(self, job: Job, model: Row, whole: RawScan | None = None) -> None:
        self._job, self._model, self._whole = job, model, whole
        self._repaired, self._dead, self._cut = set[int](), set[int](), set[int]()
        self.doubts: list[Finding] = []  # about the kind of the values

    def sinograms(self, wanted: range, roll: Roll | None = None) -> Iterator[Sinogram]:
        """With a ``roll``, they are the rows of an upright detector."""
        if roll and roll.degrees:
            needed = range(roll.needed_for(wanted[0]).start, roll.needed_for(wanted[-1]).stop)
            return roll.undone(self._as_measured(needed), wanted)
        return self._as_measured(wanted)

    def upright(self, row: int, roll: Roll) -> tuple[float, Sinogram] | None:
        """The roll and one row without it, if there is any."""
        if not roll.degrees:
            return None
        return roll.degrees, next(self.sinograms(range(row, row + 1), roll))

    def findings(self, is_cut: bool) -> tuple[Finding, ...]:
        """About the rows so far. ``is_cut`` tells that the report has their truncation already."""
        found = []
        if self._repaired:
            text = f"Repaired values in {_ranges(self._repaired)}."
            found.append(_findings.note("repaired", text))
        if self._dead:
            text = (
                f"There is no measurement in {_ranges(self._dead)}, so the row before, or air, "
                "stands in."
            )
            found.append(_findings.warning("dead-rows", text))
        if self._cut and not is_cut:
            text = (
                f"In {_ranges(self._cut)} the views do not fall to air at the "
                "detector's ends, so the values at those heights are only approximate."
            )
            found.append(_findings.warning("truncated-rows", text))
        return tuple(found)

    def _as_measured(self, wanted: range) -> Iterator[Sinogram]:
        scan = self._model.scan
        y, peak = np.zeros_like(scan.sinogram), scan.sinogram.max()
        prepared = in_order(self._prepared, self._raws(wanted), 8 * y.nbytes)
        for row, integrals in zip(wanted, prepared, strict=True):
            if integrals is None:
                self._dead.add(row)
                yield y
                continue
            y = integrals.values
            self.doubts += integrals.doubts
            if integrals.repaired:
                self._repaired.add(row)
            if y.max() > FAINT * peak and any(truncated_ends(scan.geometry, y)):
                self._cut.add(row)
            yield y

    def _prepared(self, raw: RawScan) -> LineIntegrals | None:
        """None if the row holds no measurement."""
        job, (_, settled, kept, given, *_) = self._job, self._model
        if np.isfinite(raw.values).mean() <= 0.5:
            return None
        repair = job.repair and not np.ptp(given.get("source_z", 0))
        try:
            integrals = line_integrals(replace(raw, kind=settled.kind), repair, settled.air)
        except ValueError:  # nothing is brighter than the dark field
            return None
        y = preparation.remove_stripes(integrals.values).values if job.stripes else integrals.values
        return integrals._replace(values=y[kept])

    def _raws(self, wanted: range) -> Iterator[RawScan]:
        if self._whole:
            yield from (row_of(self._whole, row) for row in wanted)
            return
        raw, unpacked, most = self._model.raw, self._job.request.unpacked, _BLOCK
        if unpacked and unpacked.is_slow and raw._stack:
            most = max(most, math.ceil(raw._stack.lines / _BLOCK))
        step = rows_at_once(most, raw.values.size)
        for first in wanted[::step]:
            block = self._job.read(slice(first, min(first + step, wanted.stop)))
            yield from (row_of(block, k) for k in range(block.values.shape[1]))
            del block  # before the next is read


def rows_at_once(most: int, values_in_a_row: int) -> int:
    """So many, or fewer if memory is short."""
    return max(min(most, int(process_limit()) // (64 * values_in_a_row)), 1)


def row_of(block: RawScan, k: int) -> RawScan:
    """A field that is one level, or one line, serves every row."""
    arrays: dict[str, Any] = {name: getattr(block, name) for name in ("values", "flat", "dark")}
    rows: dict[str, Any] = {name: v[:, k].copy() for name, v in arrays.items() if np.ndim(v) == 3}
    return replace(block, **rows)


def _ranges(numbers: set[int]) -> str:
    rows = sorted(numbers)
    runs = np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1)
    words = [f"{run[0]} to {run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs]
    more = "…" if len(words) > 6 else ""
    return f"{plural('row', len(rows))} {', '.join(words[:6])}{more}"
