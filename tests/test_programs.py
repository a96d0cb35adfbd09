"""In every dashboard, Pin, Save and Code hold what is on screen. The program is the real source."""

import html
import importlib
import inspect
import io
import re
from dataclasses import replace
from functools import wraps

import numpy as np
import pytest
import skimage.data
from boards import DASHBOARDS, a_few_steps, dashboard, press, saved, upload
from PIL import Image
from scans import BODY, fan, needs, parallel
from scipy.ndimage import gaussian_filter

import ctlab as ct
from ctlab.solvers import SOLVERS
from ctlab.ui import (
    Comparison,
    Curve,
    Frame,
    Handle,
    Panel,
    Picture,
    Plot,
    Snapshot,
    Text,
    controls,
    solver_panel,
)
from ctlab.ui._running.settings import is_in_force
from ctlab.ui.dashboards import constraints, padding, race, ray_box, subsets, walnut, workbench
from ctlab.ui.views import _points, _same

OTHER_SETTINGS = {  # each takes another branch of its experiment
    "artefacts": [{"case": 3, "guess": "aliasing"}],
    "choosing": [{"case": "imperfect model", "belief": 2, "show_truth": True}],
    "constraints": [{"case": "noise", "photons": 1e4, "difference": True}],
    "cupping": [{"bones": True, "kvp": 110}],
    "dead_column": [{"count": 9, "middle": 64, "reading": 60, "difference": True}],
    "deblurring": [{"assumed": 150, "sigma": 0.05, "difference": True}],
    "dose": [{"filter": "cosine", "photons": 1e4}],
    "few_views": [{"sigma": 0.1}],
    "filling": [{"pitch": 300, "name": "layered ball", "difference": True}],
    "filtering": [{"filter": "hann", "sigma": 1, "arc": 120}],
    "implants": [
        {"metal": "none", "show": "errors"},
        {"metal": "gold", "x1": 0.3, "show": "sinograms"},
    ],
    "invention": [{"method": "ADMM-Lp", "start": "chest"}],
    "knowledge": [{"known": 7}],
    "lesion": [{"beta": 1e-3}],
    "lp_ball": [{"p": 1, "a": 1}],
    "metal_priors": [{"case": "bridged"}, {"case": "value"}],
    "padding": [{"padding": "complete scan", "name": "ball"}],
    "painting": [{"start": "head", "sigma": 1}],
    "preparing": [
        {"flat": False, "log": False, "repair": False, "shift": 6},
        {"points": True, "stripes": True},
    ],
    "race": [{"sigma": 0.1}],
    "ray_box": [{"analytic": True, "phantom": "bar card"}],
    "sharpness": [{"probe": "edge", "spot": 1.0}],
    "singular": [{"gamma": 3, "steps": 20}],
    "speckle": [{"walnut": True}],
    "tuy": [{"theta": 10}],
    "walnut": [{"step": 6}],
    "workbench": [
        {"data": "chest", "size": 128, "first_filter": "hann", "second": "fbp"},
        {"data": "neutron", "first": "admm_lp", "second": "sc_osem, tv"},
    ],
}
PAINTED = {"painting": "truth sinogram image", "invention": "truth image residual error seen null"}


def run(panel, **scope):
    """The variables of the program, as the page has it."""
    exec(html.unescape(re.sub("</?pre>", "", panel._drawer._code())), scope)
    return scope


def cuts(volume):
    """Every slice, as the panels turn it. An image is its own."""
    if volume.ndim == 2:
        return [volume]
    return [*volume, *volume[::-1].swapaxes(0, 1), *np.moveaxis(volume[::-1, ::-1], 2, 0)]


def assert_comparison_repeated(views, snapshot, scope):
    """Each picture is the program's image of that name, and each curve is its history."""
    images = scope["images"] | scope.get("extras", {})
    images |= {"The sinogram": images.get("sinogram"), "Plain back-projection": images.get("plain")}
    images |= {f"{name} − ": image for name, image in scope.get("differences", {}).items()}
    for view in views:
        if isinstance(view, Picture):
            image = images[max(filter(view.title.startswith, images), key=len)]
            image = ct.physics.hounsfield(image) if view.unit == "HU" else image
            assert any(np.array_equal(cut, view.values) for cut in cuts(image)), view.title
    assert scope["results"].keys() == snapshot.histories.keys()
    for method, history in snapshot.histories.items():
        for entry in history.keys() - {"seconds"}:
            np.testing.assert_array_equal(scope["results"][method].history[entry], history[entry])


def redrawn(panel, moment, result):
    """The panel's views of a program's result."""
    if padding := moment.settings.get("padding"):  # its state holds a result for each
        result = moment.state._replace(done={padding: (result, moment.state.done[padding][1])})
    values = panel.values | moment.settings
    return panel._draw(result, **{k: values[k] for k in [*panel._drawn_with, *panel._view]}).views


def halved(value):
    if isinstance(value, dict):
        return {name: halved(part) for name, part in value.items()}
    return value / 2 if isinstance(value, np.ndarray) and value.dtype.kind == "f" else value


def assert_repeated(panel, name="", **given):
    """The program gives the present result, and any pinned one under names with that prefix."""
    everything = run(panel, **given)
    for prefix, (frame, _) in panel._drawer.shown.results.items():
        moment, views = panel._pinned if prefix else panel._moment, frame.views
        scope = {k.removeprefix(prefix): v for k, v in everything.items() if k.startswith(prefix)}
        state = moment.state[moment.settings["beta"]] if name == "lesion" else moment.state
        assert views
        if isinstance(state, Snapshot):
            assert_comparison_repeated(views, state, scope)
        elif name in PAINTED:
            for view, key in zip(views, PAINTED[name].split(), strict=True):
                np.testing.assert_array_equal(view.values, scope["result"][key])
        elif name == "timing":  # no two runs take the same time
            assert len(scope["result"]["slow"]) == len(views[0].marks[0].y) == 2
        else:
            assert _same(redrawn(panel, moment, scope["result"]), views)
            # The views do come from the result: with other numbers in it, they change.
            assert not _same(redrawn(panel, moment, halved(scope["result"])), views)


def drawn(views):
    """The label and the numbers of each picture, and of each mark but texts and handles."""
    for view in views:
        if isinstance(view, Picture):
            yield view.title, view.values
        for mark in view.marks:
            if not isinstance(mark, Text | Handle):
                yield mark.label, _points(mark)


def assert_pinned(views, before):
    """All that was on screen still is, under its own name."""
    now = list(drawn(views))
    for label, values in drawn(before):
        names = [name for name, other in now if _same(other, values)]
        unchanged = [v for v in views if isinstance(v, Picture) and _same(v.values, values)]
        assert any(label.removeprefix("the ") in name for name in names) or unchanged, label


def assert_saved(panel):
    """Each picture and each labelled mark is in an NPZ file."""
    files = [np.load(io.BytesIO(file)) for name, file in saved(panel).items() if ".npz" in name]
    arrays = [file[key] for file in files for key in file if key not in ("about", "settings")]
    for label, values in drawn(panel.frame.views):
        forms = np.asarray(values), np.asarray(values)[:2]  # a flat mark has no z
        assert not label or any(_same(a, form) for a in arrays for form in forms), label


def another_setting(panel):
    name, control = next(iter(panel._inputs.items()))
    values = [value for _, value in control.options]
    return {name: values[values.index(control.value) - 1]}


@pytest.mark.parametrize("name", DASHBOARDS)
@pytest.mark.filterwarnings("ignore:The mask of metal is empty")
def test_pin_save_and_code_hold_all_that_is_shown(name):
    panel = dashboard(name)
    source = inspect.getsource(importlib.import_module(f"ctlab.ui.dashboards.{name}")._experiment)
    first, *others = OTHER_SETTINGS.get(name) or [another_setting(panel)]
    start = {"iterations": 30, "p": 1} if name == "few_views" else {}  # or no image is ready yet
    seen_as = {k: v for k, v in first.items() if k in panel._view.keys() - panel._settings.keys()}
    before = a_few_steps(panel, **panel.values | start | seen_as)
    shown = [panel.controls[key] for key in first.keys() & panel._settings.keys()]
    shown = [c for c in shown if c.value not in first.values()]
    named = [f"{c.description}: {c.label}" for c in shown if hasattr(c, "label") and is_in_force(c)]
    press(panel, "Pin")

    frame = a_few_steps(panel, **first)
    caption = frame.note.splitlines()[-1]
    assert caption.startswith("Pinned") and all(words in caption for words in named), named
    if before.progress is None:
        assert before.note.partition("\n")[0].partition(". ")[0] in frame.note
    assert_pinned(frame.views, before.views)
    assert len(list(drawn(frame.views))) > len(list(drawn(before.views))) or name == "few_views"
    assert_saved(panel)
    assert frame.code.count(source) == 1
    assert not re.search(r"^(from|import) .*\b(_|dashboards)", frame.code, re.M), "It is private."
    assert_repeated(panel, name)

    labels = [control.description for control in panel.controls.values()]
    for view in frame.views:
        labels += [view.title, view.xlabel, view.ylabel, *(mark.label for mark in view.marks)]
    functions = "|".join(name for name in SOLVERS if "_" in name)  # as lessons 9 and 13 call them
    assert [label for label in labels if re.search(r"_|\(s\)", re.sub(functions, "", label))] == []
    press(panel, "Pin")
    for values in others:
        a_few_steps(panel, **values)
        assert_repeated(panel, name)


@ct.solver
def sirt(A, y):
    """It has the name of one of the package's solvers, and is not that."""
    x = np.zeros(A.image_shape)
    while True:
        yield (x := x + 0.5 * A.T @ ((y - A @ x) / (A.row_sums + 1e-9)) / A.column_sums)


def measured(A, y):
    """It has the name of a function that the program defines."""
    return ct.cgls(A, y)


@wraps(ct.sart)
def sart(A, y):
    return ct.sart(A, y, relaxation=0.01)


def my_constraint(x):
    return 0.9 * x


def my_padding(s):
    return s.p1 / 2


@pytest.mark.parametrize(
    ("module", "own"),
    [
        *((module, sirt) for module in (walnut, subsets, ray_box, race, workbench)),
        (walnut, measured),
        (walnut, sart),
        (constraints, my_constraint),
        (padding, my_padding),
    ],
)
def test_a_students_own_function_stands_in_the_program_by_its_name(module, own):
    panel = module.panel(own)
    assert "ct.sirt" not in a_few_steps(panel).code
    assert_repeated(panel, module.__name__.rpartition(".")[2], **{own.__name__: own})


def own_comparison(views):
    A = ct.Projector(parallel(16, views))
    truth = BODY.rasterize(A.geometry)
    return Comparison({"Mine": sirt(A, A(truth)), "Theirs": ct.sirt(A, A(truth))}, 5, truth)


def test_a_teachers_own_experiment_is_shown_too():
    panel = solver_panel(own_comparison, {"views": controls.views(12)})
    assert inspect.getsource(own_comparison) in a_few_steps(panel, views=8).code
    assert_repeated(panel, **globals())


def test_data_code_still_gives_its_program():
    code = "truth = BODY.rasterize(geometry)\nsinogram = A(truth)"
    panel = solver_panel(lambda: replace(own_comparison(8), data_code=code), {})
    assert code in a_few_steps(panel).code
    images = run(panel, BODY=BODY, sirt=sirt)["images"]
    for name, image in panel._worker.state.images.items():
        np.testing.assert_array_equal(images[name], image)


def blur(image):
    return gaussian_filter(image, 1)


def deblurred(photo, mask, bounds):
    A = ct.as_operator(blur, photo.shape, transpose=blur)
    steps = ct.sart(A, np.where(mask, A(photo), np.nan), x0=photo / 2, mask=mask, bounds=bounds)
    return Comparison({"SART": steps, "Blurred": A(photo)}, 3, photo)


@pytest.mark.parametrize("shape", [(12, 20), (20, 12)])
def test_a_panel_takes_an_oblong_photo_with_no_geometry_and_settings_that_are_arrays(
    shape, tmp_path
):
    photo = np.random.default_rng(0).random(shape)
    given = {"photo": photo, "mask": photo > 0.1, "bounds": (photo / 4, np.inf)}
    panel = solver_panel(deblurred, {k: controls.Place(k, (), v) for k, v in given.items()})
    truth, *_, profile = panel.set(zoom=2, row=100, column=100).wait(60).views
    np.testing.assert_array_equal(truth.values, photo[shape[0] // 2 :, shape[1] // 2 :])
    np.testing.assert_array_equal(_points(profile.marks[0])[:2], [range(shape[1]), photo[-1]])
    panel.set(zoom=1).wait(60)
    press(panel, "Pin")
    frame = panel.set(mask=photo > 0.3, bounds=(0, np.inf)).wait(60)
    assert "you have defined bounds, deblurred, mask, mask_2, photo." in frame.code
    assert "array" not in frame.note
    assert_repeated(panel, **globals() | given | {"mask": photo > 0.3, "mask_2": given["mask"]})
    assert_saved(panel)
    (tmp_path / "a.npz").write_bytes(frame.files["SART.npz"]())
    result = ct.load_result(tmp_path / "a.npz")
    assert (result.geometry, result.image.shape) == (None, shape)


def test_data_code_takes_no_other_operator_for_the_projector_and_tells_masks_apart(capsys):
    A = ct.Projector(parallel(16, 8))
    y, matrix = BODY.project(A.geometry), ct.as_operator(2 * A.matrix(), None, A.sinogram_shape)
    first, second = (np.arange(y.shape[1]) != dead for dead in (8, 9))
    given = {"operator": matrix, "mask": first, "mask_2": second, "denoiser": lambda x: 0.9 * x}
    methods = {
        "First": ct.sirt(A, y, mask=first, bounds=(0, np.inf)),
        "Second": ct.sirt(matrix, y, mask=second),
        "Third": ct.pnp(A, y, mask=first, denoiser=given["denoiser"]),
    }
    code = "sinogram = BODY.project(geometry)"
    panel = solver_panel(lambda: Comparison(methods, 3, data_code=code), {})
    assert "defined denoiser, mask, mask_2, operator.\n" in panel.wait(60).code
    images, state = run(panel, BODY=BODY, **given)["images"], panel._worker.state
    printed = dict(line.split() for line in capsys.readouterr().out.splitlines())
    for name, image in state.images.items():
        np.testing.assert_array_equal(images[name], image)
        assert float(printed[name]) == pytest.approx(state.histories[name]["residual"][-1])


def squares(top):
    for n in range(1, top + 1):
        yield np.arange(n) ** 2


def test_the_program_of_a_paused_run_stops_where_that_did():
    def draw(values, top):
        return Frame([Plot(f"To {top}", [Curve(values, values)])])

    panel = Panel(squares, {"top": controls.slider("top", (5, 9), 5)}, draw=draw)
    assert a_few_steps(panel, top=9).views[0].title == "To 9"
    assert list(run(panel, np=np)["result"]) == [0, 1, 4]
    press(panel, "Pause")
    assert len(run(panel, np=np)["result"]) == 9


def test_a_comparison_is_solved_without_a_panel():
    comparison = own_comparison(8)
    A, truth = comparison.methods["Mine"].A, comparison.truth
    wild = ct.sart(A, A(truth), relaxation=50, nonnegative=False)
    more = {"Still": truth / 2, "Wild": wild}
    results = replace(comparison, methods=comparison.methods | more).solve(4)
    np.testing.assert_array_equal(results["Theirs"].image, ct.solve(ct.sirt(A, A(truth)), 4).image)
    assert results["Still"].history["relative_error"] == pytest.approx([0.5])
    stopped = [result.stopped for result in results.values()]
    assert stopped == ["iterations", "iterations", "exhausted", "diverged"]


@pytest.mark.parametrize("name", ["walnut", "speckle", "workbench", "from_scratch", "preparing"])
def test_offline_the_program_repeats_the_stand_in(name, offline):
    frame = a_few_steps(panel := dashboard(name), **{"walnut": True} if name == "speckle" else {})
    assert "could not be downloaded" in frame.note
    assert_repeated(panel, name)


@pytest.fixture
def uploaded(tmp_path, monkeypatch):
    """Uploads a file of the working folder, where the program then finds it."""
    monkeypatch.chdir(tmp_path)

    def send(name, **values):
        upload(panel := workbench.panel(), name, (tmp_path / name).read_bytes(), **values)
        return panel

    return send


def test_an_uploaded_scans_program_keeps_all_that_was_chosen(uploaded):
    np.save("it's.npy", BODY.project(parallel(48, 90)).T)
    geometry = fan(96, 120, detector_pitch=1, detectors=260)
    np.savez("fan.npz", y=BODY.project(geometry), angles_deg=-geometry.angles_deg)
    cut = parallel(48, 90, detectors=36, detector_offset=-1.5)
    np.savez("logs.npz", y=9 - BODY.project(cut), angles_deg=cut.angles_deg, detector_offset=3)
    for panel in (
        uploaded("it's.npy", arc=180, by_column=True, kind="line_integrals", axis=37, check=False),
        uploaded("fan.npz", near=192, far=384, size=128, reverse=True),
        uploaded("logs.npz", kind="logarithms", wide=True, axis=19, check=False),
    ):
        assert len(panel.frame.views) == 4
        assert_repeated(panel)


@pytest.mark.parametrize(
    ("name", "photo", "size"),
    [("a.jpg", "astronaut", 256), ("b.png", "camera", 128), ("c.tif", "coffee", 128)],
)
def test_a_photo_is_scanned_at_once_and_stands_beside_its_reconstructions(
    uploaded, name, photo, size
):
    Image.fromarray(getattr(skimage.data, photo)()).save(name)
    frame = (panel := uploaded(name, size=size)).frame
    truth, fbp, *_ = frame.views
    assert (frame.problem, truth.title) == ("", "Truth")
    assert ct.relative_error(fbp.values, truth.values) < 0.5
    assert "taken as a picture" in frame.note
    assert "your picture" in frame.note
    assert "CT slice" not in frame.note
    assert_repeated(panel)


@pytest.mark.parametrize("name", ["simulated", pytest.param("walnut", marks=needs("walnut"))])
def test_a_sinogram_that_is_saved_as_a_picture_is_no_photo(uploaded, name):
    y = getattr(ct.datasets, name)().sinogram
    Image.fromarray(np.uint8(255 * y.clip(0) / y.max())).save("y.png")
    assert "does not give its angles" in uploaded("y.png").frame.problem


def test_measurements_of_more_than_8_bits_are_never_taken_for_a_photo(uploaded):
    Image.fromarray(skimage.data.camera().astype(np.uint16) * 200).save("y.png")
    assert "does not give its angles" in uploaded("y.png").frame.problem


def test_a_wide_picture_keeps_its_shape_and_is_seen_whole():
    picture = np.ones((20, 100))
    picture[10, 50] = 0
    scan = ct.datasets.simulated(128, 180, picture=picture)
    rows, columns = (np.count_nonzero(scan.truth.max(axis=k) > 0.02) for k in (1, 0))
    assert columns / rows == pytest.approx(5, rel=0.05)
    assert ct.relative_error(ct.fbp(scan.geometry, scan.sinogram), scan.truth) < 0.25
