"""Bringing a folder up to date with a course, and losing nobody's work."""

import contextlib
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from ..io._writing import write_whole
from . import _colab
from ._course import FOLDERS, SOURCE, course_files, notebooks_in
from ._links import with_links
from ._notebook import (
    NoNotebookError,
    Notebook,
    as_bytes,
    read,
    read_or_empty,
    text_of,
    whole_text,
    with_text,
)
from ._record import (
    Edition,
    Record,
    digest,
    read_record,
    stamp_of,
    stamped,
    version_of,
    write_record,
)
from ._withholding import withheld, without


def refresh(folder: Path, source: Path, choices: dict[str, Any], restore: bool) -> Record:
    """Copy into the folder's own edition, changed by those of the ``choices`` that are not None.

    A teacher's ``source`` is copied whole. The package's leaves out the lessons that were removed,
    unless it is to ``restore`` them to a copy that withholds nothing. It adds nothing to a folder
    that came from a teacher.
    """
    record, from_teacher = read_record(folder), source != SOURCE.resolve()
    edition = replace(record.edition, **{k: v for k, v in choices.items() if v is not None})
    asked = from_teacher or edition != record.edition
    if from_teacher:
        edition = replace(edition, from_teacher=True)
    elif edition.from_teacher and asked:
        raise ValueError(
            f"{folder} holds a teacher's course, and not ctlab's own. "
            "Name that course with --source, or copy ctlab's to a new folder."
        )
    elif edition.from_teacher:
        _drop_dead_links(folder, record)
        return record
    _check_folders(folder, source, edition)
    if folder == source:
        return record

    is_whole = from_teacher or (restore and not withheld(edition.solutions, edition.answers))
    left_out = set() if is_whole else _removed(folder, record)
    for name, content, version in _files(folder, source, edition, left_out):
        target, new = folder / name, digest(content)
        target.parent.mkdir(parents=True, exist_ok=True)
        present = digest(target.read_bytes()) if target.exists() else None
        if present != new and present in (None, record.copied.get(name)):
            write_whole(target, content, overwrite=present is not None)
        elif present != new and version != record.versions.get(name):
            if not (asked or _is_students_edit(target, name, record)):
                continue
            beside = target.with_stem(f"{target.stem}-new-{new[:6]}")
            with contextlib.suppress(FileExistsError):
                write_whole(beside, content, overwrite=False)
                print(f"Kept your {name}. The course's new version is {beside.name}.")
        record.copied[name], record.versions[name] = new, version
    record.edition = edition
    write_record(folder, record)
    return record


def _check_folders(folder: Path, source: Path, edition: Edition) -> None:
    if folder.exists() and not folder.is_dir():
        raise NotADirectoryError(f"{folder} is a file. Name a folder for the course.")
    if folder == source and replace(edition, from_teacher=False) != Edition():
        raise ValueError(f"{folder} holds the lessons themselves. Name another one for the copy.")
    if any(folder.is_relative_to(source / part) for part in FOLDERS):
        raise ValueError(f"{folder} is itself part of the course. Name another one for the copy.")


def _removed(folder: Path, record: Record) -> set[str]:
    """The package's lessons that the folder is not to get."""
    missing = {path.name for path in notebooks_in(SOURCE) if not (folder / path.name).exists()}
    removed = missing & record.copied.keys()
    if record.edition == Edition() and all(record.copied[name] for name in removed):
        is_emptied = all(path.name.startswith(".") for path in folder.glob("*"))
        return set() if is_emptied else removed
    return missing if removed else set()  # a selection to hand out does not grow by an upgrade


def _is_students_edit(target: Path, name: str, record: Record) -> bool:
    """In a copy that was handed out, or that lost its record, the edit may be the teacher's."""
    edition = record.edition
    if withheld(edition.solutions, edition.answers) or not record.copied.get(name):
        return False
    return stamp_of(read_or_empty(target)) in (None, edition)


def _drop_dead_links(folder: Path, record: Record) -> None:
    """From the untouched lessons of a teacher's course, whose source is not at hand."""
    for path in notebooks_in(folder):
        notebook = read_or_empty(path)
        mended = _linked(notebook, lambda name: name if (folder / name).exists() else None)
        if mended != notebook and record.copied.get(path.name) == digest(path.read_bytes()):
            content = as_bytes(stamped(mended, record.edition))
            write_whole(path, content, overwrite=True)
            record.copied[path.name] = digest(content)
            write_record(folder, record)


def _files(
    folder: Path, source: Path, edition: Edition, left_out: set[str]
) -> Iterator[tuple[str, bytes, str]]:
    """Each one's name, content and version. A notebook's fault is raised before any is given."""
    files, notebooks = course_files(source), notebooks_in(source)
    wanted = [path for path in notebooks if path.name not in left_out]

    def if_there(name: str) -> str | None:
        return name if source / name in wanted or (folder / name).exists() else None

    lessons, texts = [], []
    for path in wanted:
        content = path.read_bytes()
        version = digest(content)
        try:
            original = read(path)
        except NoNotebookError as error:
            if edition.colab or withheld(edition.solutions, edition.answers):
                raise
            warnings.warn(f"{error} It is copied as it is.", stacklevel=1)
        else:
            notebook = _in_edition(_linked(original, if_there), path, folder, edition)
            content = content if notebook == original else as_bytes(notebook)
            texts.append(whole_text(notebook))
            if edition != Edition():
                version = version_of(_in_edition(original, path, folder, edition))
        lessons.append((path.name, content, version))
    yield from lessons

    before = unquote("\n".join(whole_text(read_or_empty(path)) for path in notebooks))
    after = unquote("\n".join(texts))
    for path in files[len(notebooks) :]:
        name = path.relative_to(source).as_posix()
        if name.startswith("pictures/") and name in before and name not in after:
            continue  # it belongs to a solution, or to a lesson that is left out
        content = path.read_bytes()
        yield name, content, digest(content)


def _in_edition(notebook: Notebook, path: Path, folder: Path, edition: Edition) -> Notebook:
    for what in withheld(edition.solutions, edition.answers):
        notebook = without(what, notebook)
    if edition.colab:
        cells = _colab.for_colab(notebook["cells"], path, edition.colab, folder)
        notebook = notebook | {"cells": cells}
    return notebook if edition == Edition() else stamped(notebook, edition)


def _linked(notebook: Notebook, address_of: Callable[[str], str | None]) -> Notebook:
    cells = []
    for cell in notebook["cells"]:
        if cell["cell_type"] != "markdown" or not text_of(cell):
            cells.append(cell)
        elif text := with_links(text_of(cell), address_of):  # it may have had nothing but arrows
            cells.append(with_text(cell, text))
    return notebook | {"cells": cells}
