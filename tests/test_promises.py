"""What was written against a release keeps working, and what was stored with it opens whole.

Each folder in released/ is the record of one commit, made by released/record.py. When a test here
fails, mend the package and leave the record alone.
"""

import json
import os
import subprocess
import sys
import zipfile
from functools import cache
from pathlib import Path

import nbformat
import numpy as np
import pooch
import pytest
from answers import LESSONS, code_of, run_with_solutions
from released import surface
from scans import fan, parallel

from benchmarks._browser import ctlab
from ctlab import Projector, cli, datasets
from ctlab._support._machine import cache_folders, thread_count
from ctlab.cli._course import lessons
from ctlab.exercises import check
from ctlab.io.results import FORMAT_VERSION
from ctlab.ui import Frame, Panel

RECORDS = Path(surface.__file__).parent
SURFACES, FILES = (
    {p.parent.name: json.loads(p.read_text("utf-8")) for p in sorted(RECORDS.glob(f"*/{name}"))}
    for name in ("surface.json", "files.json")
)
controls = cache(surface.controls)  # today's, the same for every release
each_release = pytest.mark.parametrize("release", SURFACES)

# Changed defaults that break no promise: the end of the test's complaint, and the reason.
EXCUSED = {
    ":Projector has weights=None for weights='exact'": "None is 'exact' for every 2-D scan",
    "matrix.bin starts at 16 for 13": "it is only the ray that is marked at first",
    "preparing.zoom starts at 1 for 2": "it is only the first view of the same picture",
}
BY_MACHINE = {"serve --max-visitors"}  # defaults that are worked out where the command runs


def assert_kept(release, breaks):
    if unexcused := [line for line in breaks if not line.endswith(tuple(EXCUSED))]:
        pytest.fail(f"Programs for {release} would break:\n" + "\n".join(unexcused), pytrace=False)


def course(release):
    with zipfile.ZipFile(RECORDS / release / "course.zip") as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def notebook_in(content):
    return nbformat.reads(content.decode(), 4)


def test_every_release_is_on_record():
    assert {"2466054", "b3c8991"} <= SURFACES.keys() & FILES.keys()


def by_kind(parameters):
    """Defaults by name, None if there is none; the positional names; and the kinds of star."""
    starred = [k for k, word in enumerate(parameters) if word[0] == "*"]
    pairs = [word.partition("=") for word in parameters if word[0] != "*"]
    defaults = {name: default or None for name, _, default in pairs}
    stars = {parameters[k].count("*") for k in starred if parameters[k] != "*"}
    return defaults, list(defaults)[: min(starred, default=None)], stars


def changes(old, new):
    """How today's description of a name fails a program that was written for the old one."""
    if new is None:
        yield "is gone"
    elif isinstance(old, dict) and isinstance(new, dict):
        yield from (f"lacks {key!r}" for key in old["has"] if key not in new["has"])
    elif isinstance(old, list) and isinstance(new, list):
        (before, order, stars), (now, new_order, new_stars) = by_kind(old), by_kind(new)
        for name, default in before.items():
            if name not in now:
                yield f"no longer takes {name}"
            elif name in order and new_order[order.index(name) :][:1] != [name]:
                yield f"no longer takes {name} in place {order.index(name) + 1}"
            elif default not in (None, now[name]):
                yield f"has {name}={now[name]} for {name}={default}"
        yield from (f"now needs {name}" for name in now if name not in before and not now[name])
        yield from (f"no longer takes {'*' * count}arguments" for count in stars - new_stars)
    elif old != new and not (old == "value" and isinstance(new, dict)):
        yield f"was {old}, and is {new}"


@each_release
def test_every_name_is_there_and_takes_its_arguments(release):
    names = SURFACES[release]["names"].items()
    found = [f"{name} {how}" for name, old in names for how in changes(old, surface.describe(name))]
    assert_kept(release, found)


def test_the_projectors_excused_default_is_still_the_exact_model():
    assert [Projector(scan()).weights for scan in (parallel, fan)] == ["exact", "exact"]


@each_release
def test_every_dashboard_has_its_controls_and_they_take_their_values(release):
    released, breaks = SURFACES[release]["controls"], []
    boards = sorted({name.partition(".")[0] for name in released})
    today = {f"{board}.{k}": v for board in boards for k, v in controls(board).items()}
    for name, old in released.items():
        if not (new := today.get(name)):
            breaks.append(f"{name} is gone")
            continue
        if new["first"] != old["first"]:
            breaks.append(f"{name} starts at {new['first']} for {old['first']}")
        if takes := surface.unpacked(new["takes"]):
            wanted = surface.unpacked(old["takes"]) or ["a value outside its list"]
            if lost := [value for value in wanted if value not in takes]:
                breaks.append(f"{name} refuses {', '.join(lost)}")
    assert_kept(release, breaks)


@each_release
def test_every_exercise_can_be_checked(release):
    def unfilled(*_):
        raise NotImplementedError

    for name in SURFACES[release]["exercises"]["names"]:
        assert check(name, unfilled).outcome == "not attempted yet", name


@each_release
def test_every_command_takes_its_flags(release, capsys):
    today, breaks = surface.flags(), []
    for name, old in SURFACES[release]["flags"].items():
        if name not in today:
            breaks.append(f"ctlab {name} is gone")
            continue
        if (default := today[name]["default"]) != old["default"] and name not in BY_MACHINE:
            breaks.append(f"ctlab {name} has the default {default} for {old['default']}")
        for line in old["lines"]:
            try:
                surface.parsed(line.split())
            except SystemExit:
                breaks.append(f"ctlab {line}: {capsys.readouterr().err.splitlines()[-1]}")
    assert_kept(release, breaks)
    assert surface.parsed(["--no-browser"])[1].run is surface.parsed(["lab"])[1].run


@each_release
def test_run_py_starts_what_it_did(release):
    released = SURFACES[release]["run.py"]
    assert {line: surface.started_by_run_py(line) for line in released} == released


@pytest.mark.parametrize("name", sorted({k for s in SURFACES.values() for k in s["variables"]}))
def test_an_environment_variable_has_its_effect(name, tmp_path, monkeypatch, offline):
    def given(value):
        monkeypatch.setenv(name, str(value))

    monkeypatch.setattr(pooch, "retrieve", lambda *_: pytest.fail("It tried to download."))
    if name == "NUMBA_NUM_THREADS":
        given(os.cpu_count() + 1)
        assert thread_count.__wrapped__() == os.cpu_count() + 1
    elif name == "NUMBA_CACHE_DIR":
        given(tmp_path)
        subprocess.run([sys.executable, "-c", "import ctlab"], cwd=surface.PROJECT, check=True)
        assert list(tmp_path.glob("projection_*"))
    elif name == "CTLAB_DATA":
        given(tmp_path)
        monkeypatch.setattr(datasets._Source, "is_in", lambda _, folder: folder == tmp_path)
        assert datasets.fetch("tooth") == tmp_path / "tooth.h5"
    elif name == "CTLAB_CACHE":
        given(tmp_path)
        assert cache_folders() == [tmp_path]
    elif name == "CTLAB_OFFLINE":
        given(1)
        with pytest.raises(OSError, match="not at hand"):
            datasets.fetch("tooth")
    elif name == "CTLAB_STATIC":
        given(1)
        panel = Panel(lambda: (Frame([], str(k)) for k in range(3)), {}, pace=0.05)
        assert (panel.status, panel.frame.note) == ("done", "2")
    else:
        pytest.fail(f"{name} is released, and needs a case here.")


def test_every_route_answers_as_it_did():
    released = {}
    for record in SURFACES.values():
        released |= record["routes"]
    routes = sorted(released, key=lambda route: "KERNEL" in route)  # those need an open lesson
    with ctlab("serve") as server:
        assert surface.answers(server.url, routes) == released


def released_lessons():
    """Each once, and none whose code is that of a lesson of today, which test_lessons.py runs."""
    seen = {code_of(nbformat.read(lesson.path, 4)) for lesson in LESSONS.values()}
    for release in SURFACES:
        for name, content in course(release).items():
            if name[0] != "." and (code := code_of(notebook_in(content))) not in seen:
                seen.add(code)
                yield release, name


@each_release
def test_a_released_lesson_keeps_its_name(release):
    assert {Path(name).stem for name in course(release) if name[0] != "."} <= LESSONS.keys()


@pytest.mark.parametrize(("release", "name"), list(released_lessons()))
def test_a_released_lesson_runs_with_its_own_solutions(release, name, nursery, reports):
    run_with_solutions(notebook_in(course(release)[name]), nursery)


@each_release
@pytest.mark.parametrize("options", [[], ["--no-solutions"]], ids=["plain", "no solutions"])
def test_an_edited_lesson_survives_a_refresh_and_the_others_are_renewed(release, options, tmp_path):
    stored, old, new = course(release), tmp_path / "old", tmp_path / "new"
    (edited,) = (name for name, content in stored.items() if b"My own note" in content)
    old.mkdir()
    for name, content in stored.items():
        (old / name).write_bytes(content)
    for folder in (new, old, old):
        status = cli.main(["copy", str(folder), *options])
        assert status == 0 or options  # it objects that the edited lesson has its solutions
    fresh, kept = ({p.name: p.read_bytes() for p in f.glob("*.ipynb")} for f in (new, old))
    assert kept.pop(edited) == stored[edited], "The user's lesson was changed."
    current = fresh.pop(edited)
    assert [name for name in fresh if kept.pop(name) != fresh[name]] == [], "These stayed old."
    assert list(kept.values()) in ([], [current]), "Only its new version may stand beside it."
    assert edited in [lesson.path.name for lesson in lessons(old)]


@pytest.mark.parametrize(
    ("commit", "reader", "name"),
    [(c, reader, name) for c in FILES for reader in FILES[c] for name in FILES[c][reader]],
)
def test_a_stored_file_opens_with_every_value(commit, reader, name):
    stored, today = (
        FILES[commit][reader][name],
        surface.opened(RECORDS / commit / "files" / name, reader),
    )
    assert {key: today.get(key, "missing") for key in stored} == stored


def test_every_format_version_has_a_stored_file():
    versions = set()
    for path in RECORDS.glob("*/files/*.npz"):
        with np.load(path) as file:
            versions.add(int(file["ctlab_format"]))
    advice = "Commit the new format, and run: python tests/released/record.py HEAD --files"
    assert versions == set(range(1, FORMAT_VERSION + 1)), advice
