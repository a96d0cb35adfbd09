"""The lessons' own handles and scenes, by the mouse.

One browser is enough to show that a dashboard answers. test_gestures.py tries each kind of gesture
in both.
"""

import re

import boards
import numpy as np
import pytest
from boards import limits, middle, soon
from matplotlib import colormaps
from playwright.sync_api import expect

from benchmarks._hands import Hand
from ctlab.papers.sc_osem import METAL

pytestmark = [
    pytest.mark.browser,
    pytest.mark.parametrize("page", boards.ENGINES[:1], indirect=True),
]
NAMES = """one_ray matrix first_look constraints lp_ball few_views tuy formula
density_drop neighbours preparing workbench implants"""
server, page = boards.fixtures({name: f"boards.dashboard({name!r})" for name in NAMES.split()})


def titles(hand):
    return lambda: hand.text(".ctlab-title")


def test_the_ray_is_turned_and_slid_and_the_pixel_is_clicked(page):
    hand = Hand(page, "one_ray").wait()
    hand.drag(0, "its angle", (0.5 + 0.3 / 6, 0.1))
    soon(titles(hand), "exact: total weight 6.00")  # upright, through six pixels
    hand.drag(1, (0.5 + 0.3 / 6, 0.6), (0.5 - 1.5 / 6, 0.6))
    hand.click(2, middle(4, 5, 6))
    soon(lambda: hand.point(0, middle(0, 1, 6)), "exact: 1 ")
    assert "misses the pixel" in hand.text()
    hand.click(2, (0.32, 0.9))
    soon(hand.text, "runs 1.00 through the pixel")
    angles = []
    for goal in ((0.05, 0.5), (0.5, 0.95), (0.95, 0.5)):  # the ring goes all the way round
        hand.drag(0, "its angle", goal)
        soon(lambda: hand.text(".widget-readout").partition("°")[0] in ["0", *angles], False)
        hand.wait()
        angles.append(hand.text(".widget-readout").partition("°")[0])
    assert [int(angle) // 90 for angle in angles] == [0, 1, 2]


def test_an_entry_of_the_matrix_its_pixel_and_its_ray_are_clicked(page):
    hand = Hand(page, "matrix").wait()
    hand.click(0, middle(7, 3))
    soon(hand.text, "j = 115 ")
    hand.click(1, (14.5 / 23, 9.5 / 18))
    soon(hand.text, "i = 221, j = 115 ")
    row, column = (float(n) for n in re.findall(r"= (\d+)", hand.point(2, (0.3, 0.8)))[1::-1])
    hand.click(2, (0.3, 0.8))
    soon(hand.text, f"i = {row:g}, j = {column:g} ")


def test_the_profiles_line_is_dragged(page):
    hand = Hand(page, "first_look").wait()
    hand.drag(0, (0.5, 0.5), middle(101, 60, 128))
    soon(titles(hand), "Profile of row 101")


def test_the_metal_is_dragged_and_the_truth_shows_where_it_went(page):
    hand, goal = Hand(page, "constraints"), (0.5, 0.32)
    hand.drag(0, "a metal insert", goal)
    hand.box.get_by_text("show the truth").click()
    soon(titles(hand), "Truth | ")
    soon(lambda: hand.point(0, goal), f"Truth: {METAL + 0.1:g} ")  # on top of the head
    hand.click(1, middle(20, 40, 256))
    soon(titles(hand), "Profile of column 40")


def test_a_rod_is_dragged_into_the_lung_and_the_reconstruction_follows(page):
    hand, goal = Hand(page, "implants").wait(), (0.3, 0.45)
    hand.drag(0, "a rod", goal)
    soon(lambda: bool(re.search(r"Normalised: \d{5}", hand.point(4, goal))), True)  # in HU


def nudge(hand):
    hand.keys(hand.tile(0).locator(".ctlab-bar"), "ArrowRight")


def test_a_nudged_window_outlives_a_slider_but_not_a_chosen_window(page):
    hand = Hand(page, "implants").wait()
    nudge(hand)
    before = titles(hand)()
    hand.keys(hand.box.locator(".noUi-handle").first, "ArrowLeft")
    soon(lambda: titles(hand)() == before, False)
    assert limits(hand, 0) == [-140, 260]
    for name, window in (("lung", [-1350, 150]), ("soft tissue", [-160, 240])):
        hand.box.get_by_label("window", exact=True).select_option(name)
        soon(lambda: limits(hand, 0), window)


def test_other_data_clear_the_window_and_the_zoom(page):
    hand = Hand(page, "density_drop").wait()
    own, picture = limits(hand, 0), hand.area(0).get_by_role("img")
    nudge(hand)
    hand.keys(hand.area(0), "+")
    assert limits(hand, 0) != own and "Zoomed" in picture.get_attribute("aria-label")
    hand.box.get_by_label("object").select_option("ball")
    soon(lambda: limits(hand, 0), [0.8, 1.1])
    assert "Zoomed" not in picture.get_attribute("aria-label")


def test_the_constraint_line_is_dragged_against_the_ball(page):
    hand = Hand(page, "lp_ball").wait()
    hand.drag(0, "the line", (0.5 + 0.5 / 3.2, 0.5))  # 2 x₁ + x₂ = 1
    soon(hand.text, "The answer is (0.40, 0.20)")


def test_a_cell_of_the_map_is_clicked(page):
    hand = Hand(page, "few_views")
    hand.click(0, middle(2, 3, 4))
    soon(titles(hand), "15 views, p = 0.5")
    soon(lambda: hand.point(0, middle(0, 1, 4)), "RMSE: 0.06")
    colours, rmse = hand.colours(0), float(hand.text(".ctlab-readout").split()[-1])
    due = colormaps["viridis"](np.log(rmse / 0.0003) / np.log(1000), bytes=True)
    assert colours[5, colours.shape[1] * 3 // 8] == pytest.approx(due, abs=4)


def test_the_point_is_dragged_into_the_shadow_and_both_scenes_turn(page):
    hand = Hand(page, "tuy").wait()
    assert "is measured" in hand.text()
    hand.drag(2, "the point ρn", (0.5, 0.5 - 100 / 460))
    soon(hand.text, "|ρ| = 100 mm > D |sin θ| = 0 mm: the plane is in the shadow")
    before = hand.colours(1)
    hand.drag(0, (0.5, 0.5), (0.6, 0.7))
    assert not np.array_equal(hand.colours(1), before)


def test_the_detectors_line_takes_its_plane_along(page):
    hand = Hand(page, "formula").wait()
    before = hand.colours(0)
    hand.click(1, (0.4, 0.7))
    soon(lambda: np.array_equal(hand.colours(0), before), False)


def test_the_wheel_goes_through_the_reconstructed_volume(page):
    hand = Hand(page, "density_drop").wait()
    hand.wheel(2, (0.5, 0.5), 300)
    soon(titles(hand), "axial, z = 17.5 mm")


def test_the_point_in_the_shadow_is_dragged(page):
    hand = Hand(page, "neighbours").wait()
    hand.drag(0, "the point", (0.5, 0.1))
    soon(lambda: bool(re.search(r"at ρ = 1(79|80|81)", titles(hand)())), True)


def test_the_axis_is_dragged_on_the_sinogram(page):
    hand = Hand(page, "preparing").wait()
    column = int(re.search(r"column = (\d+)", hand.point(0, (0.52, 0.5)))[1])
    hand.drag(0, "the rotation axis", (0.52, 0.5))

    def is_there():
        said = re.search(r"axis is at column ([\d.]+)", hand.text())  # none while it is working
        return bool(said) and abs(float(said[1]) - column) < 1

    soon(is_there, True)


def test_the_workbench_offers_the_chosen_methods_own_sliders(page):
    hand = Hand(page, "workbench")
    labels = hand.box.locator(".widget-hslider:visible .widget-label")
    assert "p exponent" not in labels.all_inner_texts()
    hand.box.get_by_label("against").select_option("admm_lp")
    soon(
        lambda: labels.all_inner_texts(),
        ["p exponent", "μ weight of the data", "ρ weight of z = D x"],
    )


def test_present_enlarges_the_pictures_and_cuts_no_score(page):
    cut = "titles => titles.filter(t => t.scrollWidth > t.clientWidth).map(t => t.textContent)"
    page.set_viewport_size({"width": 1920, "height": 1080})
    for name in ("first_look", "implants", "tuy"):
        hand = Hand(page, name)
        hand.settle()
        side = hand.area(0).bounding_box()["width"]
        hand.press("Present")
        soon(lambda hand=hand, side=side: hand.area(0).bounding_box()["width"] > side >= 400, True)
        assert hand.box.locator(".ctlab-title").evaluate_all(cut) == []
        hand.press("Present")
        soon(lambda: page.evaluate("Boolean(document.fullscreenElement)"), False)
    page.set_viewport_size({"width": 1366, "height": 768})


def test_the_address_follows_the_controls_and_a_reload_and_back_follow_it(page, server):
    def address():
        return page.evaluate("location.search + location.hash")

    page.goto(f"{server.board}?tuy.phi=20&tuy.rho=999#tuy")
    box = page.locator(".named-tuy")
    soon(lambda: box.locator(".ctlab-trouble").text_content(), "“ρ shift” cannot be “999”")
    soon(lambda: abs(box.bounding_box()["y"]) < 2, True)
    hand = Hand(page, "tuy").wait()
    assert hand.text(".widget-readout").startswith("30° | 150 mm | 20°")
    soon(address, "?tuy.phi=20#tuy")

    page.evaluate("location.hash = 'matrix'")
    hand.keys(box.locator(".noUi-handle").first, "ArrowRight")
    soon(address, "?tuy.phi=20&tuy.theta=32#tuy")
    page.go_back()
    soon(lambda: hand.text(".widget-readout"), "30° | 150 mm | 20°")
    hand.press("Reset")
    soon(lambda: address() == "#tuy", True)


def test_leaving_an_upload_asks_first_and_on_a_phone_its_fault_is_in_view(page):
    def stay(dialog):
        asked.append(dialog.type)
        dialog.dismiss()

    hand, asked = Hand(page, "workbench"), []
    page.set_viewport_size({"width": 390, "height": 844})
    hand.press("Reset")
    hand.area(1).scroll_into_view_if_needed()
    file = {"name": "a.csv", "mimeType": "text/csv", "buffer": b"1,2\n3,4\n"}
    hand.box.locator("input[type=file]").set_input_files(file)
    soon(hand.text, "a.csv does not give its angles")
    expect(hand.box.get_by_text("a.csv does not give")).to_be_in_viewport(ratio=1)
    page.once("dialog", stay)
    page.evaluate("location.reload()")
    soon(lambda: page.evaluate("1") and asked, ["beforeunload"])
