"""What a lesson's Markdown points to: other lessons, and pictures."""

import base64
import mimetypes
import re
from collections.abc import Callable
from pathlib import Path
from urllib.parse import unquote

from ._notebook import Cell, replace_outside_code, text_of

_LESSON = r"(?:\./)?(?P<name>[^\n/:\"<>()#]+\.ipynb)(?P<heading>#[^\s\"<>)]*)?"
_LINKS = (
    rf"\[(?P<words>[^\[\]]*)\]\(<?{_LESSON}>?(?: +\"[^\"]*\")?\)",
    rf"<a [^>]*href=\"{_LESSON}\"[^>]*>(?P<words>.*?)</a>",
)
_PICTURES = (
    r"(?P<before><img\s[^>]*?src=(?P<quote>[\"']))(?P<address>.*?)(?P<after>(?P=quote))",
    r"(?P<before>!\[[^\]]*\]\()(?P<address>(?:[^()\"\n]|\([^()]*\))+?)(?P<after>(?: \".*?\")?\))",
)


def with_links(markdown: str, address_of: Callable[[str], str | None]) -> str:
    """Lead each link to the address of its lesson's file name. With None, only its words stay."""

    def link(match: re.Match[str]) -> str:
        address = address_of(unquote(match["name"]))
        if address is None:
            is_arrow = match["words"].startswith("←") or match["words"].endswith("→")
            return "" if is_arrow else match["words"]
        if address == unquote(match["name"]):
            return match[0]
        return f"[{match['words']}]({address}{match['heading'] or ''})"

    if ".ipynb" not in markdown:
        return markdown
    text = markdown
    for pattern in _LINKS:
        text = replace_outside_code(pattern, link, text)
    return text if text == markdown else text.removeprefix(" · ").removesuffix(" · ")


def with_pictures_inside(cell: Cell, notebook: Path) -> str:
    """The cell's Markdown, which no longer needs its attachments or any file."""

    def inside(match: re.Match[str]) -> str:
        name = unquote(match["address"].strip("<> "))
        if re.match(r"data:|https?:|//", name):
            return match[0]
        try:
            kind, content = _picture(name, cell, notebook.parent)
        except (OSError, KeyError):
            raise ValueError(f"{notebook} shows the picture {name}, which is missing.") from None
        address = f"data:{kind};base64,{''.join(content.split())}"
        return match["before"] + address + match["after"]

    text = text_of(cell)
    for pattern in _PICTURES:
        text = replace_outside_code(pattern, inside, text)
    return text


def _picture(name: str, cell: Cell, folder: Path) -> tuple[str, str]:
    """Its media type, and its content in base 64."""
    if name.startswith("attachment:"):
        kind, lines = dict(cell["attachments"][name.removeprefix("attachment:")]).popitem()
        content = "".join(lines)
        return kind, base64.b64encode(content.encode()).decode() if "<" in content else content
    kind = mimetypes.guess_type(name)[0] or "image/png"
    return kind, base64.b64encode((folder / name).read_bytes()).decode()
