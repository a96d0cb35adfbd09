"""One lesson, run and written as a page of HTML."""

import base64
import os
import re
from collections.abc import Callable
from html import escape, unescape
from pathlib import Path
from typing import Any

from ._course import lesson_of, standalone_page
from ._links import with_links, with_pictures_inside
from ._notebook import Cell, Notebook, replace_outside_code, tags_of, text_of
from ._withholding import FOLDS

_SOLUTION = '<div class="ctlab-solution">'  # since a solution need not be a fold
_CODE_OR_TAG = r"<pre\b.*?</pre>|<code\b.*?</code>|<[^>]*>"
_FORMULA = (
    r"(?P<dollars>\$\$?)(?P<tex>[^<]+?)(?P=dollars)"
    r"|\\begin\{(?P<environment>\w+\*?)\}[^<]*?\\end\{(?P=environment)\}"
)


def page(notebook: Notebook, path: Path, address_of: Callable[[str], str | None]) -> str:
    """``address_of`` gives the page for a notebook's name, or None if there is to be none."""
    cells = notebook["cells"]
    texts = {
        k: with_links(with_pictures_inside(cell, path), address_of)
        for k, cell in enumerate(cells)
        if cell["cell_type"] == "markdown"
    }
    outputs = _run(cells, path)
    # Where the code to be read is tagged, as in our lessons, the rest only starts panels.
    shows_all_code = not any("method" in tags_of(cell) for cell in cells)
    parts = []
    for k, cell in enumerate(cells):
        tags, html = tags_of(cell), ""
        if cell["cell_type"] == "markdown":
            html = _markdown(texts[k])
        elif cell["cell_type"] == "code":
            if (tags or shows_all_code) and text_of(cell).strip():
                html = _markdown(f"````python\n{text_of(cell)}\n````")
            if "exercise" not in tags:
                html += "".join(map(_output, outputs[k]))
        parts.append(f"{_SOLUTION}{html}</div>" if "solution" in tags else html)
    return standalone_page(lesson_of(path).title, "".join(parts))


def page_has(what: str, path: Path) -> bool:
    """Whether a page has ``"solutions"``, or ``"answers"``."""
    html = path.read_text("utf-8", errors="replace") if path.is_file() else ""
    return bool(FOLDS[what].search(html)) or (what == "solutions" and _SOLUTION in html)


def _run(cells: list[Cell], path: Path) -> dict[int, list[Any]]:
    """Each code cell's outputs, from a kernel of this Python that starts beside the notebook."""
    from nbclient import NotebookClient
    from nbclient.exceptions import CellExecutionError, DeadKernelError
    from nbformat.v4 import new_code_cell, new_notebook

    code = {
        k: new_code_cell(text_of(cell), metadata={"tags": sorted(tags_of(cell))})
        for k, cell in enumerate(cells)
        if cell["cell_type"] == "code"
    }
    if not code:
        return {}
    notebook, started = new_notebook(cells=list(code.values())), []
    client = NotebookClient(
        notebook,
        kernel_name="python3",
        store_widget_state=False,
        allow_error_names=["NotImplementedError"],  # an exercise that is still to be done
        extra_arguments=["--log-level=ERROR"],
        on_cell_execute=lambda cell, **_: started.append(cell),
    )
    try:
        client.execute(cwd=str(path.parent), env=os.environ | {"CTLAB_STATIC": "1"})
    except CellExecutionError as error:
        fault = f"raised {error.ename}: {error.evalue.strip().rstrip('.')}"
        fault += ". If that is meant, tag the cell raises-exception"
    except DeadKernelError:
        fault = "ended its kernel"
    else:
        return {k: cell.outputs for k, cell in zip(code, notebook.cells, strict=True)}
    first_line = started[-1].source.strip().splitlines()[0]
    raise ValueError(f"In {path}, the cell that starts with `{first_line}` {fault}.")


def _markdown(text: str) -> str:
    from latex2mathml.converter import convert
    from nbconvert.filters import markdown2html

    def formula(match: re.Match[str]) -> str:
        if match["other"]:
            return match[0]
        display = "inline" if match["dollars"] == "$" else "block"
        try:
            return convert(unescape(match["tex"] or match[0]), display=display)
        except Exception:  # the converter's errors have no common class
            return f"<code>{match[0]}</code>"

    text = replace_outside_code(r"\\\$", lambda _: "<span>&#36;</span>", text)  # no formula
    html = re.sub(f"(?P<other>{_CODE_OR_TAG})|{_FORMULA}", formula, markdown2html(text), flags=re.S)
    # A link to any other file of the course would be dead.
    return re.sub(r'<a href="(?!#|\w+:|[^"]*\.html["#])[^"]*"[^>]*>(.*?)</a>', r"\1", html)


def _output(output: Any) -> str:
    data = output.get("data", {})
    for kind in ("image/png", "image/jpeg", "image/svg+xml"):
        if kind in data:
            is_text = kind == "image/svg+xml"
            content = base64.b64encode(data[kind].encode()).decode() if is_text else data[kind]
            return f'<img alt="The result" src="data:{kind};base64,{"".join(content.split())}">'
    if "text/html" in data:
        return str(data["text/html"])
    if markdown := data.get("text/markdown") or data.get("text/latex"):
        return _markdown(markdown)
    if output.output_type == "error" and output.ename != "NotImplementedError":
        return f"<pre>{escape(output.ename)}: {escape(output.evalue)}</pre>"
    text = output.text if output.get("name") == "stdout" else data.get("text/plain", "")
    return f"<pre>{escape(text)}</pre>" if text else ""
