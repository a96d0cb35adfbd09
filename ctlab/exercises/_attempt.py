"""A student's function, called under watch: for its faults, its time, and what it calls."""

import contextlib
import contextvars
import copy
import dis
import inspect
import sys
import threading
import traceback
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from types import CodeType, FrameType
from typing import Any

import numpy as np

from .._support._own_code import is_own, own_frames, where
from ._exercise import Case
from ._results import Fault, Stopped, Unfilled, Unfit
from ._shortcuts import Shortcuts
from ._watch import watched

CALLS = 6  # all calls together may take as long as this many slow ones

_IDLE = {"RESUME", "NOP", "RETURN_VALUE", "RAISE_VARARGS"}
_NOTHING = (None, ..., "NotImplementedError")
_END = object()
_LONGEST = 500  # letters of an error's own message
_FAULTS = {  # NumPy's words, and ours
    "invalid value encountered in power": "a negative number to a fractional power",
    "invalid value encountered in sqrt": "the root of a negative number",
    "invalid value encountered in log": "the logarithm of a negative number",
    "invalid value encountered in divide": "0/0",
    "divide by zero encountered in power": "0 to a negative power",
    "divide by zero encountered in log": "the logarithm of 0",
    "divide by zero encountered in divide": "a division by zero",
}


@dataclass
class Notes:
    """What was noticed while the function ran."""

    arguments: list[str]  # their names
    spoiled: str = ""  # an argument that it changed
    faults: dict[str, str] = field(default_factory=dict)  # what NumPy met, and where
    calls_solution: bool = False
    shortcut: str = ""  # a forbidden function that it called, and where

    def name_of(self, place: int) -> str:
        return self.arguments[place] if place < len(self.arguments) else f"argument {place + 1}"


class Attempt:
    """Calling this calls the answer. Whatever goes wrong comes out as an `Unfit`, in words.

    ``solutions`` are those that it may not call, the exercise's own first.
    """

    def __init__(
        self,
        answer: Callable[..., Any],
        parts: Mapping[str, Any],
        solutions: list[Any],
        forbidden: Shortcuts,
        seconds: float,
    ) -> None:
        self._answer, self._parts, self._seconds = answer, parts, seconds
        self._solutions, self._forbidden = Shortcuts(solutions), forbidden
        names = inspect.getargs(answer.__code__).args if inspect.isfunction(answer) else []
        self._notes = Notes(names, calls_solution=answer is solutions[0])
        self._seconds_left = CALLS * seconds
        self._seen: dict[int, CodeType] = {}  # by id, which is much quicker than a code's hash
        self._blank_helper = ""
        self._started: list[Iterator[Any]] = []
        self._context = contextvars.copy_context()  # one for all calls, as a generator needs
        self._context.run(np.seterr, all="log", under="ignore")
        self._context.run(np.seterrcall, self)

    def begin(self) -> None:
        """Every lesson starts with blank functions, so these are refused before any work."""
        if not callable(self._answer):
            raise Unfit("Pass the function itself, without calling it.")
        if is_blank(self._answer):
            raise Unfilled("Fill in the function and run this cell again.")

    def __call__(self, *case: Any, **keywords: Any) -> Any:
        given = copied(case)
        result = self._run(partial(self._answer, *given, **self._parts, **keywords))
        if result is None:
            missing = "It gives None. Is a `return`, or a solver's `yield`, missing?"
            raise Unfit(self._blank_helper or missing)
        if isinstance(result, Iterator):
            self._started.append(result)
            return snapshots(self._steps(result, case, given))
        self._look_for_changes(case, given, result)
        return result

    def notes(self) -> Notes:
        return self._notes

    def close(self) -> None:
        """A generator must end in the context that it ran in, if it has changed NumPy's state."""
        for steps in filter(inspect.isgenerator, self._started):
            with contextlib.suppress(Unfit):
                self._run(steps.close)

    def _steps(self, steps: Iterator[Any], case: Case, given: Case) -> Iterator[Any]:
        while (step := self._run(partial(next, steps, _END))) is not _END:
            self._look_for_changes(case, given, None)
            yield step

    def _look_for_changes(self, case: Case, given: Case, result: Any) -> None:
        """An argument may be overwritten only if it then is the result, as in ``x += …``."""
        parts = result if isinstance(result, tuple) else [result]
        for place, (before, after) in enumerate(zip(case, given, strict=True)):
            if not isinstance(before, np.ndarray) or any(part is after for part in parts):
                continue
            if before.tobytes() != after.tobytes():
                self._notes.spoiled = self._notes.name_of(place)

    def _run(self, task: Callable[[], Any]) -> Any:
        if self._seconds_left < 0:
            raise Stopped(f"Its calls took more than {CALLS * self._seconds:g} s in all.")
        outcome, took = watched(partial(self._context.run, self._profiled, task), self._seconds)
        self._seconds_left -= took
        if error := outcome.exception():
            raise self._explained(error)
        return outcome.result()

    def _explained(self, error: BaseException) -> Unfit:
        stack = traceback.extract_tb(error.__traceback__)
        own = own_frames(stack)
        if isinstance(error, NotImplementedError) and own[-1:] == stack[-1:]:
            if len(own) > 1:
                return Unfit(_not_written(own[-1].name, own[:-1]))
            return Unfilled(f"It still raises NotImplementedError{where(own)}. Fill in the rest.")
        if self._blank_helper and "None" in str(error):  # that is what such a helper gives
            return Unfit(self._blank_helper)
        return Fault(f"It raised {type(error).__name__}{where(own)}: {str(error)[:_LONGEST]}")

    def _profiled(self, task: Callable[[], Any]) -> Any:
        sys.setprofile(self._notice)  # for this thread, which ends with the task
        result = task()
        if sys.getprofile() != self._notice:
            self._notes.shortcut = self._notes.shortcut or "sys.setprofile"
        return result

    def _notice(self, frame: FrameType, event: str, called: Any) -> None:
        """Python calls this whenever the student's thread enters or leaves a function."""
        if event == "call" and id(frame.f_code) not in self._seen:
            self._notice_first_call(frame)
        elif event == "c_call" and (called is sys.setprofile or called in self._forbidden.built_in):
            self._notice_shortcut(called.__name__, frame)

    def _notice_first_call(self, frame: FrameType) -> None:
        code = frame.f_code
        if code is threading.Thread.start.__code__:  # the student's own threads are watched too
            thread = frame.f_locals["self"]
            if not thread.name.startswith("ctlab"):  # the package's pool outlives the check
                thread.run = partial(self._profiled, thread.run)
            return
        self._seen[id(code)] = code
        if code in self._solutions:
            self._notes.calls_solution = True
        elif code in self._forbidden:
            self._notice_shortcut(f"{frame.f_globals.get('__name__')}.{code.co_name}", frame.f_back)
        elif is_own(code.co_filename) and code.co_argcount and _does_nothing(code):
            self._blank_helper = _not_written(code.co_name, traceback.extract_stack(frame.f_back))

    def _notice_shortcut(self, name: str, caller: FrameType | None) -> None:
        if not self._notes.shortcut:
            self._notes.shortcut = name + where(traceback.extract_stack(caller))

    def write(self, message: str) -> None:
        """NumPy calls this for each invalid operation."""
        for words, fault in _FAULTS.items():
            if words in message.replace("scalar ", "") and fault not in self._notes.faults:
                self._notes.faults[fault] = where(traceback.extract_stack())


def _not_written(helper: str, stack: Any) -> str:
    return f"It calls `{helper}`{where(stack)}, and that is not written yet. Fill it in first."


def is_blank(answer: Any) -> bool:
    """Whether its body is only a docstring, ``pass``, ``...`` or the lesson's ``raise``."""
    return inspect.isfunction(answer) and _does_nothing(answer.__code__)


def _does_nothing(code: CodeType) -> bool:
    return all(
        op.opname in _IDLE or (op.opname.endswith(("_CONST", "_GLOBAL")) and op.argval in _NOTHING)
        for op in dis.Bytecode(code)
    )


def snapshots(result: Any) -> Any:
    """A generator may yield one array again and again, and change it in between."""
    return map(copy.copy, result) if isinstance(result, Iterator) else result


def copied(case: Case) -> Case:
    """Arguments that a function may change."""
    return tuple(copy.copy(a) if isinstance(a, np.ndarray | list) else a for a in case)
