"""A student's function, named on the command line as ``module:name`` or ``file.py:name``."""

import importlib
import inspect
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from .._support._own_code import own_frames
from ..solvers import solver
from ..solvers._calls import checks_of_solver
from ..solvers.steps import Steps


def is_own(text: str) -> bool:
    """Whether the text has that form."""
    module, _, name = text.rpartition(":")
    return bool(module) and name.isidentifier()


def own_function(text: str) -> Callable[..., Any]:
    """A module is looked for in the current folder first, as ``python -m`` does it."""
    place, _, name = text.rpartition(":")
    folder, module_name = Path.cwd(), place
    if is_file := place.endswith(".py"):
        file = Path(place).absolute()
        if not file.is_file():
            raise ValueError(f"{text}: there is no file {place}.")
        folder, module_name = file.parent, file.stem
    if str(folder) not in sys.path:
        sys.path.insert(0, str(folder))
    importlib.invalidate_caches()
    try:
        module = importlib.import_module(module_name)
    except Exception as error:
        if isinstance(error, ModuleNotFoundError) and f"{place}.".startswith(f"{error.name}."):
            raise ValueError(f"{text}: there is no module {place}, here or installed.") from None
        raise ValueError(f"{text} could not be loaded. {_described(error)}") from error

    beside, loaded = folder / f"{module_name}.py", getattr(module, "__file__", None)
    if (is_file or beside.is_file()) and not (loaded and beside.samefile(loaded)):
        raise ValueError(f"{text}: another module is called {module_name}. Rename {beside.name}.")
    if not callable(function := getattr(module, name, None)):
        own = [k for k, v in vars(module).items() if inspect.getmodule(v) is module]
        defined = [k for k in getattr(module, "__all__", own) if callable(getattr(module, k, None))]
        raise ValueError(
            f"{place} has no function {name!r}; it has {', '.join(defined) or 'none'}."
        )
    return function


def own_solver(text: str) -> Callable[..., Steps]:
    """It need not be marked with `solver`."""
    function = own_function(text)
    if checks_of_solver(function) is not None:
        return function
    if inspect.isfunction(function):
        return solver(function)

    def method(*arguments: Any, **keywords: Any) -> Any:
        return function(*arguments, **keywords)

    method.__name__ = text.rpartition(":")[2]  # a partial, or an object, has no name of its own
    vars(method)["__signature__"] = inspect.signature(function)
    return solver(method)


@contextmanager
def faults_located(is_wanted: bool) -> Iterator[None]:
    """A fault in a student's code is told in one line, with the place where it arose."""
    try:
        yield
    except Exception as error:
        if not is_wanted or not _own_frames(error) or isinstance(error, MemoryError):
            raise
        raise ValueError(_described(error)) from error


def _described(error: Exception) -> str:
    what = f"{type(error).__name__}: {error}"
    if frames := _own_frames(error):
        return f"{Path(frames[-1].filename).name}, line {frames[-1].lineno}: {what}"
    return what


def _own_frames(error: Exception) -> list[traceback.FrameSummary]:
    frames = own_frames(traceback.extract_tb(error.__traceback__))
    return [frame for frame in frames if Path(frame.filename).is_file()]
