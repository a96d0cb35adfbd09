"""Two threads that go through the stages of one kernel together, each with half of the work.

Python takes about 70 µs to hand a task to a thread, which is as long as a stage may last. So
these threads meet in compiled code, on a ``board`` of two integers that starts at zero. A half's
integer is 2s while its stage s is open, and 2s + 1 while a thread is at it.

No thread needs the other. Each does any half that is still open, and one that has waited too long
leaves the rest to its partner. So a late, busy or missing thread costs time and nothing else.
"""

from typing import Any

from numba import types

from ._arrays import Array
from ._compiled import inlined
from ._lanes import _element, intrinsic


@intrinsic
def _replace(typing: Any, board: Any, half: Any, old: Any, new: Any) -> Any:
    """Set ``board[half]`` to ``new`` if it is ``old``, in one indivisible step. True if it was."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        entry = _element(context, builder, signature, arguments, 1)
        return builder.extract_value(builder.cmpxchg(entry, *arguments[2:], "seq_cst"), 1)

    return types.boolean(board, types.int64, types.int64, types.int64), generate


@intrinsic
def _read(typing: Any, board: Any, half: Any) -> Any:
    """``board[half]``, and with it all that was written before it was set."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        entry = _element(context, builder, signature, arguments, 1)
        return builder.load_atomic(entry, "acquire", 8)

    return types.int64(board, types.int64), generate


@inlined
def claim(board: Array, half: int, stage: int) -> bool:
    """Whether this thread is the one to do it."""
    return _replace(board, half, 2 * stage, 2 * stage + 1)


@inlined
def finish(board: Array, half: int, stage: int) -> None:
    _replace(board, half, 2 * stage + 1, 2 * stage + 2)


@inlined
def both_finish(board: Array, stage: int, patience: int) -> bool:
    """Wait for the stage's end, but look no more than ``patience`` times."""
    while min(_read(board, 0), _read(board, 1)) < 2 * stage + 2:
        patience -= 1
        if patience < 0:
            return False
    return True
