"""Record a release for tests/test_promises.py, by running the code of its commit.

    python tests/released/record.py COMMIT           a release
    python tests/released/record.py COMMIT --files   only stored files, for a new format version

The folder COMMIT beside this script then holds what must stay true, and is never edited:

    surface.json   names, controls, flags, routes and so on, one to a line
    course.zip     a user's folder from `ctlab copy`, with one lesson edited and no pictures
    files/         results as the release wrote them, and in files.json as it read them back
"""

import argparse
import base64
import contextlib
import io
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("commit")
    parser.add_argument("--files", action="store_true", help="record only the stored files")
    parser.add_argument("--into", type=Path, help=argparse.SUPPRESS)  # in the commit's own process
    arguments = parser.parse_args()
    if folder := arguments.into:
        record_files(folder)
        if not arguments.files:
            record_course(folder)
            record_surface(folder)
        return

    def git(*words: str) -> bytes:
        return subprocess.check_output(["git", *words], cwd=HERE.parents[1])

    commit = git("rev-parse", "--verify", f"{arguments.commit}^{{commit}}").decode()[:7]
    if (target := HERE / commit).exists():
        sys.exit(f"{target} exists. To record it again, delete it first.")
    with tempfile.TemporaryDirectory() as scratch:
        tree, draft = Path(scratch, "tree"), Path(scratch, "record")
        zipfile.ZipFile(io.BytesIO(git("archive", "--format=zip", commit))).extractall(tree)
        own = {"PYTHONPATH": str(tree), "CTLAB_OFFLINE": "1", "CTLAB_CACHE": scratch}
        environment = os.environ | own | {"CTLAB_DATA": ""}
        again = [sys.executable, str(HERE / "record.py"), *sys.argv[1:], f"--into={draft}"]
        subprocess.run(again, cwd=tree, env=environment, check=True)
        shutil.move(draft, target)
    print(f"Recorded {target}")


def write(path: Path, tables: dict[str, dict[str, Any]]) -> None:
    """JSON with one entry to a line."""

    def lines(table: dict[str, Any]) -> str:
        return ",\n".join(" " + json.dumps({k: table[k]}, ensure_ascii=False)[1:-1] for k in table)

    body = ",\n".join(f'"{name}": {{\n{lines(table)}\n}}' for name, table in tables.items())
    path.write_text(f"{{\n{body}\n}}\n", "utf-8")


def record_surface(folder: Path) -> None:
    import surface

    from benchmarks._browser import ctlab

    names = {name: surface.describe(name) for name in surface.names()}
    dashboards = re.findall(r"^ctlab.ui.dashboards.(\w+):panel$", "\n".join(names), re.M)
    lessons = sorted(Path("notebooks").glob("*.ipynb"))
    text = "".join(path.read_text("utf-8") for path in lessons)
    checked = re.findall(r'(?:check|yours_or_solution)\(\\"(\w+)', text)
    routes = [
        *("GET /", "GET /voila/tree", "GET /voila/tree/", "GET /voila/render/pictures/00.png"),
        *(f"GET /voila/files/pictures/{p.name}" for p in sorted(Path().glob("notebooks/*/*.png"))),
        *(f"GET /voila/render/{path.name}" for path in lessons),
        *("GET /api/kernels/KERNEL", "POST /voila/api/shutdown/KERNEL"),
    ]
    with ctlab("serve") as server:
        answers = surface.answers(server.url, routes)
    variables = Path("docs/api.md").read_text("utf-8").partition("## Environment variables")[2]
    scripts = ("", "--port 7", "serve --port 7", "test", "test -k fbp")
    tables = {
        "names": names,
        "controls": {
            f"{board}.{name}": control
            for board in dashboards
            for name, control in surface.controls(board).items()
        },
        "exercises": {"names": list(dict.fromkeys(checked))},
        "flags": surface.flags(),
        "run.py": {line: surface.started_by_run_py(line) for line in scripts},
        "variables": dict(re.findall(r"^\| `(\w+).*?` \| (.*) \|$", variables, re.M)),
        "routes": answers,
    }
    write(folder / "surface.json", tables)


def record_course(folder: Path) -> None:
    import nbformat

    from ctlab.cli import main as command

    course = Path("course")
    assert command(["copy", str(course)]) == 0
    edited = sorted(course.glob("*.ipynb"))[1]
    notebook = nbformat.read(edited, 4)
    output = nbformat.v4.new_output("stream", text="42\n")
    notebook.cells += [
        nbformat.v4.new_markdown_cell("My own note: λ = 1.5 is quicker.", id="my-note"),
        nbformat.v4.new_code_cell("print(6 * 7)", outputs=[output], id="my-code"),
    ]
    nbformat.write(notebook, edited)
    with zipfile.ZipFile(folder / "course.zip", "w") as archive:
        for path in sorted(filter(Path.is_file, course.iterdir())):
            archive.writestr(zipfile.ZipInfo(path.name), path.read_bytes(), zipfile.ZIP_DEFLATED, 9)


def record_files(folder: Path) -> None:
    import numpy as np
    import surface

    import ctlab as ct
    from ctlab.cli import main as command
    from ctlab.ui import Comparison, solver_panel

    assert surface.PROJECT.samefile("."), "another ctlab stands before the commit's own"
    (files := folder / "files").mkdir(parents=True)
    grid: Any = {"size": 3, "angles_deg": [10, 130.5, 250], "detectors": 5, "pixel_size": 0.5}
    grid |= {"detector_pitch": 0.75, "detector_offset": -0.25}
    fan: Any = grid | {"source_origin": 20, "source_detector": 30}
    cone: Any = fan | {"rows": 4, "row_pitch": 1.25}
    scans: dict[str, Any] = {"parallel": ct.ParallelBeam(**grid), "fan": ct.FanBeam(**fan)}
    scans["cone"] = ct.ConeBeam(**cone)
    if hasattr(scans["cone"], "source_z"):
        scans["helix"] = ct.ConeBeam(**cone, source_z=np.array([-1, 0, 1.5]), slices=2)
    if hasattr(ct, "VectorBeam"):
        scans["arc"] = ct.FanBeam(**fan, curved=True)
        scans["raised"] = ct.ConeBeam(**cone, curved=True, row_offset=1.5)
        vectors: Any = [[x, 0, 20, 0, 0.5, -1, 0.75, 0, 0, 0, -1.25, 0] for x in (-5, 0, 5)]
        scans["vectors"] = ct.VectorBeam(3, 0.5, vectors, 4, 5, slices=2)

    def ramp(*shape: int) -> Any:
        return np.arange(np.prod(shape)).reshape(shape) / 8 - 0.5

    about: Any = {"method": "sc_osem", "history": {"rmse": [0.5, 0.25], "held out": [3, 2.5]}}
    about["parameters"] = {"relaxation": 0.3, "subsets": None, "smoothing": np.sort, "λ": [1, True]}
    for name, scan in scans.items():
        shape = getattr(scan, "volume_shape", None) or scan.image_shape
        ct.save(files / f"{name}.npz", ramp(*shape), geometry=scan, **about)
    for suffix in ("npz", "png", "tif"):
        ct.save(files / f"bare.{suffix}", ramp(2, 3))

    A = ct.Projector(scans["parallel"])
    np.save("scan.npy", y := A(ramp(3, 3) + 1))
    words = "scan.npy --angles-deg 0:180:60 --kind line_integrals --axis 2 --size 3 --method sart"
    assert command(["reconstruct", *words.split(), f"--out={files / 'command.npz'}"]) == 0

    panel = solver_panel(lambda: Comparison({"panel": ct.sart(A, y)}, 2, ramp(3, 3) + 1), {})
    panel.wait()
    panel._buttons["Save"].click()
    (link,) = re.findall(r'download="panel.npz" href=".*?base64,(.*?)"', panel._drawer.value)
    (files / "panel.npz").write_bytes(base64.b64decode(link))

    read: dict[str, dict[str, Any]] = {"load_result": {}, "load_image": {}}
    for path in sorted(files.iterdir()):
        for reader, table in read.items():
            with contextlib.suppress(ValueError):  # not every reader takes every file
                table[path.name] = surface.opened(path, reader)
        assert any(path.name in table for table in read.values()), path.name
    write(folder / "files.json", read)


if __name__ == "__main__":
    main()
