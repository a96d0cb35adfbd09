"""`ctlab copy` and `ctlab handouts`, as a teacher and then a student use them."""

import base64
import hashlib
import json
import os
import re
import shutil
import zipfile
from pathlib import Path

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output, new_raw_cell

from ctlab.cli import lab as lab_command
from ctlab.cli import main
from ctlab.cli._course import SOURCE, course_files
from ctlab.cli._record import edited_notebooks
from ctlab.cli.copy import copy_course

ALL = sorted(path.name for path in SOURCE.glob("*.ipynb"))
RECORD = ".ctlab-copied.json"
STUB = "def double(x):\n    raise NotImplementedError\n\ncheck('double', double)"
SVG = '<svg xmlns="http://www.w3.org/2000/svg"/>'


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(os, "fsync", lambda _: None)  # which would be most of these tests' time


def ctlab(line):
    return main(line.split())


def lab(folder):
    """What `ctlab lab --folder` does before it starts JupyterLab."""
    lab_command._refreshed(Path(folder))


def names(folder):
    return sorted(path.name for path in Path(folder).glob("*.ipynb"))


def text(folder):
    notebooks = (json.loads(Path(folder, name).read_bytes()) for name in names(folder))
    return "\n".join("".join(cell["source"]) for each in notebooks for cell in each["cells"])


def dead_links(folder):
    return set(re.findall(r"\]\((\S+\.ipynb)", text(folder))) - set(names(folder))


def write(path, *cells, **metadata):
    Path(path).parent.mkdir(exist_ok=True)
    cells = [new_markdown_cell(cell) if isinstance(cell, str) else cell for cell in cells]
    nbformat.write(new_notebook(cells=cells, metadata=metadata), path)


def code(source, *tags):
    return new_code_cell(source, metadata={"tags": list(tags)})


def edit(path, note="My note"):
    """And save it as Jupyter does. It gives the new content."""
    notebook = nbformat.read(path, 4)
    notebook.cells.append(new_markdown_cell(note))
    nbformat.write(notebook, path)
    return Path(path).read_bytes()


@pytest.fixture
def upgrade(monkeypatch):
    """When it is called, each of the package's lessons changes, and there is a new one."""

    def install():
        source = shutil.copytree(SOURCE, Path("upgraded").resolve())
        for name in ALL:
            edit(source / name, "Version 2")
        write(source / "30_new.ipynb", "# 30. New")
        for module in ("copy", "lab", "_course", "_copying", "_record"):
            monkeypatch.setattr(f"ctlab.cli.{module}.SOURCE", source)
        monkeypatch.setattr(copy_course, "__defaults__", (source,))

    return install


def test_an_upgrade_refreshes_untouched_lessons_keeps_edited_ones_and_adds_new_ones(upgrade):
    lab("mine")
    assert all(Path("mine", name).read_bytes() == (SOURCE / name).read_bytes() for name in ALL)
    mine = edit(edited := Path("mine", ALL[1]))
    Path("mine", ALL[2]).unlink()
    lab("mine")
    assert names("mine") == ALL[:2] + ALL[3:]
    upgrade()
    for _ in range(2):
        lab("mine")
        (beside,) = Path("mine").glob("*-new-*")
        assert set(names("mine")) == {*ALL, beside.name, "30_new.ipynb"} - {ALL[2]}
        assert (text("mine").count("Version 2"), edited.read_bytes()) == (16, mine)
    more = edit(beside)
    Path("mine", RECORD).write_text("{damaged")
    lab("mine")
    assert (edited.read_bytes(), beside.read_bytes()) == (mine, more)


def test_a_removed_lesson_comes_back_only_when_it_is_asked_for(capsys):
    lab("mine")
    for name in ALL[4:7]:
        Path("mine", name).unlink()
    lab("mine")
    assert re.search(r"lacks: 4, 5, 6\. .* ctlab copy", capsys.readouterr().out)
    assert (len(names("mine")), dead_links("mine")) == (14, set())
    assert "3. SART and TV →" in text("mine") and "OSEM →" not in text("mine")
    assert ctlab("copy mine") == 0
    assert all(Path("mine", name).read_bytes() == (SOURCE / name).read_bytes() for name in ALL)


def test_an_emptied_folder_and_one_with_other_notebooks_get_the_whole_course():
    write("other/shopping.ipynb", "Milk")
    lab("other")
    assert names("other") == [*ALL, "shopping.ipynb"]
    Path("emptied").mkdir()
    shutil.copy(Path("other", RECORD), "emptied")
    lab("emptied")
    assert names("emptied") == ALL


def test_solutions_and_answers_are_left_out_and_put_back_apart(capsys):
    def counts():
        return [
            text("give").count(word) for word in (">Solution<", ">Answer<", ">Hint ", "Predict,")
        ]

    assert ctlab("copy give") == 0
    solutions, answers, *rest = counts()
    assert solutions == text("give").count("NotImplementedError") > 40
    assert ctlab("copy give --no-solutions") == 0
    assert "It has no solutions." in capsys.readouterr().out
    lab("give")
    assert counts() == [0, answers, *rest]
    assert not re.search(r"reference\.py|ctlab.reference|plain_gridding|folds open", text("give"))
    assert ctlab("copy give --no-answers") == 0
    assert counts() == [0, 0, *rest]
    assert not re.search(r"[Tt]he answers|they say where", text("give"))
    for name in ALL:
        nbformat.validate(nbformat.read(Path("give", name), 4))
    assert ctlab("copy give --solutions") == 0
    assert counts() == [solutions, 0, *rest]

    mine = edit(edited := Path("give", ALL[5]))
    assert ctlab("copy give --no-solutions") == 1
    assert f"still have solutions: {ALL[5]}." in capsys.readouterr().err
    assert edited.read_bytes() == mine


def as_released(folder):
    """A copy without solutions, as the last release made it: it stamped nothing."""
    with zipfile.ZipFile(Path(__file__).parent / "released/b3c8991/course.zip") as archive:
        archive.extractall(folder)
    record = {"solutions": False}
    for path in Path(folder).glob("*.ipynb"):
        notebook = nbformat.read(path, 4)
        notebook.cells = [c for c in notebook.cells if "solution" not in c.metadata.get("tags", [])]
        nbformat.write(notebook, path)
        record[path.name] = hashlib.sha256(path.read_bytes()).hexdigest()
    Path(folder, RECORD).write_text(json.dumps(record))


@pytest.mark.parametrize("hidden", ["kept", "lost", "{damaged", '{"solutions": "no"}'])
@pytest.mark.parametrize("maker", ["today", "released", "teacher"])
def test_a_students_copy_gains_no_solution_no_lesson_and_no_twin(maker, hidden, upgrade):
    if maker == "released":
        as_released("mine")
    elif maker == "today":
        assert ctlab("copy mine --no-solutions") == 0
    else:
        edit(shutil.copytree(SOURCE, Path("course")) / ALL[2], "The teacher's words")
        assert ctlab("copy mine --source course --no-solutions") == 0
        shutil.rmtree("course")
    for name in {*ALL} - {*ALL[1:3]}:
        Path("mine", name).unlink(missing_ok=True)  # the release had fewer
    mine = edit(edited := Path("mine", ALL[1]))
    if hidden == "lost":
        Path("mine", RECORD).unlink()
    elif hidden != "kept":
        Path("mine", RECORD).write_text(hidden)
    lab("mine")
    upgrade()
    assert ctlab("copy mine") == 0
    assert (names("mine"), edited.read_bytes()) == (ALL[1:3], mine)
    assert ("The teacher's words" in text("mine")) == (maker == "teacher")
    if maker != "released" or hidden == "kept":
        assert ALL[3] not in dead_links("mine")
    assert ">Solution<" not in text("mine")


def test_a_hand_out_put_into_an_ordinary_copy_stays_and_the_rest_is_refreshed(upgrade):
    lab("mine")
    assert ctlab("copy give --no-solutions") == 0
    given = Path(shutil.copy(Path("give", ALL[5]), "mine")).read_bytes()
    upgrade()
    lab("mine")
    assert names("mine") == [*ALL, "30_new.ipynb"]
    assert (Path("mine", ALL[5]).read_bytes(), text("mine").count("Version 2")) == (given, 16)


def test_a_teachers_folder_without_its_record_keeps_its_lessons_and_their_solutions(upgrade):
    write("course/own.ipynb", code(f"from ctlab.exercises import check\n{STUB}", "exercise"))
    lab("course")
    assert names("course") == ["own.ipynb"]
    for name in ALL[1:3]:
        shutil.copy(SOURCE / name, "course")
    theirs = edit(edited := Path("course", ALL[1]))
    Path("course", RECORD).unlink()
    upgrade()
    lab("course")
    assert (names("course"), edited.read_bytes()) == ([*ALL[1:3], "own.ipynb"], theirs)
    assert text("course").count(">Solution<") == 6


def test_only_the_course_is_copied_and_the_rest_is_named(capsys):
    write("course/week one.ipynb", "# One")
    course = ["ctlab_checks.py", "pictures/a.jpg", "data/deep/y.npy"]
    rest = ["marks.csv", "hand-ins/ann/a.ipynb", "week one-new-0a1b2c.ipynb", "data/.DS_Store"]
    rest += [".ctlab-progress/a", "data/.ipynb_checkpoints/a", "__pycache__/a"]
    for name in course + rest:
        Path("course", name).parent.mkdir(parents=True, exist_ok=True)
        Path("course", name).write_text(name)
    assert course_files(Path("course")) == [Path("course", n) for n in ["week one.ipynb", *course]]
    assert ctlab("copy give --source course --no-solutions") == 0
    copied = {p.relative_to("give").as_posix() for p in Path("give").rglob("*") if p.is_file()}
    assert copied == {RECORD, "week one.ipynb", *course}
    said = capsys.readouterr().out
    assert "Left out: hand-ins, marks.csv, week one-new-0a1b2c.ipynb\n" in said
    assert "students can read any solution in it" in said


def test_every_trace_of_a_teachers_solution_goes():
    ran = code("print(42)")
    ran.update(execution_count=3, outputs=[new_output("stream", text="SECRET")])
    folds = new_markdown_cell(
        "Before\n\n<details open>\n<summary><b>Solution 2</b></summary>\n\n<details><summary>More"
        "</summary>SECRET</details>![](attachment:a.png) ![](pictures/s.png) SECRET</details>\n\n"
        "<details><summary>Solution of the normal equations</summary>After</details>",
        attachments={"a.png": {"image/png": "SECRET"}},
    )
    tagged = code("SECRET", "Solution"), new_raw_cell("SECRET", metadata={"tags": ["solution"]})
    write("course/a.ipynb", "", ran, folds, *tagged, widgets={"state": "SECRET"})
    Path("course/pictures").mkdir()
    Path("course/pictures/s.png").write_text("SECRET")
    assert ctlab("copy give --source course --no-solutions") == 0
    assert [p for p in Path("give").rglob("*.*") if "SECRET" in p.read_text()] == []
    assert re.fullmatch(r"\nprint\(42\)\nBefore\n\n<details>.*After</details>", text("give"))
    nbformat.validate(nbformat.read("give/a.ipynb", 4))


@pytest.mark.parametrize(
    "body", ["return 2 * x", "yield x", "return 2 * x\n    raise NotImplementedError"]
)
def test_a_filled_stub_is_warned_of(body, capsys):
    write(
        "course/a.ipynb", code(f"%time 1\ndef double(x):\n    {body}"), code("check('d', double)")
    )
    with pytest.warns(UserWarning, match="a.ipynb may give .* double looks filled in"):
        assert ctlab("copy give --source course --no-solutions") == 0
    assert "It has no solutions" not in capsys.readouterr().out


def test_next_weeks_hand_out_goes_into_the_same_folder():
    write(
        "course/1.ipynb", "On to [two](2.ipynb#Top), by `[this](2.ipynb)`.", code("1", "solution")
    )
    write("course/notes.ipynb", "Notes")
    assert ctlab("copy give --source course --no-solutions") == 0
    assert text("give") == "On to two, by `[this](2.ipynb)`.\nNotes"
    shutil.copytree("give", "mine", ignore=shutil.ignore_patterns(".*"))
    lab("mine")
    assert edited_notebooks(Path("mine")) == []
    mine = edit("mine/notes.ipynb")
    assert edited_notebooks(Path("mine")) == [Path("mine/notes.ipynb")]

    write("course/2.ipynb", "Two", code("SECRET", "solution"))
    for folder, source in (("give", "course"), ("mine", "give")):
        assert ctlab(f"copy {folder} --source {source}") == 0
        assert names(folder) == ["1.ipynb", "2.ipynb", "notes.ipynb"]
        assert "[two](2.ipynb#Top)" in text(folder) and "SECRET" not in text(folder)
    edit("course/notes.ipynb", "Better")
    assert ctlab("copy mine --source course") == 0
    (beside,) = Path("mine").glob("notes-new-*")
    assert "Better" in beside.read_text() and Path("mine/notes.ipynb").read_bytes() == mine


def test_the_edited_notebooks_come_latest_first():
    lab("mine")
    assert edited_notebooks(Path("mine")) == []
    for age, name in enumerate((ALL[7], ALL[2], ALL[9])):
        edit(Path("mine", name))
        os.utime(Path("mine", name), (1000 - age,) * 2)
    assert [path.name for path in edited_notebooks(Path("mine"))] == [ALL[7], ALL[2], ALL[9]]


@pytest.mark.parametrize("command", ["copy", "handouts"])
@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "it is empty"),
        (b'{"cells": [\n<<<<<<< HEAD', "breaks in line 2"),
        (b'{"cells": ["\xe9"]}', "UTF-8"),
        (b'{"worksheets": []}', "old format"),
        (b'{"cells": [{"cell_type": "code", "source": null}]}', "cell 1 is damaged"),
    ],
)
def test_a_damaged_notebook_is_named_and_nothing_is_written(command, content, cause, capsys):
    write("course/a.ipynb", "Fine")
    Path("course/b.ipynb").write_bytes(content)
    assert ctlab(f"{command} give --source course --no-solutions") == 1
    assert re.search(rf"b\.ipynb .*{cause}", capsys.readouterr().err)
    assert not Path("give").exists()


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("copy give --source none", "is not a folder"),
        ("copy give --source .", "no notebooks"),
        ("copy course --source course --no-solutions", "holds the lessons themselves"),
        ("copy course/data/give --source course", "part of the course"),
        ("copy course/a.ipynb", "is a file"),
        ("handouts give --source course 3", "no lesson 3. The lessons are a."),
        ("handouts give --source course", "the picture gone.png, which is missing"),
    ],
)
def test_a_fault_is_one_line(line, cause, capsys):
    write("course/a.ipynb", "![](gone.png)")
    assert ctlab(line) == 1
    (said,) = capsys.readouterr().err.splitlines()
    assert cause in said
    assert [path.name for path in Path().rglob("*.*")] == ["a.ipynb"]


def test_a_teachers_lesson_for_colab_has_its_pictures_inside_and_misses_its_data():
    write("course/my-notes.ipynb", "![A](data/a%20b.svg) [Again](my-notes.ipynb#Top)")
    Path("course/data").mkdir()
    Path("course/data/a b.svg").write_text(SVG)
    with pytest.warns(UserWarning, match="will not find data"):
        assert ctlab("copy give --source course --colab me/ct/main") == 0
    assert f"(data:image/svg+xml;base64,{base64.b64encode(SVG.encode()).decode()})" in text("give")
    assert "/me/ct/blob/main/give/my-notes.ipynb#Top)" in text("give")


def test_a_handout_is_self_contained():
    assert ctlab("handouts out 5 --no-solutions --no-answers") == 0
    page = Path("out/05_lp_sparsity.html").read_text("utf-8")
    assert page.count('src="data:image/png') == page.count("src=") == 5
    assert "<math" in page and "Predict, then try" in page
    assert not re.search(r'<script|<link|\$|\.ipynb|>Solution<|>Answer<|href="[^#]', page)
    assert ctlab("handouts out 5") == 1


def test_a_teachers_handout_runs_in_their_folder_and_shows_what_it_has():
    pictures = new_markdown_cell(
        "# Mine\n\n![](attachment:a.jpg) <img src='data/a.svg'> [data](data/y.txt) $x^2$"
        r" for \$5 or \$6",
        attachments={"a.jpg": {"image/jpeg": "AAAA"}},
    )
    reads = code("import ctlab_checks\nprint('$' + open('data/y.txt').read() + '$')")
    stops = code("raise NotImplementedError"), code("1 / 0", "raises-exception")
    cells = new_raw_cell("---"), pictures, reads, *stops, code("print('SEC' + 'RET')", "solution")
    write("course/mine.ipynb", *cells, kernelspec={"name": "gone", "display_name": "Gone"})
    Path("course/data").mkdir()
    for name, content in {"data/y.txt": "7", "data/a.svg": SVG, "ctlab_checks.py": ""}.items():
        Path("course", name).write_text(content)
    assert ctlab("handouts out --source course --no-solutions mine") == 0
    page = Path("out/mine.html").read_text("utf-8")
    for part in ("<title>Mine<", "image/jpeg;base64,AAAA", "image/svg+xml;", "ZeroDivisionError"):
        assert part in page
    assert "<pre>$7$" in page and "ctlab_checks" in page and page.count("<math") == 1
    assert not re.search('SEC|href="data/', page)


def test_a_cell_that_raises_costs_only_its_own_page(capsys):
    write("course/1_a.ipynb", code("x = 1\nx.colour"))
    write("course/1_b.ipynb", "Fine")
    assert ctlab("handouts out 1 --source course") == 1
    assert re.search(r"1_a\.ipynb, .* `x = 1` raised AttributeError", capsys.readouterr().err)
    assert list(Path("out").iterdir()) == [Path("out/1_b.html")]


def test_handouts_link_only_to_pages_that_are_there_and_name_older_solutions(capsys):
    links = "[b](2_b.ipynb#Top), [c](3_c.ipynb#Top) and [here](#Top)"
    solution = new_markdown_cell("No fold", metadata={"tags": ["solution"]})
    for name in ("1_a", "2_b", "3_c"):
        write(f"course/{name}.ipynb", links, solution)
    assert ctlab("handouts out 1 2 --source course") == 0
    assert '<a href="2_b.html#Top">b</a>, c and <a href="#Top">' in Path("out/1_a.html").read_text()
    Path("out/released.html").write_text("<details><summary>Solution</summary><p>")
    assert ctlab("handouts out 1 --source course --overwrite --no-solutions") == 1
    assert "still have solutions: 2_b.html, released.html." in capsys.readouterr().err
    assert (
        len(list(Path("out").iterdir())) == 3 and "No fold" not in Path("out/1_a.html").read_text()
    )
