"""Copy the lessons into a working folder. Your edits are never overwritten."""

import argparse
import warnings
from pathlib import Path

from ..exercises._progress import Progress
from . import _colab
from ._copying import refresh
from ._course import (
    CHECKS,
    SOURCE,
    add_source_argument,
    course_files,
    not_in_course,
    notebooks_in,
)
from ._notebook import read_or_empty
from ._record import Edition
from ._withholding import giveaways, has, withheld

DEFAULT_FOLDER = Path("~/ctlab-course")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", nargs="?", type=Path, default=DEFAULT_FOLDER, help="%(default)s")
    add_source_argument(parser)
    hint = "with or without the exercises' solutions; the folder remembers the choice"
    parser.add_argument("--solutions", action=argparse.BooleanOptionalAction, help=hint)
    hint = "with or without the predictions' answers; the folder remembers this too"
    parser.add_argument("--answers", action=argparse.BooleanOptionalAction, help=hint)
    hint = "any text, such as a student number; it gives this copy its own cases and phantom"
    parser.add_argument("--seed", help=hint)
    hint = "for Colab, to be committed to this repository on GitHub, which must hold ctlab too"
    parser.add_argument("--colab", type=_colab.repository, metavar="OWNER/REPO/REF", help=hint)


def run(arguments: argparse.Namespace) -> None:
    folder, source = (path.expanduser().resolve() for path in (arguments.folder, arguments.source))
    from_teacher = source != SOURCE.resolve()
    if from_teacher and folder == source:
        raise ValueError(f"{folder} holds the lessons themselves. Name another one for the copy.")
    choices = {name: getattr(arguments, name) for name in ("solutions", "answers", "colab")}
    record = refresh(folder, source, choices, restore=True)
    edition = record.edition
    if arguments.seed is not None:
        Progress(folder).seed = arguments.seed

    print(f"The course is in {folder}")
    if from_teacher:
        _describe_source(folder, source, edition)
    elif edition.from_teacher:
        print("It is a teacher's course, which only --source refreshes.")
    if arguments.colab and (notebooks := notebooks_in(folder)):
        link = f"{_colab.address(arguments.colab, folder)}/{notebooks[0].name}"
        print(f"Once it is committed and pushed, it opens at {link}")
    for what in withheld(edition.solutions, edition.answers):
        if from_teacher or choices[what] is False:
            _confirm_without(what, folder)


def copy_course(
    folder: Path, source: Path = SOURCE, *, solutions: bool | None = None, colab: str | None = None
) -> Path:
    """Bring missing and untouched files up to date. An edited one gets the new one beside it.

    A folder that was made without ``solutions`` stays so, unless they are asked for, and does not
    get back a lesson that was removed. One that was made for ``colab`` stays so too. One that was
    made from a teacher's ``source`` is refreshed only from such a source.
    """
    folder, source = folder.expanduser().resolve(), source.expanduser().resolve()
    refresh(folder, source, {"solutions": solutions, "colab": colab}, restore=True)
    return folder


def _describe_source(folder: Path, source: Path, edition: Edition) -> None:
    """All that a teacher might not expect to be in the copy, or to be missing from it."""
    names = [path.name for path in notebooks_in(source)]
    print(f"Notebooks from {source}: {', '.join(names)}")
    if others := [path.name for path in not_in_course(source) if path != folder]:
        print(f"Left out: {', '.join(others)}")
        print(f"A course is its notebooks, pictures/, data/ and {CHECKS}.")
    if older := [path.name for path in notebooks_in(folder) if path.name not in names]:
        print(f"Still in the folder, though not in the source: {', '.join(older)}")
    needed = {path.relative_to(source).parts[0] for path in course_files(source)} & {"data", CHECKS}
    if edition.colab and needed:
        absent = " or ".join(sorted(needed))
        warnings.warn(f"Colab opens a notebook alone, so it will not find {absent}.", stacklevel=1)


def _confirm_without(what: str, folder: Path) -> None:
    """Look at all that would be handed out, down to Jupyter's checkpoints."""
    notebooks = {
        str(path.relative_to(folder)): read_or_empty(path)
        for path in sorted(folder.rglob("*.ipynb"))
    }
    if names := ", ".join(name for name, notebook in notebooks.items() if has(what, notebook)):
        raise ValueError(
            f"These notebooks were left as they are, and still have {what}: {names}. "
            "To hand the course out, copy it to a new folder."
        )
    doubts = {name: giveaways(notebooks[name]) for name in notebooks if what == "solutions"}
    for name, found in doubts.items():
        if found:
            warnings.warn(f"{name} may give a solution away: {'; '.join(found)}.", stacklevel=1)
    if not any(doubts.values()):
        print(f"It has no {what}. The same command with --{what} puts them back.")
    if what == "solutions" and (folder / CHECKS).exists():
        print(f"{CHECKS} is copied as it is, so students can read any solution in it.")
