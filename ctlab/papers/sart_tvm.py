"""The Ray-Box paper: three weight models under SART with TV minimisation."""

import itertools
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from .._support._arrays import Array, Image, Sinogram
from .._support._clock import least_time
from .._support._progress import with_progress
from .._support._threads import alone
from ..geometry import FanBeam
from ..metrics import psnr
from ..phantoms import bar_card, cylinders, shepp_logan
from ..projection import Projector, slab_project
from ..solvers import Result, sart_tvm, solve
from .report import Claim, Curves, Figure, Images, Report, _series

CITATION = (
    "Wang, Cheng, Cai and Wang (2016). SART + TVM reconstruction algorithm based on improved "
    "Ray-Box Intersection weight coefficient matrix. doi:10.3788/OPE.20162406.1520"
)
SIZE, VIEWS, SWEEPS, PROFILE_ROW = 256, 128, 6, 206
PARAMETERS: dict[str, Any] = {"relaxation": 0.3, "alpha": 0.3, "tv_steps": 10, "time_step": 1e-3}
PEAK = 255  # the printed PSNRs fit this peak on an image that runs from 0 to 1
MODELS = {"flawed": "raybox_flawed", "exact": "exact", "bilinear": "bilinear"}
PHANTOMS = {"head": shepp_logan(), "bar card": bar_card(), "cylinders": cylinders()}

# Rows and columns of a flat region, out of 256. The head's is the paper's.
_FLAT = {
    "head": (169, 204, 154, 183),
    "bar card": (205, 225, 108, 148),
    "cylinders": (108, 148, 108, 148),
}
# Table 1: the size, and the TV steps, for 7 sweeps over 256 views with α = 0.2.
_TABLE_1 = {"bar card": (580, 2), "cylinders": (569, 10)}
_TIE_DB = 0.5
_PRINTED_PSNR = {"flawed": 86, "exact": 102, "bilinear": 97}
_PRINTED_SECONDS = {"flawed": 34128, "exact": 1343, "bilinear": 119}


def geometry(size: int = SIZE, views: int = VIEWS) -> FanBeam:
    """The paper gives the counts; the fan is our choice."""
    return FanBeam(
        size=size,
        angles_deg=np.linspace(0, 360, views, endpoint=False),
        detectors=size + 1,
        detector_pitch=2,
        source_origin=2 * size,
        source_detector=4 * size,
    )


def data(scan: FanBeam, phantom: str = "head", analytic: bool = False) -> tuple[Image, Sinogram]:
    """The true image, and its projection by the exact weights or in closed form."""
    truth = PHANTOMS[phantom].rasterize(scan)
    return truth, PHANTOMS[phantom].project(scan) if analytic else Projector(scan)(truth)


def flat_region(size: int = SIZE, phantom: str = "head") -> tuple[slice, slice]:
    """Where the phantom has one value."""
    top, bottom, left, right = (edge * size // SIZE for edge in _FLAT[phantom])
    return slice(top, bottom), slice(left, right)


def run(model: str, phantom: str = "head", analytic: bool = False, full: bool = False) -> Result:
    """One experiment. The history's ``"flat"`` is the PSNR on the paper's scale."""
    scan, sweeps, parameters = geometry(), SWEEPS, PARAMETERS
    if phantom in _TABLE_1:
        size, tv_steps = _TABLE_1[phantom]
        scan = geometry(size, 256) if full else scan
        sweeps, parameters = 7, PARAMETERS | {"alpha": 0.2, "tv_steps": tv_steps}
    (truth, y), flat = data(scan, phantom, analytic), flat_region(scan.size, phantom)
    steps = sart_tvm(Projector(scan, MODELS[model]), y, order="sequential", **parameters)
    metrics = {"flat": lambda x: psnr(x[flat], truth[flat], peak=PEAK)}
    return solve(steps, sweeps, truth, metrics=metrics, progress=False)


def reproduce(*, full: bool = False, progress: bool = True) -> Report:
    """The head from both kinds of data, and our stand-ins for Table 1's two objects."""
    cases = {
        "the head's matrix data": ("head", False),
        "the head's analytic data": ("head", True),
        "the bar card": ("bar card", True),
        "the cylinders": ("cylinders", True),
    }
    jobs = with_progress(list(itertools.product(cases, MODELS)), "sart_tvm", progress)
    runs = {(case, model): run(model, *cases[case], full) for case, model in jobs}
    best = {key: result.history["flat"].max() for key, result in runs.items()}
    matrix, analytic, *others = cases
    tuned = ("exact", "bilinear")
    with alone():  # only a sweep with exact weights could use a second thread
        timed = [{model: run(model).history["seconds"][-1] for model in tuned} for _ in range(3)]
    seconds = {model: min(times[model] for times in timed) for model in tuned}
    work = {model: Projector(geometry(), model)._count_weights().mean() for model in tuned}
    walk, saved = _walk_speed_up(), 1 - work["exact"] / SIZE**2

    def ahead(rival: str) -> tuple[dict[str, bool], str]:
        lead = {case: best[case, "exact"] - best[case, rival] for case in cases}
        leads = [f"{dB:.1f} dB on {case}" for case, dB in lead.items() if dB > _TIE_DB]
        trails = [f"{-dB:.1f} dB on {case}" for case, dB in lead.items() if dB < -_TIE_DB]
        ties = [f"on {case}" for case, dB in lead.items() if abs(dB) <= _TIE_DB]
        parts = {"They lead by": leads, "They trail by": trails, "The two are level": ties}
        evidence = " ".join(f"{words} {_series(some)}." for words, some in parts.items() if some)
        return {f"on {case}": dB > _TIE_DB for case, dB in lead.items()}, evidence

    figures = [
        Figure(
            f"best PSNR on {case}, {model}", _PRINTED_PSNR[model] if case == matrix else None, value
        )
        for (case, model), value in best.items()
    ]
    printed = _PRINTED_SECONDS
    slower = seconds["exact"] / seconds["bilinear"]
    figures += [
        Figure(
            "whole-image PSNR with a peak of 1, matrix data, exact",
            None,
            runs[matrix, "exact"].history["psnr"][-1],
        ),
        Figure(
            "time: testing every pixel / walking the ray",
            round(printed["flawed"] / printed["exact"]),
            walk,
        ),
        Figure(
            "time: exact weights / bilinear ones",
            round(printed["exact"] / printed["bilinear"]),
            slower,
        ),
    ]
    reached, target = best[matrix, "exact"], _PRINTED_PSNR["exact"]
    plotted = {
        f"{model}, {kind} data": runs[case, model].history
        for case, kind in ((matrix, "matrix"), (analytic, "analytic"))
        for model in MODELS
    }
    claims = [
        Claim.judge(
            f"The improved (exact) weights reach {target} dB.",
            {"here": reached >= target},
            f"They reach {reached:.1f} dB, in a flat region and with a peak of {PEAK}.",
        ),
        Claim.judge("They beat the original Ray-Box weights.", *ahead("flawed")),
        Claim.judge("They beat bilinear weights.", *ahead("bilinear")),
        Claim.judge(
            "Walking the ray saves 96 % of the time.",
            {"by counted work": saved >= 0.96},
            f"A walk works out {work['exact']:.0f} lengths for a ray, where testing every pixel "
            f"takes {SIZE**2:,}, so it saves {100 * saved:.1f} % of the work. We count and do not "
            "time, because the compiler vectorises only the test of every pixel.",
        ),
        Claim.judge(
            "Bilinear weights are the quickest.",
            {"by counted work": work["bilinear"] < work["exact"], "by the clock": slower > 1},
            f"A ray has {work['bilinear']:.0f} bilinear weights to work out, and "
            f"{work['exact']:.0f} exact ones. With both in vector code, six sweeps take "
            f"{seconds['bilinear']:.2f} s against {seconds['exact']:.2f} s. The flawed weights "
            "have no such code, and are left out.",
        ),
        Claim.judge("All three converge.", *_settling(plotted)),
    ]

    def images(case: str) -> dict[str, Image]:
        return {model: runs[case, model].image for model in MODELS}

    rows = {"truth": data(geometry())[0], **images(matrix)}
    profiles = {name: (np.arange(SIZE), image[PROFILE_ROW]) for name, image in rows.items()}
    by_sweep = {name: (history["iteration"], history["flat"]) for name, history in plotted.items()}
    pictures: list[Images | Curves] = [
        Images("The head from matrix data", rows, (0, 0.5)),
        Curves(f"Profile of row {PROFILE_ROW}", profiles, "column", "value", ylim=(0.1, 0.4)),
        Curves("PSNR in the flat region", by_sweep, "sweep", "dB"),
        *(Images(case.capitalize(), images(case), (0, 1.1)) for case in others),
    ]
    extra = "at Table 1's sizes" if full else "reduced to the head's size"
    setup = (
        f"{SIZE}², {VIEWS} views, {SWEEPS} sweeps. PSNR is in dB on the paper's scale: a flat "
        f"region, with a peak of {PEAK}, at each run's best sweep. The paper's bilinear figure is "
        "from sweep 98. The bar card and cylinders are our stand-ins for its unpublished scans, "
        f"with 7 sweeps of analytic data, {extra}."
    )
    return Report("sart_tvm", CITATION, setup, figures, claims, pictures)


def _settling(histories: Mapping[str, Mapping[str, Array]]) -> tuple[dict[str, bool], str]:
    """Whether each run's steps shrink, and which curves of PSNR fall all the same."""
    settles = {
        f"for “{name}”": bool(np.all(np.diff(history["change"]) < 0))
        for name, history in histories.items()
    }
    evidence = (
        "Each sweep changes the head's image less than the one before, in "
        f"{sum(settles.values())} runs out of {len(settles)}."
    )
    falls = [
        f"from {flat.max():.1f} to {flat[-1]:.1f} dB for “{name}”"
        for name, history in histories.items()
        if (flat := history["flat"]).max() > flat[-1]
    ]
    if falls:
        evidence += (
            " But to settle is not to improve: after its best sweep, the PSNR in the flat region "
            f"falls {_series(falls)}."
        )
    return settles, evidence


def _walk_speed_up() -> float:
    """Both are plain loops here, on one thread."""
    scan = geometry().select_views([5])
    every_pixel = partial(slab_project, scan, shepp_logan().rasterize(scan))
    return least_time(every_pixel) / least_time(Projector(scan)._count_weights)
