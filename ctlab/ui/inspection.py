"""The usual ways of looking at a comparison: images, differences, slices, profiles and errors."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._support._arrays import Image, Volume
from ..io import Saved
from ._export import slug
from ._running.snapshots import Snapshot
from ._scales import axes, part
from .controls import Place, choice, linear
from .views import BLACK, COLOURS, Curve, Frame, Handle, Limits, Picture, Plot, View

_LABELS = {"rmse": "RMSE", "psnr": "PSNR", "relative_error": "relative error"}
_PERCENTAGES = linear(0, 100, 0.05)  # fine enough for every row of 2000


class _Difference(Picture):
    """A frame that shows one has a program that gives the differences too."""


def view_controls(row: int = 50, column: int = 50, *, profile: bool = True) -> dict[str, Any]:
    """Controls for `pictures` and `profile`. The row and column are percentages of the image.

    Only the first has a widget: the reader zooms, and drags the profile's line, in the picture.
    """
    return {
        "difference": choice("show", {"image": False, "difference": True}, False),
        "zoom": Place("zoom", (1, 2, 4, 8), 1),
        "row": Place("profile, zoom: row" if profile else "zoom: row", _PERCENTAGES, row),
        "column": Place("zoom: column", _PERCENTAGES, column),
    }


def usual_frame(
    snapshot: Snapshot, columns: int, difference: bool, zoom: int, row: int, column: int
) -> Frame:
    """A row of images above the error curve and the profile."""
    with_truth = len(snapshot.images) < columns
    views: list[View] = [*pictures(snapshot, difference, zoom, row, column, with_truth=with_truth)]
    left = columns - len(views)
    if left >= 2:  # both plots fit into the images' row
        spans = 1.0, 1.0
    elif left == 1:
        spans = 1, columns
    else:
        spans = columns / 2, columns / 2
    views.append(error_curves(snapshot, span=spans[0]))
    views.append(
        profile(snapshot.images, snapshot.window, row, snapshot.comparison.truth, spans[1])
    )
    return frame(snapshot, views)


def frame(snapshot: Snapshot, views: Sequence[View], note: str = "") -> Frame:
    """The views, with the comparison's progress, note, divergence, code and downloads."""
    comparison, problem = snapshot.comparison, ""
    if snapshot.diverged:
        problem = (
            f"{' and '.join(snapshot.diverged)} diverged: each step overshoots by more than the "
            "error that it corrects, so the error grows. Take smaller steps."
        )
    elif any(map(_overshoots, comparison.methods.values())):
        problem = (
            "From λ = 2 on, each step overshoots by at least the error that it corrects. Only the "
            "clipping at zero, or a prior, keeps the image from diverging."
        )
    note = f"{note} {comparison.note}".strip()
    stage = f"iteration {snapshot.iteration} of {comparison.iterations}"
    differences = next((view.window for view in views if isinstance(view, _Difference)), None)
    files: dict[str, Callable[[], bytes]] = {}
    if comparison.truth is not None:
        files["Truth.npz"] = Saved(comparison.truth, method="truth").as_npz
    files |= {f"{slug(name)}.npz": partial(snapshot.npz, name) for name in snapshot.images}
    return Frame(
        views,
        f"{stage.capitalize()}. {note}".strip() if comparison.iterations > 1 else note,
        problem=problem,
        progress=snapshot.iteration / comparison.iterations,
        stage=stage if snapshot.iteration < comparison.iterations else "",
        code=snapshot._program(differences),
        files=files,
        _lasting_note=note,
    )


def pictures(
    snapshot: Snapshot,
    difference: bool = False,
    zoom: int = 1,
    row: int = 50,
    column: int = 50,
    *,
    with_truth: bool = False,
    line: bool = True,
) -> list[Picture]:
    """Each method's image in the shared window, with its score in the title.

    A difference is from the truth, or from the first method if there is no truth.
    """
    comparison = snapshot.comparison
    first = next(iter(snapshot.images))
    reference = snapshot.images[first] if comparison.truth is None else comparison.truth
    truth = truth_picture(snapshot)
    shown = [truth] if truth and with_truth else []
    for name, image in snapshot.images.items():
        score = _score_text(snapshot, name)
        if difference and image is not reference:
            title = f"{name} − {first if comparison.truth is None else 'truth'}: {score}"
            shown.append(difference_picture(title, image - reference, snapshot.window))
        else:
            shown.append(Picture(f"{name}: {score}", image, snapshot.window, unit=comparison.unit))
    marked = len(shown) - len(snapshot.images)
    shown[marked] = replace(shown[marked], marks=comparison.marks)
    return zoomed(shown, zoom, row, column, line)


def truth_picture(snapshot: Snapshot) -> Picture | None:
    """The true image in the shared window, if it is known."""
    truth, unit = snapshot.comparison.truth, snapshot.comparison.unit
    if truth is None:
        return None
    return Picture("Truth", truth, snapshot.window, unit=unit, is_truth=True)


def difference_picture(title: str, difference: Image, window: Limits) -> Picture:
    """Red where there is too much and blue where too little, over a fifth of the grey window."""
    reach = (window[1] - window[0]) / 5
    return _Difference(title, difference, (-reach, reach), cmap="RdBu_r")


def zoomed(
    shown: Sequence[Picture], zoom: int, row: int, column: int, line: bool = True
) -> list[Picture]:
    """The pictures cut down about a point, in percent. ``line`` marks its row in the first."""

    def around(percent: int, size: int) -> range:
        side = max(size // zoom, 1)
        first = min(max(_index(percent, size) - side // 2, 0), size - side)
        return range(first, first + side)

    height, *_ = shape = np.shape(shown[0].values)
    parts = [p if zoom == 1 else part(p, *map(around, (row, column), shape)) for p in shown]
    return [with_profile_line(parts[0], height, row) if line else parts[0], *parts[1:]]


def with_profile_line(picture: Picture, size: int, percent: int, upright: bool = False) -> Picture:
    """The picture with `profile`'s line, which sets the control ``row`` or else ``column``."""
    x, y, _ = axes(picture)
    at, ends = _index(percent, size), sorted((y if upright else x).limits)
    if upright:
        sets = {"column": lambda x, y: 100 * (round(x) + 0.5) / size}
    else:
        sets = {"row": lambda x, y: 100 * (round(y) + 0.5) / size}
    across, up = np.broadcast_arrays(*((at, ends) if upright else (ends, at)))
    line = Handle(across, up, "the profile's line", sets=sets, anywhere=True, style=":")
    return replace(picture, marks=[*picture.marks, line])


def slices(
    volume: Volume,
    window: Limits,
    width: float,
    column: int,
    row: int,
    level: int,
    *,
    size: int | None = None,
    title: str = "",
) -> list[Picture]:
    """The sagittal, coronal and axial slices through one voxel of a cube that is ``width`` mm wide.

    A click or the wheel in any of them sets the controls ``column``, ``row`` and ``level``. They
    count voxels, or the ``size`` steps of a finer grid if the volume's own size varies.
    """
    voxels, steps = len(volume), size or len(volume)

    def side(axis: str, control: str, step: int, direction: int) -> _Side:
        index = step * voxels // steps
        at = direction * width * ((index + 0.5) / voxels - 0.5) + 0.0  # the sum turns −0 into 0
        edges = -direction * width / 2, direction * width / 2
        return _Side(control, steps, index, at, edges, f"{axis} (mm)", f"{axis} = {at:.1f} mm")

    x, y, z = (
        side("x", "column", column, 1),
        side("y", "row", row, -1),
        side("z", "level", level, 1),
    )
    return _cuts(volume, window, title, x, y, z)


class _Side(NamedTuple):
    """One axis of a volume, and where it is cut."""

    control: str
    steps: int  # how many values the control has
    voxel: int  # the index of the cut
    at: float  # its coordinate
    edges: Limits  # the coordinates at which the first voxel begins and the last one ends
    label: str
    place: str  # the cut, in a title

    def step_at(self, coordinate: float) -> float:
        first, last = self.edges
        return (coordinate - first) / (last - first) * self.steps - 0.5


def _cuts(
    volume: Volume, window: Limits, title: str, x: _Side, y: _Side, z: _Side
) -> list[Picture]:
    """As `slices`, for a volume of any shape. The last level is on top."""
    voxels = dict(zip((z, y, x), volume.shape, strict=True))
    extents = {x: x.edges, y: y.edges[::-1], z: z.edges}  # from the left, or from the bottom
    length = abs(x.edges[1] - x.edges[0]) / voxels[x]  # of a voxel

    def picture(name: str, values: Image, across: _Side, up: _Side, through: _Side) -> Picture:
        sets = {
            across.control: lambda right, _: across.step_at(right),
            up.control: lambda _, height: up.step_at(height),
        }
        point = Handle(across.at, up.at, "the slices' point", sets=sets, anywhere=True, step=length)
        return Picture(
            f"{title}: {name.lower()}, {through.place}" if title else f"{name}, {through.place}",
            values,
            window,
            marks=[point],
            extent=(*extents[across], *extents[up]),
            xlabel=across.label,
            ylabel=up.label,
            equal=True,
            wheel=(through.control, through.steps / voxels[through]),
        )

    return [
        picture("Sagittal", volume[::-1, ::-1, x.voxel], y, z, x),
        picture("Coronal", volume[::-1, y.voxel], x, z, y),
        picture("Axial", volume[z.voxel], x, y, z),
    ]


def error_curves(
    snapshot: Snapshot,
    entry: str = "",
    label: str = "",
    *,
    against: str = "iteration",
    logy: bool = True,
    span: float = 1.0,
) -> Plot:
    """A history entry (by default the score) of every method, against iterations or seconds."""
    label = label or (_LABELS.get(entry, entry) if entry else _score_label(snapshot))
    entry, last = entry or snapshot.comparison.score, snapshot.comparison.iterations
    curves = []
    for (name, history), colour in zip(snapshot.histories.items(), COLOURS, strict=False):
        if "iteration" in history and entry in history:
            curves.append(Curve(history[against], history[entry], name, colour))
        elif against == "iteration" and entry in history:
            curves.append(Curve([0, last], history[entry][0], name, colour, style="--"))
    xlim = (0, last) if against == "iteration" else None
    title = label[:1].upper() + label[1:] if label[:1].isascii() else label  # λ is not Λ
    return Plot(title, curves, xlabel=against, ylabel=label, xlim=xlim, logy=logy, span=span)


def profile(
    images: Mapping[str, Image],
    window: Limits,
    row: int = 50,
    truth: Image | None = None,
    span: float = 1.0,
    *,
    upright: bool = False,
) -> Plot:
    """The values along one row, given in percent; if ``upright``, along that column."""
    line, along = ("column", "row") if upright else ("row", "column")
    if upright:
        images, truth = {k: v.T for k, v in images.items()}, None if truth is None else truth.T
    shape = np.shape(next(iter(images.values())))
    index, size = _index(row, shape[0]), shape[-1]
    columns = np.arange(size)
    curves = [] if truth is None else [Curve(columns, truth[index], "truth", BLACK, width=1)]
    for (name, image), colour in zip(images.items(), COLOURS, strict=False):
        curves.append(Curve(columns, image[index], name, colour, width=1.2))
    margin = (window[1] - window[0]) / 5
    title, ylim = f"Profile of {line} {index}", (window[0] - margin, window[1] + margin)
    return Plot(title, curves, xlabel=along, ylabel="value", xlim=(0, size), ylim=ylim, span=span)


def _overshoots(method: object) -> bool:
    parameters = getattr(method, "parameters", {})
    return parameters.get("relaxation", 0) >= 2 and parameters.get("relaxation_decay", 1) == 1


def _index(percent: float, size: int) -> int:
    return min(int(percent * size // 100), size - 1)


def _score_label(snapshot: Snapshot) -> str:
    comparison = snapshot.comparison
    return comparison.curve_label or _LABELS.get(comparison.score, comparison.score)


def _score_text(snapshot: Snapshot, name: str) -> str:
    entry = snapshot.comparison.score
    value = snapshot.histories[name][entry][-1]
    number = f"{100 * value:.3g} %" if entry in ("residual", "held out") else f"{value:.3g}"
    return f"{_score_label(snapshot)} {number}"
