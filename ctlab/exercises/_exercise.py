"""An exercise: what is asked of a student's function."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from itertools import islice
from typing import Any

from .._support import _checks
from .._support._words import counted
from ._results import Unfit
from ._shortcuts import Shortcuts

Case = tuple[Any, ...]
Outcome = tuple[bool, str] | tuple[bool, str, float]  # of a trial

SECONDS = 10.0  # for one call of a student's function, or one step of a generator


@dataclass(frozen=True)
class Exercise:
    """A function for the student to write.

    Parameters
    ----------
    name
        The function's name, which is also the first argument of `check`.
    cases
        ``cases(random)`` gives the arguments to try, a tuple for each case, the smallest first.
        ``random`` is a NumPy generator, which the student's seed has started.
    solution
        A right answer. Results are numbers, arrays or tuples of them, and must match to within
        ``tolerance`` times their largest value, plus ``margin``. An answer that calls it is no
        pass. With a ``judge`` or a ``trial``, it may be left out.
    mistakes
        Wrong answers that students give, by the advice that each one earns. One is named only if
        it gives the student's result in every case.
    read
        ``read(result, *arguments)`` turns a result into numbers, where it can take many forms.
    judge
        Where many answers are right: ``judge(result, *arguments)`` gives a complaint, or None.
        Results are then not compared with the solution's.
    trial
        ``trial(answer, random)`` puts an answer that has passed the cases to its purpose. It gives
        whether it passes, a sentence, and perhaps a score, of which more is better.
    forbids
        The functions and modules that would do the work. An answer that calls one is no pass.
    seconds
        How long one call may take. All calls together may take six times as long.
    parts
        The earlier exercises that the solution is built from, and takes as keywords.
    """

    name: str
    cases: Callable[..., Iterable[Case]]
    solution: Callable[..., Any] | None = None
    mistakes: Mapping[str, Any] = field(default_factory=dict)
    _: KW_ONLY
    tolerance: float = 1e-4
    margin: float = 0.0
    read: Callable[..., Any] = lambda result, *_: result
    judge: Callable[..., str | None] | None = None
    trial: Callable[..., Outcome] | None = None
    forbids: Sequence[Any] = ()
    seconds: float = SECONDS
    parts: Sequence[str] = ()

    def __post_init__(self) -> None:
        if not (isinstance(self.name, str) and self.name.isidentifier()):
            raise ValueError(f"name must be a name for a Python function, got {self.name!r}.")
        if not callable(self.cases):
            raise ValueError("cases must be a function, such as lambda random: [(1, 2), (3, 4)].")
        if not (self.solution or self.judge or self.trial):
            raise ValueError(f"{self.name} needs a solution, a judge or a trial.")
        if not isinstance(self.mistakes, Mapping):
            raise ValueError("mistakes must be a dict from the advice to a wrong function.")
        functions = {"read": self.read, **self.mistakes}
        functions |= {k: v for k in ("solution", "judge", "trial") if (v := getattr(self, k))}
        if others := [name for name, value in functions.items() if not callable(value)]:
            raise ValueError(f"In {self.name}, {others[0]!r} must be given a function.")
        _checks.non_negative("tolerance", self.tolerance)
        _checks.non_negative("margin", self.margin)
        _checks.positive("seconds", self.seconds)
        Shortcuts.check(self.forbids)


def yields(count: int) -> Callable[..., Any]:
    """A ``read`` for a solver: its first ``count`` images."""

    def read(steps: Any, *_: Any) -> tuple[Any, ...]:
        if not isinstance(steps, Iterator):
            raise Unfit("It should `yield` an image after each pass, and not return one.")
        if len(images := tuple(islice(steps, count))) < count:
            given = counted(len(images), "image")
            raise Unfit(f"It stops after {given}. It must go on: use `while True`.")
        return images

    return read


def goes_on(cases: Callable[..., Iterator[Case]]) -> Callable[..., Outcome]:
    """A ``trial`` for a solver, which must not end before its caller is done."""

    def trial(answer: Callable[..., Any], random: Any) -> Outcome:
        yields(200)(answer(*next(cases(random))))
        return True, "It passes all cases."

    return trial
