"""What the Code button shows: the source of an experiment, and its call with the settings."""

import inspect
import sys
import textwrap
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from .source import Place, Source, assigned_in
from .spelling import Names, has_array, literal, reminder

Import: TypeAlias = tuple[str, str]  # a module, and a name from it

PINNED = "pinned_"  # begins the names of a pinned result's variables and files
_OF_A_COMPARISON = ["results", "images", "differences", "extras", "sweep"]
_FIRST, _THEN = "# The pinned result.", "# The present result."
_WIDTH = 88  # of a call that stays on one line


@dataclass(frozen=True, eq=False)
class Call:
    """A function with its settings, to be run or written out. A setting may be another call."""

    function: Callable[..., Any]
    settings: Mapping[str, Any]

    def run(self) -> Any:
        values = {}
        for name, value in self.settings.items():
            values[name] = value.run() if isinstance(value, Call | FromFile) else value
        return self.function(**values)


@dataclass(frozen=True, eq=False)
class FromFile:
    """A setting that only the visitor has, and the expression that reads it from their file."""

    value: Any
    expression: str

    def run(self) -> Any:
        return self.value


@dataclass(frozen=True, eq=False)
class FromSave(FromFile):
    """One that Save puts into its NPZ. The expression names that array."""


class Program(str):
    """A program's text, which remembers what it was written from so that it can join another."""

    call: Call
    ending: str
    imports: Sequence[Import]


def program(call: Call, ending: str = "result = {call}", imports: Sequence[Import] = ()) -> str:
    """The program, whose ``ending`` does something with the call, and has these ``imports``.

    It is empty for a function that cannot be shown or named, such as a closure.
    """
    function, settings = call.function, dict(call.settings)
    if isinstance(function, partial) and not function.args:
        settings = settings | function.keywords
        function = function.func
    if not inspect.isfunction(function) or function.__closure__ or not _has_name(function):
        return ""
    call = Call(function, settings)
    written = Program(_text([(call, ending, "")], imports))
    written.call, written.ending, written.imports = call, ending, imports
    return written


def program_of_steps(call: Call, count: int | None = None) -> str:
    """For an experiment that yields: a program that takes ``count`` results, or all of them."""
    if count is None:
        return program(call, "steps = {call}\nresult = list(steps)[-1]")
    ending = f"steps = {{call}}\nfor _ in range({count}):\n    result = next(steps)"
    return program(call, ending)


def extended(code: str, line: str) -> str:
    """One of our programs, with another line at its end."""
    assert isinstance(code, Program)
    return program(code.call, f"{code.ending}\n{line}", code.imports)


def after_pinned(code: str, pinned: str) -> str:
    """One program for both. What the pinned one gives is kept as ``pinned_result`` and so on."""
    if not code or not pinned:
        return code
    if isinstance(code, Program) and isinstance(pinned, Program):
        steps = [
            (pinned.call, f"{_FIRST}\n{_keeping(pinned.ending)}", PINNED),
            (code.call, f"{_THEN}\n{code.ending}", ""),
        ]
        return _text(steps, [*pinned.imports, *code.imports])
    return f"{_FIRST}\n{_keeping(pinned)}\n\n\n{_THEN}\n{code}"


def _keeping(code: str) -> str:
    assigned = assigned_in(code)
    usual = _OF_A_COMPARISON if "results" in assigned else ["result"]
    return "\n".join([code, *(f"{PINNED}{name} = {name}" for name in usual if name in assigned)])


def _text(steps: Sequence[tuple[Call, str, str]], imports: Iterable[Import]) -> str:
    """Each step is a call, its ending, and the prefix of its saved files. They share one source."""
    arrays = Names()
    writer = _Writer(arrays)
    for call, _, _ in reversed(steps):  # the present result has the first choice of names
        writer.expression(call, "")
    source = Source(writer.ours)
    for imported in [*writer.imports, *imports]:
        source.add_import(*imported)
    functions = dict.fromkeys(call.function for call, _, _ in steps)
    parts = [source.text(), *(_users_source(f) for f in functions if not _is_ours(f))]

    # The program is about to define these names anew, so it first keeps the user's functions.
    if taken := sorted(writer.yours & source.names):
        parts.insert(0, "\n".join(f"your_{name} = {name}" for name in taken))
    if writer.yours:
        parts.insert(0, reminder(writer.yours))
    for call, ending, prefix in steps:
        parts.append(ending.replace("{call}", _Writer(arrays, taken, prefix).expression(call, "")))
    return "\n\n\n".join(part for part in parts if part)


class _Writer:
    """Writes values as expressions, and notes what those need."""

    def __init__(self, arrays: Names, renamed: Iterable[str] = (), prefix: str = "") -> None:
        self.ours: list[Place] = []  # functions whose source must be shown
        self.yours: set[str] = set()  # names that the user's notebook must have
        self.imports: list[tuple[str, ...]] = []
        self._arrays, self._renamed, self._prefix = arrays, set(renamed), prefix

    def expression(self, value: Any, setting: str) -> str:
        """What cannot be written out, such as an array, stands by the name of its ``setting``."""
        if isinstance(value, Call):
            function = self._function(value.function, setting)
            return _listed(f"{function}(", self._named(value.settings), ")")
        if isinstance(value, FromSave):
            self.imports.append(("numpy", "", "np"))
            return f'np.load("{self._prefix}ctlab.npz")["{value.expression}"]'
        if isinstance(value, FromFile):
            self.imports += [("numpy", "", "np"), ("ctlab", "", "ct")]
            return value.expression
        if isinstance(value, partial) and not value.args:
            function = self.expression(value.func, setting)
            if not value.keywords:
                return function
            self.imports.append(("functools", "partial"))
            return _listed("partial(", [function, *self._named(value.keywords)], ")")
        if isinstance(value, dict):
            items = [f"{key!r}: {self.expression(v, key)}" for key, v in value.items()]
            return _listed("{", items, "}")
        if has_array(value):
            return self._users(self._arrays.of(value, setting))
        if isinstance(value, list):
            return _listed("[", [self.expression(item, setting) for item in value], "]")
        if isinstance(value, str | int | float | tuple | np.generic | None):
            return literal(value)
        return self._function(value, setting)

    def _named(self, settings: Mapping[str, Any]) -> list[str]:
        return [f"{name}={self.expression(value, name)}" for name, value in settings.items()]

    def _users(self, name: str) -> str:
        self.yours.add(name)
        return f"your_{name}" if name in self._renamed else name

    def _function(self, function: Any, setting: str) -> str:
        if not _is_ours(function):
            return self._users(function.__name__ if _has_name(function) else setting)
        module, name = function.__module__, function.__name__
        if getattr(sys.modules["ctlab"], name, None) is function:
            self.imports.append(("ctlab", "", "ct"))
            return f"ct.{name}"
        if module == "ctlab.reference" and name not in ("divide", "reconstruct"):
            self.imports.append(("ctlab.exercises", "working"))  # and not where the solutions are
            return f'working("{name}")'
        if module.startswith("ctlab.ui.") or "._" in module:
            self.ours.append((module, name))
            return name
        package, _, last = module.rpartition(".")
        self.imports.append((package, last))
        return f"{last}.{name}"


def _has_name(function: Any) -> bool:
    return getattr(function, "__name__", "").isidentifier()


def _is_ours(function: Any) -> bool:
    """Whether it is that very function of ctlab's. A user's may have the same name, or wrap it."""
    module = getattr(function, "__module__", None) or ""
    if not module.startswith("ctlab.") or not _has_name(function):
        return False
    return getattr(sys.modules[module], function.__name__, None) is function


def _users_source(function: Callable[..., Any]) -> str:
    """It runs among the names of its own notebook, as it does where Python has no source."""
    try:
        return textwrap.dedent(inspect.getsource(function)).strip()
    except OSError:
        return ""


def _listed(opening: str, items: list[str], closing: str) -> str:
    line = opening + ", ".join(items) + closing
    if len(line) <= _WIDTH and "\n" not in line:
        return line
    lines = "".join(f"{item},\n" for item in items)
    return f"{opening}\n{textwrap.indent(lines, '    ')}{closing}"
