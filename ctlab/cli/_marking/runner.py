"""The student's process. It runs a notebook's statements, and lends its functions to the marker.

It gives no verdicts and is not told the seed, so nothing that the notebook changes here can move
a mark, but for hiding what the functions call.
"""

import __future__

import ast
import contextlib
import itertools
import os
import pkgutil
import random
import re
import sys
import traceback
from collections.abc import Callable, Iterator
from functools import cache, partial
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple
from unittest.mock import MagicMock

import numpy as np
from IPython.core.interactiveshell import InteractiveShell
from traitlets.config import Config

from ... import exercises, ui
from ..._support._own_code import where
from ...exercises._attempt import is_blank
from ...exercises._catalogue import Catalogue
from ...exercises._results import Stopped
from ...exercises._watch import watched
from ...ui import dashboards
from .link import Link, Outcome

_SCRATCH = Path(os.environ.get("IPYTHONDIR", ""))  # the marker gives each process its own
_DEFAULT_RNG = np.random.default_rng
_NEW_STATEMENT = re.compile(r"^(?=def |class |import |from \S+ import )", re.M)


class Statement(NamedTuple):
    cell: int
    node: ast.stmt | SyntaxError


class Notebook:
    """Each statement runs on its own, so a fault costs only what depends on that statement."""

    def __init__(self, code: list[str], has_own_checks: bool) -> None:
        self._catalogue = Catalogue(Path.cwd() if has_own_checks else None)
        self._shell = _quiet_shell()
        self._names = self._shell.user_ns
        self._statements = [each for pair in enumerate(code, 1) for each in self._parsed(*pair)]
        self._future = 0  # the flag of `from __future__ import annotations`, once that has run
        self._is_in_if = False
        self._checked: dict[str, tuple[Any, dict[str, Any]]] = {}  # with the names as they were
        self._at_the_end: dict[str, Any] = {}
        self._real_check, exercises.check = exercises.check, self._note_check
        exercises.yours_or_solution = self._note_and_stand_in

    def outline(self) -> list[tuple[int, bool]]:
        """Each statement's cell, and whether it only imports or defines."""
        definitions = ast.Import | ast.ImportFrom | ast.FunctionDef | ast.ClassDef
        return [(cell, isinstance(node, definitions)) for cell, node in self._statements]

    def run(self, number: int, seconds: float) -> Outcome:
        cell, node = self._statements[number]
        if isinstance(node, SyntaxError):
            line = (node.text or "").strip()
            return Outcome(f"It has a SyntaxError at `{line}` (line {node.lineno}): {node.msg}")
        try:
            outcome, _ = watched(partial(self._execute, cell, node), seconds)
        except Stopped as stop:
            return Outcome(str(stop), was_stopped=True)
        if (error := outcome.exception()) is None or isinstance(error, NotImplementedError):
            return Outcome()
        place = where(traceback.extract_tb(error.__traceback__))
        fault = f"It raised {type(error).__name__}{place}: {error}"
        return Outcome(fault, lacks_a_name=isinstance(error, NameError))

    def attempt(self, name: str, at_the_end: bool, seconds: float | None) -> Any:
        """The function as it was when last checked, or as the notebook leaves it. None if none.

        It gives the three methods of an `Attempt`, and whether this is the function last checked.
        """
        self._at_the_end = self._at_the_end or dict(self._names)
        checked, names = self._checked.get(name, (None, {}))
        answer = checked
        if at_the_end:
            names = self._at_the_end
            answer = names[name] if callable(names.get(name)) else checked
        if answer is None:
            return None
        self._names.clear()
        self._names.update(names)
        _start_randomness_afresh()
        attempt = self._catalogue.attempt(name, answer, seconds)
        return attempt.begin, attempt.__call__, attempt.notes, answer is checked

    def _note_check(self, name: str, answer: Any, **options: Any) -> Any:
        """It stands in for `check`. To a cell's own ``if`` it is false, so no picture is drawn."""
        if callable(answer) and not (is_blank(answer) and name in self._checked):
            self._checked[name] = answer, dict(self._names)
        return _Deferred(partial(self._real_check, name, answer, **options), lambda: self._is_in_if)

    def _note_and_stand_in(self, name: str, answer: Any) -> Callable[..., Any]:
        self._note_check(name, answer)
        return exercises.working(name)

    def _execute(self, cell: int, node: ast.stmt) -> None:
        self._is_in_if = isinstance(node, ast.If)
        code = compile(ast.Module([node], []), _file_of(cell), "exec", self._future)
        self._future |= code.co_flags & __future__.annotations.compiler_flag
        exec(code, self._names)

    def _parsed(self, cell: int, source: str) -> Iterator[Statement]:
        """Of a cell that does not parse, those definitions and imports that do."""
        with contextlib.suppress(Exception):  # it turns magics into calls
            source = self._shell.transform_cell(source)
        _file_of(cell).write_text(source, "utf-8", errors="replace")
        try:
            yield from (Statement(cell, node) for node in ast.parse(source).body)
            return
        except SyntaxError as error:
            yield Statement(cell, error)
        except (ValueError, RecursionError, MemoryError) as error:
            yield Statement(cell, SyntaxError(str(error)))
        lines_before = 0
        for part in _NEW_STATEMENT.split(source):
            with contextlib.suppress(SyntaxError, ValueError, RecursionError, MemoryError):
                nodes = ast.parse("\n" * lines_before + part).body
                yield from (Statement(cell, node) for node in nodes)
            lines_before += part.count("\n")


class _Deferred:
    """A verdict that is worked out only if the student's own code looks at it."""

    def __init__(self, check: Callable[[], Any], is_in_if: Callable[[], bool]) -> None:
        self._verdict, self._is_in_if = cache(check), is_in_if

    def __bool__(self) -> bool:
        return not self._is_in_if() and bool(self._verdict())

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._verdict(), name)


def _file_of(cell: int) -> Path:
    """A real file, which tracebacks and numba's cache both need."""
    return _SCRATCH / f"cell-{cell}.py"


def _start_randomness_afresh() -> None:
    """An answer that shuffles without a seed must get the same mark each time."""
    random.seed(0)
    np.random.seed(0)  # noqa: NPY002
    seeds = itertools.count()

    def default_rng(seed: Any = None) -> np.random.Generator:
        return _DEFAULT_RNG(next(seeds) if seed is None else seed)

    np.random.default_rng = default_rng


def _quiet_shell() -> InteractiveShell:
    """Magics work. Shell commands are left out, or ``%pip`` would change the teacher's Python."""
    shell: Any = InteractiveShell.instance(config=Config(HistoryManager={"enabled": False}))
    shell.system = lambda *_, **__: None
    shell.getoutput = lambda *_, **__: []
    shell.enable_gui = lambda *_, **__: None
    return shell


def _switch_off_dashboards() -> None:
    def nothing(*_: Any, **__: Any) -> MagicMock:
        return MagicMock()

    for module in pkgutil.iter_modules(dashboards.__path__):
        vars(import_module(f"{dashboards.__name__}.{module.name}"))["panel"] = nothing
    vars(ui).update(show=nothing, show_report=nothing)
    ui.Panel.__new__ = nothing  # type: ignore[method-assign]


def _open(folder: str, code: list[str], has_own_checks: bool) -> tuple[Any, ...]:
    os.chdir(folder)
    notebook = Notebook(code, has_own_checks)
    _start_randomness_afresh()
    sys.path.append(folder)  # last, so that no file of the student's hides a library
    return notebook.outline(), notebook.run, notebook.attempt


def main() -> None:
    """The pipes to the marker move aside, so that nothing that the notebook prints reaches them."""
    link = Link(os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb"), is_marker=False)
    for stream in (0, 1, 2):
        os.dup2(os.open(os.devnull, os.O_RDWR), stream)
    try:
        _switch_off_dashboards()
        link.send("result", partial(_open))
        link.reply()  # the marker only ever calls, so this serves until the marker is gone
    finally:
        os._exit(0)  # whatever threads the notebook has left


if __name__ == "__main__":
    main()
