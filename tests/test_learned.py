"""The networks against PyTorch and SciPy, their files, their training, and lesson 16's figures."""

import inspect
import pickle
import re
import sys
import textwrap
from pathlib import Path

import nbformat
import numpy as np
import pytest
from answers import LESSONS, SOURCES, code_of, function
from boards import dashboard
from scans import needs
from scipy.ndimage import binary_dilation, correlate
from scipy.optimize import minimize
from test_answers_of_lessons_7_to_13 import answer, assert_quoted, numbers

import ctlab as ct
from ctlab import learned
from ctlab.exercises import check
from ctlab.learned.network import _convolve
from ctlab.ui.dashboards._networks import object_named, tuned_methods

LESSON = "16_learned_reconstruction"
CELLS = nbformat.read(LESSONS[LESSON].path, 4)
WEIGHTS = Path(learned.__file__).with_name("weights")
CLEANER = learned.load("cleaner")


@pytest.fixture
def train():
    pytest.importorskip("torch")
    import train

    return train


def test_a_layer_is_a_sum_of_correlations():
    random = np.random.default_rng(0)
    x, kernel = random.normal(size=(3, 5, 8)), random.normal(size=(2, 3, 3, 3))
    due = [sum(correlate(x[d], each[d], mode="constant") for d in range(3)) for each in kernel]
    np.testing.assert_allclose(_convolve(x, kernel), due, atol=1e-12)


@pytest.mark.parametrize("name", ["cleaner", "denoiser"])
def test_numpy_and_pytorch_agree(name, train):
    network, twin, torch = learned.load(name), train.UNet(), train.torch
    for weights, kernel in zip(twin.parameters(), network.kernels, strict=True):
        weights.data = torch.tensor(kernel)
    random = np.random.default_rng(0)
    for image in (train.streaked(learned.head(5), random), random.random((24, 40), np.float32)):
        due = image + twin(torch.tensor(image)[None, None]).detach().numpy()[0, 0]
        assert ct.rmse(due, image) > 0.05
        np.testing.assert_allclose(network(image), due, atol=1e-5)


def test_the_script_trains_the_same_again_and_overwrites_nothing(train, tmp_path, monkeypatch):
    monkeypatch.setattr(train, "TRAINING_SEEDS", train.TRAINING_SEEDS[:4])
    monkeypatch.setattr(train, "VALIDATION_SEEDS", train.VALIDATION_SEEDS[:1])
    monkeypatch.setattr(train, "BATCH", 1)

    def run(folder):
        monkeypatch.setattr(sys, "argv", ["train.py", str(tmp_path / folder), "--steps", "12"])
        train.main()
        return learned.load(tmp_path / folder / "cleaner.npz")

    first, second = run("a"), run("b")
    assert all(map(np.array_equal, first.kernels, second.kernels))
    assert list(first.history["step"]) == [1, 12]
    assert first.history["validation"][1] < first.history["validation"][0]
    with pytest.raises(SystemExit):
        run("a")


def test_the_lesson_shows_the_scripts_loop_and_the_packages_network(train):
    text = "".join(cell.source for cell in CELLS.cells)
    loop = textwrap.dedent("".join(inspect.getsourcelines(train.descend)[0][2:-1]))
    assert "backward()" in loop and loop in text
    assert f"{len(train.TRAINING_SEEDS):,} random" in text and f"{train.STEPS:,} steps" in text
    assert CLEANER.history["step"][-1] == train.STEPS
    assert re.search(r"[\d,]+ weights", repr(CLEANER))[0] in text
    scope = {"np": np, "ct": ct, "learned": learned}
    exec(next(code for code in code_of(CELLS) if "def u_net" in code), scope)
    np.testing.assert_allclose(scope["cleaned"], CLEANER(scope["streaked"]), atol=1e-6)


@pytest.mark.parametrize("shape", [(1, 1), (13, 30), (64, 9)])
def test_a_network_takes_any_shape_in_any_units(shape):
    image = np.random.default_rng(0).integers(0, 200, shape, np.uint8)
    found = CLEANER(image)
    assert (found.shape, found.dtype) == (shape, np.float32)
    np.testing.assert_allclose(CLEANER(1e-6 * image), 1e-6 * found, atol=1e-8)


@pytest.mark.parametrize("image", [np.ones(8), np.ones((2, 8, 8)), [[np.nan]], "head"])
def test_a_network_refuses_what_is_no_image(image):
    with pytest.raises(ValueError, match="image"):
        CLEANER(image)


def test_a_network_warns_of_hounsfield_units():
    with pytest.warns(UserWarning, match="add 1000"):
        CLEANER(ct.datasets.patient(32).hounsfield)


def test_the_files_are_small_and_plain_and_nobody_can_change_the_shared_weights(tmp_path):
    assert sum(file.stat().st_size for file in WEIGHTS.iterdir()) < 500_000
    with np.load(WEIGHTS / "denoiser.npz", allow_pickle=False) as arrays:
        assert {arrays[name].dtype.kind for name in arrays} == {"f", "i"}
    again = learned.load(learned.save(tmp_path / "mine.npz", CLEANER))
    assert all(map(np.array_equal, again.kernels, CLEANER.kernels))
    np.testing.assert_array_equal(again.history["training"], CLEANER.history["training"])
    with pytest.raises(FileExistsError):
        learned.save(tmp_path / "mine.npz", again)
    with pytest.raises(ValueError, match=r"end in \.npz"):
        learned.save(tmp_path / "cleaner", again)
    changed = learned.load("cleaner")
    changed.kernels[0][:] = changed.history["step"][:] = 0
    assert (
        learned.load("cleaner").kernels[0].all() and learned.load("cleaner").history["step"].all()
    )


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"ctlab_network": None}, "not a network"),
        ({"ctlab_network": 2}, "newer ctlab"),
        ({"kernel_15": None}, "four arrays for each level"),
        ({"kernel_5": np.ones((24, 23, 3, 3))}, r"kernel 5 has shape \(24, 23, 3, 3\)"),
        ({"kernel_0": np.full((16, 1, 3, 3), np.nan)}, "NaN"),
        ({"kernel_0": np.array([print])}, "pickled"),
    ],
)
def test_a_faulty_file_is_refused_by_name(change, words, tmp_path):
    with np.load(WEIGHTS / "cleaner.npz") as stored:
        arrays = {k: v for k, v in (dict(stored) | change).items() if v is not None}
    np.savez(tmp_path / "mine.npz", **arrays)
    with pytest.raises(ValueError, match=f"mine.npz .*{words}"):
        learned.load(tmp_path / "mine.npz")


def test_other_files_are_refused_too(tmp_path):
    for content in (pickle.dumps(CLEANER), (WEIGHTS / "cleaner.npz").read_bytes()[:9000], b""):
        (tmp_path / "mine.npz").write_bytes(content)
        with pytest.raises(ValueError, match=r"mine\.npz"):
            learned.load(tmp_path / "mine.npz")
    with pytest.raises(FileNotFoundError, match="cleaner"):
        learned.load("clean")


def test_on_its_own_kind_the_cleaner_has_under_40_percent_of_fbps_error():
    A = learned.scanner()
    for seed in range(500, 506):
        truth, exact = learned.head(seed), ct.random_phantom(seed).project(A.geometry)
        methods = tuned_methods(A, ct.gaussian_noise(exact, 0.5, seed=seed), 0.5)
        assert ct.rmse(methods["Cleaner"], truth) < 0.4 * ct.rmse(methods["FBP"], truth)


def scores(panel, **values):
    """The figure that ends each title, by the words before its colon."""
    titles = [view.title for view in panel.set(**values).wait(120).views if ":" in view.title]
    return {title.split(":")[0]: numbers(title)[-1] for title in titles}


def test_the_learned_filter_is_the_ramp_until_there_is_noise():
    panel = dashboard("learned_filter")
    knots = np.linspace(0, 0.5, 11)
    clean = panel.wait(60).views[0].marks[2].y
    np.testing.assert_allclose(clean[:4], knots[:4], atol=0.01)
    np.testing.assert_allclose(clean, knots, atol=0.1)
    found = scores(panel, sigma=2)
    assert all(panel.frame.views[0].marks[2].y[6:] < knots[6:] / 2)
    assert_quoted(answer(LESSON, "the ramp has appeared"), [found["Learned"], found["Ramp"]], 1e-3)
    assert found["Learned"] <= min(found.values())


def test_pnp_loses_less_when_the_views_change_and_the_lesson_quotes_the_panel():
    panel = dashboard("contenders")
    usual = scores(panel)
    quoted = [usual[name] for name in ("FBP", "ADMM-Lp", "Cleaner")]
    assert_quoted(answer(LESSON, "how does the cleaner compare"), quoted, 1e-3)
    truth, *_, admm, cleaner, _ = (view.values for view in panel.frame.views)
    brain = (truth > 0) & ~binary_dilation(truth > 0.5, iterations=2)
    assert ct.rmse(cleaner, truth, mask=brain) > 0.75 * ct.rmse(admm, truth, mask=brain)

    for values in ({"views": 12}, {"views": 180}, {"views": 24, "sigma": 2}):
        other = scores(panel, **values)
        assert other["PnP"] / usual["PnP"] < other["Cleaner"] / usual["Cleaner"] > 1
        assert other["ADMM-Lp"] < 1.1 * other["SART+TVM"] < other["FBP"]  # none is mistuned
        assert_quoted(answer(LESSON, "Go down to 12"), [other["PnP"], other["Cleaner"]], 1e-3)


@needs("chest")
@needs("walnut")
def test_on_other_objects_the_classical_methods_win():
    panel = dashboard("contenders")
    for name in ("chest", "bar card", "Shepp-Logan head"):
        found = scores(panel, name=name)
        assert max(found["SART+TVM"], found["ADMM-Lp"]) < min(found["Cleaner"], found["PnP"])
    quoted = found["Cleaner"], found["ADMM-Lp"], scores(panel, factor=1 / 64)["PnP"]
    assert_quoted(answer(LESSON, "Who wins?"), quoted, 1e-3)

    panel = dashboard("learned_walnut")
    found = scores(panel)
    quoted = found["PnP"], found["Cleaner"], found["ADMM-Lp"], scores(panel, level=5e-4)["PnP"]
    assert_quoted(answer(LESSON, "The walnut's shell"), quoted, 0.07)


def test_the_errors_parts_are_the_pseudoinverses():
    A, frame = learned.scanner(8), dashboard("invention").set(views=8).wait(60)
    error, seen, null = (view.values for view in frame.views[3:])
    M = A.matrix().astype(float)
    exact = M.T @ np.linalg.pinv((M @ M.T).toarray(), 1e-9, hermitian=True).dot(M @ error.ravel())
    assert np.linalg.norm(seen) == pytest.approx(np.linalg.norm(exact), rel=0.01)
    assert ct.relative_error(seen.ravel(), exact) < 0.05
    assert np.linalg.norm(A(null)) < 0.002 * np.linalg.norm(A(error))
    np.testing.assert_allclose(seen + null, error, atol=1e-6)


def misfit(image, shape):
    """How well the best upright shape of this kind, in the brain, explains the square's region."""
    geometry, region = learned.scanner().geometry, np.s_[24:40, 59:75]

    def error(sizes):
        drawn = ct.Phantom([shape(0.2, *np.abs(sizes))]).rasterize(geometry, 4)
        return ct.rmse(0.2 + drawn[region], image[region])

    return minimize(error, [0.06, 0.06, 0.05, 0.5], method="Nelder-Mead").fun


def test_the_residual_gives_away_the_skull_but_not_the_square_or_a_faint_line():
    panel = dashboard("invention")
    assert_quoted(answer(LESSON, "give the cleaner away"), scores(panel).values(), 1.1e-3)
    assert "The data refute" in panel.frame.note

    assert scores(panel, start="head with a square")["Residual"] == pytest.approx(0.488, abs=2e-3)
    assert "gives nothing away" in panel.frame.note
    truth, found = (view.values for view in panel.frame.views[:2])
    assert misfit(truth, ct.Rectangle) < misfit(truth, ct.Ellipse) / 2
    assert misfit(found, ct.Ellipse) < misfit(found, ct.Rectangle)

    painted = object_named("unseen head")[0].copy()
    painted[30:32, 55:70] = 0.3
    frame = panel.set(image=painted).wait(60)
    assert "gives nothing away" in frame.note and frame.views[1].values[30:32, 55:70].mean() < 0.26


def by_cgls(x, A, y, sigma):
    residual = y - A(x)
    gradient = direction = A.T(residual)
    for _ in range(50):
        if np.sqrt(np.mean(residual**2)) <= sigma:
            break
        step = np.sum(gradient**2) / np.sum(A(direction) ** 2)
        x, residual = x + step * direction, residual - step * A(direction)
        before, gradient = gradient, A.T(residual)
        direction = gradient + np.sum(gradient**2) / np.sum(before**2) * direction
    return x


def test_the_task_takes_other_right_steps_and_scores_more_knowledge_higher():
    plain = check("agree", function(SOURCES["agree"]))
    step = "image + A.T(residual) / A.norm**2"
    clipped = check("agree", function(SOURCES["agree"].replace(step, f"np.maximum({step}, 0)")))
    sirt = "image + A.T(residual / np.maximum(A.row_sums, 1e-6)) / A.column_sums"
    assert check("agree", function(SOURCES["agree"].replace(step, sirt)))
    assert check("agree", by_cgls)
    assert clipped and clipped.score > plain.score > 0
