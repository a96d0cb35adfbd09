"""The ``ctlab`` command. Each module has ``add_arguments(parser)`` and ``run(arguments)``."""

import argparse
import sys
from collections.abc import Sequence
from importlib.metadata import version

from . import check, copy, handouts, lab, reconstruct, reproduce, serve

_COMMANDS = (lab, serve, copy, reproduce, reconstruct, handouts, check)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and give its exit status. With no command, open the course."""
    words = list(sys.argv[1:] if argv is None else argv)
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
        return arguments.run(arguments) or 0
    except (ValueError, OSError, ArithmeticError) as error:
        print(f"ctlab: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
