"""Copy the lessons into a working folder. Your edits are never overwritten."""

import argparse
import contextlib
import hashlib
import json
from pathlib import Path

from ..io.results import write_whole
from ._course import SOURCE

DEFAULT_FOLDER = Path("~/ctlab-course")
_RECORD = ".ctlab-copied.json"  # file name → its SHA-256 as last handed out, and "solutions"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", nargs="?", type=Path, default=DEFAULT_FOLDER, help="%(default)s")
    hint = "with or without the exercises' solutions; the folder remembers the choice"
    parser.add_argument("--solutions", action=argparse.BooleanOptionalAction, help=hint)


def run(arguments: argparse.Namespace) -> None:
    folder = copy_course(arguments.folder, solutions=arguments.solutions)
    print(f"The course is in {folder}")
    if arguments.solutions is False:
        found = [
            path
            for path in folder.rglob("*.ipynb")
            if _without_solutions(path) != path.read_bytes()
        ]
        if names := ", ".join(sorted(str(path.relative_to(folder)) for path in found)):
            raise ValueError(
                f"These notebooks were left as they are, and still have solutions: {names}. "
                "To hand the course out, copy it to a new folder."
            )
        print("It has no solutions. The same command with --solutions puts them back.")


def copy_course(folder: Path, source: Path = SOURCE, *, solutions: bool | None = None) -> Path:
    """Bring missing and untouched files up to date. An edited one gets the new one beside it.

    A folder that was made without ``solutions`` stays so, unless they are asked for.
    """
    folder, record = folder.expanduser().resolve(), {}
    if folder == source.resolve():
        return folder
    with contextlib.suppress(OSError, ValueError, TypeError):
        record = dict(json.loads((folder / _RECORD).read_text("utf-8")))
    if solutions is not None:
        record["solutions"] = solutions
    for original in sorted([*source.glob("*.ipynb"), *source.glob("pictures/*.png")]):
        name, content = original.relative_to(source).as_posix(), original.read_bytes()
        if not record.get("solutions", True):
            content = _without_solutions(original)
        target, new, old = folder / name, _digest(content), record.get(name)
        target.parent.mkdir(parents=True, exist_ok=True)
        present = _digest(target.read_bytes()) if target.exists() else None
        if present != new and present in (None, old):
            write_whole(target, content, overwrite=present is not None)
        elif new not in (present, old):
            beside = target.with_stem(f"{target.stem}-new-{new[:6]}")
            with contextlib.suppress(FileExistsError):
                write_whole(beside, content, overwrite=False)
                print(f"Kept your {name}. The course's new version is {beside.name}.")
        record[name] = new
    write_whole(folder / _RECORD, json.dumps(record, indent=1).encode(), overwrite=True)
    return folder


def _without_solutions(path: Path) -> bytes:
    """The file's content, less the cells that are tagged as solutions, if it has any."""
    content = path.read_bytes()
    with contextlib.suppress(ValueError, KeyError, TypeError):  # it is no notebook
        notebook = json.loads(content)
        kept = [c for c in notebook["cells"] if "solution" not in c["metadata"].get("tags", [])]
        if kept != notebook["cells"]:
            return (json.dumps(notebook | {"cells": kept}, indent=1) + "\n").encode()
    return content


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
