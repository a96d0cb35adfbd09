"""The source of our own functions, with all that it takes to run them somewhere else.

What a function takes from a public module is imported. What it takes from its own module, or from
a private one, is copied. So the text shows the whole experiment, and still runs after an upgrade.
"""

import ast
import inspect
import symtable
import sys
from collections.abc import Iterable, Iterator
from functools import cache
from importlib.util import resolve_name
from typing import NamedTuple, TypeAlias

Place: TypeAlias = tuple[str, str]  # a module, and a name in it


class _Import(NamedTuple):
    module: str
    name: str  # empty for the module itself
    alias: str | None


class _Definition(NamedTuple):
    text: str
    is_constant: bool


class Source:
    """The imports and the definitions of some places, each after those that it uses."""

    def __init__(self, places: Iterable[Place]) -> None:
        self.names: set[str] = set()
        self._imports: set[_Import] = set()
        self._definitions: dict[Place, _Definition] = {}
        for module, name in places:
            self._add(module, name)

    def add_import(self, module: str, name: str = "", alias: str | None = None) -> None:
        self._imports.add(_Import(module, name, alias))
        self.names.add(alias or name or module)

    def text(self) -> str:
        text, after_constant = _import_lines(self._imports), False
        for definition in self._definitions.values():
            gap = "\n" if after_constant and definition.is_constant else "\n\n\n"
            text += gap + definition.text
            after_constant = definition.is_constant
        return text.strip()

    def _add(self, module: str, name: str) -> None:
        match _top_level(module).get(name):  # a built-in name has no entry
            case _Import(origin, original, None) if _is_private(origin):
                self._add(origin, original)
            case _Import() as found:
                self.add_import(*found)
            case _Definition() as found if (module, name) not in self._definitions:
                for used in _globals_in(found.text):
                    if used != name:
                        self._add(module, used)
                self.names.add(name)
                if found not in self._definitions.values():  # a, b = 1, 2 stands once
                    self._definitions[module, name] = found


def _is_private(module: str) -> bool:
    return module.startswith("ctlab.") and "._" in module


@cache
def _top_level(module: str) -> dict[str, _Import | _Definition]:
    """Where each of a module's names comes from."""
    source, package = inspect.getsource(sys.modules[module]), sys.modules[module].__package__
    lines = source.splitlines()
    found: dict[str, _Import | _Definition] = {}
    for node in ast.parse(source).body:
        if isinstance(node, ast.Import):
            for each in node.names:
                found[each.asname or each.name] = _Import(each.name, "", each.asname)
        elif isinstance(node, ast.ImportFrom):
            origin = resolve_name("." * node.level + (node.module or ""), package)
            for each in node.names:
                found[each.asname or each.name] = _Import(origin, each.name, each.asname)
        elif isinstance(node, ast.FunctionDef | ast.ClassDef):
            first = min(part.lineno for part in [node, *node.decorator_list])
            found[node.name] = _Definition("\n".join(lines[first - 1 : node.end_lineno]), False)
        else:
            text = "\n".join(lines[node.lineno - 1 : node.end_lineno])
            for name in assigned_in(text):
                found[name] = _Definition(text, True)
    return found


def assigned_in(code: str) -> list[str]:
    """The names that this code gives a value at its top level."""
    try:
        symbols = symtable.symtable(code, "<code>", "exec").get_symbols()
    except SyntaxError:  # a user's; the panel still works, and the reader sees the fault in Code
        return []
    return [symbol.get_name() for symbol in symbols if symbol.is_assigned()]


@cache
def _globals_in(code: str) -> list[str]:
    """The names that this code takes from its module."""

    def used_in(scope: symtable.SymbolTable) -> Iterator[str]:
        for symbol in scope.get_symbols():
            if symbol.is_global() and symbol.is_referenced():
                yield symbol.get_name()
        for inner in scope.get_children():
            yield from used_in(inner)

    return list(used_in(symtable.symtable(code, "<code>", "exec")))


def _import_lines(imports: Iterable[_Import]) -> str:
    """In the usual order: Python's own, then other packages, then ctlab."""
    lines: set[tuple[int, bool, str]] = set()
    for module, name, alias in imports:
        if alias:
            start = f"from {module} import {name}" if name else f"import {module}"
            line = f"{start} as {alias}"
        elif name:
            together = [i.name for i in imports if i.module == module and i.name and not i.alias]
            line = f"from {module} import {', '.join(sorted(together))}"
        else:
            line = f"import {module}"
        lines.add((_group_of(module), bool(name), line))
    groups = ([line for at, _, line in sorted(lines) if at == group] for group in range(3))
    return "\n\n".join("\n".join(group) for group in groups if group)


def _group_of(module: str) -> int:
    package = module.partition(".")[0]
    if package in sys.stdlib_module_names:
        return 0
    return 2 if package == "ctlab" else 1
