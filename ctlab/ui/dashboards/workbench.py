"""Lesson 9: any scan, any two methods, judged by the views that they were not given."""

import itertools
import math
from collections.abc import Callable, Generator
from dataclasses import replace
from functools import partial
from typing import Any

import ipywidgets as widgets
import numpy as np

import ctlab as ct

from ..._support import _doubts
from ...solvers._validation import Search, Validation, brief, usual_values
from .. import Comparison, Curve, Frame, Panel, Plot, Points, controls, solver_panel
from .._browser.file_button import FileButton
from .._running.program import Call, FromFile
from .._running.snapshots import compared
from ..views import BLUE, window_of
from ._cures import with_controls
from ._method_controls import METHODS, method_controls, take_parameters, tuned_parameter
from ._shared import Method, measured, prediction_error, split
from ._upload import MOST_BYTES, uploaded_scan

_DATA = {
    "walnut": "walnut",
    "tooth": "tooth",
    "neutron": "neutron",
    "HTC 2022": "htc2022",
    "chest": "chest",
    "your file": "",
}
_KINDS = {
    "automatic": "",
    "counts": "counts",
    "line integrals": "line_integrals",
    "a picture to scan": "picture",
}
_ARCS = {
    "from the file": 0,
    "0° to under 180°": 180,
    "0° to 180°": -180,
    "0° to under 360°": 360,
    "0° to 360°": -360,
}
_MOST_VIEWS, _ITERATIONS = 720, 40
_FOLDS = 5


def panel(method: Method | None = None) -> Panel:
    """``method(A, sinogram)`` is a solver of your own, to choose beside the others."""
    methods = METHODS | ({"yours": method} if method else {})
    data, upload = controls.choice("data", _DATA, "walnut"), FileButton("Upload a file", MOST_BYTES)
    settings = {
        "data": data,
        "step": controls.slider("use one view in", (2, 3, 4, 6, 8, 12, 20), 4),
        "size": controls.slider("size, at most", (128, 256, 512), 256, "²"),
        "One method": method_controls("first", "method", sorted(methods), "fbp"),
        "Another": method_controls(
            "second", "against", sorted(methods), "yours" if method else "sart_tvm"
        ),
        "Your file, up to 100 MB": {
            "upload": upload,
            "kind": controls.choice("values", _KINDS, ""),
            "arc": controls.choice("angles", _ARCS, 0),
            "reverse": controls.switch("it turned the other way"),
            "horizontal": controls.switch("the axis lies horizontally"),
            "by_column": controls.choice("a view is a", {"row": False, "column": True}, False),
            "near": widgets.FloatText(0, description="fan: source to axis, in bins"),
            "far": widgets.FloatText(0, description="fan: source to detector"),
            "axis": widgets.FloatText(0, description="axis at column (0: find it)"),
            "check": controls.switch("check the geometry", True),
        },
    }
    upload.observe(lambda _: setattr(data, "value", ""), "value")
    return solver_panel(partial(_setup, methods), settings)


def _experiment(scan: ct.Scan, size: int, step: int, solvers: dict[str, Callable]) -> Comparison:
    scan = _reduced(scan, size)
    few, rest = split(scan, step)
    A, y = ct.Projector(few.geometry), few.sinogram
    from_all = ct.fbp(scan.geometry, scan.sinogram, "hann", extend=True)
    return Comparison(
        {name: start(A, y) for name, start in solvers.items()},
        _ITERATIONS,
        scan.truth,
        window=(0, 1.1 * window_of(from_all)[1]),
        metrics={"held out": prediction_error(rest)},
        curve="held out",
        note=f"{scan.geometry.size}² from {len(y)} of {scan.geometry.views} views.",
        geometry=few.geometry,
    )


def _reduced(scan: ct.Scan, size: int) -> ct.Scan:
    if scan.geometry.views < 2:
        raise ValueError(f"{scan.name} has only one view, so none can be held out.")
    factor = math.ceil(scan.geometry.size / size)
    one_view_in = math.ceil(scan.geometry.views / _MOST_VIEWS)
    return scan.binned(factor).select_views(slice(None, None, one_view_in))


def _setup(
    methods: dict[str, Any],
    data: str,
    step: int,
    size: int,
    first: str,
    second: str,
    upload: Any,
    **about: Any,
) -> Generator[Frame, None, Comparison]:
    """Turn the controls into the experiment's settings, some of them by cross-validation."""
    solvers, tuned = {}, {}
    for slot, name in (("first", first), ("second", second)):
        label = f"{name} again" if name in solvers else name
        solvers[label] = partial(methods[name], **take_parameters(slot, name, about))
        if about.pop(f"{slot}_tune") and (parameter := tuned_parameter(name)):
            tuned[label] = parameter
    scan: Call | FromFile
    if data:
        scan, origin = Call(measured, {"name": data}), measured(data).credit
    else:
        scan, origin = _from_upload(upload, about)

    notes = []
    for label, parameter in tuned.items():
        few, _ = split(_reduced(scan.run(), size), step)
        found = yield from _search(label, solvers[label], few, parameter)
        solvers[label] = partial(solvers[label], **found.best)
        best = f"{parameter}={brief(found.best[parameter])}"
        notes += [f"For {label}, folds of those views chose {best}.", *found._remarks()]

    settings = {"scan": scan, "size": size, "step": step, "solvers": solvers}
    comparison = compared(Call(_experiment, settings))
    return replace(comparison, note=" ".join([comparison.note, *notes, origin]))


def _search(
    label: str, start: Any, few: ct.Scan, parameter: str
) -> Generator[Frame, None, Validation]:
    """Cross-validation within the views in use, so that the panel's own score stays unseen."""
    A, y = ct.Projector(few.geometry), few.sinogram
    values = usual_values(parameter, y)
    search = Search(start, A, y, _ITERATIONS, min(_FOLDS, max(len(y), 2)), {parameter: values})
    at = np.arange(len(values))
    for done in itertools.chain([0.0], search):
        errors = np.where(np.isfinite(search.errors), 100 * search.errors, np.nan)
        marks = [Curve(at, errors, colour=BLUE), Points(at, errors, colour=BLUE)]
        note = f"Reconstruction {round(done * len(search))} of {len(search)}."
        plot = Plot(
            f"Cross-validating {label}",
            marks,
            xlabel=parameter,
            ylabel="held out (%)",
            xlim=(-0.5, len(at) - 0.5),
            xticks=dict(enumerate(map(brief, values))),
            span=3,
        )
        yield Frame([plot], note, progress=done)
    return search.result()


def _from_upload(upload: Any, about: dict[str, Any]) -> tuple[FromFile, str]:
    """The scan, and what was done to it."""
    if not upload:
        raise ValueError("Upload a file first.")
    name = upload[0]["name"][:80]
    content = bytes(upload[0]["content"])
    if (size := max(upload[0].get("size", 0), len(content))) > MOST_BYTES:
        raise ValueError(
            f"{name} has {size / 2**20:.1f} MB, and the limit for an upload is "
            f"{MOST_BYTES // 2**20} MB. Upload a smaller file, or use ctlab reconstruct."
        )
    scan, call = uploaded_scan(name, content, **about)
    steps = []
    for finding in scan.report:
        if finding.severity == "warning":
            _doubts.warn(with_controls(finding))
        else:
            steps.append(finding)
    return FromFile(scan, call), f"{name}: {' '.join(steps)}"
