"""The Helsinki method and its solver, against closed forms, measured truths and lesson 15."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from boards import dashboard
from scans import needs, parallel, quietly
from scipy.ndimage import label
from skimage.filters import threshold_otsu
from skimage.restoration import denoise_tv_chambolle
from test_answers_of_lessons_7_to_13 import answer, assert_quoted, numbers

import ctlab as ct
from ctlab import helsinki

LESSON = "15_helsinki_challenge"
load = cache(helsinki.load)
SCAN = helsinki.simulated(3, arc=40, start=340)


def identity(size):
    return ct.as_operator(lambda x: x, (size, size), transpose=lambda x: x)


def test_the_primal_dual_method_finds_scikit_images_tv_denoising():
    noisy = ct.shepp_logan().rasterize(parallel(24)) + np.random.default_rng(0).random((24, 24))
    steps = ct.primal_dual(identity(24), noisy, beta=0.2, tau=0.05, scale=1)
    due = denoise_tv_chambolle(noisy, weight=0.2, eps=1e-10, max_num_iter=5000)
    assert ct.relative_error(ct.solve(steps, 200).image, due) < 1e-3 < ct.rmse(due, noisy)


def test_a_penalty_of_ones_own_is_added_in_the_units_of_the_scale():
    """½ (x − y)² + 3/2 (x − 1)², with x in units of 10, is least at (y + 30) / 4."""
    y = 10 * np.random.default_rng(0).random((5, 5))
    options = {"beta": 0, "tau": 0.03, "scale": 10, "penalty_gradient": lambda x: 3 * (x - 1)}
    image = ct.solve(ct.primal_dual(identity(5), y, **options), 100).image
    np.testing.assert_allclose(image, (y + 30) / 4, rtol=1e-4)
    with pytest.raises(ValueError, match=r"penalty_gradient\(x\) has shape"):
        next(ct.primal_dual(identity(5), y, penalty_gradient=np.ravel))


def test_the_mcc_is_the_correlation_of_two_segmentations():
    found, truth, mask = np.random.default_rng(0).random((3, 20, 30)) < 0.7
    assert ct.mcc(found, truth) == pytest.approx(np.corrcoef(found.flat, truth.flat)[0, 1])
    assert ct.mcc(found, truth, mask=mask) == pytest.approx(ct.mcc(found[mask], truth[mask]))
    assert [ct.mcc(x, truth) for x in (truth, ~truth, 0 * truth)] == pytest.approx([1, -1, 0])
    with pytest.raises(ValueError, match="image must hold only True and False"):
        ct.mcc(0.9 * found, truth)


@pytest.mark.parametrize("seed", range(5))
def test_a_disc_is_found_from_any_short_arc_and_its_holes_lie_apart(seed):
    scan = helsinki.simulated(seed, arc=30, start=85 * seed)
    parts, count = label(~scan.truth)
    rows, columns = np.nonzero(parts != parts[0, 0])
    centre = np.array([columns.mean() - 255.5, 255.5 - rows.mean()]) * scan.geometry.pixel_size
    disc = helsinki.find_disc(scan)
    assert disc == pytest.approx((*centre, 34.87), abs=0.08)
    assert count > 6 and scan.truth[disc.inside(rim=0.3) & ~disc.inside(rim=4)].all()
    np.testing.assert_array_equal(scan.truth, helsinki.simulated(seed, arc=1).truth)


def test_it_finds_simulated_holes_whatever_the_order_of_views_and_the_scans_own_grid():
    shuffled = SCAN.select_views(np.random.default_rng(0).permutation(81))
    other = replace(shuffled.geometry, size=7, angles_deg=shuffled.geometry.angles_deg % 360)
    found = quietly(helsinki.reconstruct, ct.Scan(other, shuffled.sinogram))
    assert (found.shape, found.dtype) == ((512, 512), bool)
    assert ct.mcc(found, SCAN.truth) > 0.9 > 0.75 > ct.mcc(helsinki.no_holes(SCAN), SCAN.truth)
    first, second = (next(helsinki.images(s, size=64)) for s in (SCAN, shuffled))
    np.testing.assert_allclose(first, second, atol=1e-3)


def test_an_arc_that_is_too_short_draws_one_warning():
    with pytest.warns(UserWarning, match="only 4 directions.* may be false") as caught:
        helsinki.reconstruct(helsinki.cut(SCAN, 3, start=359))
    assert len(caught) == 1


def test_the_baseline_by_fbp_is_cut_at_otsus_threshold():
    with pytest.warns(UserWarning, match="rays are missing"):
        image = np.maximum(ct.fbp(SCAN.geometry, SCAN.sinogram), 0)
    assert ct.mcc(quietly(helsinki.by_fbp, SCAN), image > threshold_otsu(image)) > 0.97


@pytest.mark.parametrize(
    ("scan", "words"),
    [
        (SCAN.sinogram, "must be a Scan"),
        (ct.Scan(parallel(), np.ones((24, 49))), "ParallelBeam"),
        (replace(SCAN, sinogram=0 * SCAN.sinogram), "no shadow"),
        (replace(SCAN, sinogram=np.exp(-SCAN.sinogram)), "no air beside it"),
        (replace(SCAN, sinogram=1.3 * SCAN.sinogram), "times the plastic"),
        (replace(SCAN, sinogram=np.where(SCAN.sinogram > 1, np.nan, 0)), "NaN"),
        (replace(SCAN, geometry=replace(SCAN.geometry, detector_pitch=0.1483)), "mm across"),
    ],
)
def test_what_is_no_scan_of_such_a_disc_is_refused_at_the_call(scan, words):
    with pytest.raises(ValueError, match=words):
        helsinki.images(scan)


def test_a_cut_goes_round_through_zero_and_invents_no_views():
    whole = helsinki.simulated(0)
    assert helsinki.cut(whole, 1.5, 359).geometry.angles_deg.tolist() == [359, 359.5, 0, 0.5]
    assert helsinki.cut(SCAN, 1).geometry.angles_deg.tolist() == [340, 340.5, 341]
    assert helsinki.cut(whole, 360).geometry.views == 720
    for arc, start in ((45, 340), (10, 330), (10, 100)):
        with pytest.raises(ValueError, match=r"lacks views.* between 340° and 380°"):
            helsinki.cut(SCAN, arc, start)


def test_offline_a_stand_in_must_be_asked_for_and_says_what_it_is(offline):
    with pytest.raises(OSError, match="CTLAB_DATA"):
        helsinki.load("06a")
    scan = helsinki.load("06a", stand_in=True)
    assert "Simulated" in scan.name and "simulated" in scan.credit
    assert np.ptp(scan.geometry.angles_deg) == 40


@needs("helsinki")
def test_the_cubic_is_that_of_the_solid_disc():
    solid, values = load("solid"), np.linspace(0, 2.2, 12)
    chords = helsinki.find_disc(solid).chords(solid.geometry)
    use = (chords == 0) | (chords > 10)
    due = np.polyval(np.polyfit(solid.sinogram[use].astype(float), chords[use], 3), values)
    np.testing.assert_allclose(helsinki.plastic_lengths(values), due, atol=0.05)


@needs("helsinki")
@pytest.mark.parametrize(("name", "least"), [("02a", 0.97), ("06a", 0.9)])
def test_a_measured_file_is_segmented(name, least):
    scan = ct.load_scan(ct.datasets.fetch("helsinki") / f"htc2022_{name}_limited.mat")
    assert ct.mcc(helsinki.reconstruct(scan), load(name).truth) > least


def scores(panel, **values):
    """The method's, and that of no holes."""
    note = panel.set(**values).wait(120).note
    return numbers(note[note.index("MCC") :])[:2]


@needs("helsinki")
def test_each_piece_of_knowledge_gives_what_the_lesson_says():
    panel = dashboard("knowledge")
    ladder = [scores(panel, known=known) for known in range(7)]
    assert_quoted(answer(LESSON, "How many pieces"), np.ravel(ladder), 0.011)
    assert np.diff(np.transpose(ladder)[0]).min() > 0
    spread = [scores(panel, known=known, name="tb", arc=30)[0] for known in (6, 7)]
    assert_quoted(answer(LESSON, "The spread hardly matters"), spread, 0.021)
    assert spread[1] > spread[0] + 0.04


@needs("helsinki")
def test_the_shortest_arcs_and_the_last_level_give_what_the_lesson_says():
    panel = dashboard("short_arc")
    found = [*scores(panel, arc=10), *scores(panel, arc=5)]
    assert_quoted(answer(LESSON, "At which arc"), found, 0.021)
    assert found[2] < found[3]
    panel = dashboard("levels")
    assert scores(panel) == pytest.approx([0.81, 0.68], abs=0.011)
    false_air = label(panel.frame.views[2].values < 0)[0]
    assert np.bincount(false_air.flat)[1:].max() > 200  # a patch, and not only a misplaced edge


def test_the_share_of_edges_that_are_seen_is_that_of_the_arc():
    """A disc's edges may favour some directions, so this holds for the mean over first views."""
    panel = dashboard("seen_edges")
    for arc in (30, 60, 150):
        notes = [panel.set(arc=arc, start=start).wait(60).note for start in range(0, 180, 30)]
        shares = [numbers(note)[0] for note in notes]
        assert np.mean(shares) == pytest.approx(100 * arc / 180, abs=1)
    seen = panel.set(arc=10, start=90, name="td").wait(60).views[0].marks[0]
    assert abs(seen.x[np.argmin(seen.y)] - 128) < 30 > seen.y.min()  # level rays see the top
