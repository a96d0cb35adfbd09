"""Choosing a solver's parameters without the true image, by views that it was not given."""

import inspect
import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial, reduce
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._support import _checks, _doubts
from .._support._arrays import Array, Sinogram, norm
from .._support._findings import Finding
from .._support._progress import with_progress
from ..projection import Operator
from ..projection._adapters import operator_for
from ._calls import MASK, checks_of_solver, fitted_to
from ._long_objects import taller_volume
from .solve import Run
from .steps import DivergenceError


@dataclass(frozen=True, eq=False, repr=False)
class Validation:
    """What `cross_validate` found. Printing it gives a table.

    ``errors`` has an axis for each name in ``grid``, and holds ‖A x − y‖ / ‖y‖ over all of the
    held-out views. A setting that diverged has infinity. A list of iterations is the last axis.
    """

    grid: dict[str, list[Any]]
    errors: Array

    @property
    def best(self) -> dict[str, Any]:
        """The setting with the least error, as keywords for the solver, and any ``iterations``."""
        return _settings(self.grid)[int(self.errors.argmin())]

    def __repr__(self) -> str:
        varied = [name for name, values in self.grid.items() if len(values) > 1] or self.grid
        lines = ["Error on the held-out views:"]
        for k, setting in enumerate(_settings(self.grid)):
            named = ", ".join(f"{name}={brief(setting[name])}" for name in varied)
            lines.append(f"{self.errors.flat[k]:8.2%}  {named}")
        lines[1 + int(self.errors.argmin())] += "  (best)"
        return "\n".join([*lines, *self._remarks()])

    def _remarks(self) -> Iterator[str]:
        for name, values in self.grid.items():
            numbers = all(isinstance(v, Real) and not isinstance(v, bool) for v in values)
            if numbers and len(values) > 1 and self.best[name] in {min(values), max(values)} - {0}:
                yield f"The best {name} is at an end of its list, so a better one may lie beyond."


def cross_validate(
    solver: Callable[..., Any],
    A: Any,
    sinogram: ArrayLike,
    iterations: int | Iterable[int],
    folds: int = 5,
    *,
    progress: bool = True,
    **grid: Iterable[Any],
) -> Validation:
    """Try every combination in ``grid``, and score each on views that the solver has not seen.

    The angles are dealt in order into ``folds`` hands. Each hand's views in turn are held out, and
    predicted from an image that was made from the others.

        found = cross_validate(pwls, A, y, 20, beta=[1e-4, 1e-3, 1e-2])
        image = solve(pwls(A, y, **found.best), 20).image

    Parameters
    ----------
    solver
        A solver, `fbp`, or any function of ``(A, sinogram, **setting)`` that gives images or one.
    iterations
        How many to run. Give a list to choose among those too, which needs no further runs.
    progress
        Show a bar once the search has taken two seconds.
    grid
        A list of values for each parameter; a list of one fixes it. A value that is shaped like
        the sinogram, as in ``weights=[counts]`` or ``mask=[alive]``, is cut to each fold's views.

    The score counts all rays alike, but for those that ``mask``, or a 0 in ``weights``, leaves out.
    It cannot see what no view measures, such as a missing wedge.
    """
    search = Search(solver, A, sinogram, iterations, folds, grid)
    for _ in with_progress(search, "cross_validate", _checks.flag("progress", progress)):
        pass
    return search.result()


class Search:
    """`cross_validate`, one reconstruction at a time, so that a panel can show it and drop it.

    ``errors`` is NaN for a setting that is not yet done.
    """

    def __init__(
        self,
        solver: Callable[..., Any],
        A: Any,
        sinogram: ArrayLike,
        iterations: int | Iterable[int],
        folds: int,
        grid: Mapping[str, Any],
    ) -> None:
        if not callable(solver):
            raise ValueError("solver must be a solver itself, such as ct.pwls, and not its run.")
        A = operator_for(A, sinogram)
        self._solver, self._shape = solver, A.sinogram_shape
        self._checks = checks_of_solver(solver) or {}
        self._folds = _checks.count("folds", folds, least=2)
        self.grid = {name: _listed(name, values) for name, values in grid.items()}
        fixed = solver.keywords if isinstance(solver, partial) else {}
        self._settings = [fixed | setting for setting in _settings(self.grid)]
        if isinstance(iterations, Iterable):
            self.grid["iterations"] = _listed("iterations", iterations)
        stops = self.grid.get("iterations", [iterations])
        self._stops = [_checks.count("iterations", stop) for stop in stops]
        self.errors = np.full([len(values) for values in self.grid.values()], np.nan)

        masks = [self._mask_of(setting) for setting in self._settings]
        known = None if any(mask is None for mask in masks) else np.logical_or.reduce(masks)
        known = A.masked(known)._used_rays
        y = _checks.where_used("sinogram", sinogram, known, A.sinogram_shape)
        # A held-out ray also meets matter beyond the volume's ends.
        may_grow = all(setting.get("taller", True) for setting in self._settings)
        self._long = taller_volume(A, y, known) if may_grow else None
        self._A: Operator = self._long.A if self._long else A
        self._y = self._long.sinogram if self._long else y
        angles, ranks = np.unique(_angles_of(self._A), return_inverse=True)
        if folds > len(angles):
            raise ValueError(f"folds={folds} is more than the {len(angles)} angles. Use fewer.")
        self._hands = [ranks % folds == fold for fold in range(folds)]
        self._parts = [
            (self._A.select_views(~out), self._A.select_views(out)) for out in self._hands
        ]
        self._doubts: list[str] = []
        self._doubts_of_runs: list[list[Finding]] = [[] for _ in self._settings]
        for setting in self._settings:  # refuse a bad value now, and not after the others
            self._start(0, setting)
        weights: list[Any] = [setting.get("weights") for setting in self._settings]
        self._scored = np.broadcast_to(True, self._y.shape)
        if all(np.shape(w) == self._shape for w in weights):
            self._scored = reduce(np.logical_or, (self._own_rays(w) > 0 for w in weights))
        for mask in masks:  # the same rays for all settings, or their scores would not compare
            self._scored = self._scored if mask is None else self._scored & self._own_rays(mask)

    def __len__(self) -> int:
        return len(self._settings) * self._folds

    def __iter__(self) -> Iterator[float]:
        """The share of the search that is done."""
        errors, size = self.errors.reshape(-1, len(self._stops)), norm(self._scored * self._y) or 1
        for k, setting in enumerate(self._settings):
            misfits = []
            for fold in range(self._folds):
                with _doubts.collected(self._doubts_of_runs[k]):
                    misfits.append(self._misfits(fold, setting))
                if len(misfits) == self._folds:
                    errors[k] = np.hypot.reduce(misfits) / size
                yield (k * self._folds + fold + 1) / len(self)

    def result(self) -> Validation:
        if self._doubts:  # each fold has the same doubt, with figures of its own
            _doubts.warn(self._doubts[0])
        if not np.isfinite(self.errors).any():
            raise DivergenceError("Every setting diverged. Try smaller steps.")
        # A doubt about a setting that was only tried says nothing of the one that is chosen.
        for doubt in self._doubts_of_runs[int(self.errors.argmin()) // len(self._stops)][:1]:
            _doubts.warn(doubt)
        if self.errors.min() > 1:
            _doubts.warn(
                "No setting predicts the held-out views better than a blank image does. Try "
                "other values, and check the geometry."
            )
        return Validation(self.grid, self.errors)

    def _own_rays(self, values: Any) -> Array:
        return self._long.rays_of(np.asarray(values)) if self._long else np.asarray(values)

    def _mask_of(self, setting: Mapping[str, Any]) -> Any:
        """A student's ``mask`` may mean something else, unless it has a bool for each ray."""
        if (mask := setting.get("mask")) is None:
            return None
        looks_so = self._is_by_ray("mask", mask) and np.asarray(mask).dtype == bool
        is_of_rays = looks_so or MASK in self._checks.get("mask", ())
        return _checks.mask("mask", mask, self._shape) if is_of_rays else None

    def _is_by_ray(self, name: str, value: Any) -> bool:
        """A photo has the shape of its data, so a start or a bound is known by its name."""
        return name not in ("x0", "bounds") and np.shape(value) == self._shape

    def _start(self, fold: int, setting: Mapping[str, Any]) -> Run:
        A, used = self._parts[fold][0], ~self._hands[fold]
        if (mask := self._mask_of(setting)) is not None:
            setting = {**setting, "mask": mask}
        cut = {k: self._own_rays(v)[used] for k, v in setting.items() if self._is_by_ray(k, v)}
        if self._long:
            others = {name: value for name, value in setting.items() if name not in cut}
            setting = fitted_to(self._long, others, self._checks)
        direct = list(inspect.signature(self._solver).parameters)[:1] == ["geometry"]
        with _doubts.collected() as doubts:
            steps = self._solver(A.geometry if direct else A, self._y[used], **{**setting, **cut})
        # The gaps that a fold leaves are not the scan's.
        self._doubts += [doubt for doubt in doubts if doubt.code != "missing-rays"]
        return Run([steps] if isinstance(steps, np.ndarray) else steps)

    def _misfits(self, fold: int, setting: Mapping[str, Any]) -> list[float]:
        """‖A x − y‖ on the fold's held-out views, at each of the stops of one run."""
        run, out, found = self._start(fold, setting), self._hands[fold], {}
        for iteration in range(1, max(self._stops) + 1):
            run.advance(record=False)
            if iteration in self._stops and run.image is not None and run.ended != "diverged":
                with np.errstate(over="ignore", invalid="ignore"):
                    misfit = self._parts[fold][1](run.image) - self._y[out]
                    found[iteration] = norm(self._scored[out] * misfit)
        misfits = (found.get(stop, math.inf) for stop in self._stops)
        return [misfit if math.isfinite(misfit) else math.inf for misfit in misfits]


def usual_values(name: str, sinogram: Sinogram, method: str = "") -> list[Any]:
    """Values that are worth trying for a parameter, for whoever gives none."""
    rms = norm(sinogram) / math.sqrt(sinogram.size)
    values: dict[str, list[Any]] = {
        "noise": [float(f"{rms * share:.2g}") for share in (0.005, 0.01, 0.02, 0.04, 0.08, 0.16)],
        "beta": [1e-5, 3e-5, 1e-4, 3e-4, 1e-3, 3e-3, 1e-2],
        "mu": [2.0**k for k in range(6, 19, 2)],
        "alpha": [0.02, 0.05, 0.1, 0.2, 0.5, 1.0],
        "tv_steps": [1, 2, 5, 10, 20, 50],
        "relaxation": [0.02, 0.05, 0.1, 0.2, 0.5, 1.0, 1.5],
        "iterations": [1, 2, 3, 5, 7, 10, 15, 20, 30, 50, 100],
        "p": [0.4, 0.6, 0.8, 1.0],
        "window": [1, 3, 5, 7],
        "filter": ["ramp", "shepp-logan", "cosine", "hamming", "hann"],
    }
    if method == "pnp":  # its μ is weighed against a ρ of 1, and not of 64
        values["mu"] = [mu / 64 for mu in values["mu"]]
    return values.get(name, [])


def brief(value: Any) -> str:
    """A parameter's value, short enough for a table."""
    if isinstance(value, float):
        return f"{value:.6g}"
    if isinstance(value, tuple):
        return f"({', '.join(map(brief, value))})"
    return "an array" if np.ndim(value) else getattr(value, "__name__", str(value))


def _angles_of(A: Operator) -> Array:
    """Without a geometry, each view counts as an angle of its own."""
    if A.geometry is None:
        return np.arange(A.sinogram_shape[0])
    return np.round(A.geometry._along_path, 6)


def _listed(name: str, values: Any) -> list[Any]:
    if isinstance(values, np.ndarray) and values.ndim == 1:
        values = values.tolist()
    if isinstance(values, str | np.ndarray) or not isinstance(values, Iterable):
        raise ValueError(f"{name} must be a list of values to try. To fix it, give a list of one.")
    if not (listed := list(values)):
        raise ValueError(f"{name} has no values to try.")
    return listed


def _settings(grid: Mapping[str, list[Any]]) -> list[dict[str, Any]]:
    return [dict(zip(grid, values, strict=True)) for values in itertools.product(*grid.values())]
