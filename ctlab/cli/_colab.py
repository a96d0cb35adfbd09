"""A lesson for Colab, which opens one file, on a machine that has never heard of ctlab."""

import argparse
import re
from pathlib import Path
from urllib.parse import quote

from ._links import with_links, with_pictures_inside
from ._notebook import Cell, with_text

REPOSITORY = re.compile(r"[\w-]+/[\w.-]+/[\w./-]*\w", re.ASCII)
# Voila needs the tag, but Colab's guide promises only Markdown's own form of a picture.
_IMG = re.compile(r'<img src="([^"]*)"[^>]* alt="([^"]*)">')
_INSTALL = """\
# Run this first. On a new Colab machine, it installs ctlab.
from importlib.metadata import distributions

if not any(distributions(name="ctlab")):
    %pip install --quiet git+https://github.com/{owner}/{name}@{ref}"""


def repository(text: str) -> str:
    """OWNER/REPO/REF. It becomes part of a command, so it may have only a name's characters."""
    if not REPOSITORY.fullmatch(text):
        raise argparse.ArgumentTypeError(
            f"{text!r} is not OWNER/REPO/REF: a repository on GitHub, and its branch or tag"
        )
    return text


def address(repository: str, folder: Path) -> str:
    """Where Colab will find the folder, which is taken to be at the top unless it is in a clone."""
    owner, name, ref = repository.split("/", 2)
    top = next((up for up in (folder, *folder.parents) if (up / ".git").exists()), folder.parent)
    path = "/".join([ref, *folder.relative_to(top).parts])
    return f"https://colab.research.google.com/github/{owner}/{name}/blob/{quote(path)}"


def for_colab(cells: list[Cell], notebook: Path, repository: str, folder: Path) -> list[Cell]:
    """With their pictures inside, with whole links, and with an install before the first code."""
    base = address(repository, folder)

    def standing_alone(cell: Cell) -> Cell:
        if cell["cell_type"] != "markdown":
            return cell
        text = _IMG.sub(r"![\2](\1)", with_pictures_inside(cell, notebook))
        text = with_links(text, lambda name: f"{base}/{quote(name)}")
        return {key: value for key, value in with_text(cell, text).items() if key != "attachments"}

    owner, name, ref = repository.split("/", 2)
    install: Cell = {
        "cell_type": "code",
        "metadata": {},
        "source": _INSTALL.format(owner=owner, name=name, ref=ref).splitlines(keepends=True),
        "execution_count": None,
        "outputs": [],
    }
    if any("id" in cell for cell in cells):  # older notebooks may have none
        install["id"] = "install"
    cells = [standing_alone(cell) for cell in cells]
    kinds = [cell["cell_type"] for cell in cells]
    if "code" in kinds:
        cells.insert(kinds.index("code"), install)
    return cells
