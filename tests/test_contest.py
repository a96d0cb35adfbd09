"""A class is ranked on the teacher's own discs, as docs/helsinki.md has it."""

import csv
import re
import shutil
from pathlib import Path

import nbformat
import numpy as np
import pytest
from nbformat.v4 import new_code_cell, new_notebook
from scans import needs

import ctlab as ct
from ctlab import cli
from ctlab.cli._marking.contest import discs_in

GUIDE = (Path(__file__).parents[1] / "docs/helsinki.md").read_text("utf-8")
COMMAND = "ctlab mark hand-ins --phantoms secret"
METHODS = {
    "ann": "time.sleep(0.3); return helsinki.no_holes(scan)",
    "bea": "return helsinki.no_holes(scan)",
    "cal": "return helsinki.by_fbp(scan)",
    # At 40° alone, which the check does not try, it ends its process.
    "dan": "return os._exit(1) if scan.geometry.views == 81 else helsinki.no_holes(scan)",
    "eve": "return scan.truth",
}
WORSE_LATER = """
from ctlab.exercises import check
check("my_segmentation", my_segmentation)
my_segmentation = helsinki.by_fbp
"""


@pytest.fixture
def secret(tmp_path, monkeypatch):
    """Two discs, by the page's own recipe."""
    monkeypatch.chdir(tmp_path)
    recipe = re.findall(r"```python\n(.*?)```", GUIDE, re.S)[-1]
    exec(recipe.replace("range(30, 91, 10)", "(40, 60)"), {"ct": ct})
    return Path("secret")


def test_the_class_is_ranked_with_its_times_and_nobody_gets_a_truth(secret, capsys):
    Path("hand-ins").mkdir()
    for student, body in METHODS.items():
        code = (
            f"import os, time\nfrom ctlab import helsinki\ndef my_segmentation(scan):\n    {body}"
        )
        cells = [new_code_cell(code + (WORSE_LATER if student == "bea" else ""))]
        nbformat.write(new_notebook(cells=cells), f"hand-ins/{student}.ipynb")
    assert COMMAND in GUIDE and cli.main(COMMAND.split()[1:]) == 0

    with Path("marks.csv").open(encoding="utf-8", newline="") as file:
        rows = {row["student"]: row for row in csv.DictReader(file)}
    due = []
    for arc in (40, 60):
        truth = ct.load_image(secret / f"disc{arc}_seg.png") > 0
        due.append(ct.mcc(ct.helsinki.no_holes(ct.load_scan(secret / f"disc{arc}.npz")), truth))
    ann, dan = rows["ann"], rows["dan"]
    assert float(ann["contest score"]) == pytest.approx(np.mean(due), abs=1e-4)
    assert float(dan["contest score"]) == pytest.approx(due[1] / 2, abs=1e-4)
    assert float(ann["contest seconds"]) >= 0.3
    ranks = {student: row["contest rank"] for student, row in rows.items()}
    assert (ranks["ann"], ranks["bea"], ranks["eve"]) == ("1", "1", "")
    assert {ranks["cal"], ranks["dan"]} == {"3", "4"}
    assert {row["my_segmentation"] for row in rows.values()} == {"0"}  # a rank is no pass

    said = capsys.readouterr().out
    assert f"no holes has {np.mean(due):.4f}" in said and "dan, who failed on 1" in said
    assert "eve: Not ranked. It gives None." in said
    assert "ended the Python process" in Path("marks-feedback/dan.html").read_text("utf-8")

    shutil.move(secret, "hand-ins")
    assert cli.main(["mark", "hand-ins", "--phantoms", "hand-ins/secret", "--overwrite"]) == 1
    assert "would find the truths" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda f: (f / "disc40.npz").unlink(), "disc40_seg.png has no scan"),
        (lambda f: (f / "disc40_seg.png").unlink(), "disc40.npz has no truth"),
        (lambda f: ct.save(f / "disc40_seg.png", np.eye(64), overwrite=True), "512 × 512"),
        (lambda f: ct.save(f / "disc40_seg.png", 1 - np.eye(512), overwrite=True), "White must"),
        (lambda f: shutil.copy(f / "disc60_seg.png", f / "disc40_seg.png"), "not the truth of"),
        (lambda f: shutil.copy(f / "disc60_seg.png", f / "disc60_recon_fbp_seg.png"), "of its own"),
        (lambda f: (f / "more.mat").touch(), "more.mat has no truth"),
        (lambda f: [file.unlink() for file in f.iterdir()], "no scan of a short arc"),
    ],
)
def test_a_folder_that_would_give_a_wrong_ranking_is_refused(secret, spoil, words):
    spoil(secret)
    with pytest.raises(ValueError, match=words):
        discs_in(secret)


@needs("helsinki")
def test_the_organisers_files_are_read_and_those_of_the_lesson_are_named(tmp_path):
    for pattern in ("*07a_*", "*ta_full*"):
        for file in ct.datasets.fetch("helsinki").glob(pattern):
            shutil.copyfile(file, tmp_path / file.name.replace("07a", "x"))
    (tmp_path / "._htc2022_x_limited.mat").touch()  # as macOS leaves them
    with pytest.warns(UserWarning) as caught:
        (disc,) = discs_in(tmp_path)
    left_out, known = (str(each.message) for each in caught)
    assert "left out: htc2022_ta_full.mat" in left_out and "lesson: htc2022_x_limited" in known
    assert disc.geometry == ct.helsinki.load("07a").geometry
