"""The contest's result: who came where."""

from collections.abc import Iterator

from ...exercises._lesson15 import CONTEST
from .reports import Marks

_LONGEST_REASON = 150


def rank(everyone: list[Marks], no_holes: float) -> None:
    """Fill in the ranks. Equal scores share one: time is too unsteady to part them."""
    scores = [marks.entry.score for marks in everyone if marks.entry]
    for marks in everyone:
        if entry := marks.entry:
            marks.rank = 1 + sum(score > entry.score for score in scores)
            marks.standing = (
                f"Rank {marks.rank} of {len(scores)}, with a mean MCC of {entry.score:.4f}. "
                f"The disc with no holes has {no_holes:.4f}."
            )
        else:
            why = marks.verdict(CONTEST).message.partition("\n")[0][:_LONGEST_REASON]
            marks.standing = f"Not ranked. {why}"


def table(everyone: list[Marks], no_holes: float) -> Iterator[str]:
    """For the terminal, the best first."""
    yield "  rank  mean MCC  seconds a disc"
    for marks in sorted(everyone, key=lambda marks: marks.rank or 0):
        if entry := marks.entry:
            failed = sum(bool(run.fault) for run in entry.runs)
            who = marks.hand_in.student + (f", who failed on {failed}" if failed else "")
            yield f"  {marks.rank:4}  {entry.score:8.4f}  {entry.seconds:14.2f}  {who}"
    yield f"  The disc with no holes has {no_holes:.4f}."
    for marks in everyone:
        if not marks.entry:
            yield f"  {marks.hand_in.student}: {marks.standing}"
