"""Copy the lessons into a working folder. Your edits are never overwritten."""

import argparse
import contextlib
import hashlib
import json
from pathlib import Path

from ..io.results import write_whole
from ._course import SOURCE

DEFAULT_FOLDER = Path("~/ctlab-course")
_RECORD = ".ctlab-copied.json"  # file name → the SHA-256 of the version last handed out


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", nargs="?", type=Path, default=DEFAULT_FOLDER, help="%(default)s")


def run(arguments: argparse.Namespace) -> None:
    print(f"The course is in {copy_course(arguments.folder)}")


def copy_course(folder: Path, source: Path = SOURCE) -> Path:
    """Bring missing and untouched files up to date. An edited one gets the new one beside it."""
    folder, record = folder.expanduser().resolve(), {}
    if folder == source.resolve():
        return folder
    with contextlib.suppress(OSError, ValueError, TypeError):
        record = dict(json.loads((folder / _RECORD).read_text("utf-8")))
    for original in sorted([*source.glob("*.ipynb"), *source.glob("pictures/*.png")]):
        name, content = original.relative_to(source).as_posix(), original.read_bytes()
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


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
