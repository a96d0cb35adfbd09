"""Verdicts and seeds last, and a teacher's file adds exercises."""

import json
import os
import subprocess
import sys
import time
from multiprocessing.pool import ThreadPool

import numpy as np
import pytest
from answers import SOURCES, function

from ctlab import cli
from ctlab.cli.lab import _last_worked_on
from ctlab.exercises import (
    Exercise,
    _progress,
    check,
    own_phantom,
    set_seed,
    show_progress,
    working,
)

soft = function(SOURCES["soft"])


@pytest.fixture
def course(tmp_path, monkeypatch, capsys):
    assert cli.main(["copy", str(tmp_path / "course")]) == 0
    monkeypatch.chdir(tmp_path / "course")
    capsys.readouterr()
    yield tmp_path / "course"
    _progress._unsaved.clear()


def progress(capsys, *words):
    assert cli.main(["progress", *words]) == 0
    return capsys.readouterr().out


def test_kernels_that_work_at_once_lose_nothing_and_it_is_there_after_a_restart(course, capsys):
    def kernel(name):
        code = f"import numpy as np; from ctlab.exercises import check\n{SOURCES[name]}\n"
        code += f"for _ in range(20): assert check('{name}', {name})"
        subprocess.run([sys.executable, "-c", code], check=True)

    ThreadPool(2).map(kernel, ["soft", "twin"])
    show_progress(5)
    assert capsys.readouterr().out == "Lesson 5: 1 of 3 passed (soft). Still to do: gst, recover.\n"
    os.chdir(course.parent)
    said = progress(capsys, "--folder", str(course))
    assert "Lesson 0: 1 of 1 passed (twin with the score 8" in said
    assert said.endswith("The course: 2 of 52 passed.\n")


def test_a_blank_function_erases_nothing_but_a_wrong_one_counts(course, capsys):
    (course / "notes").mkdir()
    os.chdir(course / "notes")
    check("soft", soft)
    check("soft", function("def soft(q, w):\n    raise NotImplementedError"))
    assert "1 of 3" in progress(capsys, "5", "--folder", str(course))
    check("soft", lambda q, w: q)
    assert "0 of 3" in progress(capsys, "5")


def test_progress_of_format_1_opens_and_a_damaged_file_costs_one_verdict(course, capsys):
    (kept := course / ".ctlab-progress").mkdir()
    stored = {"format": 1, "outcome": "correct", "message": "It finds 14.", "score": 14.0}
    (kept / "recover.json").write_text(json.dumps(stored | {"lesson": 5, "time": 1798200000.5}))
    (kept / "own-seed.json").write_text('{"format": 1, "seed": "s17"}')
    (kept / "soft.json").write_text('{"format": 1, "outco')
    with pytest.warns(UserWarning, match="soft.json cannot be read"):
        assert "1 of 3 passed (recover with the score 14)" in progress(capsys, "5")
    assert check("gst", lambda q, w, p: q) == check("gst", lambda q, w, p: q, seed="s17")
    assert own_phantom().ellipses[0].a == pytest.approx(0.62575112)  # a seed keeps its phantom
    assert check("soft", soft)
    assert "2 of 3" in progress(capsys, "5")


def test_where_it_cannot_be_kept_it_says_so_and_lasts_as_long_as_the_kernel(course, capsys):
    (course / ".ctlab-progress").touch()
    with pytest.warns(UserWarning, match="a restart loses it"):
        assert check("soft", soft)
    assert "1 of 3" in progress(capsys, "5")


@pytest.mark.parametrize("variable", ["VOILA_KERNEL_ID", "CTLAB_STATIC"])
def test_a_page_that_is_only_read_keeps_nothing(variable, course, monkeypatch):
    monkeypatch.setenv(variable, "1")
    assert check("soft", soft)
    assert not (course / ".ctlab-progress").exists()


def test_the_lesson_last_worked_on_opens(course):
    assert _last_worked_on(course) == "00_start.ipynb"
    check("soft", lambda q, w: q)
    assert _last_worked_on(course) == "05_lp_sparsity.ipynb"
    saved = course / "11_xrays_and_metal.ipynb"
    saved.write_bytes(saved.read_bytes().replace(b"Return one number", b"My note"))
    for later, name in ((1, saved.name), (-60, "05_lp_sparsity.ipynb")):
        os.utime(saved, (time.time() + later,) * 2)
        assert _last_worked_on(course) == name


def test_a_seed_is_remembered_and_gives_its_own_cases_and_phantom(course):
    def variant(**seed):
        return check("tv_step", lambda u, *_: u, **seed).message

    standard, head = variant(), own_phantom()
    set_seed(17)
    assert variant() == variant(seed="17") != standard
    assert own_phantom() == own_phantom() != head
    assert cli.main(["copy", str(course), "--seed", "ann"]) == 0
    assert variant() == variant(seed="ann") != variant(seed=17)


CHECKS = """
import numpy as np
from ctlab.exercises import Exercise

def ordered(result, x):
    return None if np.all(np.diff(result) >= 0) else "It is not in order."

EXERCISES = {
    20: [Exercise("in_order", lambda random: [random.random(5)], judge=ordered, forbids=[np.sort])],
    5: [Exercise("soft", lambda: [(1, 2)], lambda q, w: q + w)],
}
"""


def test_a_teachers_file_adds_and_replaces_exercises_with_no_restart(course, capsys):
    with pytest.raises(ValueError, match=r"got 'in_order'.*ctlab_checks.py"):
        check("in_order", sorted)
    (course / "ctlab_checks.py").write_text(CHECKS)
    assert check("in_order", lambda x: x).message == "It is not in order."
    assert "numpy._core.fromnumeric.sort" in check("in_order", lambda x: np.sort(x)).message
    with pytest.raises(ValueError, match="no solution to stand in"):
        working("in_order")
    assert check("in_order", sorted)
    assert not check("soft", soft)
    (course / "13_build_your_own.ipynb").unlink()
    said = progress(capsys)
    assert "Lesson 13" not in said
    assert "Lesson 20: 1 of 1 passed (in_order)." in said
    assert "The course: 1 of 45" in said


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("import numpy as np", "", r"raised NameError at `20: \[Exercise"),
        ("EXERCISES", "MINE", "must list its exercises by the number"),
        ('"soft"', '"in_order"', "two exercises called in_order"),
        ("None if", "True if", "judge of in_order gave True"),
        ("[random.random(5)]", "[]", "every answer would pass"),
        ("[random.random(5)]", "[1 / 0]", "cases of in_order raised ZeroDivisionError"),
        ("judge=ordered", "trial=lambda answer: True", "trial of in_order gave True"),
        ("np.diff(result)", "np.diff(reslt)", "check of in_order raised NameError at `return"),
        ("judge=ordered", "solution=lambda x: 'a'", "must give real numbers"),
        ("judge=ordered", "solution=lambda: 1", "solution of in_order raised TypeError"),
        ("judge=ordered,", "", "needs a solution, a judge or a trial"),
        ("[np.sort]", "[np.exp]", "whose calls cannot be seen"),
    ],
)
def test_a_fault_in_a_teachers_file_is_an_error_and_never_a_verdict(old, new, words, course):
    (course / "ctlab_checks.py").write_text(CHECKS.replace(old, new))
    with pytest.raises(ValueError, match=words):
        check("in_order", sorted)


def test_an_exercise_needs_a_functions_name():
    with pytest.raises(ValueError, match="a name for a Python function"):
        Exercise("../x", list, np.sort)
