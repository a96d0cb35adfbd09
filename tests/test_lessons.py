"""The notebooks have their parts, and run with their solutions."""

import inspect
import re
from pathlib import Path

import nbformat
import pytest
from answers import LESSONS, run_with_solutions, solutions, tagged

from ctlab import reference
from ctlab.exercises import _lessons

EQUATION = r"(?i)\beq(?:s|uation)?[._]? ?\d"


@pytest.mark.parametrize("name", LESSONS)
def test_a_lesson_has_its_parts_and_no_outputs(name):
    notebook, names = nbformat.read(LESSONS[name].path, 4), list(LESSONS)
    nbformat.validate(notebook)
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in notebook.cells)
    assert LESSONS[name].question.endswith("?")
    assert (LESSONS[name].path.parent / LESSONS[name].picture).is_file()
    at = names.index(name)
    neighbours = [*names[max(at - 1, 0) : at], names[(at + 1) % len(names)]]
    assert re.findall(r"\((\w+)\.ipynb\)", notebook.cells[-1].source) == neighbours
    assert sum(tagged(cell, "solution") for cell in notebook.cells) >= (2 if at else 1)


@pytest.mark.parametrize("name", LESSONS)
def test_a_lesson_runs_with_its_solutions_and_every_check_passes(name, reports):
    notebook = run_with_solutions(nbformat.read(LESSONS[name].path, 4))
    count = len(solutions(name))
    assert f": {count} of {count} passed" in notebook.cells[-3].outputs[0].text


@pytest.mark.parametrize("name", LESSONS)
def test_a_lesson_has_a_task_with_hints_and_says_what_has_passed(name):
    cells, number = nbformat.read(LESSONS[name].path, 4).cells, int(name[:2])
    tasks = [k for k, cell in enumerate(cells) if "<summary>Hint 3<" in cell.source]
    assert tasks
    assert any("display(" in cells[k + 1].source for k in tasks) or number == 13
    assert cells[-2].source.startswith(f"show_progress({number})")
    assert list(solutions(name)) == [exercise.name for exercise in _lessons()[number]]


@pytest.mark.parametrize("name", LESSONS)
def test_an_equations_number_stands_once_as_a_tag_and_an_answer_ends_its_cell(name):
    cells = nbformat.read(LESSONS[name].path, 4).cells
    text = "\n".join(cell.source for cell in cells)
    tags = re.findall(r"\[eqs?\.? [^]]*]", text)
    assert len(set(tags)) == len(tags) == len(re.findall(EQUATION, text))
    for cell in cells:
        assert not cell.source.partition("<summary>Answer")[2].partition("</details>")[2]
    for picture in re.findall(r'src="(.*?)"', text):
        assert (LESSONS[name].path.parent / picture).is_file()


def test_no_panel_and_no_check_calls_an_equation_by_its_number():
    package = Path(reference.__file__).parent
    for file in (*package.glob("ui/dashboards/*.py"), *package.glob("exercises/*.py")):
        assert not re.search(EQUATION, file.read_text("utf-8")), file


def test_lesson_13_is_the_reference_and_takes_no_method_from_the_package():
    cells = nbformat.read(LESSONS["13_build_your_own"].path, 4).cells
    text = "\n".join(cell.source for cell in cells)
    functions = inspect.getmembers(reference, inspect.isfunction)
    assert len(functions) == 10
    assert [name for name, code in functions if inspect.getsource(code).strip() not in text] == []
    assert not re.search(r"import ctlab|from ctlab import|\bct\.", text)
