"""Marking one notebook: its process runs the functions, and this one judges their results."""

import contextlib
import math
import re
import shutil
import tempfile
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path, PurePath
from typing import Any

from ...exercises import Exercise, Verdict
from ...exercises._attempt import Notes
from ...exercises._catalogue import Catalogue
from ...exercises._exercise import SECONDS
from ...exercises._judging import judged, number_from
from ...exercises._lesson15 import CONTEST
from ...exercises._results import Stopped, Unfit
from ...io import Scan
from .contents import Contents
from .contest import Entry, run_on
from .hand_ins import HandIn
from .link import Outcome
from .process import Process

_PATIENCE = 3  # once the cells have taken this many times the limit, they are hurried
_HURRIED = 0.5  # seconds for each statement then
_GIVEN_UP = 12  # a notebook that has taken this many times the limit runs only its definitions
_ALL = -1  # in place of a statement's number
_MOST_COPIED = 2**28  # bytes of a student's other files
_RANKS = {"not attempted yet": 0, "not yet right": 1, "correct": 2}
_MISSING = Verdict("not attempted yet", "The notebook defines no function of this name.")


@dataclass(frozen=True)
class Rules:
    """What is the same for all students."""

    catalogue: Catalogue
    course_files: dict[PurePath, Path]  # the teacher's, which are put beside each notebook
    seed: str
    seconds: float | None
    gigabytes: float
    discs: list[Scan]  # of the contest, if there is one
    cancelled: threading.Event = field(default_factory=threading.Event)


@dataclass
class Paper:
    """A notebook to mark, and what is found."""

    hand_in: HandIn
    name: PurePath
    contents: Contents
    exercises: list[str]
    seed: str = ""
    verdicts: dict[str, Verdict] = field(default_factory=dict)
    faults: dict[int, str] = field(default_factory=dict)  # the first of each cell, by its number
    stopped: list[str] = field(default_factory=list)  # the exercises and cells that had to be
    entry: Entry | None = None  # in the contest


def rank_of(verdict: Verdict) -> tuple[int, float]:
    """By which verdicts are compared: the outcome, and then the score."""
    return _RANKS[verdict.outcome], -math.inf if verdict.score is None else verdict.score


def mark(paper: Paper, rules: Rules) -> None:
    """Fill in its verdicts.

    The seed comes from the file itself. So marking it again gives the same marks, and yet nobody
    can write the cases into the file.
    """
    number = number_from(rules.seed, paper.hand_in.student, paper.contents.digest)
    paper.seed = f"{number:016x}"[:10]
    with tempfile.TemporaryDirectory(prefix="ctlab-mark-", ignore_cleanup_errors=True) as scratch:
        sitting = _Sitting(paper, rules, Path(scratch))
        try:
            for name in paper.exercises:
                paper.verdicts[name] = sitting.verdict(name)
            if rules.discs and paper.verdicts.get(CONTEST, _MISSING).score is not None:
                task = rules.catalogue.named(CONTEST)
                paper.entry = Entry([run_on(disc, task, sitting.again) for disc in rules.discs])
        finally:
            sitting.end()


class _Sitting:
    """If the process has to be ended, the next exercise gets a new one."""

    def __init__(self, paper: Paper, rules: Rules, scratch: Path) -> None:
        self._paper, self._rules, self._scratch = paper, rules, scratch
        self._process: Process | None = None
        self._attempt: Callable[..., Any] = lambda *_: None
        self._left_out: set[int] = set()  # statements that had to be stopped
        self._counted: dict[str, bool] = {}  # whether an exercise's verdict is from the end
        self._seconds_in_cells, self._began = 0.0, time.monotonic()

    def verdict(self, name: str) -> Verdict:
        """A function is tried as it was when the notebook checked it, because a later cell may
        reuse a helper's name. Then as it is at the end, because a later cell may have mended it."""
        exercise, verdict, was_stopped = self._rules.catalogue.named(name), _MISSING, False
        for at_the_end in (False, True):
            process = self._ready()
            try:
                if not (answer := self._answer(process, exercise, at_the_end)):
                    continue
            except Unfit as error:
                return Verdict("not yet right", str(error))
            is_repeat = at_the_end and answer.was_checked
            if is_repeat and was_stopped:
                break
            latest = self._judged(process, exercise, answer)
            was_stopped = was_stopped or not process.is_running
            is_news = not is_repeat and latest.outcome != "not attempted yet"
            if latest or verdict is _MISSING or (is_news and rank_of(latest) >= rank_of(verdict)):
                verdict, self._counted[name] = latest, at_the_end
            if verdict:
                return verdict
        if was_stopped:
            self._paper.stopped.append(name)
        return self._why_missing(name) if verdict is _MISSING else verdict

    def again(self, exercise: Exercise) -> Verdict:
        """Another check of the very function that got the exercise's `verdict`."""
        process = self._ready()
        try:
            answer = self._answer(process, exercise, self._counted[exercise.name])
        except Unfit as error:
            return Verdict("not yet right", str(error))
        return self._judged(process, exercise, answer) if answer else _MISSING

    def _answer(self, process: Process, exercise: Exercise, at_the_end: bool) -> "_Remote | None":
        process.seconds = self._rules.seconds or exercise.seconds
        try:
            found = self._attempt(exercise.name, at_the_end, process.seconds)
            return _Remote(*found) if found else None
        except (Unfit, ValueError, TypeError) as error:  # the notebook has broken the runner
            raise Unfit(f"The function could not be reached. {error}") from None

    def _judged(self, process: Process, exercise: Exercise, answer: "_Remote") -> Verdict:
        verdict = judged(exercise, answer, self._paper.seed)
        if verdict and not process.is_running:  # it can no longer say what it has called
            return Verdict("not yet right", "It ended the Python process.")
        return verdict

    def end(self) -> None:
        if self._process:
            self._process.end()

    def _ready(self) -> Process:
        """A process that has run the cells. Each failure leaves out one more statement."""
        while not (self._process and self._process.is_running):
            if self._rules.cancelled.is_set():
                raise InterruptedError
            home = Path(tempfile.mkdtemp(dir=self._scratch))
            self._process = Process(home, self._rules.gigabytes, self._rules.cancelled)
            self._run_cells(self._process, self._with_files(home / "work"))
        return self._process

    def _run_cells(self, process: Process, folder: Path) -> None:
        paper = self._paper
        code = [] if _ALL in self._left_out else paper.contents.code
        try:
            opened = process.open(str(folder), code, bool(self._rules.catalogue.own))
        except Unfit as error:
            if not code:  # so the fault is not the student's
                raise OSError(f"The process for a notebook did not start. {error}") from None
            process.end()
            self._stop(_ALL, 1, f"The cells could not be read. {error}")
            return
        outline, run, self._attempt = opened
        queue = [each for each in enumerate(outline) if each[0] not in self._left_out]
        lacking = set()
        while queue and process.is_running:
            number, (cell, is_definition) = queue.pop(0)
            outcome = self._run(process, partial(run, number), is_definition)
            is_first_try = number not in lacking
            if outcome.lacks_a_name and is_first_try:  # the cells may have been run out of order
                lacking.add(number)
                queue.append((number, (cell, is_definition)))
            elif outcome.was_stopped:
                self._stop(number, cell, outcome.fault)
            elif outcome.fault:
                paper.faults.setdefault(cell, outcome.fault)

    def _run(self, process: Process, run: Callable[..., Any], is_definition: bool) -> Outcome:
        limit, began = self._rules.seconds or SECONDS, time.monotonic()
        if is_definition:  # a large library takes its time, and must not be left half loaded
            process.seconds = max(limit, SECONDS)
        elif began - self._began > _GIVEN_UP * max(limit, SECONDS):
            return Outcome("It was left out, as the notebook had used up its time.", True)
        elif self._seconds_in_cells > _PATIENCE * limit:
            process.seconds = min(limit, _HURRIED)
        else:
            process.seconds = limit
        try:
            outcome = Outcome(*run(process.seconds))
        except (Unfit, ValueError, TypeError) as error:
            outcome = Outcome(str(error), was_stopped=True)
        self._seconds_in_cells += 0 if is_definition else time.monotonic() - began
        return outcome

    def _stop(self, statement: int, cell: int, why: str) -> None:
        self._left_out.add(statement)
        self._paper.faults[cell] = why
        self._paper.stopped.append(f"code cell {cell}")

    def _why_missing(self, name: str) -> Verdict:
        for cell, fault in self._paper.faults.items():
            if re.search(rf"^(def {name}\b|{name} *=)", self._paper.contents.code[cell - 1], re.M):
                return Verdict("not yet right", f"Code cell {cell} could not define it. {fault}")
        return _MISSING

    def _with_files(self, top: Path) -> Path:
        """The notebook's folder, in a copy of the hand-in: it may import a file, or write one."""
        folder, room = top / self._paper.name.parent, _MOST_COPIED
        folder.mkdir(parents=True)
        copies = {top / name: file for name, file in self._paper.hand_in.files.items()}
        teachers = {folder / name: file for name, file in self._rules.course_files.items()}
        for target, file in (copies | teachers).items():
            with contextlib.suppress(OSError):  # only a cell that needs it will fail
                if (size := 0 if target in teachers else file.stat().st_size) <= room:
                    room -= size
                    target.parent.mkdir(parents=True, exist_ok=True)
                    shutil.copyfile(file, target)
        return folder


class _Remote:
    """An `Attempt` in the student's process."""

    def __init__(self, begin: Any, call: Any, ask: Any, was_checked: bool) -> None:
        self._begin, self._call, self._ask, self.was_checked = begin, call, ask, was_checked
        self._notes = Notes([])

    def begin(self) -> None:
        self._begin()
        self.notes()

    def __call__(self, *case: Any, **keywords: Any) -> Any:
        return self._call(*case, **keywords)

    def notes(self) -> Notes:
        """If the process is gone, the last that it gave."""
        with contextlib.suppress(Stopped):
            self._notes = self._ask()
        return self._notes
