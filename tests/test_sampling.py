"""Lesson 14: its MTFs against closed forms, and its answers against its panels."""

import re

import numpy as np
import pytest
from answers import SOURCES, function
from boards import dashboard, press
from scipy.special import ndtr
from test_answers_of_lessons_7_to_13 import answer, assert_quoted, numbers

import ctlab as ct
from ctlab.analytic.filters import FILTERS
from ctlab.ui.dashboards import _measuring, artefacts, contrast, sharpness, star

LESSON = "14_sampling_and_resolution"


@pytest.mark.parametrize("sigma", [0.5, 0.9, 1.7])
def test_a_wire_and_an_edge_give_the_mtf_of_a_gaussian_blur(sigma):
    def due(frequencies):
        return np.exp(-2 * (np.pi * sigma * frequencies) ** 2)

    rows, columns = np.indices((128, 128))
    blob = 3 * np.exp(-((rows - 40) ** 2 + (columns - 70) ** 2) * 0.25**2 / (2 * sigma**2))
    frequencies, mtf = _measuring.wire_mtf(blob, 40, 70, 0.25)
    np.testing.assert_allclose(mtf[2:], due(frequencies[2:]), atol=0.03)

    x = (np.arange(8000) - 3995.5) / 400
    means = (7 - 2 * ndtr(x / sigma)).reshape(40, -1).mean(axis=1)
    frequencies = np.linspace(0, 0.6, 61)
    mtf = _measuring.edge_mtf(means, 0.5, frequencies)
    np.testing.assert_allclose(mtf, due(frequencies), atol=1e-3)
    half = np.sqrt(np.log(2) / 2) / (np.pi * sigma)
    assert _measuring.half_way(frequencies, mtf) == pytest.approx(half, rel=0.01)

    students = function(SOURCES["edge_mtf"])(ndtr(x[::20] / sigma))
    np.testing.assert_allclose(students, due(np.fft.rfftfreq(399, 0.05)), atol=0.005)


@pytest.mark.parametrize("probe", ["wire", "edge"])
@pytest.mark.parametrize("filter", FILTERS)
def test_the_scanners_mtf_is_the_product_of_its_four_blurs(probe, filter):
    """But for the aliases, which depend on the place among the bins and do not quite cancel."""
    for width, spot in ((0.4, 1.4), (0.8, 0), (1.0, 0.6)):
        result = sharpness._experiment(probe, filter, width, spot)
        f, mtf = result["frequencies"], result["mtf"]
        due = np.abs(np.sinc(f * spot)) * np.sinc(f * width) ** 3 * FILTERS[filter](f * width)
        below, shown = f * width <= 0.5, f <= 1.25
        np.testing.assert_allclose(mtf[below], due[below], atol=0.04)
        np.testing.assert_allclose(mtf[shown], result["formula"][shown], atol=0.04)


def test_white_noise_has_a_flat_spectrum_whose_integral_is_its_variance():
    noise = np.random.default_rng(0).normal(0, 3, (200, 32, 32))
    np.testing.assert_allclose(_measuring.noise_spectrum(noise, 0.5)[1], 9 * 0.5**2, rtol=0.1)


@pytest.mark.parametrize("bins", [64, 128, 192])
def test_the_streaks_end_at_half_pi_views_a_bin(bins):
    streaks, views = star._streaks(bins), np.array(star._VIEWS)
    knee = views[streaks < 0.015][0]
    assert knee == pytest.approx(np.pi / 2 * bins, rel=0.02)
    assert knee in numbers(answer(LESSON, "until more hardly help"))


def test_views_harm_the_rim_and_bins_the_middle():
    radius = star._places(star._SIZE)[0]
    middle, rim = radius < 0.25, (radius > 0.6) & (radius < 0.85)
    by_views, by_bins = star._experiment(125, 128)["by_views"], star._experiment(400, 32)["by_bins"]
    assert by_views[rim].std() > 2 * by_views[middle].std()
    assert by_bins[middle].std() > 1.5 * by_bins[rim].std()


def figures(panel, pattern, **values):
    titles = "\n".join(view.title for view in panel.set(**values).wait(60).views)
    found = re.findall(pattern, titles)
    assert found
    return [float(each) for each in found]


def test_the_answers_quote_their_panels():
    plane, blurs = dashboard("fourier_plane"), dashboard("sharpness")
    for padding in (1, 8):
        errors = figures(plane, r"RMSE (\S+)", count=120, padded=padding)
        assert_quoted(answer(LESSON, "the same 120 views"), errors, 0.001)
    usual = blurs.values
    for question, values in (
        ("to Hann's filter", {}),
        ("to Hann's filter", {"filter": "hann"}),
        ("to Hann's filter", {"filter": "hann", "probe": "edge"}),
        ("Halve the bins", {"width": 0.4}),
    ):
        half, noise = figures(blurs, r"(?:half at|Noise:) (\S+)", **usual | values)
        assert_quoted(answer(LESSON, question), [half], 0.01)
        assert_quoted(answer(LESSON, question), [noise], 0.0001)
    assert figures(blurs, r"Noise: (\S+)", spot=1.4) == [noise]
    assert_quoted(answer(LESSON, "a blur of 1.4 mm"), figures(blurs, r"half at (\S+)"), 0.01)


def test_fbp_has_one_mtf_and_tv_a_lower_one_for_each_fainter_disc():
    *_, result = contrast._experiment(dashboard("contrast").values["beta"])
    fbp, tv = (mtfs[:, 10] for mtfs in result["mtfs"].values())
    assert np.ptp(fbp) < 1e-3 and np.all(np.diff(tv) < -0.05)
    assert_quoted(answer(LESSON, "Is it also sharper"), [fbp[0], tv[0], tv[-1]], 0.015)
    weak = next(contrast._experiment(0.5))  # one pair is enough for what is almost linear
    assert_quoted(answer(LESSON, "come together"), weak["mtfs"]["TV"][[0, -1], 10], 0.03)
    assert weak["images"]["TV"][:5].std() > weak["images"]["FBP"][:5].std()


def test_each_round_of_the_game_has_every_fault_and_each_shows():
    cases = [artefacts._experiment(case) for case in range(1, 25)]
    for first in range(0, 24, 6):
        assert len({case["fault"] for case in cases[first : first + 6]}) == 6
    for case in cases:
        assert np.sum(np.abs(case["image"] - case["sound"]) > 0.04) > 150, case["fault"]
        is_cut = ct.analytic._truncation.cut_ends(case["sinogram"])
        assert any(is_cut) is (case["fault"] == "truncation")


def test_a_guess_is_judged_and_is_not_carried_to_the_next_case():
    panel, fault = dashboard("artefacts"), artefacts._experiment(1)["fault"]
    for guess in artefacts._FAULTS:
        frame = panel.set(guess=guess).wait(60)
        assert frame.note.startswith("Right" if guess == fault else "No")
        assert len(frame.views) == 2 + (guess == fault)
    panel.set(guess=fault).wait(60)
    press(panel, "Pin")
    titles = [view.title for view in panel.set(case=2).wait(60).views]
    assert (panel.values["guess"], titles[:2]) == (
        "",
        ["Case 2", f"Pinned: Case 1: right, {fault}"],
    )
