"""The notebooks run, their solutions pass, and wrong answers are told why."""

import re

import nbformat
import numpy as np
import pytest
from nbclient import NotebookClient

from ctlab.cli._course import lessons
from ctlab.exercises import _exercises, check

LESSONS = {lesson.path.stem: lesson for lesson in lessons()}


def tagged(cell, tag):
    return tag in cell.metadata.get("tags", [])


def with_solutions(notebook):
    """Each solution takes the place of the unfilled function in the cell above it."""
    for stub, cell in zip(notebook.cells, notebook.cells[1:], strict=False):
        if tagged(cell, "solution"):
            code = re.search(r"```python\n(def (\w+).*)\n```", cell.source, re.S)
            start = stub.source.index(f"def {code[2]}(")
            rest = stub.source[start:].partition("raise NotImplementedError")[2]
            stub.source = stub.source[:start] + code[1] + rest
    return notebook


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
    assert sum(tagged(cell, "solution") for cell in notebook.cells) >= (2 if at else 0)


@pytest.mark.parametrize("name", LESSONS)
def test_a_lesson_runs_with_its_solutions_and_every_check_passes(name, reports):
    notebook = with_solutions(nbformat.read(LESSONS[name].path, 4))
    last = (
        "import gc, ctlab.ui\n"
        "panels = [p for p in gc.get_objects() if isinstance(p, ctlab.ui.Panel)]\n"
        "assert panels and not any(p.frame.problem for p in panels), [p.frame.problem for p in "
        "panels]"
    )
    notebook.cells.append(nbformat.v4.new_code_cell(last))
    NotebookClient(notebook, store_widget_state=False, shutdown_kernel="immediate").execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert not [
        o.text
        for o in outputs
        if o.get("name") == "stderr" and "%|" not in o.text and o.text.strip()
    ]
    texts = [output.get("data", {}).get("text/plain", "") for output in outputs]
    assert not [text for text in texts if text.startswith("not ")]
    solutions = sum(tagged(cell, "solution") for cell in notebook.cells)
    assert sum(text.startswith("correct") for text in texts) == solutions


@pytest.mark.parametrize("name", _exercises())
def test_a_check_passes_the_solution_and_names_each_mistake(name):
    exercise = _exercises()[name]

    def unfilled(*_):
        raise NotImplementedError

    assert check(name, exercise.solution)
    assert check(name, unfilled).outcome == "not attempted yet"
    for wrong in (
        lambda *_: 1 / 0,
        lambda *_: "42",
        lambda *_: np.zeros((2, 1, 7)),
        lambda *_: np.nan,
    ):
        assert check(name, wrong).outcome == "not yet right"
    for advice, mistake in exercise.mistakes.items():
        assert check(name, mistake).message == advice


def test_the_usual_unguarded_division_is_recognised():
    verdict = check("mlem_update", lambda A, y, x: x * (A.T @ (y / (A @ x))) / A.sum(axis=0))
    assert verdict.message.startswith("0/0")
