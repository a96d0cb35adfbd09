"""What a copy of the course remembers: its edition, and each file as it was copied.

It is kept in a hidden file, which is easily lost. So each notebook of any but the plain edition
carries a stamp too, in its metadata, where JupyterLab leaves it alone.
"""

import hashlib
import json
import re
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from ..exercises._progress import COPY_RECORD
from ..io._writing import write_whole
from . import _colab
from ._course import CHECKS, SOURCE, course_files, notebooks_in
from ._notebook import Notebook, read_or_empty, tags_of, whole_text
from ._withholding import has


@dataclass(frozen=True)
class Edition:
    """By default, the plain one: the package's own files, byte for byte."""

    solutions: bool = True
    answers: bool = True
    colab: str | None = None
    from_teacher: bool = False  # its source was a teacher's folder, and not the package


@dataclass
class Record:
    """Both tables give a SHA-256 for a file's name, or None if it is not known to be ours."""

    edition: Edition = Edition()
    copied: dict[str, str | None] = field(default_factory=dict)
    versions: dict[str, str | None] = field(default_factory=dict)  # as if no lesson were removed


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def read_record(folder: Path) -> Record:
    """From the hidden file. What that does not say is worked out from the notebooks."""
    try:
        stored = dict(json.loads((folder / COPY_RECORD).read_bytes()))
    except (OSError, ValueError, TypeError):
        stored = {}
    copied = _digests_in(stored)
    if not any(name.endswith(".ipynb") for name in copied):
        return _recovered(folder, _choices_in(stored))
    untouched = [p for p in notebooks_in(folder) if copied.get(p.name) == digest(p.read_bytes())]
    shown = Edition() if "solutions" in _choices_in(stored) else _edition_of(untouched)
    versions = copied | _digests_in(stored.get("versions"))
    return Record(replace(shown, **_choices_in(stored)), copied, versions)


def write_record(folder: Path, record: Record) -> None:
    versions = {name: v for name, v in record.versions.items() if v != record.copied.get(name)}
    stored = _choices_in(asdict(record.edition)) | record.copied | {"versions": versions}
    path, content = folder / COPY_RECORD, json.dumps(stored, indent=1).encode()
    if not path.is_file() or path.read_bytes() != content:
        write_whole(path, content, overwrite=True)


def edited_notebooks(folder: Path) -> list[Path]:
    """Those that were changed or saved since they were copied, the latest first.

    One of which there is neither a record nor a stamp counts if it has been run.
    """
    copied = read_record(folder).copied

    def is_edited(path: Path) -> bool:
        notebook = read_or_empty(path)
        if stamp_of(notebook):
            return not _is_as_stamped(notebook)
        if copied.get(path.name):
            return copied[path.name] != digest(path.read_bytes())
        return any(cell.get("execution_count") for cell in notebook["cells"])

    edited = filter(is_edited, notebooks_in(folder))
    return sorted(edited, key=lambda path: path.stat().st_mtime, reverse=True)


def stamped(notebook: Notebook, edition: Edition) -> Notebook:
    stamp = _choices_in(asdict(edition)) | {"digest": _digest_without_stamp(notebook)}
    return notebook | {"metadata": notebook.get("metadata", {}) | {"ctlab": stamp}}


def stamp_of(notebook: Notebook) -> Edition | None:
    choices = _choices_in(notebook.get("metadata", {}).get("ctlab"))
    return Edition(**choices) if choices else None


def version_of(notebook: Notebook) -> str:
    """What it was when it was stamped, whatever has been done to it since."""
    return str(notebook["metadata"]["ctlab"].get("digest"))


def _is_as_stamped(notebook: Notebook) -> bool:
    return version_of(notebook) == _digest_without_stamp(notebook)


def _digest_without_stamp(notebook: Notebook) -> str:
    metadata = notebook.get("metadata", {}) | {"ctlab": None}
    return digest(json.dumps(notebook | {"metadata": metadata}, sort_keys=True).encode())


def _choices_in(stored: Any) -> dict[str, Any]:
    """The fields of an `Edition` that it has, and that make sense."""
    if not isinstance(stored, dict):
        return {}
    flags = ("solutions", "answers", "from_teacher")
    choices = {name: stored[name] for name in flags if isinstance(stored.get(name), bool)}
    if _colab.REPOSITORY.fullmatch(str(stored.get("colab"))):
        choices["colab"] = stored["colab"]
    return choices


def _digests_in(stored: Any) -> dict[str, str | None]:
    if not isinstance(stored, dict):
        return {}
    files = [name for name in stored if "." in name or "/" in name]
    return {name: stored[name] if isinstance(stored[name], str) else None for name in files}


def _recovered(folder: Path, choices: dict[str, Any]) -> Record:
    """Someone chose the lessons that are here. One that is not surely ours may be their work."""
    notebooks = notebooks_in(folder)
    if not (folder / CHECKS).exists() and not any(map(_is_lesson, notebooks)):
        return Record(Edition(**choices))
    edition = replace(_edition_of(notebooks), **choices)
    copied: dict[str, str | None] = {}
    for original in course_files(SOURCE):
        name = original.relative_to(SOURCE).as_posix()
        same = (folder / name).is_file() and (folder / name).read_bytes() == original.read_bytes()
        is_of_edition = edition == Edition() or original.suffix != ".ipynb"
        copied[name] = digest(original.read_bytes()) if same and is_of_edition else None
    versions = dict(copied)
    for path in notebooks:
        notebook = read_or_empty(path)
        if stamp_of(notebook) == edition:
            versions[path.name] = version_of(notebook)
            copied[path.name] = digest(path.read_bytes()) if _is_as_stamped(notebook) else None
    return Record(edition, copied, versions)


def _is_lesson(path: Path) -> bool:
    notebook = read_or_empty(path)
    numbered = re.match(r"\d\d_", path.name)
    return bool(numbered or stamp_of(notebook) or "ctlab.exercises" in whole_text(notebook))


def _edition_of(paths: list[Path]) -> Edition:
    """The one that gives away no more than any of these notebooks does."""
    editions = [Edition()]
    for path in paths:
        notebook = read_or_empty(path)
        if stamp := stamp_of(notebook):
            editions.append(stamp)
        elif (SOURCE / path.name).exists():  # the released versions stamped nothing
            has_exercises = any("exercise" in tags_of(cell) for cell in notebook["cells"])
            editions.append(Edition(solutions=has("solutions", notebook) or not has_exercises))
    return Edition(
        solutions=all(edition.solutions for edition in editions),
        answers=all(edition.answers for edition in editions),
        colab=next((edition.colab for edition in editions if edition.colab), None),
        from_teacher=any(edition.from_teacher for edition in editions),
    )
