"""Lesson 9: any scan, any two methods, judged by the views that they were not given."""

import itertools
import math
from collections.abc import Generator
from functools import partial
from typing import Any

import ipywidgets as widgets
import numpy as np

from ... import Projector, Scan, fbp
from ..._support import _doubts
from ..._support._arrays import Sinogram
from ...solvers._validation import Search, Validation, brief, usual_values
from .. import Comparison, Curve, Frame, Panel, Plot, Points, controls, solver_panel
from .._browser.file_button import FileButton
from ..views import BLUE, window_of
from ._cures import with_controls
from ._method_controls import METHODS, method_controls, take_parameters, tuned_parameter
from ._shared import Method, every, held_out, measured, split_code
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
_MOST_VIEWS, _ITERATIONS, _FOLDS = 720, 40, 5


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
    chosen, tuned = {}, {}
    for slot, name in (("first", first), ("second", second)):
        label = f"{name} again" if name in chosen else name
        chosen[label] = partial(methods[name], **take_parameters(slot, name, about))
        if about.pop(f"{slot}_tune") and (parameter := tuned_parameter(name)):
            tuned[label] = parameter
    scan, note, call = measured(data) if data else _from_upload(upload, about)
    factor = math.ceil(scan.geometry.size / size)
    thinned = math.ceil(scan.geometry.views / _MOST_VIEWS)
    scan = scan.binned(factor).select_views(slice(None, None, thinned))
    if factor > 1:
        call += f".binned({factor})"
    if thinned > 1:
        call += f".select_views(np.s_[::{thinned}])"
    code = split_code(call, step)
    if scan.truth is not None:
        code += "\ntruth = scan.truth"
    if scan.geometry.views < 2:
        raise ValueError(f"{scan.name} has only one view, so none can be held out.")
    used = every(step, scan)
    A, y = Projector(scan.geometry).select_views(used), scan.sinogram[used]
    for label, parameter in tuned.items():
        found = yield from _search(label, chosen[label], A, y, parameter)
        chosen[label] = partial(chosen[label], **found.best)
        best = f"{parameter}={brief(found.best[parameter])}"
        note = " ".join(
            [f"For {label}, folds of those views chose {best}.", *found._remarks(), note]
        )
    return Comparison(
        {name: start(A, y) for name, start in chosen.items()},
        _ITERATIONS,
        scan.truth,
        window=(0, 1.1 * window_of(fbp(scan.geometry, scan.sinogram, "hann", extend=True))[1]),
        metrics=held_out(scan, used),
        curve="held out",
        note=f"{scan.geometry.size}² from {len(y)} of {len(used)} views. {note}",
        data_code=code,
        calls={
            name: f"ct.fbp(geometry, sinogram, {start.keywords['filter']!r}, extend=True)"
            for name, start in chosen.items()
            if start.func is METHODS["fbp"]
        },
        geometry=A.geometry,
    )


def _search(
    label: str, start: Any, A: Projector, y: Sinogram, parameter: str
) -> Generator[Frame, None, Validation]:
    """Cross-validation within the views in use, so that the panel's own score stays unseen."""
    values = usual_values(parameter, y)
    search = Search(start, A, y, _ITERATIONS, min(_FOLDS, max(len(y), 2)), {parameter: values})
    at = np.arange(len(values))
    axes: Any = {"xlabel": parameter, "ylabel": "held out (%)", "xlim": (-0.5, len(at) - 0.5)}
    axes |= {"xticks": dict(enumerate(map(brief, values))), "span": 3}
    for done in itertools.chain([0.0], search):
        errors = np.where(np.isfinite(search.errors), 100 * search.errors, np.nan)
        marks = [Curve(at, errors, colour=BLUE), Points(at, errors, colour=BLUE)]
        note = f"Reconstruction {round(done * len(search))} of {len(search)}."
        yield Frame([Plot(f"Cross-validating {label}", marks, **axes)], note, progress=done)
    return search.result()


def _from_upload(upload: Any, about: dict[str, Any]) -> tuple[Scan, str, str]:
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
    return scan, f"{name}: {' '.join(steps)}", call
