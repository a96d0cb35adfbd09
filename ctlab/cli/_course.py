"""Where the lessons are, and what the servers that show them have in common."""

import argparse
import os
import re
import sys
from collections.abc import Iterator, Sequence
from html import escape
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

from .._support._machine import thread_count
from ..exercises._catalogue import CHECKS
from ..exercises._progress import is_lesson
from ._notebook import read, text_of

_PACKAGE = Path(__file__).parents[1]
SOURCE = next(
    p for p in (_PACKAGE / "notebooks", _PACKAGE.parent / "notebooks", _PACKAGE) if p.is_dir()
)
FOLDERS = ("pictures", "data")
TEMPLATES = Path(__file__).parent / "share"  # for JUPYTER_PATH
LARGEST_MESSAGE = 128 * 2**20  # for ipywidgets' FileUpload, which sends a file as one message
CONNECTION = "ctlab.cli._server._socket.PromptConnection"  # by name, so that no server loads yet
_PARTS: dict[str, Sequence[int]] = {  # in the order of reading
    "Start": [0],
    "Foundations": [1, 14, 11],
    "The four papers": range(2, 9),
    "Real scans": [9],
    "Further": [10, 12, 15, 16],
    "Project": [13],
}


class Lesson(NamedTuple):
    path: Path
    title: str
    question: str
    picture: str

    @property
    def part(self) -> str:
        """The part of the course that its number puts it in."""
        number = int(self.path.name[:2])
        return next((name for name, numbers in _PARTS.items() if number in numbers), "More")


def lessons(folder: Path = SOURCE) -> list[Lesson]:
    """The notebooks that have a number."""
    found = [lesson_of(path) for path in sorted(folder.glob("[0-9][0-9]_*.ipynb"))]
    if not found:
        raise FileNotFoundError(f"There are no lessons in {folder}.")
    return found


def in_reading_order(course: list[Lesson]) -> list[Lesson]:
    """A lesson's number is only its name. Those of a teacher's own come last."""
    route = [f"{number:02}" for numbers in _PARTS.values() for number in numbers]
    places = {number: place for place, number in enumerate(route)}
    return sorted(course, key=lambda lesson: places.get(lesson.path.name[:2], len(route)))


def lesson_of(path: Path) -> Lesson:
    """A lesson's first text has its title, its question in italics, and a picture."""
    texts = (text_of(cell) for cell in read(path)["cells"] if cell["cell_type"] == "markdown")
    text = next(filter(str.strip, texts), "")
    matches = (re.search(p, text, re.M) for p in (r"^# (.*)", r"^\*(.*)\*$", r'src="(.*?)"'))
    title, question, picture = (match[1] if match else "" for match in matches)
    return Lesson(path, title or path.stem, question, picture)


def course_files(source: Path) -> list[Path]:
    """All that makes up a course: first its notebooks, then its checks, pictures and data."""
    files = _notebooks_of_course(source)
    if (source / CHECKS).is_file():
        files.append(source / CHECKS)
    for name in FOLDERS:
        files += _files_below(source / name)
    return files


def notebooks_in(folder: Path) -> list[Path]:
    return sorted(p for p in folder.glob("*.ipynb") if p.is_file() and not _is_by_product(p))


def not_in_course(source: Path) -> list[Path]:
    """What else its owner sees at the top of the folder."""
    inside = {*notebooks_in(source), *(source / name for name in (CHECKS, *FOLDERS))}
    return sorted(p for p in source.iterdir() if p not in inside and not _is_hidden(p))


def chosen(source: Path, words: list[str]) -> list[Path]:
    """The notebooks with these numbers or names. With no words, all of them."""
    notebooks = _notebooks_of_course(source)
    found = []
    for word in words:
        if not (matching := [path for path in notebooks if _is_called(path, word)]):
            names = ", ".join(path.stem for path in notebooks)
            raise ValueError(f"There is no lesson {word}. The lessons are {names}.")
        found += matching
    return [path for path in notebooks if path in found or not words]


def _notebooks_of_course(source: Path) -> list[Path]:
    if not source.is_dir():
        raise NotADirectoryError(f"{source} is not a folder. Name the one that has the notebooks.")
    if not (notebooks := notebooks_in(source)):
        raise FileNotFoundError(f"There are no notebooks in {source}.")
    return notebooks


def _is_called(notebook: Path, word: str) -> bool:
    if word.isdecimal() and notebook.name[0].isdecimal():
        return is_lesson(int(word), notebook)
    return Path(word).name in (notebook.name, notebook.stem)


def _files_below(folder: Path) -> Iterator[Path]:
    for path in sorted(folder.iterdir()) if folder.is_dir() else []:
        if path.is_dir() and not _is_hidden(path):
            yield from _files_below(path)
        elif path.is_file() and not _is_by_product(path):
            yield path


def _is_hidden(path: Path) -> bool:
    return path.name.startswith(".") or path.name == "__pycache__"


def _is_by_product(path: Path) -> bool:
    """A hidden file, or the new version that a refresh has put beside an edited one."""
    return _is_hidden(path) or bool(re.search(r"-new-[0-9a-f]{6}$", path.stem))


def standalone_page(title: str, body: str) -> str:
    """HTML in the course's style, which needs no other file."""
    style = (TEMPLATES / "voila/templates/ctlab/course.css").read_text("utf-8")
    return (
        '<!DOCTYPE html><html lang="en"><meta charset="utf-8">'
        f"<title>{escape(title)}</title><style>{style}</style>"
        f'<body class="ctlab-page ctlab-handout">{body}</body></html>'
    )


def add_source_argument(parser: argparse.ArgumentParser) -> None:
    hint = f"a teacher's own notebooks, with pictures/, data/ and {CHECKS}; by default, ctlab's"
    parser.add_argument("--source", type=Path, default=SOURCE, metavar="COURSE", help=hint)


def add_server_arguments(parser: argparse.ArgumentParser) -> None:
    def port(text: str) -> int:
        if not 0 < int(text) < 2**16:
            raise ValueError(text)
        return int(text)

    parser.add_argument("--port", type=port, help="by default, the first that is free")
    parser.add_argument("--no-browser", action="store_true", help="only print the address")
    hint = "do not compile, fetch the data and run the papers in the background"
    parser.add_argument("--no-prepare", action="store_true", help=hint)


def widgets_fault() -> str:
    """The oldest ipywidgets that can be installed is allowed only for Colab's sake."""
    if not version("ipywidgets").startswith("7."):
        return ""
    upgrade = f"{sys.executable} -m pip install --upgrade ipywidgets"
    return f"With ipywidgets 7, the panels show only on Colab. Elsewhere, run: {upgrade}"


def set_kernel_environment(live: bool = True) -> None:
    """Kernels use this Python, and NumPy's own threads keep to the CPU quota too.

    If their panels are to be ``live`` and could not be, it raises a ValueError.
    """
    if live and (fault := widgets_fault()):
        raise ValueError(fault)
    os.environ.setdefault("JUPYTER_PREFER_ENV_PATH", "1")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", str(thread_count()))
