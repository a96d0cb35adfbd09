"""The live panel: controls on the left, and pictures on the right that follow them."""

import base64
import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from html import escape
from typing import Any, TypeAlias

import ipywidgets as widgets

from ._browser.module import CSS
from ._browser.viewer import Viewer
from ._running import settings
from ._running.gestures import usable, values_of
from ._running.looks import as_seen
from ._running.pinning import beside_pinned
from ._running.program import Call, program, program_of_steps
from ._running.settings import Controls
from ._running.worker import Worker, is_voila
from .views import Frame, View

Preset: TypeAlias = Mapping[str, Any] | Callable[[], Mapping[str, Any]] | None

STYLE = f"<style>{CSS}</style>"


class Panel:
    """A dashboard. It calls ``run(**controls)`` whenever a control moves, and shows the result.

    On a page it works only while it is in view. `set` and `wait` run it wherever it is.

    Parameters
    ----------
    run
        Returns a `Frame`, or yields one after another. It works in the background, and is dropped
        at its next ``yield`` when a control moves. An error that it raises is shown as a sentence.
        The Code button shows its source, and its call with the settings.
    controls
        Widgets, or `controls.Place`s, by argument name. A nested dict is a group under a heading.
    draw, view
        With ``draw``, ``run`` may give states of any kind, and ``draw(state, **view)`` makes the
        frame only for those that are shown. The ``view`` controls redraw without a new run. They
        stand last, unless they are among ``controls`` too. ``draw`` also gets each setting that it
        needs as an argument, as it was for that state.
    preset
        The paper's values, by control name, or a function that gives them. They get a button.
    columns
        How many views stand in a row, where there is room.
    pace
        The least time between two states, in seconds, for a run too quick to watch.
    """

    def __init__(
        self,
        run: Callable[..., Any],
        controls: Controls,
        *,
        draw: Callable[..., Frame] | None = None,
        view: Controls | None = None,
        preset: Preset = None,
        columns: int = 3,
        pace: float = 0.0,
    ) -> None:
        self._run, self._draw, self._columns = run, draw or (lambda frame: frame), columns
        self._settings, self._view = settings.by_name(controls), dict(view or {})
        self._inputs = {k: w for k, w in self._settings.items() if k not in self._view}
        self.controls: dict[str, Any] = self._settings | self._view
        self._drawn_with = [name for name in _needed_by(self._draw) if name in self._inputs]
        self._call = Call(run, {})  # of the latest run
        self.frame, self.status = Frame([]), "running"
        self._shown: tuple[Any, dict[str, Any]] | None = None  # a state, and its own settings
        self._pinned: tuple[Any, dict[str, Any], str] | None = None
        self._setting = False
        # The latest views of each count: the page may not yet know that pinned ones have come.
        self._layouts: dict[int, Sequence[View]] = {}
        self._stroke = self._stroke_run = 0  # the latest stroke of a brush; the latest one run
        self._worker = Worker(self._start, self._show, pace)

        self._viewer = Viewer(columns, self._worker.see, self._gesture)
        self._drawer = widgets.HTML().add_class("ctlab-drawer")
        self._opened = ""
        self._buttons = self._make_buttons(preset)
        self._toolbar = widgets.Box().add_class("ctlab-toolbar")
        last = settings.column({k: w for k, w in self._view.items() if k not in self._settings})
        for widget in last[:1]:
            widget.add_class("ctlab-view")
        left = widgets.VBox([*settings.column(controls), *last]).add_class("ctlab-controls")
        right = widgets.VBox([self._toolbar, self._drawer, self._viewer]).add_class("ctlab-main")
        self.widget = widgets.Box([left, right]).add_class("ctlab-panel")
        for name, control in self.controls.items():
            control.observe(lambda _, name=name: self._moved({name}), "value")
        self._worker.open()

    @property
    def values(self) -> dict[str, Any]:
        """Each control's value, by name."""
        return settings.values(self.controls)

    def set(self, **values: Any) -> "Panel":
        """Move several controls at once."""
        self._set(values)
        self._worker.want()
        return self

    def wait(self, timeout: float | None = None) -> Frame:
        """Block until the run is done or paused, and return what is then shown."""
        if not self._worker.wait(timeout):
            raise TimeoutError(f"The panel was still running after {timeout} s.")
        return self.frame

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        """The widget, and a picture for wherever there is no kernel to run it."""
        self._worker.displayed()
        bundle = self.widget._repr_mimebundle_(**options) | {"text/plain": "A live ctlab panel"}
        if not is_voila():
            bundle["image/png"] = base64.b64encode(self._sheet()).decode()
        return bundle

    def _set(self, values: Mapping[str, Any]) -> None:
        for name, value in values.items():
            settings.check(self.controls, name, value)
        self._setting = True
        try:
            for name, control in self.controls.items():  # in order, as one may reset the next
                if name in values:
                    control.value = values[name]
        finally:
            self._setting = False
            self._moved(set(values))

    def _gesture(self, gesture: Mapping[str, Any], buffers: Sequence[Any]) -> None:
        views = self._layouts.get(gesture.get("of", 0), self.frame.views)
        if values := values_of(gesture, buffers, views, self.controls):
            self._set(values)
        self._stroke = gesture.get("stroke", self._stroke)

    def _moved(self, names: Any) -> None:
        if self._setting:
            return
        if names & self._inputs.keys():
            self._worker.restart()
        else:
            self._worker.redraw()

    def _start(self) -> Any:
        self._stroke_run = self._stroke
        self._call = Call(self._run, settings.values(self._inputs))
        return self._call.run()

    def _show(self, state: Any, status: str, problem: str) -> None:
        """Bring the page up to date. Without a state, the last pictures stay, faded."""
        note = "" if problem else "Working…"
        frame = Frame(self.frame.views, note, problem=problem, code=self.frame.code)
        if state is not None:
            own = {name: self._call.settings[name] for name in self._drawn_with}
            frame = self._draw(state, **own, **settings.values(self._view))
            frame = replace(frame, code=frame.code or self._program())
            self._shown = state, own
            if pinned := self._pinned:
                old = self._draw(pinned[0], **settings.values(self._view) | pinned[1])
                note = f"{frame.note}\nPinned (its curves are faded): {pinned[2]}.".strip()
                frame = replace(frame, views=beside_pinned(frame.views, old.views), note=note)
            if doubts := self._worker.doubts:
                frame = replace(frame, problem="\n".join([*doubts, frame.problem]).strip())
            frame = replace(frame, views=[usable(view, self.controls) for view in frame.views])
        unused = [] if self._worker.iterates else ["Pause", "Step", "Replay"]
        if not self.controls and not frame.code:  # as under `show`
            unused.append("Code")
        self._toolbar.children = [b for name, b in self._buttons.items() if name not in unused]
        self._layouts[len(frame.views)] = frame.views
        self._viewer.show(frame, status, outdated=state is None, stroke=self._stroke_run)
        self.frame, self.status = frame, status
        if self._opened == "Code":
            self._drawer.value = self._code_html()

    def _program(self) -> str:
        if not self.controls:
            return ""
        if self._worker.iterates:
            return program_of_steps(self._call, self._worker.taken)
        return program(self._call)

    def _make_buttons(self, preset: Preset) -> dict[str, widgets.Button]:
        first = settings.restorable(self.controls)
        actions = {
            "Pause": ("Hold the run, or let it go on", self._pause),
            "Step": ("Do one iteration", self._step),
            "Replay": ("Run again from the start", self._replay),
            "Reset": ("Put every control, zoom and window back", lambda: self._replay(first)),
            "Paper's values": ("Use the paper's settings", lambda: self._replay(preset)),
            "Pin": ("Keep this result beside the next", self._pin),
            "Save": ("Download as PNG or NPZ", lambda: self._toggle("Save")),
            "Code": ("Show the code that repeats this", lambda: self._toggle("Code")),
            "Present": ("Fill the screen; Escape returns", lambda: None),
        }
        if not preset:
            del actions["Paper's values"]
        if not self.controls:
            del actions["Pin"]
        buttons, shared = {}, {"layout": self._drawer.layout, "style": widgets.ButtonStyle()}
        for name, (hint, action) in actions.items():
            buttons[name] = widgets.Button(description=name, tooltip=hint, **shared)
            buttons[name].on_click(lambda _, action=action: action())
        for name in ("Reset", "Save", "Present"):  # the browser has its own part in these
            buttons[name].add_class(f"ctlab-{name.lower()}")
        return buttons

    def _pause(self) -> None:
        self._worker.pause(not self._worker.paused)
        self._label_pause()

    def _step(self) -> None:
        self._worker.step()
        self._label_pause()

    def _replay(self, values: Preset = None) -> None:
        self._worker.paused = False
        self._label_pause()
        if values:
            self._set(values() if callable(values) else values)
        else:
            self._worker.restart()

    def _label_pause(self) -> None:
        self._buttons["Pause"].description = "Play" if self._worker.paused else "Pause"

    def _pin(self) -> None:
        if self._pinned or self._shown is None:
            self._pinned = None
        else:
            state, own = self._shown
            chosen = {k: w.value for k, w in self._view.items() if k in self._settings}
            self._pinned = state, own | chosen, settings.describe(self._settings)
        self._buttons["Pin"].description = "Unpin" if self._pinned else "Pin"
        self._worker.redraw()

    def _toggle(self, drawer: str) -> None:
        self._opened = "" if self._opened == drawer else drawer
        fill = self._links_html if drawer == "Save" else self._code_html
        self._drawer.value = fill() if self._opened else ""

    def _code_html(self) -> str:
        if self.frame.code:
            return f"<pre>{escape(self.frame.code)}</pre>"
        return "There is no program for what is shown now."

    def _links_html(self) -> str:
        from ._export.sheet import arrays_npz

        views, looks = self.frame.views, self._viewer.looks
        seen = list(map(as_seen, views, looks)) if len(looks) == len(views) else views
        makers = self.frame.files or {"ctlab.npz": lambda: arrays_npz(views)}
        links = [
            f'<a download="{escape(name)}" href="data:application/octet-stream;base64,'
            f'{base64.b64encode(make()).decode()}">{escape(name)}</a>'
            for name, make in {"ctlab.png": lambda: self._sheet(seen), **makers}.items()
        ]
        return f"As it stood when you pressed Save: {' '.join(links)}"

    def _sheet(self, views: Sequence[View] = ()) -> bytes:
        from ._export.sheet import sheet_png

        note = f"{self.frame.problem} {self.frame.note}"
        if described := settings.describe(self._settings):
            note += f" The controls now: {described}."
        return sheet_png(views or self.frame.views, self._columns, note)


def _needed_by(draw: Callable[..., Frame]) -> list[str]:
    """Its parameters after the state that have no default."""
    parameters = list(inspect.signature(draw).parameters.values())[1:]
    named = [p for p in parameters if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)]
    return [p.name for p in named if p.default is p.empty]
