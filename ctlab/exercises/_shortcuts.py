"""The functions that would do an exercise's work for the student, and how to know their calls."""

import inspect
import os
import sys
from collections.abc import Iterable
from functools import cache, partial
from types import CodeType, ModuleType
from typing import Any


class Shortcuts:
    """Functions, and whole modules. They are known by their code, so no other name hides them."""

    def __init__(self, things: Iterable[Any]) -> None:
        plain = list(map(_unwrapped, things))
        self._functions = {_place(f.__code__) for f in plain if inspect.isfunction(f)}
        self._files = tuple(_files_of(m) for m in plain if isinstance(m, ModuleType))
        self.built_in = [f for f in plain if inspect.isbuiltin(f)]

    def __contains__(self, code: CodeType) -> bool:
        return _place(code) in self._functions or _real(code.co_filename).startswith(self._files)

    @staticmethod
    def check(things: Any) -> None:
        """Refuse those whose calls Python does not report, such as ``np.exp``."""
        if not isinstance(things, list | tuple):
            raise ValueError(f"forbids must be a list of functions and modules, got {things!r}.")
        for thing in map(_unwrapped, things):
            is_module = isinstance(thing, ModuleType) and _is_python(thing)
            if not (is_module or inspect.isfunction(thing) or _is_reported(thing)):
                raise ValueError(
                    f"forbids has {thing!r}, whose calls cannot be seen. It takes functions and "
                    "modules that are written in Python, and built-in functions such as sorted."
                )


def _unwrapped(thing: Any) -> Any:
    """The function inside any decorators and partials."""
    while isinstance(thing := inspect.unwrap(thing), partial):
        thing = thing.func
    return thing


def _is_reported(function: Any) -> bool:
    """NumPy's compiled functions are built in too, but are called in a way that is not reported."""
    module = getattr(function, "__module__", None)
    return inspect.isbuiltin(function) and module in sys.stdlib_module_names


def _is_python(module: ModuleType) -> bool:
    return str(getattr(module, "__file__", "")).endswith(".py")


def _files_of(module: ModuleType) -> str:
    """How their names start: a package has a whole folder."""
    return _real(str(module.__file__)).removesuffix("__init__.py")


def _place(code: CodeType) -> tuple[str, int, str, bytes]:
    """It stays the same if the module is loaded again. Two lambdas may share a line."""
    return _real(code.co_filename), code.co_firstlineno, code.co_name, code.co_code


_real = cache(os.path.realpath)
