"""Open your own copy of the course in JupyterLab. This is the default."""

import argparse
import os
from pathlib import Path

from ._course import (
    CONNECTION,
    LARGEST_MESSAGE,
    add_server_arguments,
    lessons,
    set_kernel_environment,
)
from ._preparing import in_background
from .copy import DEFAULT_FOLDER, copy_course


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_server_arguments(parser)
    parser.add_argument("--folder", type=Path, default=DEFAULT_FOLDER, help="default: %(default)s")
    parser.add_argument("jupyter", nargs="*", metavar="-- OPTION", help="JupyterLab's own options")


def run(arguments: argparse.Namespace) -> None:
    set_kernel_environment()
    with in_background(not arguments.no_prepare):
        _open(arguments)


def _open(arguments: argparse.Namespace) -> None:
    from jupyterlab.labapp import LabApp

    folder = copy_course(arguments.folder)
    print(f"Your copy of the course is in {folder}", flush=True)
    options = [
        f"--ServerApp.root_dir={folder}",
        f"--LabApp.default_url=/lab/tree/{lessons()[0].path.name}",
        f"--ServerApp.tornado_settings={ {'websocket_max_message_size': LARGEST_MESSAGE} }",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.news_url=None",
        "--allow-root",
    ]
    if arguments.no_browser:
        options.append("--no-browser")
    if arguments.port:
        options += [f"--port={arguments.port}", "--ServerApp.port_retries=0"]
    remote = "JUPYTER_GATEWAY_URL" in os.environ or "gateway" in str(arguments.jupyter).lower()
    if not remote:  # kernels on a gateway need Jupyter's own kind of connection
        options.append(f"--ServerApp.kernel_websocket_connection_class={CONNECTION}")
    LabApp.launch_instance([*options, *arguments.jupyter])
