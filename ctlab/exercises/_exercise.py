"""An exercise, and how an answer to it is judged."""

import copy
import dis
import inspect
import traceback
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import partial
from html import escape
from itertools import islice
from typing import Any, Literal

import numpy as np

from .._support._words import counted
from ._results import Unfit, alike, both, close, in_words, numbers, pattern, shown

Case = tuple[Any, ...]

_COLOURS = {"correct": "#009e73", "not yet right": "#d55e00", "not attempted yet": "#999999"}
_IDLE = {"RESUME", "NOP", "RETURN_VALUE", "RAISE_VARARGS"}
_NOTHING = (None, ..., "NotImplementedError")
_FAULTS = {  # NumPy's words, and ours
    "invalid value encountered in power": "a negative number to a fractional power",
    "invalid value encountered in sqrt": "the root of a negative number",
    "invalid value encountered in log": "the logarithm of a negative number",
    "invalid value encountered in divide": "0/0",
    "divide by zero encountered in power": "0 to a negative power",
    "divide by zero encountered in log": "the logarithm of 0",
    "divide by zero encountered in divide": "a division by zero",
}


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
        first, _, rest = escape(self.message).partition("\n")
        style = f"border-left:4px solid {_COLOURS[self.outcome]};padding:4px 10px"
        below = f'<pre style="margin:4px 0 0">{rest}</pre>' if rest else ""
        return f'<div style="{style}"><b>{self.outcome}:</b> {first}{below}</div>'


_UNFILLED = Verdict("not attempted yet", "Fill in the function and run this cell again.")


@dataclass(frozen=True)
class Exercise:
    """A function for the student to write.

    Parameters
    ----------
    cases
        Gives the arguments to try, a tuple for each case, the smallest first.
    solution
        A right answer. Results are numbers, arrays or tuples of them, and must match to within
        ``tolerance`` times their largest value, plus ``margin``.
    mistakes
        Wrong answers that students give, by the advice that each one earns. One is named only if
        it gives the student's result in every case. `pattern` knows some more.
    read
        ``read(result, *arguments)`` turns a result into numbers, where it can take many forms.
    judge
        Where many answers are right: ``judge(result, *arguments)`` gives a complaint, or None.
    trial
        ``trial(answer)`` puts it to its purpose. It gives whether it passes, and how well it did.
    parts
        The earlier exercises that the solution is built from, and takes as keywords.
    """

    name: str
    cases: Callable[[], Iterable[Case]]
    solution: Callable[..., Any]
    mistakes: Mapping[str, Any] = field(default_factory=dict)
    _: KW_ONLY
    tolerance: float = 1e-4
    margin: float = 0.0
    read: Callable[..., Any] = lambda result, *_: result
    judge: Callable[..., str | None] | None = None
    trial: Callable[[Callable[..., Any]], tuple[bool, str]] | None = None
    parts: Sequence[str] = ()

    def check(self, answer: Callable[..., Any], parts: Mapping[str, Any] | None = None) -> Verdict:
        if not callable(answer):
            return Verdict("not yet right", "Pass the function itself, without calling it.")
        if _is_blank(answer):  # at once, since every lesson starts with these
            return _UNFILLED
        attempt = _Attempt(answer, parts or {})
        try:
            with np.errstate(all="log", under="ignore", call=attempt):
                passed, message = self._check(attempt)
        except NotImplementedError:
            return _UNFILLED
        except Unfit as error:
            passed, message = False, str(error)
        except Exception as error:
            where = attempt.line_in(traceback.extract_tb(error.__traceback__))
            given = f"\n{attempt.given(attempt.case)}" if attempt.case else ""
            passed, message = False, f"It raised {type(error).__name__}{where}: {error}{given}"
        return Verdict("correct" if passed else "not yet right", message)

    def _check(self, attempt: "_Attempt") -> tuple[bool, str]:
        cases, results = [], []
        for case in self.cases():
            results.append(attempt.run(case, self.read))
            cases.append(case)
            if self.judge and (complaint := self.judge(results[-1], *case)):
                return False, complaint + attempt.cause_of(results[-1])
        attempt.case = ()
        if not self.judge and (complaint := self._complaint(attempt, cases, results)):
            return False, complaint
        if attempt.spoiled:
            return False, (
                f"It changes {attempt.spoiled}, which its caller may still need. Work on a copy, "
                "or write a = a + … in place of a += …."
            )
        if self.trial:
            return self.trial(attempt.answer)
        return True, f"It passes all {len(cases)} cases."

    def _complaint(self, attempt: "_Attempt", cases: list[Case], results: list[Any]) -> str | None:
        def of(function: Callable[..., Any]) -> list[Any]:
            return [self.read(function(*_copied(case)), *case) for case in cases]

        def same(got: Any, due: Any) -> bool:
            return close(got, due, self.tolerance, self.margin)

        due = of(self.solution)
        if all(right := list(map(same, results, due))):
            return None
        for advice, mistake in self.mistakes.items():
            if alike(results, of(mistake), same):
                return advice
        k = right.index(False)
        why = pattern(results, due, same) or in_words(results[k], due[k])
        return (
            f"{why}{attempt.cause_of(results[k])} It passes {sum(right)} of {len(right)} cases, "
            f"and this is the smallest that fails.\n{attempt.given(cases[k])}\n"
            f"{both(results[k], due[k], same)}"
        )


def yields(count: int) -> Callable[..., Any]:
    """A ``read`` for a solver: its first ``count`` images."""

    def read(steps: Any, *_: Any) -> tuple[Any, ...]:
        if not isinstance(steps, Iterator):
            raise Unfit("It should `yield` an image after each pass, and not return one.")
        if len(images := tuple(copy.copy(x) for x in islice(steps, count))) < count:
            given = counted(len(images), "image")
            raise Unfit(f"It stops after {given}. It must go on: use `while True`.")
        return images

    return read


def goes_on(case: Callable[[], Case]) -> Callable[[Callable[..., Any]], tuple[bool, str]]:
    """A ``trial`` for a solver, which must not end before its caller is done."""

    def trial(answer: Callable[..., Any]) -> tuple[bool, str]:
        yields(200)(answer(*case()))
        return True, "It passes all cases."

    return trial


class _Attempt:
    """The student's function, and what was noticed while it ran."""

    def __init__(self, answer: Callable[..., Any], parts: Mapping[str, Any]) -> None:
        self.answer = partial(answer, **parts) if parts else answer
        self.spoiled = ""
        self.case: Case = ()
        self._arguments = (
            inspect.getargs(answer.__code__).args if inspect.isfunction(answer) else []
        )
        self._code, self._faults = getattr(answer, "__code__", None), dict[str, str]()

    def run(self, case: Case, read: Callable[..., Any]) -> Any:
        """An argument may be overwritten only if it then is the result, as in ``x += …``."""
        self.case, given = case, _copied(case)
        result = self.answer(*given)
        if result is None:
            raise Unfit("It gives None. Is a `return`, or a solver's `yield`, missing?")
        found, parts = read(result, *case), result if isinstance(result, tuple) else [result]
        for name, before, after in zip(self._names(case), case, given, strict=False):
            if isinstance(before, np.ndarray) and not any(part is after for part in parts):
                self.spoiled = self.spoiled if np.array_equal(before, after) else name
        return found

    def write(self, message: str) -> None:
        """NumPy calls this for each invalid operation."""
        for words, fault in _FAULTS.items() if self.case else ():
            if words in message.replace("scalar ", "") and fault not in self._faults:
                self._faults[fault] = self.line_in(traceback.extract_stack())

    def cause_of(self, result: Any) -> str:
        """What NumPy met in the student's own lines, if the result is not finite."""
        parts = map(numbers, result if isinstance(result, tuple) else [result])
        met = [fault + line for fault, line in self._faults.items() if line]
        if met and any(part is not None and not np.isfinite(part).all() for part in parts):
            return f" NumPy met {', and '.join(met)}."
        return ""

    def line_in(self, stack: Sequence[traceback.FrameSummary]) -> str:
        lines = [f.line for f in stack if self._code and f.filename == self._code.co_filename]
        if not lines:
            return ""
        return f" at `{lines[-1]}`" if lines[-1] else " in your function"

    def given(self, case: Case) -> str:
        return "\n".join(shown(*pair) for pair in zip(self._names(case), case, strict=False))

    def _names(self, case: Case) -> list[str]:
        own = self._arguments
        return [*own, *(f"argument {k + 1}" for k in range(len(own), len(case)))]


def _is_blank(answer: Callable[..., Any]) -> bool:
    """Whether its body is only a docstring, ``pass``, ``...`` or the lesson's ``raise``."""
    return inspect.isfunction(answer) and all(
        op.opname in _IDLE or (op.opname.endswith(("_CONST", "_GLOBAL")) and op.argval in _NOTHING)
        for op in dis.Bytecode(answer)
    )


def _copied(case: Case) -> Case:
    return tuple(copy.copy(a) if isinstance(a, np.ndarray | list) else a for a in case)
