"""What every reader shares: telling formats apart, limits on size, and one-sentence errors."""

import errno
import math
import os
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TypeAlias

import numpy as np

from .._support import _findings
from .._support._arrays import Array
from .._support._findings import Finding, finding_of
from .._support._machine import require_memory

PathLike: TypeAlias = str | os.PathLike[str]

MOST_VALUES = 8192 * 8192  # in one sinogram, image or projection
MOST_BYTES = 2**30  # of anything that can only be unpacked whole

# HDF5, zlib, the codecs and the loader of libraries report it only in words.
_NO_MEMORY = re.compile(
    r"memory allocation failed|(unable to|can't|cannot|failed to) allocate|failed to map segment"
    r"|(out of|insufficient|not enough) memory|MEM(ORY)?_ERROR",
    re.IGNORECASE,
)

_SIGNATURES = {
    b"\x89HDF": "HDF5",
    b"MATLAB 7.3": "MATLAB 7.3",
    b"MATLAB": "MATLAB",
    b"II*\0": "TIFF",
    b"MM\0*": "TIFF",
    b"II+\0": "TIFF",
    b"MM\0+": "TIFF",
    b"\x89PNG": "PNG",
    b"\xff\xd8\xff": "JPEG",
    b"\x93NUMPY": "NPY",
    b"PK\x03\x04": "NPZ",
}

ANGLE_SUFFIXES = (".tlt", ".rawtlt", ".ang")  # IMOD's and Nikon's lists of angles

FOREIGN = {  # formats that are named when they are left unread
    ".xtekct": "a Nikon scanner's parameter file",
    ".pca": "a Phoenix scanner's parameter file",
    ".txrm": "a Zeiss Xradia scan",
    ".xrm": "a Zeiss Xradia projection",
    ".edf": "the ESRF's data format",
    ".fits": "the FITS format",
    ".mrc": "the MRC format",
    ".mha": "the MetaImage format",
    ".mhd": "the MetaImage format",
}


class FileError(ValueError):
    """What is wrong with a file, as words that follow its name."""


def as_path(path: PathLike) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"path must be the name of a file, got {type(path).__name__}.")
    return Path(path).expanduser()


def format_of(path: Path) -> str:
    """The file's format, from its first bytes. Text and bare DICOM may go by their names."""
    if path.is_dir():
        return "folder"
    if not path.is_file():
        raise FileNotFoundError(f"There is no file {path}.")
    with path.open("rb") as file:
        start = file.read(2**16)
    if not start:
        raise ValueError(f"{path.name} is empty.")
    if start[128:132] == b"DICM":
        return "DICOM"
    for signature, name in _SIGNATURES.items():
        if start.startswith(signature):
            return name
    by_name = {".csv": "CSV", ".tsv": "CSV", ".txt": "CSV", ".dcm": "DICOM"}
    other = "HDF5" if start[512:516] == b"\x89HDF" else by_name.get(path.suffix.lower())
    is_table = path.suffix.lower() not in FOREIGN and _is_mostly_digits(start)
    return other or ("CSV" if is_table else "unknown")


def _is_mostly_digits(start: bytes) -> bool:
    """Whether it is text, in any encoding, with as many digits as a table has."""
    text = start.translate(None, b"\0 \t\r\n\x1a")
    digits = len(text) - len(text.translate(None, b"0123456789"))
    return min(text, default=0) >= 32 and digits > 0.4 * len(text)


@contextmanager
def reading(path: Path, format: str) -> Iterator[None]:
    """Put the file's name before each `FileError`, and make one of whatever a library raises."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except FileError as error:
        raise ValueError(_findings.prefixed(f"{path.name} ", finding_of(error))) from None
    except PermissionError:
        raise
    except Exception as error:
        if _lacks_memory(error):
            text = f"There is not enough memory to read {path.name}. Bin or crop it, or allow more."
            raise ValueError(_findings.error("memory", text)) from error
        cause = " ".join(str(error).split())[:200].rstrip(".") or type(error).__name__
        raise ValueError(
            f"{path.name} cannot be read as {format}: it may be damaged or cut short ({cause})."
        ) from error


def _lacks_memory(error: BaseException | None) -> bool:
    """Whether it, or what led to it, is a failure to get memory."""
    if error is None:
        return False
    if isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM:
        return True
    return bool(_NO_MEMORY.search(str(error))) or _lacks_memory(
        error.__cause__ or error.__context__
    )


@contextmanager
def within(path: Path) -> Iterator[None]:
    """Say which file of a folder is at fault."""
    try:
        yield
    except PermissionError:
        raise
    except (ValueError, OSError) as error:
        fault = str(error).rstrip(".")
        fault = fault if isinstance(error, FileError) else f"may be damaged or cut short ({fault})"
        raise FileError(f"cannot be used: {path.name} {fault}.") from None


@contextmanager
def as_file_error() -> Iterator[None]:
    """Within `reading`, pass an argument's own error on."""
    try:
        yield
    except ValueError as error:
        raise FileError(_findings.prefixed("cannot be used: ", finding_of(error))) from None


def check_size(shape: Sequence[int]) -> None:
    """Refuse a 2-D array from its header alone."""
    values, text = math.prod(map(int, shape)), " × ".join(map(str, shape))
    if values > MOST_VALUES:
        raise FileError(f"holds {text} values, and the limit is {MOST_VALUES:,}; bin or crop it.")
    if values <= 0:
        raise FileError(f"holds an empty array ({text}).")
    with as_file_error():
        require_memory(32 * values, f"an array of {text}", "Bin or crop it.")


def check_bytes(count: int) -> None:
    """Refuse to unpack too much at once."""
    if count > MOST_BYTES:
        raise FileError(
            f"unpacks to {count / 2**30:,.1f} GiB at once, and the limit is "
            f"{MOST_BYTES / 2**30:g} GiB; save one detector row of it."
        )
    with as_file_error():
        require_memory(2 * count, "unpacking it", "Save one detector row of it.")


def listed(files: Sequence[Path]) -> str:
    """A few files by name, and the number of the rest."""
    more = f" and {len(files) - 6} more" if len(files) > 6 else ""
    return ", ".join(file.name for file in files[:6]) + more


def unread(files: Sequence[Path]) -> tuple[Finding, ...]:
    """A note of any files in formats that are not read, with scanners' own first."""
    if not files:
        return ()
    files = sorted(files, key=lambda file: file.suffix.lower() not in FOREIGN)
    kinds = [FOREIGN[file.suffix.lower()] for file in files if file.suffix.lower() in FOREIGN]
    known = f" ({kinds[0]})" if kinds else ""
    text = (
        f"Did not read {listed(files)}{known}. Any angles or distances in there must be passed as "
        "arguments."
    )
    return (_findings.note("unread-files", text),)


def numbers(values: Array, dtype: type = np.float32) -> Array:
    """A copy in floating point, not rescaled. NaN and infinity stay, to be repaired."""
    values = np.asarray(values)
    if values.dtype.kind not in "biuf":
        raise FileError(f"holds {values.dtype} values where real numbers are due.")
    return np.array(values, dtype, order="C")
