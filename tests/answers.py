"""The solutions as the lessons print them, and wrong answers that are made by changing them."""

import ast
import copy
import os
import re
from dataclasses import replace
from functools import cache
from itertools import islice

import nbformat
import numpy as np
from nbclient import NotebookClient

import ctlab as ct
from ctlab import cone, physics, reference
from ctlab.cli._course import lessons
from ctlab.cli._server._forking import ForkingProvisioner
from ctlab.cli._server._page import PromptClient
from ctlab.exercises._catalogue import Catalogue

LESSONS = {lesson.path.stem: lesson for lesson in lessons()}
EXERCISES = Catalogue().exercises

_OPERATORS = {
    ast.Add: ast.Sub,
    ast.Sub: ast.Add,
    ast.Mult: ast.Div,
    ast.Div: ast.Mult,
    ast.Pow: ast.Mult,
    ast.BitAnd: ast.BitOr,
    ast.And: ast.Or,
    ast.Or: ast.And,
    ast.Lt: ast.LtE,
    ast.LtE: ast.Lt,
    ast.Gt: ast.GtE,
    ast.GtE: ast.Gt,
    ast.Eq: ast.NotEq,
}
_TWINS = {"min": "max", "minimum": "maximum", "sin": "cos", "floor": "ceil", "sum": "mean"}
_TWINS |= {"zeros": "ones", "fft": "ifft", "real": "imag", "row_sums": "column_sums"}
_TWINS |= {second: first for first, second in _TWINS.items()}
_DROPPED = {"abs", "sqrt", "radians", "sort", "sign", "log", "maximum", "max"}


def tagged(cell, tag):
    return tag in cell.metadata.get("tags", [])


def solution_in(cell):
    """The name and the source of the function in a solution's fold."""
    return re.search(r"```python\n(def (\w+).*)\n```", cell.source, re.S).group(2, 1)


def with_solutions(notebook):
    """Each solution takes the place of the unfilled function in the cell above it."""
    for stub, cell in zip(notebook.cells, notebook.cells[1:], strict=False):
        if tagged(cell, "solution"):
            name, code = solution_in(cell)
            start = stub.source.index(f"def {name}(")
            rest = stub.source[start:].partition("raise NotImplementedError")[2]
            stub.source = stub.source[:start] + code + rest
    return notebook


def code_of(notebook):
    """The source of each cell that runs, with the solutions filled in."""
    cells = with_solutions(copy.deepcopy(notebook)).cells
    return tuple(cell.source for cell in cells if cell.cell_type == "code")


def execute(notebook, nursery):
    """In a kernel of its own, which a nursery forks with the package already loaded."""
    client = NotebookClient(notebook, store_widget_state=False, shutdown_kernel="immediate")
    manager = client.create_kernel_manager()
    manager.client_factory = PromptClient
    if nursery:
        client.ipython_hist_file = ""  # a kernel with an option of its own is not forked
        manager.provisioner = ForkingProvisioner(kernel_spec=manager.kernel_spec, parent=manager)
        manager.provisioner.nursery = nursery
    client.execute(env={"CTLAB_DATA": "", **os.environ})  # or the nursery's own would stay


def run_with_solutions(notebook, nursery):
    """Run it in a kernel. No cell or panel may complain, and each solution must pass its check."""
    with_solutions(notebook)
    last = (
        "import gc, ctlab.ui\n"
        "panels = [p for p in gc.get_objects() if isinstance(p, ctlab.ui.Panel)]\n"
        "assert panels and not any(p.frame.problem for p in panels), [p.frame.problem for p in "
        "panels]"
    )
    notebook.cells.append(nbformat.v4.new_code_cell(last))
    execute(notebook, nursery)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    errors = [o.text for o in outputs if o.get("name") == "stderr" and "%|" not in o.text]
    assert not "".join(errors).strip(), errors
    texts = [output.get("data", {}).get("text/plain", "") for output in outputs]
    verdicts = [text for text in texts if text.startswith(("correct", "not "))]
    count = sum(tagged(cell, "solution") for cell in notebook.cells)
    assert [text.startswith("correct") for text in verdicts] == [True] * count, verdicts
    return notebook


@cache
def solutions(lesson):
    """Each solution's source, by its function's name."""
    cells = nbformat.read(LESSONS[lesson].path, 4).cells
    return dict(solution_in(cell) for cell in cells if tagged(cell, "solution"))


SOURCES = {name: code for lesson in LESSONS for name, code in solutions(lesson).items()}


@cache
def shown_function(name):
    """The source of a function that lesson 15 shows, and that its task builds on."""
    cells = code_of(nbformat.read(LESSONS["15_helsinki_challenge"].path, 4))
    return re.search(rf"def {name}\(.*?\n\n", "".join(cells), re.S)[0]


def function(source):
    """The function that this defines, among all that a lesson has at hand."""
    scope = vars(reference) | {
        "np": np,
        "ct": ct,
        "cone": cone,
        "physics": physics,
        "islice": islice,
        "helsinki": ct.helsinki,
        "replace": replace,
    }
    exec(shown_function("smaller"), scope)
    exec("\n".join(SOURCES[name] for name in ("tv_step", "gst", "cosine_weight")), scope)
    exec(source, scope)
    return scope[re.match(r"def (\w+)", source)[1]]


def changed(name, old, new):
    assert SOURCES[name].count(old) == 1, old
    return function(SOURCES[name].replace(old, new))


def mutants(name):
    """Each source with one small slip in it, by the code that the slip puts there."""
    tree = ast.parse(SOURCES[name])
    for index, node in enumerate(ast.walk(tree)):
        for slip in _slips(node):
            twin = copy.deepcopy(tree)
            target = next(islice(ast.walk(twin), index, None))
            target.__class__, target.__dict__ = type(slip), vars(slip)
            yield f"{ast.unparse(node)} → {ast.unparse(slip)}", ast.unparse(twin)


def _slips(node):
    def but(**fields):
        return type(node)(**vars(node) | fields)

    match node:
        case ast.BinOp(op=op) | ast.AugAssign(op=op) | ast.BoolOp(op=op) if type(op) in _OPERATORS:
            yield but(op=_OPERATORS[type(op)]())
            if isinstance(node, ast.BinOp):
                yield from (node.left, node.right)
        case ast.Compare(ops=[op, *others]) if type(op) in _OPERATORS:
            yield but(ops=[_OPERATORS[type(op)](), *others])
        case ast.UnaryOp(op=ast.USub()):
            yield node.operand
        case ast.Constant(value=value) if type(value) in (int, float):
            yield but(value=value + 1)
        case ast.Attribute(attr=word) if word in _TWINS:
            yield but(attr=_TWINS[word])
        case ast.Call(func=ast.Attribute(attr=word) | ast.Name(id=word), args=[first, *_]):
            if word in _DROPPED:
                yield first
        case ast.Return():
            yield ast.Expr(node.value)
