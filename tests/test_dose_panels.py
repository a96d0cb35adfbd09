"""Lessons 11 and 12's panels measure what they say, and show what their answers claim."""

import re

import numpy as np
import pytest
from scipy.special import ndtr

import ctlab as ct
from ctlab.exercises import check
from ctlab.exercises._catalogue import Catalogue
from ctlab.ui.dashboards import _test_object, choosing, dose, lesion


def test_a_prior_erases_the_lesion_while_the_rmse_stays_below_fbps(monkeypatch):
    monkeypatch.setattr(lesion, "_BETAS", (1e-4, 1e-3))
    panel = lesion.panel()
    gentle, strong = (panel.set(beta=beta).wait(120) for beta in lesion._BETAS)
    plain, kept, erased = (
        [float(number) for number in re.findall(r"[\d.]+", view.title)]
        for view in (*gentle.views[1:3], strong.views[2])
    )
    assert erased[0] < plain[0] / 2
    assert erased[1] < 5 < 14 < kept[1]


def test_the_edge_width_of_a_gaussian_blur(monkeypatch):
    edge = 1 + 0.3 * ndtr(-_test_object.mm_outside(_test_object.DISC) / 1.5)
    monkeypatch.setattr(ct, "fbp", lambda *_: ct.physics.attenuation("water", 70) * edge)
    assert dose._edge.__wrapped__("any")[2] == pytest.approx(2.563 * 1.5, rel=0.03)


def test_the_spectrum_of_white_noise_is_its_variance_times_a_pixels_area(monkeypatch):
    random, per_hu = np.random.default_rng(0), ct.physics.attenuation("water", 70) / 1000
    monkeypatch.setattr(ct, "fbp", lambda *_, **__: random.normal(0, 10 * per_hu, (40, 40)))
    noise = dose._noise.__wrapped__("ramp", 1e5)
    assert (noise.deviation, noise.power.mean()) == pytest.approx((10, 100 * 1.75**2), rel=0.1)
    assert noise.frequencies[-1] == pytest.approx(0.5 / 1.75)


@pytest.mark.parametrize(
    ("case", "fails"),
    [
        ("plain noise", None),
        ("imperfect model", "Discrepancy"),
        ("fewer views", "L-curve"),
        ("drifting noise", "Held out"),
    ],
)
def test_each_rule_is_the_worst_in_its_own_case(case, fails):
    frame = choosing._draw(choosing._experiment(case, belief=1), case, show_truth=False)
    titles = (view.title for view in frame.views[:4])
    errors = {title.split(":")[0]: int(title.split()[-2]) for title in titles}
    worst = max(errors, key=errors.get)
    assert (worst if errors[worst] > 1.2 * errors["True best"] else None) == fails


def test_the_open_exercises_refuse_what_only_looks_right():
    assert not any(check("my_stop", lambda A, y, k=k: k) for k in range(42))
    assert (
        "100 % of"
        in check("my_correction", lambda A, y, b: ct.physics.water_correction(y, b)).message
    )
    assert not check("my_correction", lambda A, y, beam: y)
    solution = Catalogue().exercises["my_correction"].solution
    assert (
        "Return a sinogram"
        in check("my_correction", lambda A, *more: A.T(solution(A, *more))).message
    )
