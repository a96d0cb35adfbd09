"""How an answer is judged. The marker does the same, with the answer in another process."""

import hashlib
import inspect
import traceback
from collections.abc import Callable
from numbers import Real
from typing import Any, Protocol

import numpy as np

from .._support._own_code import own_frames, where
from ._attempt import Attempt, Notes, copied, snapshots
from ._exercise import Case, Exercise
from ._results import (
    Fault,
    Unfilled,
    Unfit,
    alike,
    both,
    close,
    images_of,
    in_words,
    numbers,
    pattern,
    shown,
)
from ._shortcuts import Shortcuts
from ._verdict import Verdict

_STAND_IN = "That is the stand-in or the course's solution, or calls it. Write this one yourself."


class Answer(Protocol):
    """An `Attempt`, here or in another process."""

    def begin(self) -> None: ...
    def __call__(self, *case: Any, **keywords: Any) -> Any: ...
    def notes(self) -> Notes: ...


class FaultyCheck(ValueError):
    """The fault is the exercise's, so it must not become a student's verdict."""


class Unjudged(Verdict):
    """No pass, since the check could not go on. The teacher should have a look."""


def number_from(*words: object) -> int:
    """A seed for NumPy, which is the same on every machine."""
    return int.from_bytes(hashlib.sha256("/".join(map(str, words)).encode()).digest()[:8])


def judged(exercise: Exercise, attempt: Answer, seed: str) -> Verdict:
    """The verdict on this seed's variant of the exercise."""
    try:
        attempt.begin()
        verdict = _on_results(exercise, attempt, seed)
        notes = attempt.notes()
    except Unfilled as error:
        return Verdict("not attempted yet", str(error))
    except Unfit as error:
        return _wrong(str(error))
    except FaultyCheck:
        raise
    except Exception as error:
        return _unjudged(exercise, error)
    if notes.calls_solution and (verdict or verdict.score is not None):
        return Verdict("not attempted yet", _STAND_IN)
    if notes.shortcut and verdict.message not in exercise.mistakes:
        return _wrong(f"It calls {notes.shortcut}. Here that work is yours to do.")
    return verdict


def _unjudged(exercise: Exercise, error: Exception) -> Verdict:
    """The check itself has raised. An odd result can cause that, but not every kind of error."""
    stack = traceback.extract_tb(error.__traceback__)
    what = f"{type(error).__name__}{where(stack)}: {error}"
    if isinstance(error, NameError | ImportError | OSError) and own_frames(stack):
        raise FaultyCheck(f"The check of {exercise.name} raised {what}") from error
    return Unjudged("not yet right", f"The check could not use its result, and raised {what}")


def unsolvable(exercise: Exercise) -> str:
    """Why the exercise's own solution does not pass, or nothing if it does."""
    if not exercise.solution:
        return ""
    attempt = Attempt(exercise.solution, {}, [None], Shortcuts([]), exercise.seconds)
    verdict = judged(exercise, attempt, "")
    return "" if verdict else verdict.message


def _on_results(exercise: Exercise, attempt: Answer, seed: str) -> Verdict:
    random = np.random.default_rng(number_from(seed, exercise.name))
    cases = _cases(exercise, random)
    results = []
    for case in cases:
        try:
            results.append(exercise.read(attempt(*case), *case))
        except Fault as fault:
            return _wrong(f"{fault}\n{_given(case, attempt)}")
        if exercise.judge and (complaint := _complaint(exercise, results[-1], case)):
            return _wrong(complaint + _cause_of(results[-1], attempt.notes()))
    is_compared = exercise.solution and not exercise.judge
    if is_compared and (verdict := _compared(exercise, cases, results, attempt)) is not None:
        return verdict
    if spoiled := attempt.notes().spoiled:
        return _wrong(
            f"It changes {spoiled}, which its caller may still need. Work on a copy, "
            "or write a = a + … in place of a += …."
        )
    if exercise.trial:
        return _verdict_of(exercise, _with_random(exercise.trial, attempt, random=random))
    return Verdict("correct", f"It passes all {len(cases)} cases.")


def _cases(exercise: Exercise, random: np.random.Generator) -> list[Case]:
    try:
        cases = list(_with_random(exercise.cases, random=random))
    except Exception as error:
        raise FaultyCheck(f"The cases of {exercise.name} raised {error!r}.") from error
    if not (cases or exercise.trial):
        raise FaultyCheck(f"{exercise.name} has no cases, so every answer would pass.")
    return [case if isinstance(case, tuple) else (case,) for case in cases]


def _with_random(function: Callable[..., Any], *arguments: Any, random: Any) -> Any:
    """Cases and trials that need no random numbers may leave that last argument out."""
    takes_it = len(inspect.signature(function).parameters) > len(arguments)
    return function(*arguments, random) if takes_it else function(*arguments)


def _complaint(exercise: Exercise, result: Any, case: Case) -> str | None:
    assert exercise.judge
    if not isinstance(complaint := exercise.judge(result, *case), str | None):
        raise FaultyCheck(
            f"The judge of {exercise.name} gave {complaint!r}. It must give a complaint in words, "
            "or None for a right result."
        )
    return complaint


def _verdict_of(exercise: Exercise, outcome: Any) -> Verdict:
    match outcome:
        case (bool() | np.bool_() as passed, str(message)):
            score = None
        case (bool() | np.bool_() as passed, str(message), Real() as number):
            score = float(number)
        case _:
            raise FaultyCheck(
                f"The trial of {exercise.name} gave {outcome!r}. It must give True or False, a "
                "sentence, and perhaps a score."
            )
    return Verdict("correct" if passed else "not yet right", message, score)


def _compared(
    exercise: Exercise, cases: list[Case], results: list[Any], attempt: Answer
) -> Verdict | None:
    """What is wrong with the results, beside the solution's. None if nothing is."""

    def of(function: Any) -> list[Any]:
        try:
            return [exercise.read(snapshots(function(*copied(case))), *case) for case in cases]
        except Exception as error:
            whose = "The solution" if function is exercise.solution else "A mistake"
            raise FaultyCheck(f"{whose} of {exercise.name} raised {error!r}.") from error

    def same(got: Any, due: Any) -> bool:
        return close(got, due, exercise.tolerance, exercise.margin)

    due = of(exercise.solution)
    if not alike(due, due, same):
        raise FaultyCheck(f"The solution of {exercise.name} must give real numbers, or a `read`.")
    if all(right := list(map(same, results, due))):
        return None
    k = right.index(False)
    images = images_of(results[k], due[k], same)
    with np.errstate(all="ignore"):  # a mistake may well divide by zero
        for advice, mistake in exercise.mistakes.items():
            if alike(results, of(mistake), same):
                return Verdict("not yet right", advice, _images=images)
        why = pattern(results, due, same) or in_words(results[k], due[k])
        message = (
            f"{why}{_cause_of(results[k], attempt.notes())} It passes {sum(right)} of {len(right)} "
            f"cases, and this is the smallest that fails.\n{_given(cases[k], attempt)}\n"
            f"{both(results[k], due[k], same)}"
        )
    return Verdict("not yet right", message, _images=images)


def _given(case: Case, attempt: Answer) -> str:
    notes = attempt.notes()
    return "\n".join(shown(notes.name_of(place), value) for place, value in enumerate(case))


def _cause_of(result: Any, notes: Notes) -> str:
    """What NumPy met in the student's own lines, if the result is not finite."""
    parts = map(numbers, result if isinstance(result, tuple) else [result])
    met = [fault + line for fault, line in notes.faults.items() if line]
    if met and any(part is not None and not np.isfinite(part).all() for part in parts):
        return f" NumPy met {', and '.join(met)}."
    return ""


def _wrong(message: str) -> Verdict:
    return Verdict("not yet right", message)
