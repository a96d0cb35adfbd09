"""Lesson 15's contest: every student's method on the same discs, which the teacher brings."""

import re
import time
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ... import datasets, helsinki
from ...exercises import Exercise, Verdict
from ...exercises._exercise import Outcome
from ...exercises._lesson15 import no_segmentation, without_truth
from ...helsinki.discs import _files_of, _truth_in
from ...helsinki.shadow import _directions, _on_the_truths_grid, _without
from ...io import Scan, load_scan
from ...metrics import mcc
from ...projection import Projector

_TRUTH = re.compile(r"(.+?)(?:_recon_fbp)?_seg\.png")
_SCAN_ENDINGS = ("_limited.mat", ".mat", ".npz")
_ORGANISERS_OWN = re.compile(r"_full\.mat$|_recon_fbp")  # their other files, which need no truth
_MOST_MISFIT = 1.3  # mm; the measured discs stay under 0.5, and a flipped truth has 1.9 or more


class Run(NamedTuple):
    """One method on one disc. If it gave no segmentation, the score is 0 and ``fault`` says why."""

    disc: str
    score: float
    seconds: float
    fault: str = ""


@dataclass(frozen=True)
class Entry:
    """One student's runs."""

    runs: list[Run]

    @property
    def score(self) -> float:
        """The mean MCC, to as many places as are shown: what looks like a tie is one."""
        return round(float(np.mean([run.score for run in self.runs])), 4)

    @property
    def seconds(self) -> float:
        return float(np.mean([run.seconds for run in self.runs]))


def discs_in(folder: Path) -> list[Scan]:
    """Each scan that has a truth beside it, on the grid that the lesson's have."""
    if not folder.is_dir():
        raise FileNotFoundError(f"There is no folder {folder}.")
    discs = [_loaded(file, truth) for file, truth in _pairs(folder)]
    if whole := [disc.name for disc in discs if _directions(disc) == 180]:
        warnings.warn(
            f"These have no short arc, and are left out: {', '.join(whole)}.", stacklevel=1
        )
    if not (discs := [disc for disc in discs if disc.name not in whole]):
        raise ValueError(
            f"{folder} has no scan of a short arc with its truth, such as htc2022_07b_limited.mat "
            "with htc2022_07b_recon_fbp_seg.png, or disc.npz with disc_seg.png."
        )
    if known := ", ".join(_from_the_lesson(discs)):
        warnings.warn(f"Students have the truths of these, from the lesson: {known}.", stacklevel=1)
    return discs


def run_on(disc: Scan, task: Exercise, judge: Callable[[Exercise], Verdict]) -> Run:
    """Have the student's function judged on this disc alone. The clock is the marker's own."""
    seconds = 0.0

    def trial(answer: Callable[..., Any]) -> Outcome:
        nonlocal seconds
        began = time.monotonic()
        try:
            found = answer(without_truth(disc))
        finally:
            seconds = time.monotonic() - began
        if complaint := no_segmentation(found):
            return False, complaint
        return True, "", mcc(found, np.asarray(disc.truth))

    verdict = judge(replace(task, cases=lambda random: [], solution=None, trial=trial))
    return Run(disc.name, verdict.score or 0.0, seconds, verdict.message)


def score_of_no_holes(discs: list[Scan]) -> float:
    return float(np.mean([mcc(helsinki.no_holes(d), np.asarray(d.truth)) for d in discs]))


def _pairs(folder: Path) -> Iterator[tuple[Path, Path]]:
    """A file without its partner is an error, or the contest would quietly be a smaller one."""
    files = sorted(file for file in folder.iterdir() if not file.name.startswith("."))
    alone = {file for file in files if file.suffix.lower() in (".mat", ".npz")}
    for truth in files:
        if match := _TRUTH.fullmatch(truth.name):
            names = [folder / f"{match[1]}{ending}" for ending in _SCAN_ENDINGS]
            if not (file := next((name for name in names if name in alone), None)):
                raise ValueError(f"{truth} has no scan of its own, such as {names[0].name}.")
            alone.remove(file)
            yield file, truth
    for file in sorted(alone):
        if not _ORGANISERS_OWN.search(file.name):
            name = file.stem.removesuffix("_limited")
            raise ValueError(f"{file} has no truth beside it, such as {name}_seg.png.")


def _loaded(file: Path, truth_file: Path) -> Scan:
    scan, truth = load_scan(file), _truth_in(truth_file)
    try:
        helsinki.find_disc(scan)
    except ValueError as error:
        raise ValueError(f"{file}: {error}") from None
    disc = replace(_on_the_truths_grid(scan), name=file.name, truth=truth)
    if (misfit := _misfit(disc)) > _MOST_MISFIT:
        raise ValueError(
            f"{truth_file} is not the truth of {file.name}: their lengths of plastic differ by "
            f"{misfit:.1f} mm. Is it another disc's, or flipped? White must mean plastic."
        )
    return disc


def _misfit(disc: Scan) -> float:
    """The RMS between the truth's shadow and the measured one, with the beam's drift forgiven."""
    some = disc.binned(4).select_views(slice(None, None, 4))
    y, due = some.sinogram, Projector(some.geometry)(np.asarray(some.truth))
    return float(np.std(_without(y**2, due - helsinki.plastic_lengths(y))))


def _from_the_lesson(discs: list[Scan]) -> list[str]:
    """Their names. They are known by their truths, or by name if the lesson's are not at hand."""
    if not datasets.is_present("helsinki"):
        stems = tuple(f"htc2022_{name}_" for name in helsinki.TESTS)
        return [disc.name for disc in discs if disc.name.startswith(stems)]
    folder, names = datasets.fetch("helsinki"), (*helsinki.TESTS, *helsinki.TEACHING)
    truths = {_truth_in(_files_of(name, folder)[1]).tobytes() for name in names}
    return [disc.name for disc in discs if np.asarray(disc.truth).tobytes() in truths]
