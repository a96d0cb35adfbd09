"""Lesson 9: any scan, any two methods, judged by the views that they were not given."""

from functools import partial
from typing import Any

import ipywidgets as widgets

from ... import Projector, Scan, _doubts, fbp
from .. import Comparison, Panel, controls, solver_panel
from .._browser.file_button import FileButton
from ..views import window_of
from ._method_controls import METHODS, method_controls, take_parameters
from ._shared import Method, every, held_out, measured
from ._upload import MOST_BYTES, uploaded_scan, with_controls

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
_MOST_VIEWS = 720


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
) -> Comparison:
    chosen = {
        name + " again" * (slot == "second" and first == second): partial(
            methods[name], **take_parameters(slot, name, about)
        )
        for slot, name in (("first", first), ("second", second))
    }
    scan, note, call = measured(data) if data else _from_upload(upload, about)
    factor, thinned = -(-scan.geometry.size // size), -(-scan.geometry.views // _MOST_VIEWS)
    scan = scan.binned(factor).select_views(slice(None, None, thinned))
    if scan.geometry.views < 2:
        raise ValueError(f"{scan.name} has only one view, so none can be held out.")
    used = every(step, scan)
    A, y = Projector(scan.geometry).select_views(used), scan.sinogram[used]
    return Comparison(
        {name: start(A, y) for name, start in chosen.items()},
        40,
        window=(0, 1.1 * window_of(fbp(scan.geometry, scan.sinogram, "hann", extend=True))[1]),
        metrics=held_out(scan, used),
        curve="held out",
        note=f"{scan.geometry.size}² from {len(y)} of {len(used)} views. {note}",
        data_code=f"sinogram = {call}.binned({factor}).sinogram[::{thinned * step}]",
        geometry=A.geometry,
    )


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
    scan = uploaded_scan(name, content, **about)
    steps = [line for line in scan.report if not line.startswith(_doubts.MARK)]
    for line in scan.report:
        if line not in steps:
            _doubts.warn(with_controls(line))
    return scan, f"{name}: {' '.join(steps)}", f"ct.load_scan({name!r})"
