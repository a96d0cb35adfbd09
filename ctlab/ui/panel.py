"""The live panel: controls on the left, and pictures on the right that follow them."""

import base64
import inspect
import os
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import ipywidgets as widgets

from .._support import _stand_ins
from .._support._machine import is_voila
from ._browser.colab import Relay, is_colab, round_steps
from ._browser.module import CSS
from ._browser.viewer import Viewer
from ._drawer import Drawer, Shown
from ._running import settings
from ._running.address import Address
from ._running.gestures import usable, values_of
from ._running.moment import Moment
from ._running.pinning import with_pinned
from ._running.program import PINNED, Call
from ._running.settings import Controls
from ._running.worker import Worker
from ._saved import keep_picture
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
    data
        The names of the controls that choose the object or the scan. When one of them changes, or
        a file is uploaded, the reader's zoom and window are cleared.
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
        data: Collection[str] = (),
        columns: int = 3,
        pace: float = 0.0,
    ) -> None:
        _stand_ins.forget()
        self._run, self._draw, self._columns = run, draw or (lambda frame: frame), columns
        self._settings, self._view = settings.by_name(controls), dict(view or {})
        self._inputs = {k: w for k, w in self._settings.items() if k not in self._view}
        self.controls: dict[str, Any] = self._settings | self._view
        self._drawn_with = [name for name in _needed_by(self._draw) if name in self._inputs]
        self._data = settings.choosing_data(self._settings, data)
        self._call, self._words = Call(run, {}), dict[str, str]()  # of the latest run
        self.frame, self.status = Frame([]), "running"
        self._moment: Moment | None = None  # the one on screen
        self._pinned: Moment | None = None
        self._address: Address | None = None
        self._setting = False
        # The latest views of each count: the page may not yet know that pinned ones have come.
        self._layouts: dict[int, Sequence[View]] = {}
        self._stroke = self._stroke_run = 0  # the latest stroke of a brush; the latest one run
        self._worker = Worker(self._start, self._show, pace)

        self._viewer = Viewer(columns, self._worker.see, self._gesture, self._go_to)
        self._drawer = Drawer(columns)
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
        if is_colab():
            round_steps(self.controls.values())
            watched = [self._toolbar, self._drawer, *self._buttons.values(), *left.children]
            self._worker.on_work = Relay(self._viewer, watched, lambda: self._worker.busy).start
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

    def _repr_mimebundle_(self, **options: Any) -> Any:
        """The widget, and a picture for wherever there is no kernel to run it."""
        self._worker.displayed()
        bundle, metadata = self._viewer.bundle_of(self.widget)
        bundle["text/plain"] = "A live ctlab panel"
        if not is_voila():
            sheet = self._drawer.shown.sheet(self._columns)
            bundle["image/png"] = base64.b64encode(sheet).decode()
            keep_picture(sheet, self.frame)
        elif self.controls and not self._address:
            self._address = Address(self._run, self.controls, self._view)
            self._go_to(os.environ.get("QUERY_STRING", ""))
        return (bundle, metadata) if metadata else bundle

    def _set(self, values: Mapping[str, Any]) -> None:
        for name, value in values.items():
            settings.check(self.controls, name, value)
        self._move((name, values[name]) for name in self.controls if name in values)

    def _move(self, moves: Iterable[tuple[str, Any]]) -> None:
        """In order, as one control may reset the next. Only then does the run follow."""
        self._setting, moved = True, set()
        try:
            for name, value in moves:
                moved.add(name)
                self.controls[name].value = value
        finally:
            self._setting = False
            self._moved(moved)

    def _go_to(self, query: str) -> None:
        if self._address:
            self._move(self._address.moves(query))

    def _gesture(self, gesture: Mapping[str, Any], buffers: Sequence[Any]) -> None:
        views = self._layouts.get(gesture.get("of", 0), self.frame.views)
        if values := values_of(gesture, buffers, views, self.controls):
            self._set(values)
        self._stroke = gesture.get("stroke", self._stroke)

    def _moved(self, names: Collection[str]) -> None:
        if self._setting:
            return
        if self._address:
            self._viewer.address = self._address.publish()
        if names:
            self._drawer.withdraw()
        if not self._inputs.keys().isdisjoint(names):
            self._worker.restart()
        elif names:
            self._worker.redraw()

    def _start(self) -> Any:
        self._stroke_run, values = self._stroke, settings.values(self._inputs)
        self._call, self._words = Call(self._run, values), settings.in_words(self._inputs, values)
        return self._call.run()

    def _show(self, state: Any, status: str, problem: str) -> None:
        """Bring the page up to date. Without a state, the last pictures stay, faded."""
        if state is None:
            note = "" if problem else "Working…"
            frame = replace(self.frame, note=note, problem=problem, progress=None)
            self._viewer.show(frame, status, None)
            self._drawer.fade()
        else:
            view = settings.values(self._view)
            moment = self._now(state, view)
            shown = self._compose(moment, view)
            frame = shown.frame
            self._layouts[len(frame.views)] = frame.views
            self._viewer.show(frame, status, self._origin(view))
            same_run = self._moment is not None and self._moment.call is moment.call
            self._moment = moment
            self._drawer.follow(shown, same_run, at_rest=status != "running")
        self.frame, self.status = frame, status

        unused = [] if self._worker.iterates else ["Replay", "Step", "Pause"]
        if not self._settings and not frame.code:  # as under `show`
            unused.append("Code")
        self._toolbar.children = [b for name, b in self._buttons.items() if name not in unused]
        self._buttons["Pause"].disabled = status in ("done", "problem")

    def _now(self, state: Any, view: Mapping[str, Any]) -> Moment:
        worker = self._worker
        chosen = {name: value for name, value in view.items() if name in self._settings}
        words = self._words | settings.in_words(self._view, chosen)
        return Moment(
            state,
            self._call,
            settings={**self._call.settings, **chosen},
            words={name: words[name] for name in self._settings if name in words},
            taken=worker.taken if worker.iterates else None,
            finished=worker.finished,
            doubts=tuple(worker.doubts),
        )

    def _compose(self, moment: Moment, view: Mapping[str, Any]) -> Shown:
        """The moment and any pinned one, each drawn with its own settings but in today's view."""

        def drawn(moment: Moment) -> Frame:
            known = {**view, **moment.settings}
            frame = moment.frame(self._draw, {k: known[k] for k in [*self._drawn_with, *view]})
            return replace(frame, views=[usable(each, self.controls) for each in frame.views])

        pinned = self._pinned
        old = pinned and drawn(pinned)  # first, as drawing may show or hide a control
        frame = drawn(moment)
        results = {"": (frame, moment.description)}
        if pinned and old:
            results[PINNED] = old, pinned.description
            frame = with_pinned(frame, old, pinned.beside(moment))
        return Shown(frame, moment.description, results)

    def _origin(self, view: Mapping[str, Any]) -> dict[str, Any]:
        """What the browser needs in order to know whether its paint, zoom and window still hold."""
        values = {**self._call.settings, **view}
        choices = [name for name in values if settings.is_choice(self.controls[name])]
        return {
            "stroke": self._stroke_run,
            "data": repr([values[name] for name in self._data]),
            "choices": repr([values[name] for name in choices]),
        }

    def _make_buttons(self, preset: Preset) -> dict[str, widgets.Button]:
        first, drawer = settings.restorable(self.controls), self._drawer
        actions = {  # those of a run stand last, so that no other moves when they come and go
            "Reset": ("Put every control, zoom and window back", lambda: self._replay(first)),
            "Paper's values": ("Use the paper's settings", lambda: self._replay(preset)),
            "Pin": ("Keep this result beside the next", self._pin),
            "Save": ("Download as PNG or NPZ", lambda: drawer.press_save(self._viewer.looks)),
            "Code": ("Show the code that repeats this", drawer.press_code),
            "Present": ("Fill the screen; Escape returns", lambda: None),
            "Replay": ("Run again from the start", self._replay),
            "Step": ("Do one iteration", self._step),
            "Pause": ("Hold the run, or let it go on", self._pause),
        }
        if not preset:
            del actions["Paper's values"]
        if not self._settings:
            del actions["Pin"]
        buttons, shared = {}, {"layout": drawer.layout, "style": widgets.ButtonStyle()}
        for name, (hint, action) in actions.items():
            buttons[name] = widgets.Button(description=name, tooltip=hint, **shared)
            buttons[name].on_click(lambda _, action=action: action())
        in_browser = {
            "Reset": "reset",
            "Paper's values": "reset",
            "Save": "save",
            "Present": "present",
        }
        for name in in_browser.keys() & buttons.keys():  # the browser has its own part in these
            buttons[name].add_class(f"ctlab-{in_browser[name]}")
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
        self._pinned = None if self._pinned else self._moment
        self._buttons["Pin"].description = "Unpin" if self._pinned else "Pin"
        self._drawer.withdraw()
        self._worker.redraw()


def _needed_by(draw: Callable[..., Frame]) -> list[str]:
    """Its parameters after the state that have no default."""
    parameters = list(inspect.signature(draw).parameters.values())[1:]
    named = [p for p in parameters if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)]
    return [p.name for p in named if p.default is p.empty]
