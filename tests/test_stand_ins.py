"""Lesson 13 runs every step that the student has passed, and a stand-in is never theirs."""

from collections import Counter
from functools import partial, wraps
from itertools import pairwise

import nbformat
import numpy as np
import pytest
from answers import LESSONS, SOURCES, function, solution_in, tagged
from boards import a_few_steps

from ctlab import exercises, reference
from ctlab.exercises import _progress, _slips, check, show_progress, working, yours_or_solution
from ctlab.exercises._lesson13 import EXERCISES
from ctlab.ui.dashboards import from_scratch

STEPS = [exercise.name for exercise in EXERCISES]


@pytest.fixture(autouse=True)
def nothing_passed(monkeypatch):
    monkeypatch.setattr(exercises, "_passed", {})
    _progress._unsaved.clear()


def blank(*_):
    raise NotImplementedError


def counted(function, calls):
    @wraps(function)
    def own(*arguments, **keywords):
        calls[function.__name__] += 1
        return function(*arguments, **keywords)

    return own


def take_lesson_13(written, calls):
    """Run its cells with these steps filled in. Gives its variables, and its panel."""
    cells, scope = nbformat.read(LESSONS["13_build_your_own"].path, 4).cells, {}
    for cell, below in pairwise(cells):
        if cell.cell_type != "code":
            continue
        *definitions, last = cell.source.splitlines()
        if last.startswith("from_scratch.panel("):
            exec("\n".join(definitions), scope)
            calls.clear()
            return scope, eval(last, scope)
        if tagged(below, "solution") and (name := solution_in(below)[0]) in written:
            exec("\n".join(definitions) + "\n" + SOURCES[name], scope)
            scope[name] = counted(scope[name], calls)
            exec(last, scope)
        elif "show(" not in last:
            exec(cell.source, scope)


@pytest.mark.parametrize(
    "yours",
    [
        ["ray_weights", "gradient", "gradient_transpose"],
        ["system_matrix", "fan_fbp", "sart", "vector_gst", "admm_lp"],  # built on unwritten steps
    ],
)
def test_the_panel_runs_the_students_steps_and_names_them(yours):
    calls = Counter()
    scope, panel = take_lesson_13(yours, calls)
    frame = a_few_steps(panel, p=0.7)
    assert sorted(calls) == sorted(yours)
    others = [name for name in STEPS if name not in yours]
    assert f"Your steps, {len(yours)} of 8: {', '.join(yours)}." in frame.note
    assert f"Stand-ins: {', '.join(others)}." in frame.note
    for name in others:  # the name is still that of the student's unfinished function
        assert check(name, scope[name]).outcome == "not attempted yet"

    calls.clear()
    exec(frame.code, scope)
    assert sorted(calls) == sorted(yours)
    np.testing.assert_array_equal(scope["images"]["ADMM-Lp"], frame.views[2].values)


def test_an_edited_lesson_that_binds_the_names_runs_the_students_steps_too():
    calls, scope = Counter(), {"np": np}
    for name in STEPS:
        own = counted(function(SOURCES[name]), calls) if "gradient" in name else blank
        scope[name] = yours_or_solution(name, own)
    exec(
        "def reconstruct(A, geometry, y, p, misfit):\n"
        "    return {'ADMM-Lp': admm_lp(A / 100, y / 100, p, 1024, 16, 0)}",
        scope,
    )
    calls.clear()
    frame = a_few_steps(from_scratch.panel(scope["system_matrix"], scope["reconstruct"]), step=12)
    assert sorted(calls) == ["gradient", "gradient_transpose"]
    assert "Your steps, 2 of 8: gradient, gradient_transpose." in frame.note


def test_a_step_that_fails_after_it_has_passed_is_no_longer_used():
    own = function(SOURCES["gradient"])
    assert yours_or_solution("gradient", own) is own
    assert working("admm_lp").keywords["gradient"] is own
    assert not check("gradient", lambda x: -own(x))
    assert working("admm_lp").keywords["gradient"].func is reference.gradient


@pytest.mark.parametrize("name", [*STEPS, "soft"])
def test_a_stand_in_never_passes(name, capsys):
    stand_in = yours_or_solution(name, blank)
    assert "the solution stands in" in capsys.readouterr().out
    for answer in (stand_in, lambda *arguments: working(name)(*arguments)):
        assert "That is the stand-in" in check(name, answer).message
    show_progress(13)
    assert "0 of 8 passed. Still" in capsys.readouterr().out


def test_the_tally_names_what_has_passed(capsys):
    assert check("gradient", partial(function(SOURCES["gradient"])))
    show_progress(13)
    assert "1 of 8 passed (gradient). Still to do: ray_weights," in capsys.readouterr().out


@pytest.mark.parametrize("name", ["fan_fbp", "sart", "admm_lp"])
def test_a_slip_differs_from_the_reference_only_by_its_option(name):
    assert "_slips" in check(name, getattr(_slips, name)).message  # it is right, but not yours
