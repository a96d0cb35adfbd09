"""Lesson 15's contest: every student's method on the same discs, which the teacher brings."""

import re
import time
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ... import helsinki
from ...exercises import Exercise, Verdict
from ...exercises._exercise import Outcome
from ...exercises._lesson15 import no_segmentation, without_truth
from ...helsinki.discs import _truth_in
from ...helsinki.shadow import _arc_of, _on_the_truths_grid
from ...io import Scan, load_scan
from ...metrics import mcc

_TRUTH = re.compile(r"(.+?)(?:_recon_fbp)?_seg\.png")
_SCAN_ENDINGS = ("_limited.mat", ".mat", ".npz")
_LONGEST_ARC = 180  # degrees of views; with more, a scan belongs in no limited-angle contest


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
    if whole := [disc.name for disc in discs if _arc_of(disc) > _LONGEST_ARC]:
        warnings.warn(
            f"These have no short arc, and are left out: {', '.join(whole)}.", stacklevel=1
        )
    if not (discs := [disc for disc in discs if disc.name not in whole]):
        raise ValueError(
            f"{folder} has no scan of a short arc with its truth, such as htc2022_07b_limited.mat "
            "with htc2022_07b_recon_fbp_seg.png, or disc.npz with disc_seg.png."
        )
    own = tuple(f"htc2022_{name}_" for name in helsinki.TESTS)
    if known := ", ".join(disc.name for disc in discs if disc.name.startswith(own)):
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
    alone = {*folder.glob("*_limited.mat"), *folder.glob("*.npz")}
    alone -= {*folder.glob("*_recon_fbp*")}  # the organisers' own reconstructions
    for truth in sorted(folder.iterdir()):
        if match := _TRUTH.fullmatch(truth.name):
            files = [folder / f"{match[1]}{ending}" for ending in _SCAN_ENDINGS]
            if not (file := next(filter(Path.is_file, files), None)):
                raise ValueError(f"{truth} has no scan beside it, such as {files[0].name}.")
            alone.discard(file)
            yield file, truth
    if alone:
        name = min(alone).stem.removesuffix("_limited")
        raise ValueError(f"{min(alone)} has no truth beside it, such as {name}_seg.png.")


def _loaded(file: Path, truth_file: Path) -> Scan:
    scan, truth = load_scan(file), _truth_in(truth_file)
    try:
        outline = helsinki.find_disc(scan).inside()
    except ValueError as error:
        raise ValueError(f"{file}: {error}") from None
    if np.mean(truth[~outline]) > 0.1:
        raise ValueError(f"{truth_file} is white outside its disc. White must mean plastic.")
    return replace(_on_the_truths_grid(scan), name=file.name, truth=truth)
