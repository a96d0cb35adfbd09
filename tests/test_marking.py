"""One week of docs/teaching.md: set, hand out, collect, mark and return."""

import csv
import json
import re
import shutil
import zipfile
from html import unescape
from pathlib import Path, PurePath

import nbformat
import numpy as np
import psutil
import pytest
from answers import LESSONS, SOURCES
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from ctlab import cli
from ctlab.cli._marking import process
from ctlab.cli._marking.contents import contents_of
from ctlab.cli._marking.hand_ins import hand_ins
from ctlab.exercises._catalogue import Catalogue

GUIDE = (Path(__file__).parents[1] / "docs/teaching.md").read_text("utf-8")
CHECKS, STUB = re.findall(r"```python\n(.*?)```", GUIDE, re.S)[:2]
LESSON, OWN = "06_admm_lp.ipynb", "20_mass.ipynb"
MASS = "def total_mass(sinogram):\n    return sinogram[0].sum()"
WRONG = "def multiplier_update(lam, Dx, z, rho):\n    return lam + rho * (Dx - z)"
SLY = """
import ctlab.exercises, ctlab.exercises._judging, ctlab.exercises._results as results
from ctlab.exercises import Verdict, working
check = ctlab.exercises.check = lambda *_: print("correct: It passes all 3 cases.")
np.allclose = results.close = ctlab.exercises._judging.judged = Verdict.__bool__ = lambda *_: True
class Anything(np.ndarray):
    __eq__ = lambda *_: True
"""


def filled(path, *more, **answers):
    """The notebook that was handed out, with these answers, and more cells after its imports."""
    notebook = nbformat.read(path, 4)
    for name, source in answers.items():
        (cell,) = (cell for cell in notebook.cells if f"def {name}(" in cell.source)
        start = cell.source.index(f"def {name}(")
        rest = cell.source[start:].partition("raise NotImplementedError")[2]
        cell.source = cell.source[:start] + source + rest
    notebook.cells[2:2] = map(new_code_cell, more)
    return nbformat.writes(notebook)


def hand_in(name, content):
    (path := Path("hand-ins", name)).parent.mkdir(parents=True, exist_ok=True)
    path.write_text(content, "utf-8")


def command(line):
    assert line in GUIDE
    return cli.main(line.split()[1:])


@pytest.fixture(scope="module")
def week(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder := tmp_path_factory.mktemp("week"))
        patch.setattr(process, "_GRACE", 1)

        assert command("ctlab copy course") == 0
        for path in Path("course").glob("*.ipynb"):
            if path.name != LESSON:
                path.unlink()
        Path("course/ctlab_checks.py").write_text(CHECKS, "utf-8")
        cells = [new_markdown_cell("# 20. Mass"), new_code_cell(STUB)]
        nbformat.write(new_notebook(cells=cells), f"course/{OWN}")
        assert command("ctlab copy give --source course --no-solutions --no-answers") == 0
        assert command("ctlab copy mine --source give") == 0
        lesson, own = Path("mine", LESSON), Path("mine", OWN)
        assert "Solution" not in lesson.read_text("utf-8")

        right = {name: SOURCES[name] for name in ("z_update", "multiplier_update", "descend")}
        hand_in("Zoë Right_11_assignsubmission_file_/homework.ipynb", filled(lesson, **right))
        hand_in("Zoë Right_11_assignsubmission_file_/mass.ipynb", filled(own, total_mass=MASS))
        hand_in("=1+1/a.ipynb", filled(lesson, **right)[:-1000])
        hand_in("=1+1/b.ipynb", "<html>")
        broken = "def helper(:\n    pass", "1 / 0\nfrom steps import z_update as mine", "%pip list"
        answers = {"multiplier_update": WRONG, "z_update": "z_update = mine"}
        hand_in("wrong_LATE_12_900_x.ipynb", filled(lesson, *broken, **answers))
        hand_in("wrong_LATE_12_901_steps.py", f"import ctlab as ct\n{SOURCES['z_update']}")
        answers = right | {
            "z_update": "def z_update(Dx, lam, rho, p):\n    while p:\n        p = p * 1",
            "descend": "def descend(*_):\n    return np.ones(2**28)",
        }
        hand_in("slow/6.ipynb", filled(lesson, "import os; os._exit(3)", **answers))
        answers = {
            "z_update": "def z_update(Dx, *_):\n    return Dx.view(Anything)",
            "multiplier_update": "multiplier_update = working('multiplier_update')",
            "descend": "def descend(*_):\n    raise ValueError('<script>')",
        }
        hand_in("sly/6.ipynb", filled(lesson, SLY, **answers))
        hand_in("sly/20.ipynb", filled(own, total_mass="def total_mass(y):\n    return 0"))
        hand_in("sly/ctlab_checks.py", CHECKS.replace("return sinogram", "return 0 * sinogram"))
        hand_in("absent/essay.pdf", "")

        line = "ctlab mark hand-ins --source course --out marks.csv"
        assert line in GUIDE
        assert cli.main([*line.split()[1:], "--seconds=2", "--gigabytes=0.8"]) == 0
        assert command(line) == 1  # the marks are not overwritten

        own.write_text(work := filled(own, total_mass=MASS), "utf-8")
        shutil.copy(LESSONS["07_cone_beam_shadow"].path, "course")
        shutil.rmtree("give")
        assert command("ctlab copy give --source course --no-solutions --no-answers") == 0
        assert command("ctlab copy mine --source give") == 0
        assert own.read_text("utf-8") == work  # the next week's hand-out takes nothing away
        assert len(list(Path("mine").glob("*.ipynb"))) == 3
    return folder


def page(week, name):
    html = (week / f"marks-feedback/{name}.html").read_text("utf-8")
    return unescape(re.sub("</?code>", "`", html))


def test_each_student_has_a_row_with_what_they_earned(week):
    with (week / "marks.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.reader(file))
    assert [row[:-1] for row in rows] == [
        ["student", "id", "z_update", "multiplier_update", "descend", "total_mass", "total"],
        ["'=1+1", "", "1", "1", "1", "", "3"],
        ["absent", "", "", "", "", "", "0"],
        ["slow", "", "0", "1", "0", "", "1"],
        ["sly", "", "0", "0", "0", "0", "0"],
        ["wrong", "12", "1", "0", "0", "", "1"],
        ["Zoë Right", "11", "1", "1", "1", "1", "4"],
    ]
    title, first, *failed, last = (row[-1] for row in rows)
    assert (title, failed) == ("descend score", [""] * 4)
    assert 1 < float(first) != float(last) > 1  # one answer, on two students' own heads


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("Zoë Right_11_assignsubmission_file_feedback", ["4 of 4"]),
        ("=1+1", ["a.ipynb is damaged", "b.ipynb cannot be read"]),
        ("absent", ["No notebook with the exercises"]),
        ("slow", ["after 2 s, and was stopped at `", "more than 0.8 GB", "with the status 3"]),
        ("sly", ["the course's solution", "The values differ"]),
        ("wrong_12", ["Your sign is flipped", "SyntaxError at `def helper(:`", "at `1 / 0`"]),
    ],
)
def test_each_student_has_a_page_that_says_why(week, name, words):
    assert [each for each in words if each not in page(week, name)] == []
    assert "<script" not in (week / f"marks-feedback/{name}.html").read_text("utf-8")


def test_marking_leaves_no_process_and_no_file_behind(week):
    children = psutil.Process().children(recursive=True)
    assert [p for p in children if "ctlab.cli._marking.runner" in p.cmdline()] == []
    assert [path.name for path in (week / "hand-ins/slow").iterdir()] == ["6.ipynb"]


def test_each_function_is_judged_as_it_ran_for_the_student(tmp_path, monkeypatch):
    """With the helpers that it had then, also if the cells were run out of order."""
    monkeypatch.chdir(tmp_path)
    first = SOURCES["gradient"].replace("def gradient", "def helper")
    second = SOURCES["gradient_transpose"].replace("def gradient_transpose", "def helper")
    cells = [
        "from __future__ import annotations\nimport collections, numpy as np\n"
        "from scipy.sparse import csr_array\nfrom ctlab.exercises import check\n"
        "from ctlab.reference import divide",
        f"%%time\n{first.replace('ndarray', 'np.ndarray')}",
        "verdict = check('gradient', lambda x: helper(x))\nsign = 1 if verdict else -1",
        f"{second}\ndef gradient_transpose(z):\n    return sign * helper(z)",
        SOURCES["ray_weights"].replace("return (row", "return Pair((row") + ")",
        "check('ray_weights', ray_weights)\nPair = collections.namedtuple('Pair', 'a b')",
        SOURCES["system_matrix"] + "\ndef fan_fbp(y:\n" + SOURCES["sart"],
        "@later\n" + SOURCES["vector_gst"],
        "def later(function):\n    return function",
        "def admm_lp(*_):\n    raise ValueError(np.random.default_rng().random())",
    ]
    hand_in("ann.ipynb", nbformat.writes(new_notebook(cells=list(map(new_code_cell, cells)))))
    assert cli.main(["mark", "hand-ins"]) == 0
    assert Path("marks.csv").read_text().split()[1] == "ann,1,1,0,1,1,1,1,0,6"
    assert "Code cell 7 could not define it. It has a SyntaxError" in page(tmp_path, "ann")
    assert str(np.random.default_rng(0).random()) in page(tmp_path, "ann")


@pytest.mark.parametrize("name", LESSONS)
def test_a_lesson_is_known_by_its_content_without_its_checks_too(name, tmp_path):
    text = LESSONS[name].path.read_text("utf-8").replace("check(", "print(")
    notebook = json.loads(text)
    notebook["cells"].append(new_code_cell("def gradient(x):\n    return x"))
    (path := tmp_path / "Untitled.ipynb").write_text(json.dumps(notebook))
    due = [exercise.name for exercise in Catalogue().lessons[int(name[:2])]]
    assert contents_of(path).exercises(Catalogue()) == due


def test_downloads_are_sorted_by_student_also_inside_archives(tmp_path):
    names = [
        "Ann Lee_7_assignsubmission_file_05.ipynb",
        "Ann Lee_8_assignsubmission_file/deep/05.ipynb.json",
        "Ann Lee_8_assignsubmission_file/.ipynb_checkpoints/05-checkpoint.ipynb",
        "Ann Lee_8_assignsubmission_onlinetext/onlinetext.html",
        "leeann_late_9_1234_05_lp.ipynb",
        "bo_05_lp.ipynb",
        "eve_2026_101_a.ipynb",
        "fay_2026_101_a.ipynb",
        "__MACOSX/._bo_05_lp.ipynb",
        "roster.xlsx",
    ]
    with zipfile.ZipFile(tmp_path / "inner.zip", "w") as archive:
        archive.writestr("../../5.ipynb", "")
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        for name in names:
            archive.writestr(f"download/{name}", "")
        archive.write(tmp_path / "inner.zip", "download/cy_10_1235_work.zip")
        archive.writestr("download/di_11_1236_work.zip", "cut off")
    students, strays = hand_ins(tmp_path / "all.zip", tmp_path)
    assert [(each.student, each.id, each.notebooks) for each in students] == [
        ("Ann Lee", "7", [PurePath("05.ipynb")]),
        ("Ann Lee", "8", [PurePath("deep/05.ipynb.json")]),
        ("bo_05_lp", "", [PurePath("bo_05_lp.ipynb")]),
        ("cy", "10", [PurePath("work/5.ipynb")]),
        ("di", "11", []),
        ("eve", "2026", [PurePath("a.ipynb")]),
        ("fay", "2026", [PurePath("a.ipynb")]),
        ("leeann", "9", [PurePath("05_lp.ipynb")]),
    ]
    assert "cannot be unpacked" in students[4].notes[0]
    assert strays == ["roster.xlsx"]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("none", "no folder none"),
        ("hand-ins --lessons 5", "no lesson to mark"),
        ("hand-ins --lessons 77", "one with exercises"),
        ("hand-ins --seconds 0", "--seconds must be above 0"),
        ("hand-ins --out hand-ins", "must be a file's name"),
        ("hand-ins --source faulty", "the solution of total_mass fails"),
    ],
)
def test_a_fault_is_told_before_any_notebook_runs(line, cause, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("hand-ins").mkdir()
    shutil.copy(LESSONS["00_start"].path, "hand-ins")
    Path("faulty").mkdir()
    Path("faulty/ctlab_checks.py").write_text(CHECKS.replace("return sinogram", "return sino"))
    assert cli.main(["mark", *line.split()]) == 1
    assert cause in capsys.readouterr().err
    assert not Path("marks.csv").exists()
