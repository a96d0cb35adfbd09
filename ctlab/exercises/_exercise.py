"""An exercise, and how an answer to it is judged."""

import copy
import traceback
from collections.abc import Callable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from html import escape
from typing import Any, Literal

import numpy as np

from .._arrays import Array

_COLOURS = {"correct": "#009e73", "not yet right": "#d55e00", "not attempted yet": "#999999"}


@dataclass(frozen=True)
class Verdict:
    """What `check` found. It is true if the answer is correct."""

    outcome: Literal["correct", "not yet right", "not attempted yet"]
    message: str

    def __bool__(self) -> bool:
        return self.outcome == "correct"

    def __repr__(self) -> str:
        return f"{self.outcome}: {self.message}"

    def _repr_html_(self) -> str:
        style = f"border-left:4px solid {_COLOURS[self.outcome]};padding:4px 10px"
        return f'<div style="{style}"><b>{self.outcome}:</b> {escape(self.message)}</div>'


@dataclass(frozen=True)
class Exercise:
    """A function for the student to write.

    Parameters
    ----------
    cases
        Gives the arguments to try, a tuple for each case, the simplest first.
    solution
        A right answer. Results are numbers, arrays or tuples of them, and must match to within
        ``tolerance`` times their largest value.
    mistakes
        Wrong answers that students give, by the advice that each one earns. A wrong shape, a
        transpose, a sign, a constant factor and NaN are recognised without being listed.
    judge
        Where many answers are right: ``judge(result, *arguments)`` gives a complaint, or None.
    score
        ``score(answer)`` gives a sentence on how good a correct answer is.
    """

    name: str
    cases: Callable[[], Iterable[tuple[Any, ...]]]
    solution: Callable[..., Any]
    mistakes: Mapping[str, Any] = field(default_factory=dict)
    _: KW_ONLY
    tolerance: float = 1e-4
    judge: Callable[..., str | None] | None = None
    score: Callable[[Callable[..., Any]], str] | None = None

    def check(self, answer: Callable[..., Any]) -> Verdict:
        if not callable(answer):
            return Verdict("not yet right", "Pass the function itself, without calling it.")
        try:
            with np.errstate(all="ignore"):
                return self._check(answer)
        except NotImplementedError:
            return Verdict("not attempted yet", "Fill in the function and run this cell again.")
        except Exception as error:
            own = getattr(getattr(answer, "__code__", None), "co_filename", None)
            lines = [f.line for f in traceback.extract_tb(error.__traceback__) if f.filename == own]
            where = f" at `{lines[-1]}`" if lines and lines[-1] else ""
            return Verdict("not yet right", f"It raised {type(error).__name__}{where}: {error}")

    def _check(self, answer: Callable[..., Any]) -> Verdict:
        cases, results = [], []
        for case in self.cases():
            given = _copied(case)
            results.append(answer(*given))
            cases.append(case)
            if results[0] is None or results[0] is Ellipsis:
                raise NotImplementedError
            pairs = [(a, b) for a, b in zip(case, given, strict=True) if isinstance(a, np.ndarray)]
            if not all(np.array_equal(a, b, equal_nan=True) for a, b in pairs):
                advice = "It changes an array that it was given. Write x = x + …, not x += …."
                return Verdict("not yet right", advice)
        if complaint := self._complaint(cases, results):
            return Verdict("not yet right", complaint)
        praise = self.score(answer) if self.score else f"It passes all {len(cases)} cases."
        return Verdict("correct", praise)

    def _complaint(self, cases: list[tuple[Any, ...]], results: list[Any]) -> str | None:
        def like(function: Callable[..., Any]) -> list[bool]:
            theirs = (function(*_copied(case)) for case in cases)
            return [_close(*pair, self.tolerance) for pair in zip(results, theirs, strict=True)]

        if self.judge:
            found = (self.judge(result, *case) for result, case in zip(results, cases, strict=True))
            return next(filter(None, found), None)
        if all(right := like(self.solution)):
            return None
        for advice, mistake in self.mistakes.items():
            if all(like(mistake)):
                return advice
        index = right.index(False)
        why = _diagnosis(results[index], self.solution(*_copied(cases[index])), self.tolerance)
        shown = ", ".join(map(_brief, cases[index]))
        return f"{why} It passes {sum(right)} of {len(right)} cases, and first fails on ({shown})."


def unusable(result: Any, shape: tuple[int, ...]) -> str | None:
    """For a ``judge``: why the result is not finite numbers of this shape, or None if it is."""
    got = _numbers(result)
    if got is not None and got.shape == shape and np.isfinite(got).all():
        return None
    return _diagnosis(result, np.full(shape, np.pi), 0)


def _copied(case: tuple[Any, ...]) -> tuple[Any, ...]:
    return tuple(copy.copy(a) if isinstance(a, np.ndarray | list) else a for a in case)


def _numbers(result: Any) -> Array | None:
    try:
        return None if result is None or np.iscomplexobj(result) else np.asarray(result, float)
    except (TypeError, ValueError):
        return None


def _close(result: Any, due: Any, tolerance: float) -> bool:
    if isinstance(due, tuple):
        matches = isinstance(result, tuple | list | np.ndarray) and len(result) == len(due)
        return matches and all(_close(*pair, tolerance) for pair in zip(result, due, strict=True))
    got, due = _numbers(result), _numbers(due)
    if got is None or due is None or got.shape != due.shape:
        return False
    largest = np.abs(due[np.isfinite(due)]).max(initial=0) or 1
    return np.allclose(got, due, rtol=0, atol=tolerance * largest, equal_nan=True)


def _diagnosis(result: Any, due: Any, tolerance: float) -> str:
    if isinstance(due, tuple):
        if not isinstance(result, tuple | list) or len(result) != len(due):
            return f"It should return {len(due)} values."
        index = [_close(*pair, tolerance) for pair in zip(result, due, strict=True)].index(False)
        return f"Returned value {index + 1}: {_diagnosis(result[index], due[index], tolerance)}"
    got, due = _numbers(result), np.asarray(due, float)
    if got is None:
        if isinstance(result, np.ndarray | complex) and np.iscomplexobj(result):
            return "The result is complex. Take its real part."
        return f"It returned {type(result).__name__} where numbers are due."
    if got.ndim > 1 and _close(got.T, due, tolerance):
        return "The result is transposed: rows and columns are swapped."
    if got.shape != due.shape:
        return f"The result has shape {got.shape}, and {due.shape} is due."
    if not np.isfinite(got[np.isfinite(due)]).all():
        return "The result holds NaN or infinity. Is there a division by zero?"
    if isinstance(result, bool | np.bool_) and float(due) in (0, 1):
        return f"It gives {bool(result)}, where {bool(due)} is due."
    if _close(-got, due, tolerance):
        return "Your sign is flipped."
    if np.count_nonzero(due) > 1:
        factor = np.sum(got * due) / np.sum(due * due)
        if factor and _close(got / factor, due, tolerance):
            return f"The result is right but for a factor: it is {factor:.4g} times what is due."
    for axis in range(got.ndim):
        if _close(np.flip(got, axis), due, tolerance):
            return f"The result is mirrored along axis {axis}."
    worst = np.unravel_index(np.argmax(np.nan_to_num(np.abs(got - due))), got.shape)
    place = f" at {[int(i) for i in worst]}" if worst else ""
    return f"It gives {got[worst]:.4g}{place}, where {due[worst]:.4g} is due."


def _brief(argument: Any) -> str:
    if isinstance(argument, np.ndarray):
        small = argument.size <= 6
        return str(argument.round(4).tolist()) if small else f"an array of shape {argument.shape}"
    if isinstance(argument, float):
        return f"{argument:.4g}"
    return repr(argument) if isinstance(argument, int | str | tuple) else type(argument).__name__
