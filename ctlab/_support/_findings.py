"""What the package has to say about a user's data, in a form that other code need not parse.

A finding's sentence is kept in parts: plain text, and the arguments that it mentions. So the
command line can spell those arguments as flags, and never touches a file's name in the text.
"""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, Self, TypeAlias

from ._arguments import Argument

Cure: TypeAlias = Mapping[str, Any]
Part: TypeAlias = str | Argument

_SEVERITIES = ("note", "warning", "error")
_MARK = "Warning: "  # starts each line of a scan's report that is a warning


class Finding(str):
    """A sentence about a scan, with what it means as data. It is a string in every other way.

    Attributes
    ----------
    code
        A short name, such as ``"wrong-axis"``, that stays when the wording changes.
    severity
        ``"note"`` for what was done or assumed, ``"warning"`` for a doubt, and ``"error"`` for the
        message of an exception.
    cure
        The arguments to pass, all together, such as ``{"axis": 51.5}``. A value that only you can
        know is ``...``. It is empty if no argument would help.
    alternatives
        Other cures, any one of which may be the right one instead.
    """

    code: str
    severity: str
    cure: dict[str, Any]
    alternatives: tuple[dict[str, Any], ...]
    _parts: tuple[Part, ...]

    def __new__(
        cls,
        *parts: Part,
        code: str = "remark",
        severity: str = "note",
        cure: Cure | None = None,
        alternatives: Iterable[Cure] = (),
    ) -> Self:
        if severity not in _SEVERITIES:
            raise ValueError(f"severity must be one of {_SEVERITIES}; got {severity!r}.")
        finding = super().__new__(cls, "".join(map(str, parts)))
        finding.code = code
        finding.severity = severity
        finding.cure = dict(cure or {})
        finding.alternatives = tuple(dict(other) for other in alternatives)
        finding._parts = parts
        return finding


def note(
    code: str, *parts: Part, cure: Cure | None = None, alternatives: Iterable[Cure] = ()
) -> Finding:
    """What was done to the data, or assumed about them."""
    return Finding(*parts, code=code, severity="note", cure=cure, alternatives=alternatives)


def warning(
    code: str, *parts: Part, cure: Cure | None = None, alternatives: Iterable[Cure] = ()
) -> Finding:
    """A doubt."""
    return Finding(*parts, code=code, severity="warning", cure=cure, alternatives=alternatives)


def error(
    code: str, *parts: Part, cure: Cure | None = None, alternatives: Iterable[Cure] = ()
) -> Finding:
    """The message for an exception: ``raise ValueError(error(...))``."""
    return Finding(*parts, code=code, severity="error", cure=cure, alternatives=alternatives)


def advice(*parts: Part) -> Finding:
    """The part of a sentence that says what to do in Python. A page has its own to give."""
    return Finding(*parts, code="advice")


def without_advice(finding: Finding) -> Finding:
    """Only what it says of the data."""
    parts: list[Part] = []
    for part in finding._parts:
        if not isinstance(part, Finding):
            parts.append(part)
        elif part.code != "advice":
            parts.append(without_advice(part))
    return reworded(finding, *parts)


def finding_of(raised: BaseException | str) -> Finding:
    """The finding that an exception or a Python warning carries, or else one of its plain text."""
    if isinstance(raised, BaseException) and raised.args and isinstance(raised.args[0], Finding):
        return raised.args[0]
    return Finding(str(raised), severity="warning" if isinstance(raised, Warning) else "error")


def reworded(finding: Finding, *parts: Part) -> Finding:
    """The same finding in other words."""
    return Finding(
        *parts,
        code=finding.code,
        severity=finding.severity,
        cure=finding.cure,
        alternatives=finding.alternatives,
    )


def prefixed(start: str, finding: Finding) -> Finding:
    """With something before its sentence, such as the name of the file that it is about."""
    return reworded(finding, start, sentence(finding))


def sentence(finding: Finding) -> Finding:
    """Without the mark that a warning has in a report."""
    return reworded(finding, *finding._parts)


def spelled(finding: Finding, spell: Callable[[Argument], str]) -> Finding:
    """With each argument that it mentions written by ``spell``, and all other text as it is."""
    words: list[str] = []
    for part in finding._parts:
        if isinstance(part, Argument):
            words.append(spell(part))
        elif isinstance(part, Finding):
            words.append(spelled(part, spell))
        else:
            words.append(part)
    return reworded(finding, *words)


def as_report(lines: Iterable[str | None]) -> tuple[Finding, ...]:
    """A scan's report, without empty lines. As a string, each warning starts with "Warning: "."""
    report = []
    for line in lines:
        if not line:
            continue
        finding = line if isinstance(line, Finding) else _from_plain(line)
        report.append(_marked(finding) if finding.severity == "warning" else finding)
    return tuple(report)


def _from_plain(line: str) -> Finding:
    """A line that a user's program put in a report. Only its mark can tell that it is a doubt."""
    if line.startswith(_MARK):
        return Finding(line.removeprefix(_MARK), severity="warning")
    return Finding(line)


def _marked(finding: Finding) -> Finding:
    marked = reworded(finding, _MARK, *finding._parts)
    marked._parts = finding._parts  # the mark is for old programs, and no part of the sentence
    return marked
