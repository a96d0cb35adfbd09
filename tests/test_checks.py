"""A check passes every right answer and no wrong one, and says only what is true of it."""

import inspect
from dataclasses import replace

import numpy as np
import pytest
from answers import EXERCISES, SOURCES, changed, function, mutants, shown_function
from scipy.ndimage import rotate
from scipy.optimize import minimize_scalar
from scipy.sparse import csr_array, csr_matrix

import ctlab as ct
from ctlab import reference
from ctlab.analytic.gridding import plain_gridding
from ctlab.exercises import check
from ctlab.exercises._catalogue import Catalogue
from ctlab.exercises._judging import judged

OPEN = [name for name, exercise in EXERCISES.items() if exercise.judge]
HARMLESS = {  # slips that leave the answer right
    "walk": ["1 → 2"],  # one more grid line, beyond the grid
    "ray_weights": ["d + size / 2 → d - size / 2", "d + side → d - side", "1 → 2"],
    "my_osem": ["6 → 7", "0.0 → 1.0"],  # a default; the ratio on a ray that meets only zeros
    "my_fdk": ["1 → 2"],  # a finer interpolation
    "gst": ["np.abs(q) >", "10 → 11"],  # at the threshold, both dips are equally deep
    "vector_gst": ["length >", "10 → 11"],
    "admm_lp": ["np.linalg.norm(e) >"],
    # A tie, more padding, and three that move the first or the last spoke by about a degree.
    "my_fourier": ["theta < 0 → theta <= 0", "180 → 181", "0 → 1", "8 → 9", "0 → 1"],
}
SPOILT = [  # an open task's solution, changed so that it misses its purpose
    ("twin", " / image.sum()", ""),
    ("twin", "np.outer(rows, columns) / image.sum()", "image"),
    ("twin", "np.outer(rows, columns) / image.sum()", "image[::-1]"),
    (
        "twin",
        "np.outer(rows, columns) / image.sum()",
        "3 * np.outer(rows, columns) / image.sum() - 2 * image",
    ),
    ("quick_sart", "np.random.default_rng(0).permutation", "range"),
    ("quick_sart", "range(20)", "range(0)"),
    ("quick_sart", "u + divide", "u + 0.3 * divide"),
    ("quick_sart", "yield u", "return u"),
    ("my_constraint", "/ 2", ""),
    ("my_constraint", "(x + ct.priors.median_filter(x, 3)) / 2", "x"),
    ("my_constraint", "(x + ct.priors.median_filter(x, 3)) / 2", "np.full_like(x, x.mean())"),
    ("my_constraint", "x, 3", "x, 9"),
    ("recover", "w, 0.5", "w, 0.99"),
    ("recover", "np.geomspace(1, 1e-4, 500)", "[0.1] * 200"),
    ("descend", "np.maximum(x - a * g, 0)", "x - a * g"),
    ("descend", "np.vdot(s, Hs) / np.vdot(Hs, Hs)", "a"),
    ("descend", "g + Hs", "H(x + s) - b"),
    ("descend", "break", "pass"),
    ("descend", "np.vdot(Hs, Hs)", "np.linalg.norm(Hs, 2) ** 2"),
    ("my_padding", "(s.d2 * s.p1 + s.d1 * s.p2) / (s.d1 + s.d2)", "-s.p1"),
    ("my_padding", "(s.d2 * s.p1 + s.d1 * s.p2) / (s.d1 + s.d2)", "0 * s.p1"),
    ("my_padding", "s.d1 * s.p2", "s.d1 * s.p3"),
    ("my_padding", " / (s.d1 + s.d2)", ""),
    ("best_padding", "< 0.1", "> 0.1"),
    ("best_padding", "< 0.1", "< 100"),
    ("best_padding", "np.abs(parabola - line) < 0.1 * np.abs(line)", "np.abs(s.rho) < 160"),
    ("my_preparation", "< 0.1", "< 100"),
    ("my_preparation", "(1, 5)", "(5, 1)"),
    ("my_preparation", "[0][0]", "[0][0] + 1"),
    ("my_preparation", "np.ones(len(y)), np.cos(theta), np.sin(theta)", "np.ones(len(y))"),
    ("my_preparation", "flat - dark, 1", "flat.mean() - dark, 1"),
    ("my_path", "2 * angles_deg", "angles_deg"),
    ("my_path", "220", "300"),
    ("my_path", "220", "100"),
    ("my_correction", "ideal - hardened", "hardened - ideal"),
    ("my_correction", "range(3)", "range(0)"),
    ("my_stop", "argmin", "argmax"),
    ("my_stop", "unseen(x) - y[out]", "A(x) - y"),
    ("agree", "<= sigma", "<= 0"),
    ("agree", "<= sigma", "<= 2 * sigma"),
    ("agree", "range(300)", "range(1)"),
    ("agree", "    for _", "    image = 0 * image\n    for _"),
    ("my_segmentation", "disc.inside() & (", "disc.inside() * 0.9 * ("),
]


@pytest.mark.parametrize("name", EXERCISES)
def test_a_check_passes_the_lessons_solution_but_not_the_packages_and_names_each_mistake(name):
    exercise = EXERCISES[name]
    own = check(name, function(SOURCES[name]), seed="a student")
    assert own, own
    assert isinstance(own.score, float if name in OPEN else type(None))
    # Only an answer that would pass is told this, so the package's solution is right too.
    assert "the course's solution" in check(name, lambda *case: exercise.solution(*case)).message
    for wrong in (
        lambda *_: 1 / 0,
        lambda *_: "42",
        lambda *_: np.zeros((2, 1, 7)),
        lambda *_: np.nan,
    ):
        assert check(name, wrong).outcome == "not yet right"
    for advice, mistake in exercise.mistakes.items():
        assert check(name, mistake).message == advice


@pytest.mark.parametrize("name", [name for name in EXERCISES if name not in OPEN])
def test_no_slip_in_a_solution_passes_unless_it_is_harmless(name):
    cases, catalogue = list(EXERCISES[name].cases(np.random.default_rng(0))), Catalogue()
    exercise = replace(EXERCISES[name], cases=lambda: cases, mistakes={})  # they only advise
    verdicts = [
        (slip, judged(exercise, catalogue.attempt(name, function(source)), ""))
        for slip, source in mutants(name)
    ]
    passed = [slip for slip, verdict in verdicts if verdict.outcome != "not yet right"]
    harmless = HARMLESS.get(name, [])
    assert len(verdicts) > 3
    assert len(passed) == len(harmless), passed
    assert all(map(str.startswith, passed, harmless)), passed


@pytest.mark.parametrize(("name", "old", "new"), SPOILT)
def test_an_open_task_fails_when_it_misses_its_purpose(name, old, new):
    assert check(name, changed(name, old, new)).outcome == "not yet right"


def test_every_open_task_has_such_wrong_answers():
    assert {name for name, *_ in SPOILT} == set(OPEN)


def test_lesson_15s_plain_method_is_the_baseline_that_its_check_names():
    verdict = check("my_segmentation", function(shown_function("plain_method")))
    assert not verdict and f"the plain method has {verdict.score:.3f}" in verdict.message


def ten_tv_steps(x):
    for _ in range(10):
        x = x - 1e-3 * ct.priors.tv_gradient(x, epsilon=4e-3)
    return x


def sirt_in_place(A, y, x, relaxation):
    x += relaxation * A.T((y - A(x)) / A.row_sums) / A.column_sums
    return x


def axis_by_correlation(front, back):
    return np.convolve(front, back).argmax() / 2


def gst_by_search(q, w, p):
    def best(q):
        def cost(z):
            return w * abs(z) ** p + (z - q) ** 2 / 2

        found = minimize_scalar(cost, bounds=sorted([0.15 * q, q]), method="bounded").x
        return min(0, found, key=cost)

    return [best(value) for value in q]


def fbp_by_turning_images(sinogram, angles_deg, size):
    bins = sinogram.shape[1]
    views = np.fft.irfft(np.fft.rfft(sinogram, 256) * np.fft.rfftfreq(256))[:, :bins]
    pairs, margin = zip(views, angles_deg, strict=True), (bins - size) // 2
    image = sum(rotate(np.tile(view, (bins, 1)), angle, reshape=False) for view, angle in pairs)
    return image[margin:-margin, margin:-margin] * np.pi / len(views)


def walk_as_a_generator(start, step, size):
    yield from ([*piece] for piece in function(SOURCES["walk"])(start, step, size))


own_ray_weights = function(SOURCES["ray_weights"])


def dense_first(nx, ny, d, size):
    rays = (reference.ray_weights(*ray, size) for ray in zip(nx.flat, ny.flat, d.flat, strict=True))
    return csr_array([np.bincount(*ray, size**2) for ray in rays])


@pytest.mark.parametrize(
    ("name", "answer"),
    [
        ("my_constraint", ten_tv_steps),
        ("sirt_update", sirt_in_place),
        ("find_axis", axis_by_correlation),
        ("gst", gst_by_search),
        ("my_fbp", fbp_by_turning_images),
        ("my_fdk", changed("my_fdk", "order=1", "order=0")),
        ("my_fbp", changed("my_fbp", "(bins, bins)", "(bins // 2, bins // 2)")),
        ("walk", walk_as_a_generator),
        (
            "my_preparation",
            changed(
                "my_preparation",
                "np.abs(y - median_filter(y, (1, 5))).mean(axis=0) < 0.1",
                "(d := np.abs(y - median_filter(y, (1, 5))).mean(axis=0)) < 20 * np.median(d)",
            ),
        ),
        ("system_matrix", dense_first),
        ("my_fourier", function(inspect.getsource(plain_gridding).replace("Array", "list"))),
        ("my_fourier", changed("my_fourier", "8 * bins", "4 * bins")),
        ("distance_weights", lambda *d: (1 - np.array(d) / sum(d)) / 2),
        ("in_shadow", lambda rho, t, D: (rho / D) ** 2 > np.sin(np.radians(t)) ** 2),
        ("mlem_update", lambda A, y, x: x * (A.T @ (y / (A @ x + 1e-12))) / (A.sum(0) + 1e-12)),
        ("my_padding", lambda s: np.where(s.d1 < s.d2, s.p1, s.p2)),
        (
            "descend",
            changed(
                "descend", "np.vdot(s, Hs) / np.vdot(Hs, Hs)", "np.vdot(s, s) / np.vdot(s, Hs)"
            ),
        ),
        ("ray_weights", lambda *ray: [list(part[::-1]) for part in own_ray_weights(*ray)]),
        ("quick_sart", ct.solver(function(SOURCES["quick_sart"]))),
    ],
)
def test_a_right_answer_in_another_style_passes(name, answer):
    assert (verdict := check(name, answer)), verdict


def rolled(x, epsilon):
    d, r = np.roll(x, -1, 0) - x, np.roll(x, -1, 1) - x
    length = np.sqrt(d**2 + r**2 + epsilon**2)
    return np.roll(d / length, 1, 0) + np.roll(r / length, 1, 1) - (d + r) / length


def with_a_negative_base(q, w, p):
    s = np.abs(q)
    for _ in range(10):
        s = np.abs(q) - w * p * s ** (p - 1)
    return np.sign(q) * s * (np.abs(q) > ct.priors.gst_threshold(w, p))


def without_return(q, w):
    np.sign(q) * np.maximum(np.abs(q) - w, 0)


def spoils_its_data(A, y, x, relaxation):
    y -= A @ x
    return x + relaxation * A.T @ (y / A.row_sums) / A.column_sums


@pytest.mark.parametrize(
    ("name", "answer", "words"),
    [
        ("soft", without_return, "Is a `return`"),
        ("sirt_update", spoils_its_data, "It changes y"),
        ("tv_gradient", rolled, "as with np.roll"),
        (
            "gst",
            with_a_negative_base,
            "a negative number to a fractional power at `s = np.abs(q) -",
        ),
        ("gst", lambda q, w, p: [float(v) ** p for v in q], "negative number to a fractional"),
        ("find_axis", changed("find_axis", "len(front))", "len(front)) + 1"), "from 1"),
        ("find_axis", lambda front, back: (front.argmax() + back.argmax()) / 2, "picks the peak"),
        ("in_shadow", changed("in_shadow", ">", ">="), "only touches"),
        ("mlem_update", lambda A, y, x: x * (A.T @ (y / (A @ x))) / A.sum(axis=0), "0/0"),
        ("ramp_filter", changed("ramp_filter", ".real", ""), "Take its real part"),
        ("my_fbp", changed("my_fbp", "(bins, bins)", "(0, 0)"), "Pad the rows"),
        ("my_fbp", changed("my_fbp", "-x[:, None]", "x[:, None]"), "mirrored along axis 0"),
        ("my_fdk", changed("my_fdk", "np.pi", "2 * np.pi"), "right but for a factor: it is 2"),
        ("system_matrix", lambda *rays: csr_matrix(reference.system_matrix(*rays)), "csr_array(M)"),
        ("sart", lambda A, y, k: next(reference.sart(A, y, k)), "should `yield`"),
        ("admm_lp", changed("admm_lp", "lam - rho * (", "lam + rho * ("), "λ has the wrong sign"),
        ("admm_lp", changed("admm_lp", "- v / mu", "+ v / mu"), "of those that it yields"),
        ("sart", changed("sart", "while True", "for _ in range(10)"), "stops after 10"),
        ("gradient", lambda x: tuple(reference.gradient(x)), "need one array"),
        ("ray_weights", lambda *r: np.array(reference.ray_weights(*r)).tolist(), ".astype(int)"),
        ("my_fbp", changed("my_fbp", "(size - 1) / 2", "size / 2"), "half a pixel off"),
        ("my_fbp", changed("my_fbp", "np.radians(angles_deg)", "angles_deg"), "take radians"),
        ("recover", changed("recover", "A.shape[1]", "100"), "an array of shape (160, 400)"),
        ("walk", changed("walk", "met = []", "met = []; start += 0 * step"), "start = [-2,  3]"),
        ("my_fbp", changed("my_fbp", "padded = np", "assert bins < 128; padded = np"), "(6, 184)"),
        ("walk", changed("walk", "met = []", "met = [(size, 0, 0)]"), "outside the grid"),
        ("my_stop", changed("my_stop", "len(y)", "90"), "It raised"),
        ("my_fourier", changed("my_fourier", "8 * bins", "bins"), "Pad the views"),
        ("my_fourier", changed("my_fourier", "(bins - 1)", "0"), "from the first bin"),
        ("my_fourier", changed("my_fourier", "-(size - 1) / 2", "0"), "in a corner"),
        ("my_fourier", changed("my_fourier", "(bins - 1)", "bins"), "half a bin off"),
        ("edge_mtf", changed("edge_mtf", "size[0]", "size.max()"), "need not be the greatest"),
        ("my_fourier", changed("my_fourier", "-(size - 1) / 2", "-size / 2"), "half a pixel off"),
    ],
)
def test_a_wrong_answer_is_told_what_is_wrong(name, answer, words):
    verdict = check(name, answer)
    assert verdict.outcome == "not yet right"
    assert words in verdict.message


def test_where_it_is_not_sure_it_shows_the_smallest_failing_input_and_both_results():
    assert check("soft", lambda q, w: q / 3).message.splitlines() == [
        "The values differ. It passes 0 of 3 cases, and this is the smallest that fails.",
        "q = [ 2. , -2. ,  0.5]",
        "w = 1",
        "yours = [ 0.6667, -0.6667,  0.1667]",
        "due   = [ 1., -1.,  0.]",
    ]
    # One wrong number is always some multiple of the right one, and that is no diagnosis.
    assert "factor" not in check("measured_value", lambda weights, mu, mm: mm + 1).message


@pytest.mark.parametrize("body", ["raise NotImplementedError", "pass", "...", "return ..."])
def test_an_unfilled_function_is_not_attempted(body):
    blank = function(f'def soft(q, w):\n    """Words."""\n    {body}')
    assert check("soft", blank).outcome == "not attempted yet"
