"""The smoothness-constrained OSEM paper: plain, median and TV updates in three cases."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._support._arrays import Image, Sinogram
from .._support._progress import with_progress
from ..geometry import ParallelBeam
from ..metrics import relative_error
from ..noise import gaussian_noise
from ..phantoms import Ellipse, Phantom, shepp_logan
from ..physics import hounsfield
from ..projection import Projector
from ..solvers import Result, osem, sart, sc_osem, solve
from . import _real_metal
from .report import Claim, Curves, Figure, Images, Report, _series

CITATION = (
    "Zhang, Sheng, Li, Li, Peng, Zhang, Zhao and Yuan (2017). Smooth constrained OSEM iteration "
    "reconstruction algorithm. doi:10.3788/LOP54.021006"
)
SIZE, VIEWS, SWEEPS, PROFILE_COLUMN = 256, 36, 50, 128
PARAMETERS: dict[str, Any] = {
    "relaxation_decay": 0.95, "subsets": VIEWS, "window": 3, "alpha": 0.2, "alpha_decay": 0.95,
}  # fmt: skip
RELAXATION = {"ideal": 0.95, "metal": 0.95, "noise": 0.4}  # λ, by case
METHODS = {"plain": None, "MF": "median", "TVM": "tv"}
METAL = 5.0  # the inserts' value, size and places are ours
METAL_PLACES = ((-0.06, -0.35), (0.06, -0.35))  # x and y, in shares of the image's half-width

_WORDS = {"ideal": "on ideal data", "metal": "with metal", "noise": "with noise"}
_CLEARLY = 0.9  # a smaller difference depends on the noise's seed, and is a tie
_TIE = " A gap of under 10 % counts as a tie."
_PRINTED_SECONDS = {"plain": 95.3, "MF": 98.2, "TVM": 122.7}  # in the ideal case
_FLAT, _DETAIL = np.s_[170:195, 160:185], np.s_[198:213, 108:142]


def geometry(size: int = SIZE) -> ParallelBeam:
    """A smaller size has larger pixels, so the line integrals keep their values."""
    pixel = SIZE / size
    return ParallelBeam(
        size=size,
        pixel_size=pixel,
        angles_deg=np.arange(VIEWS) * 180 / VIEWS,
        detectors=367 * size // SIZE,
        detector_pitch=pixel,
    )


def data(
    A: Projector,
    case: str,
    metal: float = METAL,
    places: Sequence[tuple[float, float]] = METAL_PLACES,
) -> tuple[Image, Sinogram]:
    """The true image and its matrix data. The noise has a mean of 5 % of the data's, and σ = 1."""
    inserts = [Ellipse(metal - 0.2, 0.03, 0.03, x, y) for x, y in places]
    truth = (shepp_logan() + Phantom(inserts if case == "metal" else [])).rasterize(A.geometry)
    y = A(truth)
    return truth, _with_noise(y) if case == "noise" else y


def _with_noise(y: Sinogram, seed: int = 0) -> Sinogram:
    return gaussian_noise(y, 1.0, mean=0.05 * y.mean(), seed=seed)


def run(method: str, case: str) -> Result:
    """One experiment. The paper's J (eq. 3) is the history's ``"relative_error"``."""
    A = Projector(geometry())
    truth, y = data(A, case)
    if method == "OSEM":
        steps = osem(A, y, subsets=VIEWS)
    else:
        steps = sc_osem(A, y, smoothing=METHODS[method], relaxation=RELAXATION[case], **PARAMETERS)
    return solve(steps, SWEEPS, truth, progress=False)


def reproduce(*, full: bool = False, progress: bool = True) -> Report:
    """The three cases at the paper's size, with Hudson and Larkin's OSEM beside them."""
    cases, names, A = list(RELAXATION), [*METHODS, "OSEM"], Projector(geometry())
    jobs = with_progress(list(itertools.product(cases[::-1], names)), "sc_osem", progress)
    runs = {(case, name): run(name, case) for case, name in jobs}
    truth = {case: data(A, case)[0] for case in cases}
    errors = {key: result.history["relative_error"] for key, result in runs.items()}
    J = {key: curve[-1] for key, curve in errors.items()}
    edge = {
        name: 100 * _edge_recovered(runs["metal", name].image, truth["metal"]) for name in METHODS
    }
    rough = {name: runs["noise", name].image[_FLAT].std() for name in METHODS}
    detail = {name: 100 * _contrast(runs["noise", name].image, truth["noise"]) for name in METHODS}
    early = {case: 100 * errors[case, "plain"][4] / J[case, "plain"] - 100 for case in cases}
    seconds = {name: runs["ideal", name].history["seconds"][-1] for name in METHODS}
    y = A(truth["ideal"])
    first = next(sc_osem(A, y))
    from_sart, from_em = (
        relative_error(first, next(steps))
        for steps in (sart(A, y, relaxation=0.95), osem(A, y, subsets=VIEWS))
    )

    def each_case(test: Any) -> dict[str, bool]:
        return {words: bool(test(case)) for case, words in _WORDS.items()}

    def by_case(values: dict[str, float], form: str, unit: str = "") -> str:
        return _series(f"{values[case]:{form}}{unit} {words}" for case, words in _WORDS.items())

    figures = [
        Figure(f"J, {case} case, {name}", None, J[case, name]) for case in cases for name in names
    ]
    figures += [
        Figure(
            f"time: {name} / plain",
            round(printed / _PRINTED_SECONDS["plain"], 2),
            seconds[name] / seconds["plain"],
        )
        for name, printed in list(_PRINTED_SECONDS.items())[1:]
    ]
    gain = {c: 100 - 100 * max(J[c, "MF"], J[c, "TVM"]) / J[c, "plain"] for c in cases}
    rivals = _series(f"{J[case, 'TVM']:.3f}" for case in cases)
    claims = [
        Claim.judge(
            "The additive update is OSEM.",
            {"here": from_em < from_sart},
            f"After one sweep its image differs from OSEM's by {100 * from_em:.0f} %, and from "
            f"SART's by {100 * from_sart:.0f} %.",
        ),
        Claim.judge(
            "Both constraints beat the plain update.",
            each_case(lambda c: gain[c] > 0),
            f"Even the weaker of the two lowers J by {by_case(gain, '.0f', ' %')}.",
        ),
        Claim.judge(
            "The plain update settles in about five sweeps.",
            each_case(lambda c: abs(early[c]) < 10),
            f"After five sweeps J is still above its last value, by {by_case(early, '.1f', ' %')}. "
            "We count under 10 % as settled.",
        ),
        Claim.judge(
            "MF has the lowest error.",
            each_case(lambda c: J[c, "MF"] < J[c, "TVM"]),
            f"Its J is {by_case({c: J[c, 'MF'] for c in cases}, '.3f')}, where TVM's is {rivals}.",
        ),
        Claim.judge(
            "TVM keeps the metal's edge sharpest.",
            {"here": edge["TVM"] == max(edge.values())},
            f"The share of the step that survives is {_by_method(edge, '.0f', ' %')}.",
        ),
        Claim.judge(
            "TVM suppresses noise more than MF.",
            {"here": rough["TVM"] < _CLEARLY * rough["MF"]},
            f"In a flat region the noise that is left is {_by_method(rough, '.4f')}.{_TIE}",
        ),
        Claim.judge(
            "In noise, TVM loses more fine detail than MF.",
            {"here": detail["TVM"] < _CLEARLY * detail["MF"]},
            f"The contrast left in the three small ellipses is {_by_method(detail, '.0f', ' %')}."
            + _TIE,
        ),
    ]

    pictures: list[Images | Curves] = []
    for case in cases:
        images = {"truth": truth[case]} | {name: runs[case, name].image for name in METHODS}
        curves = {name: (np.arange(1, SWEEPS + 1), errors[case, name]) for name in names}
        pictures += [Images(f"The {case} case", images, (0, 0.6))]
        pictures += [Curves(f"J in the {case} case", curves, "sweep", "J")]
    real = _with_real_metal(progress)
    figures, claims, pictures = (
        [*figures, *real.figures],
        [*claims, *real.claims],
        [*pictures, *real.pictures],
    )
    setup = (
        f"{SIZE}², {VIEWS} views of matrix data, {SWEEPS} sweeps. J is the relative error, which "
        "the paper plots but does not print. OSEM is Hudson and Larkin's multiplicative method. "
    )
    return Report("sc_osem", CITATION, setup + real.setup, figures, claims, pictures)


def _with_real_metal(progress: bool) -> Report:
    """What is left of the claim about metal, once the beam hardens and its photons run out."""
    scan = _real_metal.Implanted(VIEWS)
    A, real = scan.A, scan.sinogram()
    sinograms = {"a high value": scan.sinogram(real=False), "real iron": real}
    sinograms["real iron, interpolated"] = scan.interpolated(real)
    images = {}
    for case, name in with_progress(list(itertools.product(sinograms, METHODS)), "metal", progress):
        steps = sc_osem(A, sinograms[case], smoothing=METHODS[name], **PARAMETERS)
        images[case, name] = solve(steps, SWEEPS, progress=False).image
    error = {key: scan.error(image) for key, image in images.items()}
    band = {key: scan.band(image) for key, image in images.items()}

    def each(values: dict[tuple[str, str], float], case: str) -> str:
        return _by_method({name: values[case, name] for name in METHODS}, ".0f", " HU")

    plain, constrained = ("real iron", "plain"), [("real iron", name) for name in ("MF", "TVM")]
    claims = [
        Claim.judge(
            "Both constraints lessen the streaks of real metal.",
            {f"for {key[1]}": error[key] < _CLEARLY * error[plain] for key in constrained},
            f"Away from the rods the RMSE is {each(error, 'real iron')}.",
        ),
        Claim.judge(
            "Both constraints lessen the dark band between real metals.",
            {f"for {key[1]}": abs(band[key]) < _CLEARLY * abs(band[plain]) for key in constrained},
            f"Between the rods the mean error is {each(band, 'real iron')}. If the rods' shadows "
            f"are interpolated first, it is {each(band, 'real iron, interpolated')}.",
        ),
    ]
    figures = [Figure(f"RMSE in HU, {c}, {name}", None, error[c, name]) for c, name in error]
    pictures = [
        Images(f"In HU, {c}", {n: hounsfield(images[c, n]) for n in METHODS}, (-300, 300))
        for c in sinograms
    ]
    setup = (
        f"The figures in HU are our test: two iron rods in a real slice at {_real_metal.SIZE}², "
        f"{_real_metal.KVP} kVp and 10⁶ photons a ray, corrected for water. “A high value” is "
        f"the same rods with one energy and no noise, as the paper's metal is. {scan.credit}"
    )
    return Report("sc_osem", CITATION, setup, figures, claims, pictures)


def _by_method(values: dict[str, float], form: str, unit: str = "") -> str:
    words = {"plain": "with no constraint", "MF": "with MF", "TVM": "with TVM"}
    return _series(f"{values[k]:{form}}{unit} {words[k]}".replace("-", "−") for k in METHODS)


def _edge_recovered(image: Image, truth: Image) -> float:
    """The mean step between neighbours across the metal's edge, over the true one."""
    steps, true = np.diff(image), np.diff(truth)
    return float(np.mean(steps[np.abs(true) > METAL / 2] / true[np.abs(true) > METAL / 2]))


def _contrast(image: Image, truth: Image) -> float:
    """The slope of the image against the truth, around the three small ellipses."""
    return float(np.polyfit(truth[_DETAIL].ravel(), image[_DETAIL].ravel(), 1)[0])
