"""What reproducing a paper yields: figures beside the printed ones, verdicts, and pictures."""

import textwrap
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, Literal

from .._support._arrays import Array

Verdict = Literal["holds", "holds in part", "does not hold", "cannot be judged"]


@dataclass(frozen=True)
class Figure:
    """One number. ``printed`` is None where the paper shows a picture but gives no value."""

    name: str
    printed: float | None
    computed: float

    @property
    def printed_text(self) -> str:
        """The printed value as a table shows it."""
        return "–" if self.printed is None else f"{self.printed:g}"


@dataclass(frozen=True)
class Claim:
    """A statement of the paper's, the verdict on it, and the computed figures that decide it."""

    statement: str
    verdict: Verdict
    evidence: str

    @classmethod
    def judge(cls, statement: str, cases: Mapping[str, bool], evidence: str) -> "Claim":
        """Derive the verdict from whether the claim came true in each named case.

        Name a case so that it completes "True only …", as in "on matrix data".
        """
        held = [case for case, true in cases.items() if true]
        failed = [case for case in cases if case not in held]
        if not failed:
            return cls(statement, "holds", evidence)
        if not held:
            return cls(statement, "does not hold", evidence)
        where = f"except {_series(failed)}" if len(failed) < len(held) else f"only {_series(held)}"
        return cls(statement, "holds in part", f"True {where}. {evidence}")


@dataclass(frozen=True)
class Images:
    """Pictures to be compared in one grey window."""

    title: str
    images: Mapping[str, Array]
    window: tuple[float, float]


@dataclass(frozen=True)
class Curves:
    """Curves to be compared on one pair of axes; each is ``(x, y)``."""

    title: str
    curves: Mapping[str, tuple[Array, Array]]
    xlabel: str
    ylabel: str
    log: bool = False
    ylim: tuple[float, float] | None = None


@dataclass(frozen=True)
class Report:
    """A paper's experiments, run again. Printing it gives the tables as text."""

    paper: str
    citation: str
    setup: str
    figures: Sequence[Figure]
    claims: Sequence[Claim]
    pictures: Sequence[Images | Curves] = field(default=(), repr=False)

    def as_dict(self) -> dict[str, Any]:
        """Everything but the pictures, ready for JSON."""
        figures = [asdict(figure) | {"computed": float(figure.computed)} for figure in self.figures]
        claims = [asdict(claim) for claim in self.claims]
        about = {"paper": self.paper, "citation": self.citation, "setup": self.setup}
        return about | {"figures": figures, "claims": claims}

    def __str__(self) -> str:
        width = max((len(figure.name) for figure in self.figures), default=0)
        lines = [self.paper, _wrap(self.citation), _wrap(self.setup), ""]
        lines.append(f"  {'':{width}}  {'printed':>9}  {'computed':>9}")
        for figure in self.figures:
            printed = figure.printed_text
            lines.append(f"  {figure.name:{width}}  {printed:>9}  {figure.computed:>9.4g}")
        for claim in self.claims:
            lines += ["", _wrap(f"[{claim.verdict}] {claim.statement}"), _wrap(claim.evidence, 6)]
        return "\n".join(lines)


def _series(parts: Iterable[str]) -> str:
    """``a, b and c``."""
    *others, last = parts
    return f"{', '.join(others)} and {last}" if others else last


def _wrap(text: str, indent: int = 2) -> str:
    return textwrap.indent(textwrap.fill(text, 96 - indent), " " * indent)
