"""Serve the course as Voila dashboards, in which visitors move sliders but run no code."""

import argparse
import ipaddress
import os
import secrets
import sys
import warnings
from pathlib import Path
from typing import Any

from .._support import _checks
from .._support._machine import memory_limit
from ._course import (
    SOURCE,
    TEMPLATES,
    add_server_arguments,
    in_reading_order,
    lessons,
    set_kernel_environment,
)
from ._preparing import in_background

BYTES_PER_VISITOR = 450e6  # most lessons need far less; see docs/performance.md
_PLAIN_VOILA = (
    "This Voila is not the one that ctlab was tested with ({}). It serves the lessons in its plain "
    "way: more slowly, from a list of files, and with no limit on visitors. `python run.py serve` "
    "installs the tested versions."
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_server_arguments(parser)
    parser.add_argument("--ip", default="127.0.0.1", help="0.0.0.0 opens it to your network")
    parser.add_argument(
        "--token", nargs="?", const="", help="admit only links with this token; alone, make one up"
    )
    fits = max(int(0.8 * memory_limit() / BYTES_PER_VISITOR), 1)
    parser.add_argument(
        "--max-visitors",
        type=int,
        default=fits,
        help="open lessons at once; this machine's memory allows %(default)s",
    )
    parser.add_argument(
        "--idle-minutes",
        type=float,
        default=30,
        help="end a lesson that is left alone this long (%(default)s)",
    )
    parser.add_argument("--folder", type=Path, default=SOURCE, help="serve your own edited lessons")
    hint = "start each visitor's kernel afresh, as on systems other than Linux"
    parser.add_argument("--no-fork", action="store_true", help=hint)


def run(arguments: argparse.Namespace) -> None:
    set_kernel_environment()
    paths = [str(TEMPLATES), *filter(None, [os.environ.get("JUPYTER_PATH")])]
    os.environ["JUPYTER_PATH"] = os.pathsep.join(paths)
    token = secrets.token_urlsafe(12) if arguments.token == "" else arguments.token
    local = arguments.ip == "localhost" or ipaddress.ip_address(arguments.ip).is_loopback
    if not local and not token:
        print("Anyone who can reach this machine can open the course. --token prevents that.")
    course = in_reading_order(lessons(arguments.folder.expanduser().resolve()))
    most_visitors = _checks.count("--max-visitors", arguments.max_visitors)
    idle_seconds = 60 * _checks.positive("--idle-minutes", arguments.idle_minutes)
    try:
        from ._server._voila import CourseServer, require_private_parts

        require_private_parts()
    except (ImportError, AttributeError) as moved:
        from ._server._plain import PlainServer

        warnings.warn(_PLAIN_VOILA.format(moved), stacklevel=1)
        server: Any = PlainServer(course, idle_seconds)
    else:
        server = CourseServer(
            lessons=course,
            most_visitors=most_visitors,
            idle_seconds=idle_seconds,
            local=local,
            forks=sys.platform == "linux" and not arguments.no_fork,
        )
    with in_background(not arguments.no_prepare):
        server.serve(arguments.ip, arguments.port, token, not arguments.no_browser)
