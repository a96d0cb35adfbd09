"""What the marker writes: a table for the gradebook, and a page for each student."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from html import escape

from ...exercises import Verdict
from ...exercises._judging import Unjudged
from ...exercises._lesson15 import CONTEST
from ...exercises._verdict import with_code
from .._course import standalone_page
from .contest import Entry
from .hand_ins import HandIn
from .marker import Paper, rank_of

_NOT_HANDED_IN = Verdict("not attempted yet", "It was not handed in.")
_MOST_FAULTS, _LONGEST_FAULT = 10, 500
_CONTEST_COLUMNS = ["contest rank", "contest score", "contest seconds"]


@dataclass
class Marks:
    """One student's. Where several notebooks have an exercise, the best counts."""

    hand_in: HandIn
    papers: list[Paper] = field(default_factory=list)
    rank: int | None = None  # in the contest
    standing: str = ""  # the same in words, or why there is none

    @property
    def entry(self) -> Entry | None:
        """In the contest. It is that of the notebook whose mark counts, so nobody has two tries."""
        return paper.entry if (paper := self.best(CONTEST)) else None

    def best(self, name: str) -> Paper | None:
        papers = [each for each in self.papers if name in each.verdicts]
        return max(papers, key=lambda paper: rank_of(paper.verdicts[name]), default=None)

    def rivals(self) -> list[str]:
        """Notebooks with the same exercise, which has passed. They may be two people's."""
        names = Counter(name for paper in self.papers for name in paper.verdicts)
        shared = {name for name in names if names[name] > 1 and self.verdict(name)}
        return [str(paper.name) for paper in self.papers if shared & paper.verdicts.keys()]

    def verdict(self, name: str) -> Verdict:
        return paper.verdicts[name] if (paper := self.best(name)) else _NOT_HANDED_IN


def table(everyone: list[Marks], exercises: list[str]) -> str:
    """1 for a pass, 0 for none, and nothing if it was not handed in. A pass may have a score."""
    has_ids = any(marks.hand_in.id for marks in everyone)
    scored = [k for k in exercises if any(_score(marks.verdict(k)) for marks in everyone)]
    text = io.StringIO()
    rows = csv.writer(text)
    contest = _CONTEST_COLUMNS if any(marks.entry for marks in everyone) else []
    last = [*(f"{k} score" for k in scored), *contest]
    rows.writerow(["student", *["id"] * has_ids, *exercises, "total", *last])
    for marks in everyone:
        who = [_as_text(marks.hand_in.student), *[marks.hand_in.id] * has_ids]
        passes = [int(bool(marks.verdict(k))) if marks.best(k) else "" for k in exercises]
        scores = [
            *(_score(marks.verdict(k)) for k in scored),
            *(_placing(marks) if contest else []),
        ]
        rows.writerow([*who, *passes, passes.count(1), *scores])
    return text.getvalue()


def _placing(marks: Marks) -> list[str]:
    if not (entry := marks.entry):
        return [""] * len(_CONTEST_COLUMNS)
    return [str(marks.rank), f"{entry.score:.4f}", f"{entry.seconds:.2f}"]


def _score(verdict: Verdict) -> str:
    return f"{verdict.score:.4g}" if verdict and verdict.score is not None else ""


def _as_text(name: str) -> str:
    """A spreadsheet would take a name such as =1+1 for a formula, unless a quote comes first."""
    return f"'{name}" if name.lstrip().startswith(("=", "+", "-", "@")) else name


def page_names(everyone: list[Marks]) -> Iterator[str]:
    """Moodle gives a file back to a student if it is named as that student's download was."""
    taken = set()
    for marks in everyone:
        who = marks.hand_in
        stem = re.sub(r'[<>:"/\\|?*]', "_", who.student)[:60] + (f"_{who.id}" if who.id else "")
        stem += "_assignsubmission_file_feedback" if who.is_from_moodle else ""
        while stem.casefold() in taken:  # some disks do not tell Ann from ann
            stem += "_"
        taken.add(stem.casefold())
        yield f"{stem}.html"


def page(marks: Marks, exercises: list[str]) -> str:
    """All that comes from the student is escaped."""
    passed = sum(bool(marks.verdict(name)) for name in exercises)
    title = f"Feedback for {marks.hand_in.student}"
    parts = [
        f"<h1>{escape(title)}</h1><p><b>{passed} of {len(exercises)}</b> exercises passed.</p>"
    ]
    parts += [f"<p>{escape(note)}</p>" for note in marks.hand_in.notes]
    if absent := ", ".join(name for name in exercises if not marks.best(name)):
        parts.append(f"<p>Not handed in: {absent}.</p>")
    for name in exercises:
        if not (paper := marks.best(name)):
            continue
        parts.append(f"<h2>{name}</h2>{paper.verdicts[name]._repr_html_()}")
        if paper.verdicts[name].outcome == "not yet right":
            again = f'<code>check("{name}", {name}, seed="{paper.seed}")</code>'
            parts.append(f"<p>To try the same cases in {escape(paper.name.name)}: {again}</p>")
    if marks.standing:
        parts.append(f"<h2>The contest</h2><p>{with_code(marks.standing)}</p>")
    if entry := marks.entry:
        parts += [
            f"<p>{escape(disc)}: MCC {score:.3f} in {seconds:.2f} s. "
            f"{with_code(fault[:_LONGEST_FAULT])}</p>"
            for disc, score, seconds, fault in entry.runs
        ]
    for paper in marks.papers:
        if faults := sorted(paper.faults.items())[:_MOST_FAULTS]:
            parts.append(f"<h2>Cells of {escape(paper.name.name)} that did not finish</h2>")
            parts.append("<p>They matter only to an exercise that needs them.</p>")
            parts += [
                f"<p>Code cell {k}: {with_code(why[:_LONGEST_FAULT])}</p>" for k, why in faults
            ]
    return standalone_page(title, "".join(parts))


def summary(everyone: list[Marks], exercises: list[str]) -> Iterator[str]:
    """For the teacher: how many passed, and whose hand-in is worth a look."""
    width = max(map(len, exercises))
    for name in exercises:
        passed = sum(bool(marks.verdict(name)) for marks in everyone)
        yield f"  {name:{width}}  {passed} of {len(everyone)} passed"
    for marks in everyone:
        notes = list(marks.hand_in.notes)
        if stopped := dict.fromkeys(what for paper in marks.papers for what in paper.stopped):
            notes.append(f"These crashed or met a limit: {', '.join(stopped)}.")
        for name in exercises:
            if isinstance(verdict := marks.verdict(name), Unjudged):
                notes.append(f"In {name}: {verdict.message[:_LONGEST_FAULT]}")
        if rivals := ", ".join(marks.rivals()):
            notes.append(f"These answer the same exercises, and the best counts: {rivals}.")
        if notes:
            yield f"{marks.hand_in.student}: {' '.join(notes)}"
