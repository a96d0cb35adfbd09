"""The contest's result: who came where."""

from collections.abc import Iterator

from ..._support._words import counted
from ...io import Scan
from .contest import score_of_no_holes
from .reports import Marks


def rank(everyone: list[Marks]) -> None:
    """Fill in the ranks. Equal scores share one: time is too unsteady to part them."""
    scores = [marks.entry.score for marks in everyone if marks.entry]
    for marks in everyone:
        if entry := marks.entry:
            marks.rank = 1 + sum(score > entry.score for score in scores)


def table(everyone: list[Marks], discs: list[Scan]) -> Iterator[str]:
    """For the terminal, the best first."""
    yield f"The contest, on {counted(len(discs), 'disc')}:"
    yield "  rank  mean MCC  seconds a disc"
    for marks in sorted(everyone, key=lambda marks: marks.rank or 0):
        if entry := marks.entry:
            failed = sum(bool(run.fault) for run in entry.runs)
            who = marks.hand_in.student + (f", who failed on {failed}" if failed else "")
            yield f"  {marks.rank:4}  {entry.score:8.4f}  {entry.seconds:14.2f}  {who}"
    yield f"  The disc with no holes has {score_of_no_holes(discs):.4f}."
    if others := ", ".join(marks.hand_in.student for marks in everyone if not marks.entry):
        yield f"  Not ranked, since the check gave them no score: {others}."
