"""A finding is data, which Python, the command and the page each word in their own terms."""

import ast
import copy
import graphlib
import io
import json
import pickle
import re
import sys
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image
from scans import BODY, parallel, quietly

import ctlab as ct
from ctlab.cli import main
from ctlab.cli._scan_flags import with_flags
from ctlab.io import Finding, RawScan
from ctlab.ui.dashboards import _cures, preparing
from ctlab.ui.dashboards._file_controls import Choices
from ctlab.ui.dashboards._upload import _SENSELESS, read_upload

PACKAGE = Path(ct.__file__).parent
HALF = parallel(48, 60, detectors=56)
Y = BODY.project(HALF)
ODD_NAMES = [
    "pixel_size 5um",
    "Warning: in colour",
    "angles=3",
    "kind='counts' axis=4 transpose=True",
    "np.linspace(0, 9, 3) other direction load_image",
    "{axis} {0} %s",
]
if sys.platform == "win32":  # which allows no colon in a name
    ODD_NAMES.remove("Warning: in colour")


def load(y=Y, **options):
    """The scan, and the findings of its Python warnings."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        scan = ct.load_scan(RawScan(np.float32(y)), **{"angles_deg": HALF.angles_deg} | options)
    return scan, [warning.message.args[0] for warning in caught]


def doubts_in(scan):
    return [finding for finding in scan.report if finding.severity == "warning"]


def data_of(finding):
    return finding.code, finding.severity, finding.cure, finding.alternatives


@pytest.fixture(scope="module")
def wrong_axis():
    return load(axis=31)


def test_a_doubt_is_a_marked_string_in_the_report_and_its_warning_has_the_same_data(wrong_axis):
    scan, (warned,) = wrong_axis
    (doubt,) = doubts_in(scan)
    assert data_of(doubt) == data_of(warned) == ("wrong-axis", "warning", {"axis": 27.5}, ())
    assert doubt.startswith("Warning: The rotation axis was put at column 31")
    assert warned == doubt.replace("Warning: ", "The scan: ")
    assert "Pass axis=27.5," in doubt
    assert "Pass --axis 27.5," in with_flags(doubt)
    on_page = _cures.worded(doubt, _cures.cures_for(doubt, Choices()))
    assert on_page.endswith("put it at 27.5. Set “axis at column” to 27.5.")


@pytest.mark.parametrize(
    "copied",
    [
        copy.copy,
        copy.deepcopy,
        lambda thing: pickle.loads(pickle.dumps(thing)),
        lambda thing: pickle.loads(pickle.dumps(thing, protocol=0)),
    ],
)
def test_a_copy_keeps_the_words_and_the_data(copied, wrong_axis):
    for finding in wrong_axis[0].report:
        twin = copied(finding)
        assert (twin, data_of(twin)) == (finding, data_of(finding))
        assert with_flags(twin) == with_flags(finding)
    with pytest.raises(ValueError, match="angles_deg") as raised:
        ct.load_scan(RawScan(Y))
    assert copied(raised.value).args[0].cure == {"angles_deg": ...}


def test_a_report_is_plain_strings_in_json_and_is_marked_only_once(wrong_axis):
    scan = wrong_axis[0]
    stored = json.loads(json.dumps(scan.report))
    assert stored == list(scan.report) == list(scan.with_axis(3).binned(2).report[:-1])
    again = replace(scan, report=stored).report
    assert again == scan.report
    assert [line.severity for line in again] == [line.severity for line in scan.report]


def test_a_users_own_lines_become_findings_and_keep_their_words():
    own = Finding("Too warm.", code="warm", severity="warning")
    raw = RawScan(Y, report=("Set pixel_size=2.", "Warning: axis= is bent.", own))
    with pytest.warns(UserWarning, match="bent|warm") as caught:
        scan = ct.load_scan(raw, angles_deg=HALF.angles_deg)
    assert [str(w.message) for w in caught] == ["The scan: axis= is bent.", "The scan: Too warm."]
    assert scan.report[:3] == ("Set pixel_size=2.", "Warning: axis= is bent.", "Warning: Too warm.")
    assert [line.code for line in scan.report[:3]] == ["remark", "remark", "warm"]
    assert with_flags(scan.report[0]) == "Set pixel_size=2."
    with pytest.raises(ValueError, match="severity must be"):
        Finding("Too warm.", severity="grave")


@pytest.mark.parametrize(
    ("mistake", "code"),
    [
        ({"angles_deg": 2 * HALF.angles_deg}, "wrong-arc"),
        ({"angles_deg": np.radians(HALF.angles_deg)}, "radians"),
        ({"kind": "counts"}, "wrong-kind"),
        ({"axis": 24}, "wrong-axis"),
    ],
)
def test_a_cure_can_be_passed_as_it_is(mistake, code):
    (doubt,) = doubts_in(load(**mistake)[0])
    assert doubt.code == code
    assert load(**mistake | doubt.cure)[1] == []


def test_the_cure_has_an_angle_for_a_view_that_was_left_out():
    y = Y.copy()
    y[7] = 0
    blank, arc = doubts_in(load(y, angles_deg=2 * HALF.angles_deg)[0])
    assert (blank.code, arc.code) == ("blank-views", "wrong-arc")
    np.testing.assert_allclose(arc.cure["angles_deg"], HALF.angles_deg, atol=1e-9)
    assert with_flags(arc).endswith("Pass --angles-deg 0:177:60j.")
    assert with_flags(blank).endswith("--no-repair keeps such views.")


@pytest.mark.parametrize(
    ("y", "options", "cures", "flags"),
    [
        (Y, {"angles_deg": None}, [{"angles_deg": ...}], "pass --angles-deg."),
        (Y, {"pixel_size": -1}, [{"pixel_size": ...}], "--pixel-size must be above 0"),
        (Y, {"source_origin": 99}, [{"source_detector": ...}], "needs --source-detector too"),
        (Y, {"row_pitch": 2}, [{"row": "all"}], "--row-pitch has no meaning"),
        (Y, {"row_pitch": 2}, [{"row": "all"}], "pass --row all too"),
        (
            np.ones((60, 60)),
            {},
            [{"transpose": False}, {"transpose": True}],
            "--no-transpose for rows or --transpose for columns",
        ),
        (
            np.ones((60, 20)),
            {},
            [{"kind": "counts"}, {"kind": "line_integrals"}],
            "pass --kind counts or --kind line_integrals.",
        ),
    ],
)
def test_an_error_that_asks_for_an_argument_has_the_same_data(y, options, cures, flags):
    with pytest.raises(ValueError, match=r"_|=") as raised:
        load(y, **options)
    (finding,) = raised.value.args
    assert (finding.severity, [finding.cure, *finding.alternatives]) == ("error", cures)
    assert flags in with_flags(finding)


def test_a_methods_own_parameter_is_worded_with_set():
    with pytest.warns(UserWarning, match="nonnegative=False") as caught:
        ct.sirt(ct.Projector(HALF), -Y)
    assert with_flags(caught[0].message.args[0]).endswith("with --set nonnegative=False.")


def command(capsys, *words):
    """What it prints, and its errors and warnings. pytest would keep the warnings to itself."""

    def show(message, category, filename, lineno, file=None, line=None):
        sys.stderr.write(warnings.formatwarning(message, category, filename, lineno))

    with warnings.catch_warnings(action="always"):
        warnings.showwarning = show
        main(["reconstruct", "--out=x.npz", "--overwrite", *words])
    return capsys.readouterr()


@pytest.mark.parametrize("stem", ODD_NAMES)
def test_python_and_the_command_leave_a_files_name_alone(stem, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    np.save(name := f"{stem}.npy", Y)
    Path(f"{stem}.log").touch()
    options = {"angles_deg": HALF.angles_deg, "axis": 27.5}
    assert doubts_in(quietly(ct.load_scan, name, **options)) == []
    with pytest.warns(UserWarning, match=f"^{re.escape(name)}: The values were taken as counts"):
        ct.load_scan(name, kind="counts", **options)

    error = command(capsys, name).err
    assert error.startswith(f"ctlab: {name} holds 60 × 56 values")
    assert f"pass --angles-deg. Did not read {stem}.log." in error
    printed, warned = command(capsys, name, "--angles-deg=0:180:3", "--kind=counts")
    assert printed.startswith(f"{name}: ParallelBeam")
    assert f"\n  Did not read {stem}.log." in printed
    assert "\n  Warning: The values were taken as counts" in printed
    assert warned.startswith(f"ctlab: warning: {name}: The values were taken as counts")
    assert "Pass --kind line_integrals.\n" in warned


def test_the_command_leaves_folders_headings_and_arrays_alone(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("row=2").mkdir()
    assert command(capsys, "row=2").err.startswith("ctlab: row=2 holds no projections")
    for view in range(3):
        tifffile.imwrite(f"row=2/pixel_size {view}.tif", np.ones((2, 8), "f4"))
    error = command(capsys, "row=2").err
    assert error.startswith("ctlab: row=2 holds 3 × 8 values")
    assert "run from pixel_size 0.tif to pixel_size 2.tif." in error

    headings = ",".join(["angles_deg", *["bin"] * HALF.detectors])
    np.savetxt("a.csv", np.c_[HALF.angles_deg, Y], delimiter=",", header=headings, comments="")
    assert "from the column 'angles_deg'." in command(capsys, "a.csv", "--no-check").out
    np.savez("a.npz", source_origin_1=Y, row_pitch_2=Y)
    assert command(capsys, "a.npz").err.endswith(
        "'source_origin_1', 'row_pitch_2'; say which is the scan with --variable.\n"
    )


def on_the_page(name, content, **controls):
    """The note and the warnings that the workbench shows for an upload."""
    read = read_upload(name, content, len(content), Choices(**{"arc": 180} | controls))
    return " ".join(read.notes), read.doubts


@pytest.mark.parametrize("stem", ODD_NAMES)
def test_the_page_takes_no_control_from_a_files_name(stem):
    np.save(file := io.BytesIO(), Y)
    note, (doubt,) = on_the_page(name := f"{stem}.npy", file.getvalue(), kind="counts")
    assert note.startswith(f"{name}: ")
    assert doubt.endswith("Set “values” to “line integrals”.")
    assert on_the_page(name, b"")[1] == [f"{name} is empty."]


def test_the_page_leaves_what_a_file_holds_alone():
    (fault,) = on_the_page("a.csv", b"1,2,4,8\n1,2,upload.csv kind,9\n5,3,1,7\n")[1]
    assert re.fullmatch(r"a\.csv has 'upload\.csv kind' in line 2, .*number\.", fault)


def test_the_page_knows_a_photo_by_its_colours_and_not_by_its_name():
    grey = np.uint8(255 * Y / Y.max())
    Image.fromarray(np.dstack([grey, grey, 0 * grey])).save(photo := io.BytesIO(), "png")
    assert "taken as a picture" in on_the_page("a.png", photo.getvalue(), arc=0)[0]
    Image.fromarray(grey).save(sinogram := io.BytesIO(), "png")
    (fault,) = on_the_page("Warning: in colour.png", sinogram.getvalue(), arc=0)[1]
    assert fault.startswith("Warning: in colour.png does not give its angles")


def test_the_preparing_panel_rewrites_the_steps_that_it_changes():
    report = preparing._prepared("beads", flat=True, log=False, repair=True, stripes=False).report
    assert report[-2:] == ("Took 1 − transmission.", "Found no faulty column.")


def test_every_code_is_documented_and_the_page_knows_no_other():
    """Nothing else would notice a slip in a code's spelling."""
    source = "".join(file.read_text("utf-8") for file in PACKAGE.rglob("*.py"))
    made = set(re.findall(r'_findings\.(?:note|warning|error)\(\s*"([a-z-]+)"', source))
    page = (Path(__file__).parents[1] / "docs/scans.md").read_text("utf-8")
    first_cells = " ".join(re.findall(r"^\| (`.*?) \|", page, re.M))
    documented = set(re.findall(r"`([a-z-]+)`", first_cells))
    assert "wrong-axis" in made
    cases = " ".join(re.findall(r"^ +case (.*)", Path(_cures.__file__).read_text("utf-8"), re.M))
    known = re.findall(r'"([a-z-]+)"', re.sub(r" if .*?:", "", cases))
    assert "wrong-axis" in known
    assert {*made, *known, *_cures._IN_OTHER_WORDS, *_SENSELESS} - {"remark"} - documented == set()


def file_of(module):
    """The source of a module or a package, or None if the path is a name within one."""
    files = [module / "__init__.py", module.with_suffix(".py")]
    return next((file for file in files if file.is_file()), None)


def imported_by(file):
    """The files that it imports anywhere: also inside a function, or only for its types."""
    for node in ast.walk(ast.parse(file.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level:
            source = file.parents[node.level - 1].joinpath(*(node.module or "").split("."))
            for alias in node.names:
                yield file_of(source / alias.name) or file_of(source)


def test_the_package_has_no_import_circle():
    imports = {file: set(imported_by(file)) for file in PACKAGE.rglob("*.py")}
    assert PACKAGE / "io/_formats/_dicom_views.py" in imports[PACKAGE / "io/_reading.py"]
    assert set(graphlib.TopologicalSorter(imports).static_order()) == set(imports)
