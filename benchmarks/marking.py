"""`ctlab mark` on a class of sixty, for the lessons that take longest to mark."""

import csv
import json
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from ctlab.cli._course import lessons

from .harness import Row

NUMBERS = [3, 5, 6, 12, 13, 15]
_CLASS = {"right": 48, "blank": 3, "wrong": 3, "endless": 3, "cut off": 3}
_BODIES = {"wrong": "    return 0", "endless": "    while True:\n        pass"}
_BLANK = "    raise NotImplementedError"


def _hand_in(lesson: Path, kind: str) -> str:
    """The wrong and the endless ones have the last exercise so, and the others right."""
    notebook = json.loads(lesson.read_text("utf-8"))
    cells = notebook["cells"]
    folds = [k for k, cell in enumerate(cells) if "solution" in cell["metadata"].get("tags", [])]
    for k in folds if kind != "blank" else []:
        stub = "".join(cells[k - 1]["source"])
        code, name = re.findall(
            r"```python\n(def (\w+).*)\n```", "".join(cells[k]["source"]), re.S
        )[0]
        solved = stub[: stub.index(f"def {name}(")] + code + stub.partition(_BLANK)[2]
        is_spoilt = k == folds[-1] and kind in _BODIES
        cells[k - 1]["source"] = stub.replace(_BLANK, _BODIES[kind]) if is_spoilt else solved
    text = json.dumps(notebook)
    return text[: len(text) // 2] if kind == "cut off" else text


def measure() -> Iterator[Row]:
    for lesson in (lessons()[number].path for number in NUMBERS):
        with tempfile.TemporaryDirectory() as folder:
            for kind, count in _CLASS.items():
                for k in range(count):
                    Path(folder, f"{kind} {k}.ipynb").write_text(_hand_in(lesson, kind), "utf-8")
            command = [sys.executable, "-m", "ctlab", "mark", folder, f"--out={folder}/marks.csv"]
            start = time.perf_counter()
            subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
            seconds = time.perf_counter() - start
            with Path(folder, "marks.csv").open(encoding="utf-8", newline="") as file:
                rows = list(csv.DictReader(file))
        names = list(rows[0])[1 : list(rows[0]).index("total")]
        full = sum(row["total"] == str(len(names)) for row in rows)
        yield Row(f"{lesson.stem}: 60 notebooks", seconds, "s", at_most=300)
        yield Row("  with full marks", full, "", at_least=_CLASS["right"], at_most=_CLASS["right"])
