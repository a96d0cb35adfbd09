"""Several methods, stepped together."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np

from ..._support import _checks
from ..._support._arrays import Array, Image
from ...geometry import Geometry
from ...io import Saved
from ...solvers.solve import _FIRST_IMAGE_ADVICE, History, Metrics, Result, Run
from ...solvers.steps import Step, Steps
from ..views import Limits, Mark, _written, window_of
from .data_code import program_around
from .program import Call, program

Methods: TypeAlias = dict[str, Iterable[Step] | Image]

_DIVERGING = 1e3  # an image this many grey windows high is past saving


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
    extras
        A function that gives more arrays to draw, by name, as they stand after an iteration.
    data_code, calls, score_code
        The Code button shows the source of the function that makes the comparison. To show other
        code, give the lines that define ``sinogram`` (and ``truth``) from ``geometry`` and ``A``;
        by name, the expression for each finished image; and one for an unusual score of ``x``.
    every
        After the first ten, only every so many iterations are scored and shown. It is for metrics
        that cost as much as an iteration.
    geometry
        For the saved files of methods that do not know their own, such as a finished image.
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
    extras: Callable[[], Mapping[str, Array]] = dict
    _made_by: Call | None = None
    _wording: Callable[[], AbstractContextManager[None]] = nullcontext  # of the methods' doubts

    @property
    def score(self) -> str:
        """The history entry that judges the methods."""
        return self.curve or ("residual" if self.truth is None else "rmse")

    def solve(self, iterations: int) -> dict[str, Result]:
        """Run every method as a panel does, and give the results by name."""
        iterations = _checks.count("iterations", iterations)
        for snapshot in snapshots(replace(self, iterations=iterations)):
            last = snapshot
        results = {}
        for name, image in last.images.items():
            history = {"iteration": [1], **last.histories[name]}
            if name in last.diverged:
                stopped = "diverged"
            else:
                stopped = "iterations" if history["iteration"][-1] == iterations else "exhausted"
            results[name] = Result(image, {k: np.array(v) for k, v in history.items()}, stopped)
        return results

    @property
    def _scanner(self) -> Geometry | None:
        solvers = (s for s in self.methods.values() if isinstance(s, Steps))
        return self.geometry or next((s.A.geometry for s in solvers), None)


@dataclass(frozen=True, eq=False)
class Snapshot:
    """A comparison after ``iteration`` iterations. Its first three mappings are by method."""

    comparison: Comparison
    iteration: int
    window: Limits
    images: Mapping[str, Image]
    histories: Mapping[str, History]  # a finished image has one entry, and no "iteration"
    details: Mapping[str, Mapping[str, Any]]
    diverged: Sequence[str]
    extras: Mapping[str, Array] = field(default_factory=dict)

    def npz(self, name: str) -> bytes:
        """A method's result, as a file for `load_result`."""
        steps, image = self.comparison.methods[name], self.images[name]
        arrays = {entry: np.array(values) for entry, values in self.histories[name].items()}
        if isinstance(steps, Steps):
            return Saved(image, steps.A.geometry, steps.method, steps.parameters, arrays).as_npz()
        geometry = self.comparison._scanner
        solvers = [s for s in self.comparison.methods.values() if isinstance(s, Steps)]
        if not self.comparison.geometry and any(s.A.geometry != geometry for s in solvers):
            geometry = None  # it could be that of any of them
        return Saved(image, geometry, name, {}, arrays).as_npz()

    def code(self) -> str:
        """A program that computes all again, as ``images[name]`` and ``results[name]``."""
        return self._program()

    def _program(self, differences: Limits | None = None) -> str:
        """With a window for the ``differences``, it gives those too."""
        about = self.comparison
        is_flat = next(iter(self.images.values())).ndim == 2
        if about._made_by and not about.data_code:
            imports = [("ctlab.ui", "show"), ("IPython.display", "display")] if is_flat else []
            if text := program(about._made_by, self._ending(is_flat, differences), imports):
                return text
        counts = {name: int(h.get("iteration", [1])[-1]) for name, h in self.histories.items()}
        return program_around(about, counts, _as_code(self.window) if is_flat else "")

    def _ending(self, shows: bool, differences: Limits | None) -> str:
        """What the program does with its call."""
        lines = [
            "comparison = {call}",
            f"results = comparison.solve({self.iteration})",
            "images = {name: result.image for name, result in results.items()}",
        ]
        if self.comparison.truth is not None:
            lines.append('images = {"Truth": comparison.truth} | images')
        if differences:
            first = "Truth" if self.comparison.truth is not None else next(iter(self.images))
            others = f"for name in images if name != {first!r}"
            lines.append(f"differences = {{name: images[name] - images[{first!r}] {others}}}")
        if self.extras:
            lines.append("extras = comparison.extras()")
        lines.append("for name, result in results.items():")
        lines.append(f"    print(name, result.history[{self.comparison.score!r}][-1])")
        if shows:
            lines.append(f"display(show(images, {_as_code(self.window)}))")
        if shows and differences:
            lines.append(f"display(show(differences, {_as_code(differences)}))")
        return "\n".join(lines)


def _as_code(window: Limits) -> str:
    return f"({', '.join(_written(window))})"


def compared(call: Call) -> Comparison:
    """Make a comparison that knows the call which made it."""
    return replace(call.run(), _made_by=call)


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
        with comparison._wording():
            moved = [run.advance(shown) for run in runs.values()]
        if not shown and any(moved):
            continue
        diverged = [name for name, run in runs.items() if run.ended == "diverged"]
        images = {name: run.image for name, run in runs.items() if run.image is not None}
        if missing := [name for name in runs if name not in images]:
            raise ValueError(f"{missing[0]} gave no finite image. {_FIRST_IMAGE_ADVICE}")
        window = window or _default_window(comparison.truth, next(iter(images.values())))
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
        extras = comparison.extras()
        yield Snapshot(comparison, done, window, images, histories, details, diverged, extras)
        if all(run.ended or name in still for name, run in runs.items()):
            return


def _default_window(truth: Image | None, first: Image) -> Limits:
    """Without a truth it takes in 0, as a first iterate has less contrast than later ones."""
    if truth is not None:
        return window_of(truth)
    low, high = window_of(first)
    return min(low, 0.0), max(high, 0.0)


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
