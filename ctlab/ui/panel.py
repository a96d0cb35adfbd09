"""The live panel: controls on the left, and pictures on the right that follow them."""

import base64
from collections.abc import Callable, Mapping
from dataclasses import replace
from html import escape
from importlib.resources import files
from typing import Any, TypeAlias

import ipywidgets as widgets

from ._export import arrays_npz, sheet_png
from ._tiles import Tiles, beside_pinned
from ._worker import Worker, is_voila
from .views import Frame

Controls: TypeAlias = Mapping[str, Any]  # name → widget, or heading → more of the same
Preset: TypeAlias = Mapping[str, Any] | Callable[[], Mapping[str, Any]] | None

STYLE = f"<style>{files(__package__).joinpath('panel.css').read_text('utf-8')}</style>"


class Panel:
    """A dashboard. It calls ``run(**controls)`` whenever a control moves, and shows the result.

    Parameters
    ----------
    run
        Returns a `Frame`, or yields one after another. It works in the background, and is dropped
        at its next ``yield`` when a control moves. An error that it raises is shown as a sentence.
    controls
        Widgets by argument name. A nested dict is a group under a heading.
    draw, view
        With ``draw``, ``run`` may give states of any kind, and ``draw(state, **view)`` makes the
        frame only for those that are shown. The ``view`` controls redraw without a new run. They
        stand under the pictures, unless they are among ``controls`` too.
    preset
        The paper's values, by control name, or a function that gives them. They get a button.
    columns
        How many views stand in a row.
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
        self._settings, self._view = _by_name(controls), dict(view or {})
        self._inputs = {k: w for k, w in self._settings.items() if k not in self._view}
        self.controls: dict[str, Any] = self._settings | self._view
        self.frame, self.status = Frame([]), "running"
        self._pinned: tuple[Any, dict[str, Any], str] | None = None
        self._setting = False
        self._worker = Worker(self._start, self._show, pace)

        self._tiles = Tiles(columns)
        self._status = widgets.HTML().add_class("ctlab-status")
        self._drawer = widgets.HTML().add_class("ctlab-drawer")
        self._opened = ""
        self._buttons = self._make_buttons(preset)
        self._toolbar = widgets.Box().add_class("ctlab-toolbar")
        strip = widgets.Box([w for k, w in self._view.items() if k not in self._settings])
        strip.add_class("ctlab-view")
        left = widgets.VBox(_with_headings(controls)).add_class("ctlab-controls")
        parts = [self._toolbar, self._drawer, self._tiles.box, self._status, strip]
        right = widgets.VBox(parts).add_class("ctlab-main")
        self.widget = widgets.Box([left, right, widgets.HTML(STYLE)]).add_class("ctlab-panel")
        for name, control in self.controls.items():
            control.observe(lambda _, name=name: self._moved({name}), "value")
        self._worker.open()

    @property
    def values(self) -> dict[str, Any]:
        """Each control's value, by name."""
        return _values(self.controls)

    def set(self, **values: Any) -> "Panel":
        """Move several controls at once."""
        for name, value in values.items():
            if name not in self.controls:
                raise ValueError(f"There is no control {name!r}, only {', '.join(self.controls)}.")
            if (options := _options(self.controls[name])) and value not in options:
                raise ValueError(f"{name} must be one of {options}; got {value!r}.")
        self._setting = True
        try:
            for name, value in values.items():
                self.controls[name].value = value
        finally:
            self._setting = False
            self._moved(set(values))
        return self

    def wait(self, timeout: float | None = None) -> Frame:
        """Block until the run is done or paused, and return what is then shown."""
        if not self._worker.wait(timeout):
            raise TimeoutError(f"The panel was still running after {timeout} s.")
        return self.frame

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        """The widget, and a picture for wherever there is no kernel to run it."""
        bundle = self.widget._repr_mimebundle_(**options) | {"text/plain": "A live ctlab panel"}
        if not is_voila():
            bundle["image/png"] = base64.b64encode(self._sheet()).decode()
        return bundle

    def _moved(self, names: Any) -> None:
        if not self._setting:
            (self._worker.restart if names & self._inputs.keys() else self._worker.redraw)()

    def _start(self) -> Any:
        return self._run(**_values(self._inputs))

    def _show(self, state: Any, status: str, problem: str) -> None:
        """Bring the page up to date. Without a state, the last pictures stay, faded."""
        frame = Frame(self.frame.views, "" if problem else "Working…", problem=problem)
        if state is not None:
            frame = usual = self._draw(state, **_values(self._view))
            if pinned := self._pinned:
                old = self._draw(pinned[0], **_values(self._view) | pinned[1])
                note = f"{frame.note}\nPinned (its curves are faded): {pinned[2]}.".strip()
                frame = replace(frame, views=beside_pinned(frame.views, old.views), note=note)
            if doubts := self._worker.doubts:
                frame = replace(frame, problem="\n".join([*doubts, frame.problem]).strip())
            self._tiles.show(frame.views, usual.views)
        self.frame, self.status = frame, status
        unused = () if self._worker.iterates else ("Pause", "Step", "Replay")
        self._toolbar.children = [b for name, b in self._buttons.items() if name not in unused]
        self._status.value = _status_html(frame, status, outdated=state is None)
        if self._opened == "Code":
            self._drawer.value = self._code_html()

    def _make_buttons(self, preset: Preset) -> dict[str, widgets.Button]:
        first = {k: w.value for k, w in self.controls.items() if not w.traits()["value"].read_only}
        first = {k: v for k, v in first.items() if not _is_upload(self.controls[k])}
        actions = {
            "Pause": ("Hold the run, or let it go on", self._pause),
            "Step": ("Do one iteration", self._step),
            "Replay": ("Run again from the start", self._replay),
            "Reset": ("Put every control back", lambda: self._replay(first)),
            "Paper's values": ("Use the paper's settings", lambda: self._replay(preset)),
            "Pin": ("Keep this result beside the next", self._pin),
            "Save": ("Download as PNG or NPZ", lambda: self._toggle("Save")),
            "Code": ("Show the code that repeats this", lambda: self._toggle("Code")),
        }
        if not preset:
            del actions["Paper's values"]
        buttons, shared = {}, {"layout": self._status.layout, "style": widgets.ButtonStyle()}
        for name, (hint, action) in actions.items():
            buttons[name] = widgets.Button(description=name, tooltip=hint, **shared)
            buttons[name].on_click(lambda _, action=action: action())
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
            self.set(**values() if callable(values) else values)
        else:
            self._worker.restart()

    def _label_pause(self) -> None:
        self._buttons["Pause"].description = "Play" if self._worker.paused else "Pause"

    def _pin(self) -> None:
        state = self._worker.state
        own = {k: w.value for k, w in self._view.items() if k in self._settings}
        pinned = state, own, _describe(self._settings)
        self._pinned = None if self._pinned or state is None else pinned
        self._buttons["Pin"].description = "Unpin" if self._pinned else "Pin"
        self._worker.redraw()

    def _toggle(self, drawer: str) -> None:
        self._opened = "" if self._opened == drawer else drawer
        fill = self._links_html if drawer == "Save" else self._code_html
        self._drawer.value = fill() if self._opened else ""

    def _code_html(self) -> str:
        code = self.frame.code or "# This panel has no code to show."
        package, _, module = self._run.__module__.rpartition(".")
        if not self.frame.code and package.endswith("dashboards"):
            settings = ", ".join(f"{k}={v!r}" for k, v in self.values.items())
            code = f"from {package} import {module}\n\n{module}.panel().set({settings})"
        return f"<pre>{escape(code)}</pre>"

    def _links_html(self) -> str:
        makers = self.frame.files or {"ctlab.npz": lambda: arrays_npz(self.frame.views)}
        links = [
            f'<a download="{escape(name)}" href="data:application/octet-stream;base64,'
            f'{base64.b64encode(make()).decode()}">{escape(name)}</a>'
            for name, make in {"ctlab.png": self._sheet, **makers}.items()
        ]
        return f"As it stood when you pressed Save: {' '.join(links)}"

    def _sheet(self) -> bytes:
        note = f"{self.frame.problem} {self.frame.note} ({_describe(self._settings)})"
        return sheet_png(self.frame.views, self._columns, note)


def _by_name(controls: Controls) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for name, entry in controls.items():
        flat |= _by_name(entry) if isinstance(entry, Mapping) else {name: entry}
    return flat


def _with_headings(controls: Controls) -> list[widgets.Widget]:
    column = []
    for name, entry in controls.items():
        if isinstance(entry, Mapping):
            column += [widgets.Label(name).add_class("ctlab-heading"), *_with_headings(entry)]
        else:
            column.append(entry)
    return column


def _values(controls: Controls) -> dict[str, Any]:
    return {name: control.value for name, control in controls.items()}


def _options(control: Any) -> list[Any]:
    return [o[1] if isinstance(o, tuple) else o for o in getattr(control, "options", ())]


def _is_upload(control: Any) -> bool:
    return isinstance(control, widgets.FileUpload)


def _describe(controls: Controls) -> str:
    def shown(control: Any) -> Any:
        option = control.options[control.index] if _options(control) else control.value
        return option[0] if isinstance(option, tuple) else option

    settings = [(w.description or name, w) for name, w in controls.items() if not _is_upload(w)]
    return "; ".join(f"{label}: {shown(control)}" for label, control in settings)


def _status_html(frame: Frame, status: str, outdated: bool) -> str:
    done = 1.0 if status == "done" else frame.progress
    bar = '<i class="ctlab-unknown"></i>' if status == "running" else ""
    if done is not None:
        bar = f'<i style="width:{100 * done:.0f}%"></i>'
    problem = f"<strong>{escape(frame.problem)}</strong>" if frame.problem else ""
    return (
        f'<div data-state="{status}" class="{"ctlab-outdated" * outdated}">'
        f'<div class="ctlab-progress">{bar}</div>{problem}<p>{escape(frame.note)}</p></div>'
    )
