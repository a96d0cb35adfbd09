"""Who handed in which files, from the names in a folder or in a download."""

import os
import re
import tempfile
import zipfile
from dataclasses import dataclass, field
from pathlib import Path, PurePath

FEEDBACK_SIGN = ".ctlab-feedback"  # a folder with this file in it is the marker's own

_MOST_UNPACKED = 2**31  # bytes from one archive
# Moodle's number is the participant's in this assignment. Canvas has the user's, then the file's.
_MOODLE = re.compile(r"(?P<name>.*?)_(?P<id>\d+)_assignsubmission_[a-z]+_?(?P<file>.*)", re.S)
_CANVAS = re.compile(r"(?P<name>.*?)_(?:(?i:late)_)?(?P<id>\d+)_(?:\d{3,}_|text|link)(?P<file>.*)")


@dataclass
class HandIn:
    """One student's. ``files`` has each one's place on disk, by the name that the student gave."""

    student: str
    id: str = ""
    is_from_moodle: bool = False
    files: dict[PurePath, Path] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    @property
    def notebooks(self) -> list[PurePath]:
        return sorted(filter(_is_notebook, self.files))


def hand_ins(folder: Path, scratch: Path) -> tuple[list[HandIn], list[str]]:
    """The students in order, and the files that belong to none. Zips are unpacked to scratch."""
    if not folder.exists():
        raise FileNotFoundError(f"There is no folder {folder}.")
    if folder.is_file():
        if folder.suffix.lower() != ".zip":
            raise ValueError(f"{folder} is a file. Name the folder of hand-ins, or a zip of it.")
        folder = _inside_wrapper(_unpacked(folder, scratch), is_zip=True)
    students: dict[tuple[str, str], HandIn] = {}
    strays = []
    for entry in _entries(_inside_wrapper(folder, is_zip=False)):
        named, file = _owner(entry)
        if named is None:
            strays.append(entry.name)
            continue
        _add(students.setdefault((named.student, named.id), named), PurePath(file), entry, scratch)
    return sorted(students.values(), key=lambda each: (each.student.casefold(), each.id)), strays


def _owner(entry: Path) -> tuple[HandIn | None, str]:
    """Whose it is, and what the student called it."""
    name = "".join(letter if letter.isprintable() else "?" for letter in entry.name)
    if match := _MOODLE.fullmatch(name) or (entry.is_file() and _CANVAS.fullmatch(name)):
        return HandIn(match["name"], match["id"], match.re is _MOODLE), match["file"]
    if entry.is_dir():
        return HandIn(name), ""
    if _is_notebook(entry) or entry.suffix.lower() == ".zip":
        return HandIn(re.sub(r"(?i)\.ipynb.*|\.zip$", "", name)), name
    return None, ""


def _add(hand_in: HandIn, name: PurePath, path: Path, scratch: Path, unpack: bool = True) -> None:
    try:
        if path.is_dir():
            for entry in _entries(path):
                if not (entry.is_symlink() and entry.is_dir()):  # it may lead round in a circle
                    _add(hand_in, name / entry.name, entry, scratch, unpack)
        elif unpack and path.suffix.lower() == ".zip":
            _add(hand_in, name.parent / name.stem, _unpacked(path, scratch), scratch, unpack=False)
        elif path.is_file():
            while name in hand_in.files:  # Canvas keeps a file that is handed in twice
                name = name.with_stem(f"{name.stem}-again")
            hand_in.files[name] = path.absolute()
    except (OSError, ValueError) as error:
        hand_in.notes.append(f"{name.name or 'The folder'} could not be read: {error}")


def _entries(folder: Path) -> list[Path]:
    """Without hidden ones, such as Jupyter's checkpoints, and without what macOS adds to a zip."""
    return [
        entry
        for entry in sorted(folder.iterdir())
        if not entry.name.startswith((".", "__MACOSX", "__pycache__"))
        and not os.path.lexists(entry / FEEDBACK_SIGN)
    ]


def _inside_wrapper(folder: Path, is_zip: bool) -> Path:
    """A zip or a download often has all in one folder, which is no student's."""
    entries = _entries(folder)
    if len(entries) != 1 or not entries[0].is_dir() or _MOODLE.fullmatch(entries[0].name):
        return folder
    inner = _entries(entries[0])
    is_download = any(_MOODLE.fullmatch(e.name) or _CANVAS.fullmatch(e.name) for e in inner)
    is_class = is_zip and not any(map(_is_notebook, inner))
    return entries[0] if is_download or is_class else folder


def _unpacked(archive: Path, scratch: Path) -> Path:
    folder = Path(tempfile.mkdtemp(dir=scratch))
    try:
        with zipfile.ZipFile(archive) as content:
            if (size := sum(member.file_size for member in content.infolist())) > _MOST_UNPACKED:
                raise ValueError(f"it holds {size / 1e9:.0f} GB")
            content.extractall(folder)  # it keeps every name inside the folder
    except Exception as error:  # each kind of compression has errors of its own
        raise ValueError(f"{archive.name} cannot be unpacked ({error}).") from None
    return folder


def _is_notebook(name: PurePath) -> bool:
    """A browser may add .json or .txt to a download."""
    return bool(re.search(r"(?i)\.ipynb(\.json|\.txt)?$", name.name))
