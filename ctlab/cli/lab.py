"""Open your own copy of the course in JupyterLab, where you left off. This is the default."""

import argparse
import os
import warnings
from importlib import import_module
from pathlib import Path
from urllib.parse import quote

from ..exercises._progress import Progress, is_lesson
from ._copying import refresh
from ._course import (
    CONNECTION,
    LARGEST_MESSAGE,
    SOURCE,
    add_server_arguments,
    notebooks_in,
    set_kernel_environment,
)
from ._preparing import in_background
from ._record import Edition, edited_notebooks
from .copy import DEFAULT_FOLDER


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_server_arguments(parser)
    parser.add_argument("--folder", type=Path, default=DEFAULT_FOLDER, help="default: %(default)s")
    parser.add_argument("jupyter", nargs="*", metavar="-- OPTION", help="JupyterLab's own options")


def run(arguments: argparse.Namespace) -> None:
    set_kernel_environment()
    with in_background(not arguments.no_prepare):
        _open(arguments)


def _refreshed(folder: Path) -> Path:
    """Opening a course brings back no lesson, since a teacher may have removed it."""
    folder = folder.expanduser().resolve()
    record = refresh(folder, SOURCE.resolve(), {}, restore=False)
    print(f"Your copy of the course is in {folder}", flush=True)
    missing = [each.name for each in notebooks_in(SOURCE) if not (folder / each.name).exists()]
    if missing and record.edition == Edition():
        numbers = ", ".join(str(int(name[:2])) for name in missing)
        print(f'Lessons that it lacks: {numbers}. To get them: ctlab copy "{folder}"', flush=True)
    return folder


def _last_worked_on(folder: Path) -> str:
    """The notebook that was saved last, or that has the latest verdict. Or else the first."""
    notebooks, edited = notebooks_in(folder), edited_notebooks(folder)
    work = [(path.stat().st_mtime, path) for path in edited[:1]]
    if latest := Progress(folder).latest():
        when, lesson = latest
        numbered = [path for path in [*edited, *notebooks] if is_lesson(lesson, path)]
        work += [(when, path) for path in numbered[:1]]
    if work:
        return max(work)[1].name
    return notebooks[0].name if notebooks else ""


def _open(arguments: argparse.Namespace) -> None:
    from jupyterlab.labapp import LabApp

    folder = _refreshed(arguments.folder)
    options = [
        f"--ServerApp.root_dir={folder}",
        f"--LabApp.default_url=/lab/tree/{quote(_last_worked_on(folder))}",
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
    # Importing Voila switches on traitlets' notices to developers. A user would take them for ours.
    import_module("voila")
    warnings.filterwarnings("ignore", category=DeprecationWarning, module="traitlets")
    LabApp.launch_instance([*options, *arguments.jupyter])
