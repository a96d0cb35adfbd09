"""What the Save and Code buttons open under a panel's toolbar."""

import base64
import threading
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from html import escape
from typing import Any

import ipywidgets as widgets

from ._running.looks import as_seen
from .views import Frame

Looks = Sequence[Mapping[str, Any]]  # each tile's zoom, window and turn


@dataclass(frozen=True, eq=False)
class Shown:
    """All that is on screen."""

    frame: Frame  # as the viewer has it, with any pinned result
    settings: str = ""  # in words
    # The present result and any pinned one, each with its settings, by the prefix of its files.
    results: Mapping[str, tuple[Frame, str]] = field(default_factory=dict)

    def sheet(self, columns: int, looks: Looks = ()) -> bytes:
        from ._export.sheet import sheet_png

        views = self.frame.views
        seen = list(map(as_seen, views, looks)) if len(looks) == len(views) else views
        settings = f"Settings: {self.settings}." if self.settings else ""
        return sheet_png(seen, columns, "\n".join([self.frame.problem, settings, self.frame.note]))

    def files(self, columns: int, looks: Looks) -> dict[str, bytes]:
        from ._export.sheet import arrays_npz

        files = {"ctlab.png": self.sheet(columns, looks)}
        for prefix, (frame, settings) in self.results.items():
            about = f"{settings}; at {frame.stage}" if frame.stage else settings
            files[f"{prefix}ctlab.npz"] = arrays_npz(frame.views, about)
            files |= {prefix + name: make() for name, make in frame.files.items()}
        return files


class Drawer(widgets.HTML):
    """It never offers the files of settings that have since changed."""

    def __init__(self, columns: int) -> None:
        super().__init__()
        self.add_class("ctlab-drawer")
        self.shown = Shown(Frame([]))
        self._columns, self._opened = columns, ""
        self._saved: tuple[Shown, Looks] | None = None  # what the links hold, while there are any
        self._faded = False
        self._turn = threading.Lock()  # the buttons and the run are on different threads

    def follow(self, shown: Shown, same_settings: bool, at_rest: bool) -> None:
        """Learn of a new frame. Files take long to make, so links are renewed only at rest."""
        if not same_settings:
            self.withdraw()
        with self._turn:
            self.shown, self._faded = shown, False
            if self._opened == "Code":
                self.value = self._code()
            elif self._saved and at_rest:
                self._offer(self._saved[1])

    def fade(self) -> None:
        """Learn that the pictures have stayed behind the controls, as after a refused upload."""
        self.withdraw()
        self._faded = True

    def withdraw(self) -> None:
        """A line takes the links' place, or the pictures would jump in the middle of a drag."""
        with self._turn:
            if self._saved:
                self._saved, self.value = None, "The pictures have changed. Press Save again."

    def press_code(self) -> None:
        with self._turn:
            self._opened, self._saved = "" if self._opened == "Code" else "Code", None
            self.value = self._code() if self._opened else ""

    def press_save(self, looks: Looks) -> None:
        """Close the links if they hold what is on screen, and otherwise make new ones."""
        with self._turn:
            if self._saved == (self.shown, looks):
                self._opened, self._saved, self.value = "", None, ""
            else:
                self._offer(looks)

    def _code(self) -> str:
        if code := self.shown.frame.code:
            return f"<pre>{escape(code)}</pre>"
        return "There is no program for what is shown now."

    def _offer(self, looks: Looks) -> None:
        links = [
            f'<a download="{escape(name)}" href="data:application/octet-stream;base64,'
            f'{base64.b64encode(content).decode()}">{escape(name)}</a>'
            for name, content in self.shown.files(self._columns, looks).items()
        ]
        lead = "The former result, which is faded" if self._faded else "Download"
        if stage := self.shown.frame.stage:
            lead += f", at {escape(stage)}"
        self._opened, self._saved = "Save", (self.shown, looks)
        self.value = f"{lead}: {' '.join(links)}"
