"""The notebooks have their parts, and run with their solutions."""

import inspect
import re
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from answers import LESSONS, code_of, execute, run_with_solutions, solutions, tagged

from ctlab import reference
from ctlab.cli._course import in_reading_order
from ctlab.exercises._catalogue import Catalogue

ALL_SIMULATED = ("00", "02", "03", "05", "07", "08", "14")  # these lessons use no measured scan
ROUTE = [lesson.path.stem for lesson in in_reading_order(list(LESSONS.values()))]


def assert_all_pass(name, nursery):
    notebook = run_with_solutions(nbformat.read(LESSONS[name].path, 4), nursery)
    count = len(solutions(name))
    assert f": {count} of {count} passed" in notebook.cells[-3].outputs[0].text


@pytest.mark.parametrize("name", LESSONS)
def test_a_lesson_has_its_parts_and_no_outputs(name):
    notebook, names = nbformat.read(LESSONS[name].path, 4), ROUTE
    nbformat.validate(notebook)
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in notebook.cells)
    assert LESSONS[name].question.endswith("?")
    pictures = re.findall(r'src="(.*?)"', "\n".join(cell.source for cell in notebook.cells))
    for picture in (LESSONS[name].picture, *pictures):
        assert (LESSONS[name].path.parent / picture).is_file()
    at = names.index(name)
    neighbours = [*names[max(at - 1, 0) : at], names[(at + 1) % len(names)]]
    assert re.findall(r"\((\w+)\.ipynb\)", notebook.cells[-1].source) == neighbours
    assert sum(tagged(cell, "solution") for cell in notebook.cells) >= (2 if at else 1)


@pytest.mark.parametrize("name", LESSONS)
def test_a_lesson_runs_with_its_solutions_and_every_check_passes(name, nursery, reports):
    assert_all_pass(name, nursery)


@pytest.mark.parametrize("name", [name for name in LESSONS if name[:2] not in ALL_SIMULATED])
def test_offline_a_lesson_runs_on_its_stand_ins(name, nursery, offline):
    assert_all_pass(name, nursery)


def test_a_kernel_has_not_loaded_pytorch(nursery):
    """It is optional, and would add over 100 MB to each."""
    cell = nbformat.v4.new_code_cell("import sys; print('torch' in sys.modules)")
    execute(notebook := nbformat.v4.new_notebook(cells=[cell]), nursery)
    assert notebook.cells[0].outputs[0].text == "False\n"


def test_offline_a_kernel_has_no_measured_scan(nursery, offline):
    cell = nbformat.v4.new_code_cell("import ctlab; print(ctlab.datasets.is_present('walnut'))")
    execute(notebook := nbformat.v4.new_notebook(cells=[cell]), nursery)
    assert notebook.cells[0].outputs[0].text == "False\n"


def test_the_names_that_the_lessons_use_need_no_further_import():
    """A forked kernel has every module loaded, and would not tell."""
    cells = [c for lesson in LESSONS.values() for c in code_of(nbformat.read(lesson.path, 4))]
    names = set(re.findall(r"\bct(?:\.\w+)+", "\n".join(cells)))
    assert "ct.fbp" in names
    subprocess.run([sys.executable, "-c", "\n".join(["import ctlab as ct", *names])], check=True)


@pytest.mark.parametrize("name", LESSONS)
def test_a_lesson_has_a_task_with_hints_and_says_what_has_passed(name):
    cells, number = nbformat.read(LESSONS[name].path, 4).cells, int(name[:2])
    tasks = [k for k, cell in enumerate(cells) if "<summary>Hint 3<" in cell.source]
    assert tasks
    assert any("display(" in cells[k + 1].source for k in tasks) or number == 13
    assert cells[-2].source.startswith(f"show_progress({number})")
    assert list(solutions(name)) == [exercise.name for exercise in Catalogue().lessons[number]]


def test_the_textbooks_word_comes_in_the_lesson_where_its_idea_first_does():
    words = {
        1: ("Radon transform", "Beer–Lambert law", "short scan"),
        14: ("Nyquist frequency", "modulation transfer function", "total variation", "artefact"),
        11: ("Hounsfield units", "photon starvation", "beam hardening", "Poisson noise", "kVp"),
        2: ("null space", "ill-posed", "regularisation"),
        4: ("semi-convergence",),
        5: ("compressed sensing", "proximal operator"),
        6: ("Kaczmarz's method", "discrepancy principle"),
        7: ("voxel",),
    }
    numbers = [int(name[:2]) for name in ROUTE]
    texts = [LESSONS[name].path.read_text("utf-8") for name in ROUTE]
    for number, some in words.items():
        at = numbers.index(number)
        for word in some:
            assert f"**{word}**" in texts[at], word
            assert not any(word in text for text in texts[:at]), word
    assert not any(re.search(r"\bHU\b", text) for text in texts[: numbers.index(11)])


@pytest.mark.parametrize("page", ["notebooks/00_start.ipynb", "docs/teaching.md"])
def test_the_term_follows_the_links_and_comes_to_a_lesson_after_those_that_it_needs(page):
    text = (Path(__file__).parents[1] / page).read_text("utf-8")
    needs = r"[^|]*\|[^|]*\|([\d, ]*)\|" if page.endswith("ipynb") else r"[^|]*\|([\d, ]*)\|"
    rows = re.findall(rf"\| \[?(\d+)\. {needs}", text)
    numbers = [number for number, _ in rows]
    assert numbers == [str(int(name[:2])) for name in ROUTE]
    for at, (_, needed) in enumerate(rows):
        assert set(re.findall(r"\d+", needed)) <= set(numbers[:at])


def test_lesson_13_is_the_reference_and_takes_no_method_from_the_package():
    cells = nbformat.read(LESSONS["13_build_your_own"].path, 4).cells
    text = "\n".join(cell.source for cell in cells)
    functions = inspect.getmembers(reference, inspect.isfunction)
    assert len(functions) == 10
    assert [name for name, code in functions if inspect.getsource(code).strip() not in text] == []
    assert not re.search(r"import ctlab|from ctlab import|\bct\.", text)
