"""A ``print`` in a loop must not bury the verdict, so only its first lines are shown."""

import sys
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout
from types import CodeType
from typing import Any

from .._support._words import counted

_LINES, _LETTERS = 20, 3000  # from each function

_until_the_cell_ends = ExitStack()


class _Brief:
    """A stream that lets each function write only so much."""

    def __init__(self, stream: Any) -> None:
        self._stream = stream
        self._lines, self._letters = Counter[CodeType](), Counter[CodeType]()
        self.left_out, self.is_checking = 0, True

    def write(self, text: str) -> int:
        writer = sys._getframe(1).f_code
        if self._lines[writer] >= _LINES or self._letters[writer] >= _LETTERS:
            self.left_out += len(text)
            return len(text)
        if self.is_checking:  # afterwards, only those that have said too much are held back
            self._lines[writer] += text.count("\n")
            self._letters[writer] += len(text)
        return self._stream.write(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


@contextmanager
def briefly() -> Iterator[None]:
    """In a notebook, a talkative function stays quiet while the rest of the cell calls it."""
    out, errors = _Brief(sys.stdout), _Brief(sys.stderr)
    with ExitStack() as redirections:
        redirections.enter_context(redirect_stdout(out))
        redirections.enter_context(redirect_stderr(errors))
        yield
        out.is_checking = errors.is_checking = False
        if left_out := out.left_out + errors.left_out:
            print(f"\n… Your function printed {counted(left_out, 'more character')}, not shown.")
            if shell := running_shell():
                _until_the_cell_ends.enter_context(redirections.pop_all())
                shell.events.register("post_run_cell", _speak_again)


def _speak_again(_: object) -> None:
    _until_the_cell_ends.close()


def running_shell() -> Any:
    """IPython's shell, if this runs in one."""
    return sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
