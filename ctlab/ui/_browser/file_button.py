"""A button for uploads that no file can break.

ipywidgets' own sends a file as one message. A server drops a message that is above its limit,
10 MiB unless it was told otherwise, and tells nobody. This one sends pieces, and holds back a file
that is too large.
"""

from datetime import UTC, datetime
from typing import Any

import ipywidgets
import traitlets

from .module import Module


class FileButton(Module, ipywidgets.FileUpload):
    """``value`` is as in ``FileUpload``. A file above ``most_bytes`` has a size but no content."""

    value = traitlets.Tuple()
    most_bytes = traitlets.Int().tag(sync=True)

    def __init__(self, description: str, most_bytes: int) -> None:
        super().__init__("file_button.js", description=description, most_bytes=most_bytes)
        self._received = bytearray()
        self.on_msg(self._receive)

    def _receive(self, _: Any, piece: dict[str, Any], buffers: list[memoryview]) -> None:
        """The browser waits for each answer, so a slow link builds no queue."""
        if piece["start"] == 0:
            self._received = bytearray()
        wanted = piece["size"] if piece["size"] <= self.most_bytes else 0
        if piece["start"] == len(self._received) < wanted:
            self._received += b"".join(buffers)
        self.send({"received": len(self._received)})
        if len(self._received) >= wanted:
            content, self._received = memoryview(bytes(self._received)), bytearray()
            about = {key: piece[key] for key in ("name", "type", "size")}
            about["last_modified"] = datetime.fromtimestamp(piece["last_modified"] / 1000, UTC)
            # The time of arrival makes the same file, sent again, a change of value.
            self.value = (traitlets.Bunch(about, content=content, arrived=datetime.now(UTC)),)
