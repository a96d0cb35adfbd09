"""Lesson 16's networks: their speed, and their errors beside those of the classical methods."""

from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

import ctlab as ct
from ctlab import learned
from ctlab.ui.dashboards._networks import ITERATIONS, object_named, tuned_methods

from .harness import Row, best_times

_Scan = tuple[ct.Projector, np.ndarray, np.ndarray]  # A, y and the truth

_TUNING_SEEDS, _TEST_SEEDS = range(2_000_000, 2_000_002), range(100, 120)
# The solvers, and the factor by which a search changes each of their parameters.
_SEARCHED: dict[str, tuple[Any, dict[str, float]]] = {
    "SART+TVM": (ct.sart_tvm, {"relaxation": 1.4, "tv_steps": 1.5}),
    "ADMM-Lp": (ct.admm_lp, {"noise": 1.06, "p": 1.2, "mu": 2, "rho": 2}),
    "PnP": (ct.pnp, {"mu": 2}),
}
_LIMITS = {"p": 1, "relaxation": 1.9}


def _heads(seeds: range, views: int, sigma: float, exact: bool) -> list[_Scan]:
    A, scans = learned.scanner(views), []
    for seed in seeds:
        truth = learned.head(seed)
        clean = ct.random_phantom(seed).project(A.geometry) if exact else A(truth)
        scans.append((A, ct.gaussian_noise(clean, sigma, seed=seed), truth))
    return scans


def _error(name: str, scans: list[_Scan], sigma: float, **factors: float) -> float:
    """The mean RMSE, with some of the lesson's parameters multiplied by these factors."""
    errors = []
    for A, y, truth in scans:
        method: Any = tuned_methods(A, y, sigma)[name]
        if name in _SEARCHED:
            options = dict(method.parameters)
            for key, factor in factors.items():
                value = min(options[key] * factor, _LIMITS.get(key, np.inf))
                options[key] = round(value) if key == "tv_steps" else value
            method = ct.solve(_SEARCHED[name][0](A, y, **options), ITERATIONS, progress=False).image
        errors.append(ct.rmse(method, truth))
    return float(np.mean(errors))


def _searched(name: str, scans: list[_Scan], sigma: float) -> dict[str, float]:
    """Change one parameter at a time, for as long as that lowers the error."""
    steps = _SEARCHED[name][1]

    def factors(powers: tuple[int, ...]) -> dict[str, float]:
        return {key: step**power for (key, step), power in zip(steps.items(), powers, strict=True)}

    @cache
    def error(powers: tuple[int, ...]) -> float:
        return _error(name, scans, sigma, **factors(powers))

    here, moves = (0,) * len(steps), np.vstack([np.eye(len(steps)), -np.eye(len(steps))])
    while True:
        best = min((tuple(map(int, here + move)) for move in moves), key=error)
        if error(best) > 0.997 * error(here):
            return factors(here)
        here = best


def _cases() -> Iterator[tuple[str, float, list[_Scan], list[_Scan]]]:
    """A name, σ, the scans to search on, and those to test on."""
    for views, sigma in ((24, 0.5), (12, 0.5), (60, 0.5), (180, 0.5), (24, 2)):
        scans = (_heads(seeds, views, sigma, False) for seeds in (_TUNING_SEEDS, _TEST_SEEDS))
        yield f"heads, {views} views, σ = {sigma}", sigma, next(scans), next(scans)
    scans = (_heads(seeds, 24, 0.5, True) for seeds in (_TUNING_SEEDS, _TEST_SEEDS))
    yield "heads in closed form", 0.5, next(scans), next(scans)
    for name in ("Shepp-Logan head", "bar card", "chest"):
        A, truth = learned.scanner(), object_named(name)[0]
        one, other = ((A, ct.gaussian_noise(A(truth), 0.5, seed=k), truth) for k in (1, 0))
        yield name, 0.5, [one], [other]


def measure() -> Iterator[Row]:
    ct.datasets.fetch("chest")  # no stand-in will do
    cleaner, image = learned.load("cleaner"), learned.head(0)
    (seconds,) = best_times(lambda: cleaner(image))
    yield Row("a network on 128²", 1e3 * seconds, "ms", at_most=100)
    files = Path(learned.__file__).with_name("weights").iterdir()
    yield Row("both networks' files", sum(f.stat().st_size for f in files) / 1e3, "kB", at_most=500)

    errors: dict[str, dict[str, float]] = {}
    for case, sigma, tuning, test in _cases():
        errors[case] = {}
        for name in ("FBP", "SART+TVM", "ADMM-Lp", "Cleaner", "PnP"):
            errors[case][name], detail = _error(name, test, sigma), ""
            if name in _SEARCHED:
                again = _error(name, test, sigma, **_searched(name, tuning, sigma))
                detail = f"{again:.4f} after a search of its own"
            yield Row(f"{case}: RMSE of {name}", errors[case][name], "", detail=detail)

    usual = errors["heads, 24 views, σ = 0.5"]
    yield Row("the cleaner's error / FBP's", 100 * usual["Cleaner"] / usual["FBP"], "%", at_most=40)
    for views in (12, 60, 180):
        other = errors[f"heads, {views} views, σ = 0.5"]
        pnp, one_pass = (other[name] / usual[name] for name in ("PnP", "Cleaner"))
        title = f"from 24 to {views} views: growth of PnP's error / the cleaner's"
        yield Row(title, pnp / one_pass, "×", at_most=1, detail=f"{pnp:.2f} and {one_pass:.2f}")
