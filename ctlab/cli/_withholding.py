"""Leaving the exercises' solutions and the predictions' answers out of a lesson."""

import ast
import re
from urllib.parse import unquote

from ._notebook import Cell, Notebook, tags_of, text_of, whole_text, with_text

# By what is withheld: the start of its fold, which is the same in Markdown and in a handout.
FOLDS = {
    f"{word}s": re.compile(
        rf"<details[^>]*>\s*<summary[^>]*>(?:<\w+>|[\s*]|show (?:the )?)*{word}s?"
        r"(?:</\w+>|[\s\d*.:])*?</summary>",
        re.I,
    )
    for word in ("solution", "answer")
}
# Our own sentences that would no longer be true, as today's and the released lessons have them.
_PROMISES = {
    "solutions": {
        r", but each solution folds open\.": ".",
        r"The solutions stand together in `ctlab/reference\.py`[^.]*\.\s*": "",
        r" `plain_gridding`, in .* of NumPy\.": "",
    },
    "answers": {
        r"\s*The answers describe the measured ones[^.]*\.": "",
        r"The answers[^.]* the chest[.;] [Oo]ffline, a vertebra\s+stands in[^.]*\.": (
            "Offline, a vertebra stands in for the chest."
        ),
    },
}
_SIGNS = r"ctlab[./]reference|reference\.py|from ctlab import reference|BEGIN SOLUTION"


def withheld(solutions: bool, answers: bool) -> list[str]:
    return [what for what, kept in (("solutions", solutions), ("answers", answers)) if not kept]


def without(what: str, notebook: Notebook) -> Notebook:
    """With no ``"solutions"`` or no ``"answers"``, and no trace of a run, which may show them."""
    cells = []
    for cell in notebook["cells"]:
        if what == "solutions" and "solution" in tags_of(cell):
            continue
        if cell["cell_type"] == "code":
            metadata = {k: v for k, v in cell.get("metadata", {}).items() if k != "execution"}
            cells.append(cell | {"metadata": metadata, "execution_count": None, "outputs": []})
            continue
        text = _without_folds(what, text_of(cell))
        for promise, instead in _PROMISES[what].items():
            text = re.sub(promise, instead, text)
        if text or not text_of(cell):
            cells.append(_with_attachments_in_use(with_text(cell, text)))
    metadata = {k: v for k, v in notebook.get("metadata", {}).items() if k != "widgets"}
    return notebook | {"cells": cells, "metadata": metadata}


def _without_folds(what: str, text: str) -> str:
    """A fold may hold others. One that is never closed goes on to the end of its cell."""
    while fold := FOLDS[what].search(text):
        rest, depth = text[fold.end() :], 1
        while depth and (tag := re.search(r"<(/?)details[^>]*>", rest, re.I)):
            rest, depth = rest[tag.end() :], depth + (-1 if tag[1] else 1)
        after = "" if depth else rest.strip()
        text = f"{text[: fold.start()].rstrip()}\n\n{after}".strip()
    return text


def _with_attachments_in_use(cell: Cell) -> Cell:
    if not isinstance(cell.get("attachments"), dict):
        return cell
    text = unquote(text_of(cell))
    used = {name: file for name, file in cell["attachments"].items() if f":{name}" in text}
    return cell | {"attachments": used}


def has(what: str, notebook: Notebook) -> bool:
    if what == "solutions" and any("solution" in tags_of(cell) for cell in notebook["cells"]):
        return True
    texts = [text_of(cell) for cell in notebook["cells"] if cell["cell_type"] != "code"]
    return any(FOLDS[what].search(text) for text in texts)


def giveaways(notebook: Notebook) -> list[str]:
    """What may still give a solution away, though only its author can tell."""
    found = [f"the exercise {name} looks filled in" for name in _filled_in(notebook)]
    signs = sorted(set(re.findall(_SIGNS, whole_text(notebook))))
    return found + [f'it says "{sign}"' for sign in signs]


def _filled_in(notebook: Notebook) -> list[str]:
    """The functions that are handed to `check`, and give something back. A stub does not."""
    nodes = [node for cell in notebook["cells"] for node in ast.walk(_code_of(cell))]
    checked = {
        ast.unparse(argument)
        for node in nodes
        if isinstance(node, ast.Call)
        and ast.unparse(node.func).split(".")[-1] in ("check", "yours_or_solution")
        for argument in [*node.args, *(keyword.value for keyword in node.keywords)]
    }
    functions = [node for node in nodes if isinstance(node, ast.FunctionDef)]
    return sorted({f.name for f in functions if f.name in checked and _gives_something(f)})


def _gives_something(function: ast.FunctionDef) -> bool:
    for node in ast.walk(function):
        gives = isinstance(node, ast.Return | ast.Yield | ast.YieldFrom)
        if gives and ast.unparse(node) not in ("return", "return None", "return ..."):
            return True
    return False


def _code_of(cell: Cell) -> ast.Module:
    """IPython's own lines, which start with % or !, are passed over."""
    code = text_of(cell) if cell["cell_type"] == "code" else ""
    try:
        return ast.parse(re.sub(r"^(\s*)(?:%+\w|!\w).*", r"\1pass", code, flags=re.M))
    except (SyntaxError, ValueError):
        return ast.parse("")
