"""Calls between the marker's process and a student's.

Arrays and geometries travel as copies. Functions and generators stay where they are, and the other
side gets something that calls them. So a student's solver runs in the student's process, and the
function ``H`` that it is given counts its calls in the marker's.
"""

import contextlib
import io
import pickle
from collections.abc import Callable, Iterator
from functools import partial
from types import FunctionType, MethodType
from typing import IO, Any, NamedTuple

import numpy as np

from ...exercises._results import Unfit

_SHARED = {"builtins", "numpy", "scipy", "ctlab", "ctlab_checks"}  # both sides have these modules
_REBUILDERS = {"_reconstruct", "_mareconstruct", "_frombuffer", "scalar"}  # NumPy's, for pickle
_HEADER = 8  # bytes, which hold a message's length


class Outcome(NamedTuple):
    """Of one statement of a notebook."""

    fault: str = ""
    was_stopped: bool = False
    lacks_a_name: bool = False  # which a later cell may yet define


class Link:
    """One end. While it waits for a reply, it answers the other end's calls."""

    def __init__(self, incoming: IO[bytes], outgoing: IO[bytes], is_marker: bool) -> None:
        self._incoming, self._outgoing, self._is_marker = incoming, outgoing, is_marker
        self._lent: list[Callable[..., Any]] = []

    def call(self, number: int, /, *arguments: Any, **keywords: Any) -> Any:
        """Call a function that the other end has lent."""
        self.send("call", (number, arguments, keywords))
        return self.reply()

    def reply(self) -> Any:
        """It raises EOFError once the other end is gone."""
        while True:
            kind, content = self._receive()
            if kind == "result":
                return content
            if kind == "error":
                raise self._as_error(content)
            number, arguments, keywords = content
            try:
                self.send("result", self._lent[number](*arguments, **keywords))
            except (Unfit, StopIteration) as error:
                self.send("error", error)
            except Exception as error:
                self.send("error", f"{type(error).__name__}: {error}")

    def _as_error(self, content: Any) -> Exception:
        if isinstance(content, Unfit | StopIteration):
            return content
        return Unfit(str(content)) if self._is_marker else ValueError(content)

    def send(self, kind: str, content: Any) -> None:
        message = io.BytesIO()
        _Packer(message, self._lent, plain_only=not self._is_marker).dump((kind, content))
        self._outgoing.write(message.tell().to_bytes(_HEADER) + message.getvalue())
        self._outgoing.flush()

    def _receive(self) -> Any:
        length = int.from_bytes(self._incoming.read(_HEADER))
        if not 0 < length < 2**32 or len(message := self._incoming.read(length)) < length:
            raise EOFError
        return _Unpacker(io.BytesIO(message), self, plain_only=self._is_marker).load()


def _is_shared(thing: Any) -> bool:
    package = str(getattr(thing, "__module__", "")).partition(".")[0]
    return package in _SHARED and "<" not in getattr(thing, "__qualname__", "")


class _Packer(pickle.Pickler):
    def __init__(self, file: IO[bytes], lent: list[Any], plain_only: bool) -> None:
        super().__init__(file, pickle.HIGHEST_PROTOCOL)
        self._lent, self._plain_only = lent, plain_only

    def persistent_id(self, thing: Any) -> tuple[int, bool] | None:
        """For what stays here: its number, and whether it is an iterator."""
        if is_iterator := isinstance(thing, Iterator):
            self._lent.append(thing.__next__)
        elif isinstance(thing, MethodType | partial) or self._is_own_function(thing):
            self._lent.append(thing)
        else:
            return None
        return len(self._lent) - 1, is_iterator

    def _is_own_function(self, thing: Any) -> bool:
        if not isinstance(thing, FunctionType):
            return False
        return thing.__name__ not in _REBUILDERS if self._plain_only else not _is_shared(thing)

    def reducer_override(self, thing: Any) -> Any:
        """The marker runs none of a student's classes, so their objects go as what they hold."""
        if not self._plain_only or isinstance(thing, type) or _is_shared(type(thing)):
            return NotImplemented
        for kind in (tuple, list, dict):
            if isinstance(thing, kind):
                return kind, (kind(thing),)
        if (values := np.array(thing)).dtype.kind in "biufc":
            return values.__reduce__()
        raise Unfit(f"It returned {type(thing).__name__} where numbers are due.")


class _Unpacker(pickle.Unpickler):
    def __init__(self, file: IO[bytes], link: Link, plain_only: bool) -> None:
        super().__init__(file)
        self._link, self._plain_only = link, plain_only

    def persistent_load(self, identity: Any) -> Any:
        number, is_iterator = identity
        function = partial(self._link.call, number)
        return _steps(function) if is_iterator else function

    def find_class(self, module: str, name: str) -> Any:
        if not self._plain_only:
            return super().find_class(module, name)
        if module.partition(".")[0] in _SHARED and "." not in name:
            found = super().find_class(module, name)
            if isinstance(found, type) or name in _REBUILDERS:
                return found
        raise Unfit(f"Its result holds {module}.{name}, where numbers are due.")


def _steps(step: Callable[[], Any]) -> Iterator[Any]:
    with contextlib.suppress(StopIteration):
        while True:
            yield step()
