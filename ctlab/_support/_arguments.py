"""An argument that a message mentions. As a string, it is written as in Python."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Argument:
    """``axis`` has only a name, ``axis=`` has the value ``...``, and ``axis=51.5`` has a number."""

    name: str
    value: Any = None
    digits: str = "g"  # the format of a float
    in_python: str = ""  # what to write instead, where Python has no such keyword

    @property
    def written_value(self) -> str:
        """The value as Python code."""
        if isinstance(self.value, float):
            return format(self.value, self.digits)
        return repr(self.value) if isinstance(self.value, str) else str(self.value)

    def __str__(self) -> str:
        if self.in_python:
            return self.in_python
        if self.value is None:
            return self.name
        if self.value is ...:
            return f"{self.name}="
        return f"{self.name}={self.written_value}"


@dataclass(frozen=True)
class Evenly:
    """The value of an `Argument`: ``count`` evenly spaced numbers, with both ends."""

    first: float
    last: float
    count: int

    def __str__(self) -> str:
        return f"np.linspace({self.first:.6g}, {self.last:.6g}, {self.count})"


def listing(*names: str) -> list[str | Argument]:
    """The parts of "a, b and c"."""
    parts: list[str | Argument] = [Argument(names[0])]
    for name in names[1:]:
        parts += [" and " if name == names[-1] else ", ", Argument(name)]
    return parts
