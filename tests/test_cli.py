"""The ctlab command, apart from its servers, its copies and its handouts."""

import io
import json
import os
import re
import subprocess
import sys
import warnings

import numpy as np
import pytest
from scans import BODY, fan, parallel, quietly, shared_file

import ctlab as ct
from ctlab import papers
from ctlab.cli import main
from ctlab.cli._scan_flags import with_flags
from ctlab.papers.report import Claim, Figure, Images, Report
from ctlab.solvers import SOLVERS
from ctlab.solvers._validation import usual_values

HEAD = ct.shepp_logan()


@pytest.fixture
def reconstruct(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("y.npy", HEAD.project(parallel(40, 60, detectors=41)))
    return lambda *words: main(["reconstruct", "y.npy", "--angles-deg=0:180:3", *words])


@pytest.mark.parametrize("method", ["fbp", *SOLVERS])
def test_every_method_reconstructs_a_file(method, reconstruct):
    options = "--iterations=3 --out=x.npz --size=40 --pixel-size=1 --axis=20"
    assert reconstruct("--method", method, *options.split()) == 0
    saved, geometry, y = ct.load_result("x.npz"), parallel(40, 60, detectors=41), np.load("y.npy")
    assert (saved.method, saved.geometry) == (method, geometry)
    if method == "fbp":
        due = ct.fbp(geometry, y, **saved.parameters)
    else:
        due = ct.solve(SOLVERS[method](ct.Projector(geometry), y, **saved.parameters), 3).image
    np.testing.assert_array_equal(saved.image, due)


@pytest.mark.parametrize("values", ["", "=0.1,1e-3,1e-5"])
def test_a_parameter_is_chosen_by_held_out_views_and_saved(values, reconstruct, capsys):
    np.save("y.npy", y := ct.gaussian_noise(np.load("y.npy"), 0.5))
    options = "--method=pwls --iterations=3 --folds=3 --set=epsilon=0.1 --out=x.npz"
    assert reconstruct(*options.split(), f"--cross-validate=beta{values}") == 0
    saved, betas = ct.load_result("x.npz"), [0.1, 1e-3, 1e-5] if values else usual_values("beta", y)
    A = ct.Projector(saved.geometry)
    found = ct.cross_validate(ct.pwls, A, y, 3, 3, beta=betas, epsilon=[0.1])
    assert str(found) in capsys.readouterr().out
    assert found.best.items() <= saved.parameters.items()


def test_the_iterations_are_chosen_too(reconstruct):
    np.save("y.npy", y := ct.gaussian_noise(np.load("y.npy"), 0.5))
    assert reconstruct("--method=cgls", "--cross-validate=iterations=1,6,60", "--out=x.npz") == 0
    saved = ct.load_result("x.npz")
    due = ct.solve(ct.cgls(ct.Projector(saved.geometry), y), 6).image
    np.testing.assert_array_equal(saved.image, due)


@pytest.mark.parametrize("method", ["osem", "cgls", "sart", "sirt", "sart_tvm", "pwls"])
def test_a_run_far_past_its_best_says_where_to_stop(method, reconstruct, capsys):
    lengths = {"source_origin": 80, "source_detector": 160, "detector_pitch": 2, "row_pitch": 2}
    g = ct.ConeBeam(size=32, angles_deg=np.arange(45) * 8, detectors=40, rows=40, **lengths)
    np.save("y.npy", y := ct.shepp_logan_3d().project(g))
    truth = ct.shepp_logan_3d().rasterize(g, 2)
    errors = ct.solve(SOLVERS[method](ct.Projector(g), y), 20, truth).history["rmse"]
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in lengths.items()]
    flags += ["--angles-deg=0:360:8", "--row=all", "--size=32", "--pixel-size=1", "--axis=19.5"]
    with warnings.catch_warnings(record=True, action="always") as caught:
        assert reconstruct(*flags, f"--method={method}", "--out=x.npz") == 0
    assert ct.rmse(ct.load_result("x.npz").image, truth) == pytest.approx(errors[-1], rel=0.01)
    doubts = [each.message.args[0] for each in caught]
    if errors[-1] < 1.2 * errors.min():
        assert doubts == []
    else:
        (doubt,) = doubts
        stop = doubt.cure["iterations"]
        assert f"--iterations {stop}," in with_flags(doubt)
        assert errors[stop - 1] < min(1.4 * errors.min(), 0.7 * errors[-1])


def test_of_a_stack_only_the_middle_row_is_judged_past_its_best(reconstruct):
    y = np.load("y.npy")
    np.save("y.npy", ct.gaussian_noise(np.stack([0 * y, y, y], axis=1), 0.3))
    flags = "--row=all --kind=line_integrals --axis=20 --method=cgls --out=x.tif"
    with warnings.catch_warnings(record=True, action="always") as caught:
        assert reconstruct(*flags.split()) == 0
    doubts = [each.message.args[0] for each in caught]
    assert [doubt[:5] for doubt in doubts if doubt.code == "past-its-best"] == ["Row 1"]


def reconstruct_apart(*words, before):
    """In a process of its own, after some code."""
    code = f"import sys\n{before}\nfrom ctlab.cli import main\nsys.exit(main())"
    words = [sys.executable, "-c", code, "reconstruct", "y.npy", "--angles-deg=0:180:3", *words]
    return subprocess.run(words, capture_output=True, text=True)


@pytest.mark.skipif(sys.platform != "linux", reason="other systems do not enforce ulimit -v")
def test_a_lack_of_memory_is_one_line(reconstruct, monkeypatch, capsys):
    limit = "import resource as r; r.setrlimit(r.RLIMIT_AS, (4_000_000_000,) * 2)"
    done = reconstruct_apart("--size=25000", "--out=x.tif", before=limit)
    assert done.returncode == 1
    assert re.fullmatch(
        r"ctlab: Writing x.tif at --size 25000 needs .* ulimit leaves .*\n", done.stderr
    )
    monkeypatch.setattr(ct.io, "load_scan", lambda *_, **__: np.empty(2**60, np.uint8))
    assert reconstruct("--out=x.tif") == 1
    assert "ctlab: There is not enough memory (Unable to allocate" in capsys.readouterr().err


@pytest.mark.skipif(os.name != "posix", reason="Windows ends a process without asking it")
def test_a_kill_leaves_no_half_written_file(reconstruct, tmp_path):
    kill = "import os; os.fsync = lambda _: os.kill(os.getpid(), 15)"
    done = reconstruct_apart("--out=x.tif", before=kill)
    assert (done.returncode, done.stderr) == (143, "")
    assert [file.name for file in tmp_path.iterdir()] == ["y.npy"]


def test_fbps_filter_is_chosen_too(reconstruct):
    np.save("y.npy", ct.gaussian_noise(np.load("y.npy"), 3))
    options = "--cross-validate=filter=ramp,hann --kind=line_integrals --axis=20 --out=x.npz"
    assert quietly(reconstruct, *options.split()) == 0
    assert ct.load_result("x.npz").parameters["filter"] == "hann"


def test_flags_reach_the_geometry_and_the_method(reconstruct):
    geometry = fan(32, 41, angles_deg=np.linspace(0, 360, 41), detector_offset=1.0)
    np.save("y.npy", y := HEAD.project(geometry))
    scanner = "--source-origin=64 --source-detector=128 --detector-pitch=2 --detector-offset=1"
    options = "--size=32 --pixel-size=1 --angles-deg=0:360:41j --set filter=hann --out=x.tif"
    assert reconstruct(*scanner.split(), *options.split()) == 0
    np.testing.assert_array_equal(ct.load_image("x.tif"), ct.fbp(geometry, y, "hann"))


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--out=taken.tif", "already exists"),
        ("--out=x.bmp", "must end in"),
        ("--out=none/x.tif", "no folder"),
        ("--out=x.tif --angles-deg=0:180:0", "--angles-deg must"),
        ("--out=x.tif --angles-deg=", "pass --angles-deg"),
        ("--out=x.tif --method=admm_lp --set=p=2", "p must lie"),
        ("--out=x.tif --set=p=2", "no parameter 'p'"),
        ("--out=x.tif --cross-validate=beta", "no parameter 'beta'"),
        ("--out=x.tif --cross-validate=filter --set=filter=hann", "both --set and"),
        ("--out=x.tif --method=admm_lp --cross-validate=rho", "no usual values"),
        ("--out=x.tif --method=admm_lp --cross-validate=p=1,2", "p must lie"),
        ("--out=x.tif --cross-validate=filter --folds=1", "--folds must"),
        ("--out=x.tif --folds=3", "nothing without --cross-validate"),
        ("--out=x.tif --cross-validate=filter=hann --cross-validate=filter=ramp", "twice"),
        ("--out=x.tif --size=9000000", "GB of memory"),
    ],
)
def test_a_fault_is_one_line_and_nothing_is_written(words, cause, reconstruct, tmp_path, capsys):
    (tmp_path / "taken.tif").write_text("mine")
    assert reconstruct(*words.split()) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert sorted(path.name for path in tmp_path.iterdir()) == ["taken.tif", "y.npy"]
    assert (tmp_path / "taken.tif").read_text() == "mine"


def command(*words, **environment):
    start = [sys.executable, "-m", "ctlab", *words]
    return subprocess.run(start, env=os.environ | environment, capture_output=True, check=True)


@pytest.mark.parametrize("angles", ["-90:90:3", "-90:87:60j", "-9e1:90:3", "radians.txt"])
def test_angles_may_start_below_zero_and_the_axis_may_lie_horizontally(angles, reconstruct):
    geometry = parallel(41, angles_deg=np.arange(-90, 90, 3), detectors=41, detector_offset=-0.5)
    np.savetxt("radians.txt", np.radians(geometry.angles_deg), header="angle (rad)", comments="")
    np.save("y.npy", np.repeat((y := HEAD.project(geometry))[:, :, None], 3, axis=2))
    options = "--rotation-axis horizontal --detector-offset -.5 --out x.npz --angles-deg"
    assert reconstruct(*options.split(), angles) == 0
    np.testing.assert_allclose(ct.load_image("x.npz"), ct.fbp(geometry, y), atol=1e-4)


def test_a_doubt_is_one_line_whose_flag_cures_it(reconstruct, capsys):
    np.save("y.npy", BODY.project(parallel(96, angles_deg=np.arange(120) * 3)))
    start = ("reconstruct", "y.npy", "--out=x.npz", "--overwrite")
    wrong = command(*start, "--angles-deg=0:180:1.5")
    (line,) = wrong.stderr.decode().splitlines()
    assert line.startswith("ctlab: warning: y.npy: ")
    assert line.endswith("a full turn. Pass --angles-deg 0:357:120j.")
    assert b"a full turn" in wrong.stdout
    assert quietly(main, [*start, "--angles-deg", "0:357:120j"]) == 0
    assert quietly(main, [*start, "--angles-deg=0:180:1.5", "--no-check"]) == 0
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize("encoding", ["cp1252", "cp437", "ascii"])
def test_the_papers_reports_can_be_written_in_any_encoding(encoding, reports, monkeypatch):
    monkeypatch.setattr(papers, "reproduce", lambda name, **_: reports[name])
    monkeypatch.setattr(sys, "stdout", file := io.TextIOWrapper(io.BytesIO(), encoding))
    assert main(["reproduce"]) == 0
    text, whole = file.buffer.getvalue().decode(encoding), "".join(map(str, reports.values()))
    assert len(re.findall("sigma|σ", text)) == len(re.findall("sigma|σ", whole)) > 0
    assert "\\" not in text
    assert re.findall(r"\d\.\d+", text) == re.findall(r"\d\.\d+", whole)


def test_a_broken_link_is_one_line(tmp_path, capsys):
    assert main(["reconstruct", str(shared_file("24888.nxs")), f"--out={tmp_path}/x.tif"]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert "broken link" in line


def test_reproduce_prints_text_or_json_and_writes_pictures(tmp_path, capsys, monkeypatch):
    claims, pictures = (
        [Claim("It works.", "holds", "See.")],
        [Images("A", {"a": np.eye(3)}, (0, 1))],
    )
    report = Report("sc_osem", "", "", [Figure("J", 0.5, np.float32(0.25))], claims, pictures)
    monkeypatch.setattr(papers, "reproduce", lambda *_, **__: report)
    assert main(["reproduce", "sc_osem", "--json", f"--out={tmp_path}"]) == 0
    assert json.loads(capsys.readouterr().out)[0]["figures"] == [
        {"name": "J", "printed": 0.5, "computed": 0.25}
    ]
    assert ct.load_image(tmp_path / "sc_osem_1.png").ndim == 2
    assert main(["reproduce", "sc_osem", f"--out={tmp_path}"]) == 1
    assert main(["reproduce"]) == 0
    assert capsys.readouterr().out.count("[holds] It works.") == 4


def test_check_says_how_to_get_missing_data(capsys, monkeypatch):
    monkeypatch.delenv("CTLAB_DATA", raising=False)
    assert main(["check"]) == 0
    assert re.search(
        r"ok +projector.*note +data +not at hand: walnut.*--prepare", capsys.readouterr().out, re.S
    )


OWN_CODE = """
import functools
import ctlab as ct

def plain(A, y, *, step):
    x = 0 * A.column_sums
    while True:
        x = x + step / A.norm**2 * A.T(y - A(x))
        yield x

@ct.solver
def marked(A, y, **options):
    return plain(A, y, **options)

fixed = functools.partial(plain, step=1.5)

def halve(image):
    return image / 2

def faulty(A, y):
    yield A.T(y).colour
"""


@pytest.fixture
def own_code(reconstruct, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "mine.py").write_text(OWN_CODE)
    (tmp_path / "broken.py").write_text("import a_package_that_is_missing")
    (tmp_path / "json.py").write_text(OWN_CODE)
    yield
    sys.modules.pop("mine", None)


@pytest.mark.parametrize(
    "words",
    [
        "--method=mine:plain --set=step=1.5",
        "--method=mine.py:marked --cross-validate=step=0.01,1.5",
        "--method=mine:fixed",
    ],
)
def test_a_students_solver_reconstructs_a_file(words, reconstruct, own_code):
    assert reconstruct(*words.split(), "--iterations=4", "--out=x.npz") == 0
    saved = ct.load_result("x.npz")
    steps = sys.modules["mine"].plain(ct.Projector(saved.geometry), np.load("y.npy"), step=1.5)
    np.testing.assert_array_equal(saved.image, ct.solve(steps, 4).image)
    assert (f"--method={saved.method}", saved.parameters) == (words.split()[0], {"step": 1.5})


def test_a_students_denoiser_and_bounds_are_set(reconstruct, own_code):
    words = "--method=pnp --set=denoiser=mine:halve --set=bounds=0,0.2 --iterations=3 --out=x.npz"
    assert reconstruct(*words.split()) == 0
    saved = ct.load_result("x.npz")
    A, y = ct.Projector(saved.geometry), np.load("y.npy")
    due = ct.solve(ct.pnp(A, y, denoiser=lambda x: x / 2, bounds=(0, 0.2)), 3).image
    np.testing.assert_array_equal(saved.image, due)


@pytest.mark.parametrize(
    ("method", "said"),
    [
        ("yours:plain", "there is no module yours"),
        ("yours.py:plain", "there is no file yours.py"),
        ("mine:other", "no function 'other'; it has plain, marked"),
        ("mine:plain", "needs a value for step: --set step=VALUE"),
        ("mine:halve", "takes (A, sinogram) first"),
        ("mine:faulty", "mine.py, line 21: AttributeError"),
        ("broken:plain", "broken.py, line 1: ModuleNotFoundError"),
        ("json:plain", "Rename json.py"),
    ],
)
def test_a_fault_in_a_students_solver_is_one_line(method, said, reconstruct, own_code, capsys):
    assert reconstruct(f"--method={method}", "--out=x.npz") == 1
    assert said in capsys.readouterr().err.splitlines()[-1]
