"""Several methods, stepped together."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, TypeAlias

import numpy as np

from ..._support._arrays import Image
from ...geometry import Geometry
from ...io import Saved
from ...solvers import SOLVERS
from ...solvers.solve import _FIRST_IMAGE_ADVICE, History, Metrics, Run
from ...solvers.steps import Step, Steps
from ..views import Limits, Mark, window_of

Methods: TypeAlias = dict[str, Iterable[Step] | Image]

_USUAL_WEIGHTS = ("exact", "separable")  # in 2-D and in 3-D
_DIVERGING = 1e3  # an image this many grey windows high is past saving
_SCORE_CODE = {  # each with the name that the data's code must define for it
    "rmse": ("truth", "ct.rmse(x, truth)"),
    "relative_error": ("truth", "ct.relative_error(x, truth)"),
    "residual": ("sinogram", "ct.relative_error(A(x), sinogram)"),
    "held out": ("rest", "ct.relative_error(ct.Projector(rest.geometry)(x), rest.sinogram)"),
}


@dataclass(frozen=True, eq=False)
class Comparison:
    """What a `solver_panel` runs.

    Parameters
    ----------
    methods
        By name: a started solver, a student's generator, or a finished image such as FBP's.
    truth
        The true image, if there is one. It is shown if the row has room, or on request.
    window
        The grey window. By default it fits the truth, or else the first image.
    metrics
        More entries for the history, as in `solve`.
    curve, curve_label
        The history entry that is plotted and put in the titles, and its name on screen. It is
        ``"rmse"`` by default, or ``"residual"`` without a truth.
    data_code
        Lines that define ``sinogram`` (and ``truth``) from ``geometry`` and ``A``, for the
        panel's Code button. The calls of the solvers are added to them.
    calls, score_code
        For that button too: by name, the expression that gives each finished image, and one for
        the score of the image ``x``, if that is none of the usual ones.
    every
        After the first ten, only every so many iterations are scored and shown. It is for metrics
        that cost as much as an iteration.
    geometry
        For the code and the saved files, where no method is a solver that knows it.
    marks
        Drawn on the first method's image, such as the handles that move parts of the object.
    """

    methods: Mapping[str, Iterable[Step] | Image]
    iterations: int
    truth: Image | None = None
    _: KW_ONLY
    window: Limits | None = None
    unit: str = ""
    metrics: Metrics = field(default_factory=dict)
    curve: str = ""
    curve_label: str = ""
    note: str = ""
    data_code: str = ""
    calls: Mapping[str, str] = field(default_factory=dict)
    score_code: str = ""
    geometry: Geometry | None = None
    every: int = 1
    marks: Sequence[Mark] = ()

    @property
    def score(self) -> str:
        """The history entry that judges the methods."""
        return self.curve or ("residual" if self.truth is None else "rmse")

    @property
    def _scanner(self) -> Geometry | None:
        solvers = (s for s in self.methods.values() if isinstance(s, Steps))
        return self.geometry or next((s.A.geometry for s in solvers), None)


@dataclass(frozen=True, eq=False)
class Snapshot:
    """A comparison after ``iteration`` iterations. Each mapping is by method."""

    comparison: Comparison
    iteration: int
    window: Limits
    images: Mapping[str, Image]
    histories: Mapping[str, History]  # a finished image has one entry, and no "iteration"
    details: Mapping[str, Mapping[str, Any]]
    diverged: Sequence[str]

    def npz(self, name: str) -> bytes:
        """A method's result, as a file for `load_result`."""
        steps, history = self.comparison.methods[name], self.histories[name]
        geometry = self.comparison._scanner
        about = (steps.method, steps.parameters) if isinstance(steps, Steps) else (name, {})
        return Saved(self.images[name], geometry, *about, history).as_npz()  # type: ignore[arg-type]

    def code(self) -> str:
        """A program that computes all again, as ``images[name]`` and ``results[name]``."""
        about, geometry = self.comparison, self.comparison._scanner
        lines = ["import numpy as np", "import ctlab as ct", "from ctlab.ui import show", ""]
        lines += [f"geometry = ct.{geometry!r}", "A = ct.Projector(geometry)"] * bool(geometry)
        lines += [about.data_code, "", "images, results = {}, {}"]
        for name, method in about.methods.items():
            if not (call := about.calls.get(name) or _call(method, geometry)):
                continue
            if isinstance(method, np.ndarray):
                lines.append(f"images[{name!r}] = {call}")
                continue
            iterations = int(self.histories[name].get("iteration", [1])[-1])
            lines += [f"steps = {call}", f"results[{name!r}] = ct.solve(steps, {iterations})"]
        lines.append("images |= {name: result.image for name, result in results.items()}")

        defined = re.findall(r"\w+", " ".join(re.findall(r"^([\w, ]+) = ", about.data_code, re.M)))
        needed, usual = _SCORE_CODE.get(about.score, ("", ""))
        if score := about.score_code or usual * (needed in defined):
            lines += ["for name, x in images.items():", f"    print(name, {score})"]
        if next(iter(self.images.values())).ndim == 2:
            truth = "{'Truth': truth} | " * ("truth" in defined)
            lines.append(f"show({truth}images, ({self.window[0]:.4g}, {self.window[1]:.4g}))")
        return "\n".join(lines)


def _call(method: Iterable[Step] | Image, geometry: Geometry | None) -> str:
    """The code that starts a solver. A student's own function stands there by name."""
    if not isinstance(method, Steps):
        name = getattr(method, "__name__", "")
        return f"{name}(A, sinogram)" * name.isidentifier()
    A, operator = method.A, "A"
    if A.weights not in _USUAL_WEIGHTS or A.geometry != geometry:
        scan = "geometry" if A.geometry == geometry else f"ct.{A.geometry}"
        operator = f"ct.Projector({scan}, weights={A.weights!r})"
    settings = [  # so does an array
        f"{k}={k if isinstance(v, np.ndarray) else getattr(v, '__name__', repr(v))}"
        for k, v in method.parameters.items()
    ]
    arguments = ", ".join([operator, "sinogram", *settings])
    return f"{'ct.' * (method.method in SOLVERS)}{method.method}({arguments})"


def snapshots(comparison: Comparison) -> Iterator[Snapshot]:
    """Step every method once, and again, up to the comparison's number of iterations."""
    runs = {name: _run(comparison, method) for name, method in comparison.methods.items()}
    still = {k for k, method in comparison.methods.items() if isinstance(method, np.ndarray)}
    window = comparison.window
    for iteration in range(1, comparison.iterations + 1):
        shown = (
            iteration <= 10
            or iteration % comparison.every == 0
            or iteration == comparison.iterations
        )
        moved = [run.advance(shown) for run in runs.values()]
        if not shown and any(moved):
            continue
        diverged = [name for name, run in runs.items() if run.ended == "diverged"]
        images = {name: run.image for name, run in runs.items() if run.image is not None}
        if missing := [name for name in runs if name not in images]:
            raise ValueError(f"{missing[0]} gave no finite image. {_FIRST_IMAGE_ADVICE}")
        first = next(iter(images.values()))
        window = window or window_of(first if comparison.truth is None else comparison.truth)
        for name in runs.keys() - still - set(diverged):
            if np.abs(images[name]).max() > _DIVERGING * max(map(abs, window)):
                runs[name].ended = "diverged"
                diverged.append(name)
        histories = {
            name: {k: v[:] for k, v in run.history.items() if name not in still or k != "iteration"}
            for name, run in runs.items()
        }
        details = {name: getattr(run.steps, "details", {}) for name, run in runs.items()}
        done = iteration if any(moved) else iteration - 1
        yield Snapshot(comparison, done, window, images, histories, details, diverged)
        if all(run.ended or name in still for name, run in runs.items()):
            return


def _run(comparison: Comparison, method: Iterable[Step] | Image) -> Run:
    """Any method's run. One that does not know its data is judged on those of one that does."""
    metrics = dict(comparison.metrics)
    if comparison.score == "residual" and "residual" not in metrics:
        known = [s for s in (method, *comparison.methods.values()) if isinstance(s, Steps)]
        if not known:
            raise ValueError("A comparison needs a truth, a metric, or a solver with its data.")
        metrics["residual"] = known[0].residual
    steps = [method] if isinstance(method, np.ndarray) else method
    return Run(steps, comparison.truth, metrics=metrics)
