"""A check refuses shortcuts, and says where a function hangs, talks or calls a blank one."""

import base64
import io
import itertools
import re
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import nbformat
import numpy as np
import pytest
from answers import EXERCISES, LESSONS, SOURCES, changed, execute, function, with_solutions
from PIL import Image

import ctlab as ct
from ctlab import cone, reference
from ctlab.exercises import _watch, check


def wrapped_fbp(sinogram, angles_deg, size):
    geometry = ct.ParallelBeam(size=size, angles_deg=angles_deg, detectors=sinogram.shape[1])
    return ct.fbp(geometry, sinogram, extend=False)


def on_another_thread(q, w):
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(ct.priors.gst, q, w, 1).result()


def unwatched(q, w):
    partial(sys.setprofile, None)()
    return ct.priors.gst(q, w, 1)


@pytest.mark.parametrize(
    ("name", "answer", "words"),
    [
        ("my_fbp", wrapped_fbp, "ctlab.analytic.fbp.fbp at `return ct.fbp("),
        ("soft", partial(ct.priors.gst, p=1), "shrinkage.gst"),
        ("soft", on_another_thread, "shrinkage.gst"),
        ("soft", unwatched, "setprofile"),
        ("gst", ct.priors.gst, "shrinkage.gst"),
        ("tv_gradient", lambda x, e: ct.priors.tv_gradient(x, epsilon=e), "tv_gradient"),
        ("quick_sart", partial(ct.sart_tvm, relaxation=1, tv_steps=20), "sart_tvm"),
        ("line_integrals", lambda *f: -np.log(ct.io.flat_field(*f)[0]), "flat_field"),
        ("my_osem", lambda A, y, k: ct.osem(A, y, subsets=k), "statistical.osem"),
        ("my_padding", cone.PADDINGS["quadratic"], "padding.quadratic"),
        ("gradient", ct.priors.gradient, "differences.gradient"),
        ("vector_gst", partial(ct.priors.gst, isotropic=True), "shrinkage.gst"),
        ("sart", reference.sart, "the course's solution"),
        ("soft", lambda q, w: EXERCISES["gst"].solution(q, w, 1).round(3), "the course's solution"),
    ],
)
def test_the_packages_own_function_is_no_pass(name, answer, words):
    assert not (verdict := check(name, answer))
    assert words in verdict.message
    assert verdict.score is None


def test_an_answer_that_knows_the_lessons_phantom_fails_on_one_that_it_has_not_seen():
    def quick_sart(A, y):
        return itertools.repeat(ct.shepp_logan().rasterize(A.geometry))

    def my_constraint(x):
        return ct.shepp_logan().rasterize(ct.ParallelBeam(size=len(x), angles_deg=[0], detectors=1))

    for answer in (quick_sart, my_constraint):
        verdict = check(answer.__name__, answer)
        assert (verdict.outcome, verdict.score < 0) == ("not yet right", True)


def test_a_paths_score_is_its_reach():
    """No plane through the circle's own disc is missed, but one just above it is."""
    assert check("my_path", lambda angles_deg: 0 * angles_deg).score == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("name", [name for name in EXERCISES if not EXERCISES[name].judge])
def test_a_seed_has_its_own_cases(name):
    def results(seed):
        exercise = EXERCISES[name]
        cases = exercise.cases(np.random.default_rng(seed))
        return repr([exercise.read(exercise.solution(*case), *case) for case in cases])

    assert results(1) == results(1) != results(2)


def test_a_random_phantom_is_a_head_of_its_own():
    geometry = ct.ParallelBeam(size=64, angles_deg=[0], detectors=1)
    images = [ct.random_phantom(seed).rasterize(geometry) for seed in [*range(40), 0]]
    np.testing.assert_array_equal(images[0], images[-1])
    for image, other in itertools.pairwise(images):
        assert set(np.unique(image.round(5))) <= set(np.float32([0, 0.1, 0.2, 0.3, 0.4, 1]))
        assert not image[[0, -1]].any() and not image[:, [0, -1]].any()
        assert ct.relative_error(image, other) > 0.2


def tv_step(u, x):
    raise NotImplementedError


def silent_step(u, x):
    pass


@pytest.mark.parametrize("helper", [tv_step, silent_step])
def test_a_blank_helper_is_named_with_the_line_that_calls_it(helper):
    def quick_sart(A, y):
        while True:
            yield 2 * helper(y, y)

    verdict = check("quick_sart", quick_sart)
    assert verdict.outcome == "not yet right"
    assert f"calls `{helper.__name__}` at `yield 2 * helper(y, y)` (line " in verdict.message


def test_a_librarys_not_implemented_error_is_an_error_like_any_other():
    verdict = check("sart", lambda A, y, relaxation: A + 1)
    assert "It raised NotImplementedError at `" in verdict.message


def spins(q, w):
    while w > 0:
        w *= 1


def swallows(q, w):
    while True:
        try:
            w = np.sqrt(w)
        except:  # noqa: E722
            continue


def never_yields(A, y, relaxation):
    while True:
        y = y + 0
    yield y


@pytest.mark.parametrize(
    ("name", "answer"), [("soft", spins), ("soft", swallows), ("sart", never_yields)]
)
def test_an_endless_loop_is_stopped_and_found(name, answer):
    message = check(name, answer, seconds=0.2).message
    assert re.search(rf"after 0.2 s, and was stopped.*in {answer.__name__}\)", message)
    assert "ctlab-check" not in [thread.name for thread in threading.enumerate()]


def test_all_calls_together_have_a_limit_too():
    def slow(start, step, size):
        while True:
            yield time.sleep(0.01)

    assert "more than 1.2 s in all" in check("walk", slow, seconds=0.2).message


def test_a_loop_that_fills_the_memory_is_stopped_first(monkeypatch):
    def hoards(q, w):
        kept = []
        while True:
            kept.append(np.ones(10**6))

    monkeypatch.setattr(_watch, "_LEAST_STOPPED", 10**8)
    monkeypatch.setattr(_watch, "process_limit", lambda: 0)
    assert re.search(r"filled 0\.\d GB, and was stopped", check("soft", hoards).message)


def test_a_generator_may_yield_one_array_again_and_again():
    def in_place(A, y, subsets):
        x = np.zeros(A.image_shape)
        for x[:] in function(SOURCES["my_osem"])(A, y, subsets):
            yield x

    assert check("my_osem", in_place)


def test_leaving_python_is_only_a_wrong_answer():
    assert "It raised SystemExit" in check("soft", lambda q, w: sys.exit(3)).message


@pytest.mark.filterwarnings("error")
def test_a_generator_may_keep_numpys_warnings_off():
    def quiet(*case):
        with np.errstate(all="ignore"):
            yield from function(SOURCES["sart"])(*case)

    assert check("sart", quiet)


def test_in_a_lesson_a_print_in_a_loop_leaves_the_verdict_in_sight(nursery):
    cells = with_solutions(nbformat.read(LESSONS["05_lp_sparsity"].path, 4)).cells
    (task,) = (cell.source for cell in cells if cell.source.startswith("def recover"))
    talkative = task.replace("        x = gst(", "        print(w)\n        x = ct.priors.gst(")
    talkative = talkative.replace("return x", "return list(x)")  # the picture must take that too
    imports = cells[1].source.partition("from ctlab.ui.dashboards")[0]
    sources = imports, talkative, "print('a line\\n' * 50, end='')"
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(s) for s in sources])
    execute(notebook, nursery)
    said = ["".join(out.get("text", "") for out in cell.outputs) for cell in notebook.cells]
    assert said[1].startswith("1.0\n0.98") and "more characters, not shown" in said[1]
    assert [text.count("\n") for text in said] == [0, 22, 50]
    assert notebook.cells[1].outputs[-1].data["text/plain"].startswith("correct")


@pytest.mark.parametrize(
    ("name", "old", "new", "titles"),
    [
        ("my_fbp", "np.radians(angles_deg)", "angles_deg", "Yours, Due, Yours − due"),
        ("my_fbp", "return image", "return image[1:]", "Yours, Due"),
        ("my_fdk", "x, -x, x", "x, x, x", r"Yours\[\d\], Due\[\d\], Yours − due"),
    ],
)
def test_a_wrong_image_is_shown_beside_the_right_one(name, old, new, titles):
    html = check(name, changed(name, old, new))._repr_html_()
    content = re.search(rf'<img alt="{titles}".*base64,(.*?)"', html)[1]
    assert Image.open(io.BytesIO(base64.b64decode(content))).width > 400
    assert "<img" not in check("soft", lambda q, w: q)._repr_html_()
