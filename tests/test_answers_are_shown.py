"""What a lesson's answer says can be seen in its panel, within the panel's window and limits."""

import itertools

import numpy as np
import pytest
from boards import a_few_steps, dashboard
from scipy.optimize import minimize_scalar


def curve(plot, label):
    return next(mark for mark in plot.marks if mark.label == label)


def test_lesson_2s_note_agrees_with_the_weights():
    panel = dashboard("one_ray")
    for angle, offset, row in itertools.product((0, 90, 125, 270, 300), (0, 0.3, -1, 3), (0, 2, 3)):
        frame = panel.set(angle=angle, offset=offset, row=row, col=row).wait(60)
        weight = frame.views[0].values[row, row]
        assert (f"{weight:.2f}" if weight > 1e-6 else "misses") in frame.note, (angle, offset, row)
        if flawed := frame.views[2].values[row, row]:
            assert f"{flawed:.2f}" in frame.note, (angle, offset, row)


def test_lesson_6s_map_holds_the_rmse_itself():
    frame = a_few_steps(dashboard("few_views"), iterations=30, p=1, show_truth=True)
    errors, image, truth = (view.values for view in frame.views)
    assert errors[0, 1] == pytest.approx(np.sqrt(np.mean((image - truth) ** 2)), rel=1e-5)


def test_lesson_3s_flat_patch_and_whole_image_disagree_on_tv():
    panel, scores = dashboard("ray_box"), []
    for steps in (0, 10, 100):
        for region in ("flat region", "whole image"):
            title = panel.set(tv_steps=steps, region=region).wait(60).views[1].title
            scores.append(round(float(title.split()[-1])))
    assert scores == [32, 25, 56, 25, 47, 20]


def test_lesson_4s_weaker_skull_is_within_the_window():
    frame = dashboard("constraints").set(case="ideal", window=7, top=1.1).wait(120)
    profile = frame.views[-1]
    true, median = (curve(profile, name).y[230:].max() for name in ("truth", "MF"))
    assert median < 0.8 * true < true < min(frame.views[1].window[1], profile.ylim[1])


@pytest.mark.parametrize("a", [0.4, 0.7, 1, 2.5])
@pytest.mark.parametrize("p", [0.5, 1, 1.05, 1.5, 2])
def test_lesson_5s_answer_is_the_cheapest_and_is_sparse_only_up_to_p_1(p, a):
    def cost(x1):
        return abs(x1) ** p + abs(1 - a * x1) ** p

    frame = dashboard("lp_ball").set(p=p, a=a).wait(60)
    inside = minimize_scalar(cost, bounds=(0, 1 / a), method="bounded").fun
    found = curve(frame.views[0], "the answer").x
    assert cost(found) == pytest.approx(min(inside, cost(0), cost(1 / a)), abs=1e-5)
    assert ("not sparse" in frame.note) == (p > 1)


@pytest.mark.parametrize(
    ("cone_deg", "peaks"), [(19.3, {"radius": 1.29, "distance": 1.22}), (31, {"quadratic": 1.68})]
)
def test_lesson_8s_overshoots_are_within_the_plot(cone_deg, peaks):
    panel = dashboard("padding").set(cone_deg=cone_deg)
    for padding, peak in peaks.items():
        plot = panel.set(padding=padding).wait(120).views[-1]
        line = curve(plot, padding)
        assert line.y[line.x > plot.xlim[0]].max() == pytest.approx(peak, abs=0.01)
        assert peak < plot.ylim[1]


@pytest.mark.parametrize("shift", [6, -10])
def test_lesson_9s_bead_becomes_a_half_circle_whose_radius_is_the_error(shift):
    image = dashboard("preparing").set(points=True, shift=shift).wait(60).views[1].values
    down, right = np.indices(image.shape) - np.array([63.5 - 6.4, 63.5 + 3.2])[:, None, None]
    radius = np.hypot(down, right)
    bright = (radius < 18) & (image > 0.6 * image[radius < 18].max())
    assert radius[bright].mean() == pytest.approx(abs(shift), abs=1)
    assert np.mean(np.sign(down[bright]) == np.sign(shift)) > 0.95
