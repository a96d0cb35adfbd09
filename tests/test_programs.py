"""The program under each panel's Code button runs, and gives every picture that the panel shows."""

import html
import re

import numpy as np
import pytest
import skimage.data
from boards import DASHBOARDS, a_few_steps, dashboard, upload
from PIL import Image
from scans import BODY, fan, needs, parallel

import ctlab as ct
from ctlab.ui import Picture
from ctlab.ui.dashboards import constraints, padding, walnut, workbench
from ctlab.ui.views import _same

OTHER_SETTINGS = [  # each takes another branch of its panel's program
    ("choosing", {"case": "imperfect model", "show_truth": True}),
    ("constraints", {"case": "noise", "photons": 1e4}),
    ("cupping", {"bones": True}),
    ("filling", {"pitch": 300, "name": "layered ball"}),
    ("filtering", {"filter": "hann", "sigma": 1, "arc": 120}),
    ("implants", {"metal": "none"}),
    ("implants", {"metal": "gold", "show": "sinograms"}),
    ("metal_priors", {"case": "bridged"}),
    ("metal_priors", {"case": "value"}),
    ("padding", {"padding": "complete scan", "name": "ball"}),
    ("preparing", {"flat": False, "log": False, "repair": False, "shift": 6}),
    ("preparing", {"points": True, "stripes": True}),
    ("race", {"sigma": 0.1}),
    ("ray_box", {"analytic": True, "phantom": "bar card"}),
    ("speckle", {"walnut": True}),
    ("walnut", {"step": 6}),
    ("workbench", {"data": "chest", "size": 128, "first_filter": "hann", "second": "fbp"}),
    ("workbench", {"data": "neutron", "size": 128, "first": "admm_lp", "second": "sc_osem, tv"}),
]


def run(panel, **scope):
    """The variables of the program as the page has it, and its last line."""
    code = html.unescape(re.sub("</?pre>", "", panel._code_html()))
    exec(code, scope)
    return scope, code.splitlines()[-1]


def arrays_in(value):
    if isinstance(value, dict | list | tuple):
        for part in value.values() if isinstance(value, dict) else value:
            yield from arrays_in(part)
    elif isinstance(value, np.ndarray) and value.dtype.kind == "f":
        yield value


def cuts(array, shape):
    """An image as it is. Of a volume: each slice, any way up, less equal margins."""
    if array.ndim == 2 and array.shape == shape:
        yield array
    for axis in range(3) if array.ndim == 3 else ():
        stack = np.moveaxis(array, axis, 0)
        margin, odd = divmod(stack.shape[2] - shape[1], 2)
        if stack.shape[1] == shape[0] and margin >= 0 and not odd:
            stack = stack[..., margin : margin + shape[1]]
            yield from (*stack, *stack[:, ::-1], *stack[:, ::-1, ::-1])


def assert_repeated(panel, **given):
    scope, _ = run(panel, **given)
    found = list(arrays_in({k: v for k, v in scope.items() if k != "__builtins__"}))
    found += [ct.physics.hounsfield(a) for a in found if a.ndim == 2 and a.max() < 1]
    found += [-scope["pattern"]] if "pattern" in scope else []
    for view in panel.frame.views:
        if isinstance(view, Picture):
            every = (cut for array in found for cut in cuts(array, view.values.shape))
            errors = [np.abs(cut - view.values).max() for cut in every]
            assert min(errors, default=np.inf) <= 2e-3 * np.abs(view.values).max(), view.title


@pytest.mark.parametrize(
    ("name", "values"),
    [(name, {}) for name in DASHBOARDS if name != "painting"] + OTHER_SETTINGS,  # it needs Save
    ids=str,
)
def test_a_panels_program_repeats_what_is_shown(name, values, capsys):
    panel = dashboard(name)
    frame = panel.set(**values).wait(120) if name == "lesion" else a_few_steps(panel, **values)
    assert frame.views
    if not frame.code:  # a drawing, whose program opens the same panel at the same settings
        scope, last = run(panel)
        again = a_few_steps(twin := eval(last, scope), **twin.values)
        assert twin.values == panel.values
        assert name == "timing" or _same(again.views, frame.views)
        return
    assert_repeated(panel)
    if histories := getattr(panel._worker.state, "histories", None):
        printed = capsys.readouterr().out
        for method, history in histories.items():
            score = float(
                re.search(rf"^{re.escape(method)} \[?(\S+?),?(?: .*)?$", printed, re.M)[1]
            )
            assert any(score == pytest.approx(v[-1], rel=0.01) for v in history.values()), method


def test_the_two_programs_that_only_plot_give_the_numbers_under_their_plots():
    for name, words in (("shrinkage", "becomes {z[0]:.2f}"), ("hardening", "y = {y:.2f}")):
        note = (panel := dashboard(name)).wait(60).note
        assert words.format(**run(panel)[0]) in note


def my_sirt(A, y):
    x = np.zeros(A.image_shape)
    while True:
        yield (x := x + A.T @ ((y - A @ x) / A.row_sums) / A.column_sums)


def my_constraint(x):
    return 0.9 * x


def my_padding(s):
    return s.p1 / 2


@pytest.mark.parametrize(
    ("module", "own"),
    [(walnut, my_sirt), (workbench, my_sirt), (constraints, my_constraint), (padding, my_padding)],
)
def test_a_students_own_function_stands_in_the_program_by_its_name(module, own):
    a_few_steps(panel := module.panel(own))
    assert_repeated(panel, **{own.__name__: own})


@pytest.mark.parametrize("name", ["walnut", "speckle", "workbench", "from_scratch", "preparing"])
def test_offline_the_program_repeats_the_stand_in(name, offline):
    frame = a_few_steps(panel := dashboard(name), **{"walnut": True} if name == "speckle" else {})
    assert "could not be downloaded" in frame.note
    assert_repeated(panel)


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
    for panel in (
        uploaded("it's.npy", arc=180, by_column=True, kind="line_integrals", axis=37, check=False),
        uploaded("fan.npz", near=192, far=384, size=128, reverse=True),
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
