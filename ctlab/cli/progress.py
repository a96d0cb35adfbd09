"""Show which exercises you have passed."""

import argparse
import contextlib
from pathlib import Path

from ..exercises._catalogue import Catalogue
from ..exercises._progress import Progress, course_folder
from .copy import DEFAULT_FOLDER


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("lessons", nargs="*", type=int, metavar="N", help="by default, all")
    hint = f"by default the course that you are in, or else {DEFAULT_FOLDER}"
    parser.add_argument("--folder", type=Path, help=hint)


def run(arguments: argparse.Namespace) -> None:
    folder = (arguments.folder or course_folder() or DEFAULT_FOLDER).expanduser().resolve()
    if not folder.is_dir():
        raise FileNotFoundError(f"There is no course in {folder}. Name yours with --folder.")
    with contextlib.chdir(folder):  # a teacher's checks may read files that are beside them
        catalogue, progress = Catalogue(folder), Progress(folder)
    lines = [progress.of_lesson(catalogue, number) for number in arguments.lessons]
    print(f"In {folder}:", *(lines or [progress.of_course(catalogue)]), sep="\n")
