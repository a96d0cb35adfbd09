"""The student's process. It runs a notebook's statements, and lends its functions to the marker.

It gives no verdicts and is not told the seed, so nothing that the notebook changes here can move
a mark, but for hiding what the functions call.
"""

import ast
import contextlib
import linecache
import os
import pkgutil
import re
import sys
import traceback
from collections.abc import Iterator
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple
from unittest.mock import MagicMock

from IPython.core.interactiveshell import InteractiveShell
from traitlets.config import Config

from ... import exercises, ui
from ..._support._own_code import where
from ...exercises._attempt import is_blank
from ...exercises._catalogue import Catalogue
from ...exercises._results import Stopped
from ...exercises._watch import watched
from ...ui import dashboards
from .link import Link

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
        self._checked: dict[str, tuple[Any, dict[str, Any]]] = {}  # with the names as they were
        self._at_the_end: dict[str, Any] = {}
        exercises.check = self._note_check

    def outline(self) -> list[tuple[int, bool]]:
        """Each statement's cell, and whether it only imports."""
        imports = ast.Import | ast.ImportFrom
        return [(cell, isinstance(node, imports)) for cell, node in self._statements]

    def run(self, number: int, seconds: float) -> tuple[str, bool]:
        """What went wrong in a statement, if anything did, and whether it had to be stopped."""
        cell, node = self._statements[number]
        if isinstance(node, SyntaxError):
            line = (node.text or "").strip()
            return f"It has a SyntaxError at `{line}` (line {node.lineno}): {node.msg}", False
        try:
            outcome, _ = watched(partial(self._execute, cell, node), seconds)
        except Stopped as stop:
            return str(stop), True
        if (error := outcome.exception()) is None or isinstance(error, NotImplementedError):
            return "", False
        place = where(traceback.extract_tb(error.__traceback__))
        return f"It raised {type(error).__name__}{place}: {error}", False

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
        attempt = self._catalogue.attempt(name, answer, seconds)
        return attempt.begin, attempt.__call__, attempt.notes, answer is checked

    def _note_check(self, name: str, answer: Any, **_: Any) -> exercises.Verdict:
        """It stands in for `check`. As its verdict is false, the cell draws no picture."""
        if callable(answer) and not (is_blank(answer) and name in self._checked):
            self._checked[name] = answer, dict(self._names)
        return exercises.Verdict("not attempted yet", "The marker judges it later.")

    def _execute(self, cell: int, node: ast.stmt) -> None:
        exec(compile(ast.Module([node], []), _file_of(cell), "exec"), self._names)

    def _parsed(self, cell: int, source: str) -> Iterator[Statement]:
        """Of a cell that does not parse, those definitions and imports that do."""
        with contextlib.suppress(Exception):  # it turns magics into calls
            source = self._shell.transform_cell(source)
        file = _file_of(cell)
        linecache.cache[file] = (len(source), None, source.splitlines(keepends=True), file)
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


def _file_of(cell: int) -> str:
    return f"cell-{cell}"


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
