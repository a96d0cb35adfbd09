"""Imports run one way, the package copes with its machine, and the docs' examples run."""

import ast
import graphlib
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from scans import needs

import ctlab as ct
from ctlab import exercises
from ctlab._support import _machine

PACKAGE = Path(ct.__file__).parent
PROJECT = Path(__file__).parents[1]

# A part may import only from the lines above its own.
LAYERS = [
    "_support",
    "geometry noise metrics reference",
    "phantoms projection priors",
    "solvers analytic physics torch",
    "cone",
    "io",
    "datasets",
    "helsinki learned",
    "papers __init__",
    "ui",
    "exercises",
    "cli",
    "__main__",
]
LEVEL = {part: level for level, parts in enumerate(LAYERS) for part in parts.split()}


def imported_parts(file):
    package = file.relative_to(PACKAGE).parts[:-1]
    for node in ast.walk(ast.parse(file.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level:
            path = [*package[: len(package) - node.level + 1], *filter(None, [node.module])]
            names = [path[0].split(".")[0]] if path else [alias.name for alias in node.names]
            yield from (name if name in LEVEL else "__init__" for name in names)


def test_imports_run_one_way():
    for file in PACKAGE.rglob("*.py"):
        own = file.relative_to(PACKAGE).parts[0].removesuffix(".py")
        assert [p for p in imported_parts(file) if p != own and LEVEL[p] >= LEVEL[own]] == [], file


def ui_imports(file):
    """The modules of ctlab.ui that this one imports, even inside a function."""
    package = file.relative_to(PACKAGE).parts[:-1]
    for node in ast.walk(ast.parse(file.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level:
            source = PACKAGE.joinpath(
                *package[: len(package) - node.level + 1], *(node.module or "").split(".")
            )
            for path in (source, *(source / alias.name for alias in node.names)):
                if path.with_suffix(".py").is_file() and path.is_relative_to(PACKAGE / "ui"):
                    yield path.with_suffix(".py")


def test_ui_has_no_circle_and_its_three_jobs_know_nothing_of_each_other():
    imports = {file: set(ui_imports(file)) for file in (PACKAGE / "ui").rglob("*.py")}
    assert PACKAGE / "ui/inspection.py" in imports[PACKAGE / "ui/comparison.py"]
    graphlib.TopologicalSorter(imports).prepare()
    jobs = {"_running", "_browser", "_export"}
    for file, imported in imports.items():
        if (job := file.parent.name) in jobs:
            assert {other.parent.name for other in imported} & jobs <= {job}, file


def python(code, cwd=PROJECT, **environment):
    variables = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"} | environment
    return subprocess.check_output([sys.executable, "-c", code], env=variables, cwd=cwd, text=True)


def test_the_core_loads_neither_jupyter_nor_matplotlib():
    code = "import sys, ctlab, ctlab.papers.admm_lp; print(*sys.modules)"
    assert not {"matplotlib", "ipywidgets", "IPython", "xraydb", "torch"} & set(
        python(code).split()
    )


def test_it_works_where_no_folder_can_be_written(tmp_path):
    """A file stands where each cache folder would go, which stops even root."""
    copy = shutil.copytree(
        PACKAGE, tmp_path / "ctlab", ignore=shutil.ignore_patterns("__pycache__")
    )
    for folder in [copy, *filter(Path.is_dir, list(copy.rglob("*")))]:
        (folder / "__pycache__").touch()
    (blocked := tmp_path / "home").touch()
    code = (
        "import ctlab as ct; A = ct.Projector(ct.ParallelBeam(size=1, angles_deg=[0], "
        "detectors=1))\nprint(ct.__file__, next(ct.sirt(A, [[3]]))[0, 0])"
    )
    said = python(code, tmp_path, HOME=str(blocked), XDG_CACHE_HOME=str(blocked))
    assert said.split() == [str(copy / "__init__.py"), "3.0"]


def test_a_cell_may_compute_while_a_panel_iterates():
    """Of numba's threading layers, this is the one that aborts when two threads enter it."""
    code = (
        "import ctlab as ct; from ctlab.ui.dashboards import constraints\n"
        "panel = constraints.panel().set(case='ideal'); scan = ct.datasets.simulated()\n"
        "while panel.status != 'done' or 'MF: J 0.08' not in panel.frame.views[1].title:\n"
        "    ct.Projector(scan.geometry).T(scan.sinogram); assert panel.status != 'problem'\n"
        "print(panel.frame.note)"
    )
    said = python(code, NUMBA_THREADING_LAYER="workqueue", NUMBA_NUM_THREADS="2")
    assert said.startswith("Iteration 50")


@pytest.mark.parametrize(
    ("files", "threads"),
    [
        ({"cpu.max": "100000 100000"}, 1),
        ({"cpu.max": "max 100000", "a/cpu.max": "250000 100000", "a/b/cpu.max": "max 100000"}, 2),
        ({"cpu/cpu.cfs_quota_us": "50000", "cpu/cpu.cfs_period_us": "100000"}, 1),
        ({"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 64),
    ],
)
def test_threads_follow_a_containers_quota(files, threads, tmp_path, monkeypatch):
    for name, text in (files | {"membership": "0::/a/b"}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(_machine, "_CGROUPS", tmp_path)
    monkeypatch.setattr(_machine, "_MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.delenv("NUMBA_NUM_THREADS", raising=False)
    assert _machine.thread_count.__wrapped__() == threads


@pytest.mark.parametrize(
    "page",
    [
        "README.md",
        "docs/api.md",
        "docs/operators.md",
        "docs/scans.md",
        "docs/physics.md",
        "docs/viewer.md",
        "docs/architecture.md",
        "docs/helsinki.md",
        "docs/learned.md",
        pytest.param("docs/files.md", marks=needs("tooth")),
    ],
)
def test_the_docs_examples_run(page, tmp_path, monkeypatch):
    examples = re.findall(r"```python\n(.*?)```", (PROJECT / page).read_text("utf-8"), re.S)
    assert examples
    monkeypatch.chdir(tmp_path)
    exec("\n".join(examples), {"__name__": "example"})


def test_the_api_page_names_every_public_name():
    text = "".join(
        (PROJECT / f"docs/{page}.md").read_text("utf-8")
        for page in ("api", "files", "physics", "helsinki", "learned")
    )
    public = [
        *ct.__all__,
        *ct.priors.__all__,
        *ct.cone.__all__,
        *ct.physics.__all__,
        *ct.io.__all__,
        *ct.datasets.__all__,
        *ct.helsinki.__all__,
        *ct.learned.__all__,
        *exercises.__all__,
    ]
    assert [name for name in public if not re.search(rf"\b{name}\b", text)] == []
