"""Solvers side by side in a live panel. A dashboard only has to say what to compare."""

from collections.abc import Callable, Generator, Iterator
from dataclasses import replace
from functools import wraps
from typing import Any

from . import inspection
from ._running.address import module_of
from ._running.program import Call
from ._running.settings import by_name
from ._running.snapshots import Comparison, Methods, Snapshot, snapshots
from .controls import switch
from .panel import Controls, Panel
from .views import Frame, Picture

__all__ = ["Comparison", "Methods", "Snapshot", "snapshots", "solver_panel"]


def solver_panel(
    setup: Callable[..., Comparison | Generator[Frame, None, Comparison]],
    controls: Controls,
    *,
    draw: Callable[..., Frame] | None = None,
    view: Controls | None = None,
    columns: int = 3,
    **options: Any,
) -> Panel:
    """A `Panel` that runs the comparison ``setup(**controls)``.

    It shows the images, the error curve and a profile, and offers differences. For other views,
    give ``draw(snapshot, **view)`` and build it from `ctlab.ui.inspection`. Where the truth is
    known and not shown, the switch ``show_truth`` puts it first. Code shows the source of
    ``setup`` and its call.

    A slow ``setup`` may yield frames that show its progress, and then return the comparison.
    """

    def run(**values: Any) -> Iterator[Snapshot | Frame]:
        call = Call(setup, values)
        made = call.run()
        if isinstance(made, Generator):
            made = yield from made
        elif not made._made_by:
            made = replace(made, _made_by=call)
        yield from snapshots(made)

    def usual(snapshot: Snapshot, **view: Any) -> Frame:
        return inspection.usual_frame(snapshot, columns, **view)

    def with_truth(snapshot: Snapshot, show_truth: bool, **view: Any) -> Frame:
        frame, truth = chosen(snapshot, **view), inspection.truth_picture(snapshot)
        pictures = [v for v in frame.views if isinstance(v, Picture)]
        shown = any(p.is_truth or p.values is snapshot.comparison.truth for p in pictures)
        offer.layout.display = "none" if shown or truth is None else None
        if shown or truth is None or not show_truth:
            return frame
        where = {name: view[name] for name in ("zoom", "row", "column") if name in view}
        middle = {"zoom": 1, "row": 50, "column": 50}
        first = inspection.zoomed([truth], **middle | where, line=False)
        return replace(frame, views=[*first, *frame.views])

    chosen: Callable[..., Frame] = draw or usual
    if view is None:
        view = inspection.view_controls() if draw is None else {}
    if "show_truth" not in by_name({**controls, **view}):
        offer = switch("show the truth")
        offer.layout.display = "none"
        view, draw = {**view, "show_truth": offer}, with_truth

    @wraps(chosen)  # so that the panel sees which settings it needs
    def any_state(state: Snapshot | Frame, **view: Any) -> Frame:
        return state if isinstance(state, Frame) else (draw or usual)(state, **view)

    run.__module__ = module_of(setup)  # it names the panel in a page's address
    return Panel(run, controls, draw=any_state, view=view, columns=columns, **options)
