"""A notebook as plain data. It may be a teacher's, and so unlike ours in any way."""

import json
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

Notebook = dict[str, Any]
Cell = dict[str, Any]

_CODE_IN_MARKDOWN = r"^ *(?P<fence>```|~~~)[\s\S]*?^ *(?P=fence)|`[^`\n]+`"


class NoNotebookError(ValueError):
    """The file is damaged, or is something else."""


def read(path: Path) -> Notebook:
    """Each of its cells has a type, a text and tags that the functions below can rely on."""
    content = path.read_bytes()
    try:
        notebook = json.loads(content)
    except json.JSONDecodeError as error:
        fault = f"its JSON breaks in line {error.lineno}" if content.strip() else "it is empty"
    except UnicodeDecodeError:
        fault = "it is not text in UTF-8"
    else:
        fault = _fault_of(notebook)
    if fault:
        raise NoNotebookError(f"{path} is no notebook that can be read: {fault}.")
    return notebook


def _fault_of(notebook: Any) -> str:
    if not isinstance(notebook, dict) or not isinstance(notebook.get("metadata", {}), dict):
        return "it holds some other JSON"
    if "worksheets" in notebook:
        return "it is in an old format, which JupyterLab renews when it saves"
    if not isinstance(notebook.get("cells"), list):
        return "it has no list of cells"
    for number, cell in enumerate(notebook["cells"], 1):
        try:
            cell["cell_type"], text_of(cell), tags_of(cell)
        except (KeyError, TypeError, AttributeError):
            return f"its cell {number} is damaged"
    return ""


def read_or_empty(path: Path) -> Notebook:
    """For looking through a folder, in which a damaged file is no reason to stop."""
    try:
        return read(path)
    except (NoNotebookError, OSError):
        return {"cells": []}


def as_bytes(notebook: Notebook) -> bytes:
    return (json.dumps(notebook, indent=1) + "\n").encode()


def text_of(cell: Cell) -> str:
    return "".join(cell["source"])


def whole_text(notebook: Notebook) -> str:
    return "\n".join(map(text_of, notebook["cells"]))


def with_text(cell: Cell, text: str) -> Cell:
    return cell if text == text_of(cell) else cell | {"source": text.splitlines(keepends=True)}


def tags_of(cell: Cell) -> set[str]:
    tags = cell.get("metadata", {}).get("tags") or []
    return {tag.strip().lower() for tag in ([tags] if isinstance(tags, str) else tags)}


def replace_outside_code(pattern: str, new: Callable[[re.Match[str]], str], markdown: str) -> str:
    """As ``re.sub``, but examples of code stay as they are. The pattern's groups need names."""
    either = re.compile(f"(?P<code>{_CODE_IN_MARKDOWN})|{pattern}", re.M)
    return either.sub(lambda match: match["code"] or new(match), markdown)
