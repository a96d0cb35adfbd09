"""One state of a run, together with where it came from. Pin, Save and Code start from this."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ..views import Frame
from .program import Call, program, program_of_steps

_FEW = 5  # settings, which fit on a line


@dataclass(frozen=True, eq=False)
class Moment:
    """The controls may have moved on since, so nothing here is read from them again."""

    state: Any
    call: Call  # the run, with the settings that it began with
    settings: Mapping[str, Any]  # those, and any that only choose a part of the result
    words: Mapping[str, str]  # each setting that was in force, as the page shows it
    taken: int | None  # how many states the run had given, if it yields
    finished: bool
    doubts: Sequence[str]

    @property
    def description(self) -> str:
        return "; ".join(self.words.values())

    def beside(self, other: "Moment") -> str:
        """The description for a caption. Of many settings, it has only those that differ."""
        own = [words for name, words in self.words.items() if words != other.words.get(name)]
        if len(self.words) <= _FEW:
            return self.description
        return "; ".join([*own, "the other settings as now" if own else "the settings as now"])

    def frame(self, draw: Callable[..., Frame], arguments: Mapping[str, Any]) -> Frame:
        """What ``draw`` makes of it, with its warnings, its program and how far it had got."""
        frame = draw(self.state, **arguments)
        return replace(
            frame,
            problem="\n".join([*self.doubts, frame.problem]).strip(),
            code=frame.code or self._program(),
            stage=self._stage(frame.progress) if frame.stage is None else frame.stage,
        )

    def _program(self) -> str:
        return program(self.call) if self.taken is None else program_of_steps(self.call, self.taken)

    def _stage(self, progress: float | None) -> str:
        if self.finished or progress == 1:
            return ""
        return f"step {self.taken}" if progress is None else f"{int(100 * progress)} % of the run"
