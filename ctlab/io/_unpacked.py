"""Plain copies, on disk, of stacks that would be unpacked anew for each block of their rows.

Such a stack has ``planes()``, which gives the pictures along its first axis in turn, and
``packed_as``, which names it. That is None if a few rows are cheap to read where they are. One that
``is_reversed`` is stored along its last axis, and is not copied.
"""

import contextlib
import math
import shutil
import tempfile
from collections.abc import Hashable
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np

from .._support._arrays import Array
from .._support._progress import with_progress


@dataclass(frozen=True)
class Plain:
    """An array in a file. A plane is mapped only while it is read, so that it holds no memory."""

    file: IO[bytes] | Path
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    offset: int = 0

    def __getitem__(self, index: Any) -> Array:
        if index is Ellipsis or not isinstance(index[0], slice):
            return self._planes(0, self.shape[0])[index]
        wanted = range(self.shape[0])[index[0]]
        return np.array([np.array(self._planes(k, 1)[0][index[1:]]) for k in wanted])

    def _planes(self, first: int, count: int) -> Array:
        start = self.offset + first * math.prod(self.shape[1:]) * self.dtype.itemsize
        return np.memmap(self.file, self.dtype, "r", start, (count, *self.shape[1:]))


class Unpacked(contextlib.ExitStack):
    """The copies are nameless files in ``folder``, which go when it is closed or the process ends.

    Each may take a third of the free space, since the result will need room too. ``is_slow``
    tells that a few rows of the scan still cost as much to read as all of them.
    """

    def __init__(self, folder: Path) -> None:
        super().__init__()
        self._folder, self._copies = folder, dict[Hashable, Plain | None]()
        self.is_slow = False

    def note_cost(self, stack: Any, row_axis: int) -> None:
        is_packed = getattr(self.instead_of(stack), "packed_as", None) is not None
        self.is_slow = is_packed or row_axis == 2 or type(stack) is np.ndarray  # or read whole

    def instead_of(self, stack: Any) -> Any:
        """Its copy, or else the stack itself."""
        if (name := getattr(stack, "packed_as", None)) is None:
            return stack
        if name not in self._copies:
            self._copies[name] = None
            with contextlib.suppress(OSError):  # if the scan is at fault, reading it will say so
                self._copies[name] = self._copy_of(stack)
        return self._copies[name] or stack

    def _copy_of(self, stack: Any) -> Plain | None:
        size = math.prod(stack.shape) * stack.dtype.itemsize
        if 3 * size > shutil.disk_usage(self._folder).free or getattr(stack, "is_reversed", False):
            return None
        with contextlib.ExitStack() as unless_whole:
            file = unless_whole.enter_context(tempfile.TemporaryFile(dir=self._folder))
            planes = stack.planes()
            for _ in with_progress(range(stack.shape[0]), "unpacking"):
                file.write(np.asarray(next(planes), stack.dtype).tobytes())
            file.flush()
            self.enter_context(unless_whole.pop_all())
        return Plain(file, tuple(stack.shape), stack.dtype)
