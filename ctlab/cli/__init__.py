"""The ``ctlab`` command. Each module has ``add_arguments(parser)`` and ``run(arguments)``."""

import argparse
import re
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from importlib.metadata import version

from . import check, copy, handouts, lab, mark, progress, reconstruct, reproduce, serve
from ._console import one_line_warnings, spell_out_symbols

_COMMANDS = (lab, serve, copy, progress, reproduce, reconstruct, handouts, mark, check)
_ENDINGS = ("SIGTERM", "SIGHUP", "SIGBREAK")  # no system has them all


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and give its exit status. With no command, open the course."""
    spell_out_symbols()
    words = _with_negative_values(sys.argv[1:] if argv is None else argv)
    if not words or (words[0].startswith("-") and words[0] not in ("-h", "--help", "--version")):
        words.insert(0, "lab")
    parser = argparse.ArgumentParser(
        "ctlab", description="An interactive course on CT reconstruction."
    )
    parser.add_argument("--version", action="version", version=f"ctlab {version('ctlab')}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for module in _COMMANDS:
        name = module.__name__.rpartition(".")[2]
        command = commands.add_parser(name, help=module.__doc__, description=module.__doc__)
        command.set_defaults(run=module.run)
        module.add_arguments(command)
    arguments = parser.parse_args(words)
    try:
        with one_line_warnings(), _tidy_when_ended():
            return arguments.run(arguments) or 0
    except (ValueError, OSError, ArithmeticError) as error:
        print(f"ctlab: {error}", file=sys.stderr)
        return 1
    except MemoryError as error:
        asked = f" ({str(error).rstrip('.')})" if str(error) else ""
        advice = "Use a smaller size, fewer rows or a higher limit."
        print(f"ctlab: There is not enough memory{asked}. {advice}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130


@contextmanager
def _tidy_when_ended() -> Iterator[None]:
    """A `kill` or a closed terminal ends the command as Ctrl-C does, with no half-written file."""

    def end(number: int, _: object) -> None:
        raise SystemExit(128 + number)

    with ExitStack() as handlers:
        for number in signal.Signals:
            usual = number.name in _ENDINGS and signal.getsignal(number) == signal.SIG_DFL
            if usual and threading.current_thread() is threading.main_thread():
                handlers.callback(signal.signal, number, signal.signal(number, end))
        yield


def _with_negative_values(words: Sequence[str]) -> list[str]:
    """Join ``--angles-deg -90:90:1`` into one word, or argparse takes the value for a flag."""
    joined: list[str] = []
    for word in words:
        if joined and re.fullmatch(r"--[\w-]+", joined[-1]) and re.match(r"-\.?\d", word):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined
