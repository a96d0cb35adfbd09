"""The answers of lessons 7 to 13 give their panels' figures, with the data sets and without."""

import re

import nbformat
import numpy as np
import pytest
from answers import LESSONS, SOURCES, function
from boards import dashboard
from scans import needs

from ctlab import physics
from ctlab.exercises import check
from ctlab.papers import grangeat
from ctlab.physics.materials import _load_xraydb
from ctlab.ui.dashboards import preparing


def answer(lesson, question):
    """The fold under the prompt that has these words."""
    cells = nbformat.read(LESSONS[lesson].path, 4).cells
    (text,) = (cell.source for cell in cells if question in cell.source)
    return text.partition("<details>")[2].replace("−", "-")


def numbers(text):
    return [float(number) for number in re.findall(r"-?\d+(?:\.\d+)?", text)]


def assert_quoted(text, values, within):
    for value in values:
        assert min(abs(value - quoted) for quoted in numbers(text)) <= within, (value, text)


def test_a_ranking_names_every_row_that_goes_beyond_it():
    rows = {"FDK": (9, 1), "zero": (8, 5), "angle": (3, 4), "radius": (1, 6), "distance": (2, 2)}
    rows["quadratic"] = 0.5, 7
    rms = {(n, where): row[k] for n, row in rows.items() for k, where in enumerate(("in", "out"))}
    held, evidence = grangeat._ranked(rms, "zero", worst=True)
    assert (held, numbers(evidence)) == ({"in": True, "out": False}, [8, 5, 6, 7, 9])
    held, evidence = grangeat._ranked(rms, "distance")
    assert (held, numbers(evidence)) == ({"in": False, "out": True}, [2, 2, 1, 0.5, 1])


def test_lesson_9s_stand_in_for_the_neutron_scan_is_within_its_window(offline):
    picture = preparing.panel("neutron", repair=False).wait(60).views[1]
    assert np.mean(picture.values > picture.window[1]) < 0.02


def test_lesson_10s_check_says_when_a_sliver_of_shadow_is_left():
    """A cosine saddle reaches least far along a normal that is tilted towards a trough."""
    tilt, beta = np.radians(np.arange(0, 90, 0.1))[:, None], np.radians(np.arange(0, 360, 6))
    along = 333 * np.sin(tilt) * np.sin(beta) + 220 * np.cos(tilt) * np.cos(2 * beta)
    plain = check("my_path", lambda angles_deg: 220 * np.cos(np.radians(2 * angles_deg)))
    assert plain
    assert numbers(plain.message)[0] == pytest.approx(200 - along.max(axis=1).min(), abs=0.1)
    assert "meets every plane" in check("my_path", function(SOURCES["my_path"])).message


def test_lesson_10s_sweep_places_the_beads_and_not_the_disc():
    panel = dashboard("tomosynthesis")

    def read(sweep, x, *heights):
        """SART's and SART+TVM's values."""
        curves = panel.set(sweep=sweep, x=x).wait(60).views[-1].marks[1:]
        return np.array([np.interp(heights, curve.x, curve.y) for curve in curves])

    beads, disc = (answer("10_filling_the_shadow", q) for q in ("one bead hides", "The disc lies"))
    (bead, gap), _ = read(30, -15, 12, 0)
    assert gap < 0.05 * bead
    assert_quoted(disc, read(30, 8, 0, 12).ravel(), within=0.006)
    assert_quoted(beads, [bead, *read(10, -15, 12, 0)[0]], within=0.006)
    (within, ghost), _ = read(90, 8, 0, 12)
    assert ghost < 0.01
    assert_quoted(disc, [within], within=0.006)


@needs("cylinder")
def test_lesson_10s_bead_sharpens_up_to_the_roll_and_beyond():
    panel = dashboard("roll")
    beads = {roll: panel.set(roll=roll).wait(60).views[1].values for roll in (0, -0.8, -2, -3)}
    assert beads[-0.8].max() > 1.25 * beads[0].max()
    assert min(beads, key=lambda roll: np.sum(beads[roll] > 0.08)) == -2
    dots = panel.wait(60).views[2].marks[-1]
    slant = np.degrees(np.polyfit(dots.y, dots.x, 1)[0])
    assert slant == pytest.approx(-0.8, abs=0.1)


def test_lesson_11s_shares_of_the_two_effects_in_water():
    def water(kev, kind):
        return _load_xraydb().material_mu("water", 1000 * kev, kind=kind)

    assert water(28, "incoh") == pytest.approx(water(28, "photo"), rel=0.02)
    assert water(70, "incoh") / water(70, "total") == pytest.approx(0.9, abs=0.01)


@pytest.mark.parametrize(("material", "kvp", "edge"), [("iodine", 80, 33.2), ("gold", 120, 80.7)])
def test_lesson_11s_k_edges_show_in_both_plots(material, kvp, edge):
    _, spectra, tables, _ = dashboard("hardening").set(material=material, kvp=kvp).wait(60).views
    behind, mu = spectra.marks[1], next(mark for mark in tables.marks if mark.label == material)
    assert behind.x[np.diff(behind.y).argmin()] == pytest.approx(edge, abs=1)
    assert mu.y[np.abs(mu.x - edge) < 1].max() < tables.ylim[1]


def test_lesson_11s_fat_and_iodine_read_as_its_answer_says():
    text, panel = answer("11_xrays_and_metal", "add the fat"), dashboard("cupping")
    for kvp in (80, 140):
        note = panel.set(kvp=kvp, fat=True, iodine=True).wait(60).note
        fat, iodine = map(float, re.findall(r"reads (-?\d+) HU", note))
        assert_quoted(text, [fat, iodine], within=1)
    fat, iodine = physics.hounsfield([physics.attenuation(m, 70) for m in ("fat", "iodine")])
    assert_quoted(text, [fat, iodine * 10 / 4930], within=1)


def test_offline_interpolation_helps_lesson_11s_titanium(offline):
    views = dashboard("implants").set(metal="titanium").wait(60).views
    water, linear = (numbers(view.title)[0] for view in views[2:4])
    assert linear < water
    text = answer("11_xrays_and_metal", "choose titanium").partition("stand-in")[2]
    assert_quoted(text, [water, linear], within=1)


def assert_lesson_13_says(scan, winner):
    titles = (view.title.split(":") for view in dashboard("from_scratch").wait(120).views[:4])
    errors = {name: numbers(score)[0] for name, score in titles}
    assert winner in min(errors, key=errors.get).lower()
    bullets = answer("13_build_your_own", "How far behind").split("\n- ")
    (text,) = (bullet for bullet in bullets if scan in bullet)
    assert_quoted(text, errors.values(), within=0.1)


@needs("walnut")
def test_on_the_walnut_lesson_13s_admm_wins():
    assert_lesson_13_says("walnut", "admm")


def test_offline_lesson_13s_sart_wins(offline):
    assert_lesson_13_says("vertebra", "sart")
