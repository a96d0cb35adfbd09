"""A scanner that is not aligned: the roll is undone, and every other fault is named."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
import tifffile
from scans import cone, fan, quietly
from scipy.ndimage import gaussian_filter
from test_all_rows import nxtomo

import ctlab as ct
from ctlab.cli import main
from ctlab.io import RawScan, _single_row

TURN = cone(40, 36, detectors=48, rows=48, source_origin=100, source_detector=200)
SCANNER = {name: getattr(TURN, name) for name in ("source_origin", "source_detector")}
SCANNER |= {"detector_pitch": 2, "kind": "line_integrals", "row": "all"}
HALF = replace(TURN, angles_deg=np.arange(60) * 3, source_origin=1e5, source_detector=2e5)
BEADS = [(0.4, 0.1, -0.55), (-0.35, 0.3, -0.1), (0.1, -0.4, 0.3), (-0.3, -0.2, 0.6)]
BODY = ct.Phantom3D(
    [
        ct.Ellipsoid(0.03, 0.8, 0.65, 0.9, 0.05),
        *(ct.Ellipsoid(0.05, 0.13, 0.13, 0.13, *place) for place in BEADS),
    ]
)


def measured(g, roll_deg=0, shifts=0):
    """In closed form, on a detector that is rolled, and shifted by some bins and rows."""
    source, middle, along, up = np.split(g.as_vectors().vectors, 4, axis=1)
    cos, sin = np.cos(np.radians(roll_deg)), np.sin(np.radians(roll_deg))
    sideways, upwards = np.broadcast_to(shifts, (2, g.views))[..., None]
    steps = cos * along + sin * up / g.row_pitch * g.detector_pitch
    rises = cos * up - sin * along / g.detector_pitch * g.row_pitch
    vectors = np.hstack([source, middle + sideways * along + upwards * up, steps, rises])
    return ct.poisson_noise(BODY.project(replace(g.as_vectors(), vectors=vectors)), 5e4)


def loaded(y, g=TURN, **changes):
    """The scan, and the cure of each doubt."""
    options = SCANNER | {"angles_deg": g.angles_deg, "row_pitch": g.row_pitch} | changes
    with warnings.catch_warnings(action="ignore"):
        scan = ct.load_scan(RawScan(y), **options)
    return scan, {line.code: line.cure for line in scan.report if line.severity == "warning"}


def blurred_error(values, due):
    """Sampling sharp edges at other places differs by 3 %, whatever the roll. A blur hides that."""
    return ct.relative_error(*(gaussian_filter(v, 1, axes=(1, 2)) for v in (values, due)))


def notes(scan):
    return {line.code for line in scan.report}


def test_a_rolled_cone_beam_is_turned_back_and_saved_as_that(tmp_path):
    g = replace(TURN, rows=40, row_pitch=2.6, detector_offset=5.0)
    y, due = measured(g, -3), BODY.project(g)
    scan, doubts = loaded(y, g)
    assert scan.roll_deg == pytest.approx(-3, abs=0.15) and not doubts
    assert scan.geometry.detector_offset == pytest.approx(5, abs=0.3)
    assert blurred_error(scan.sinogram, due) < 0.4 * blurred_error(y, due)

    untouched = loaded(y, g, roll_deg=0, check=False)[0]
    np.testing.assert_array_equal(untouched.sinogram, y)
    np.testing.assert_array_equal(untouched.with_roll(scan.roll_deg).sinogram, scan.sinogram)
    file = ct.save(tmp_path / "a.npz", scan)
    for changes in ({}, {"size": 20}, {"roll_deg": scan.roll_deg}):
        again = ct.load_scan(file, check=False, **changes)
        assert again.roll_deg == scan.roll_deg
        np.testing.assert_array_equal(again.sinogram, scan.sinogram)


def test_an_aligned_scan_is_not_touched_and_its_assumptions_are_told():
    y = measured(TURN)
    y[:, :10] = ct.poisson_noise(0 * y[:, :10], 300)  # rows of noisy air
    scan, doubts = loaded(y)
    assert scan.roll_deg == 0 and not doubts and {"upright", "level-row-assumed"} <= notes(scan)
    np.testing.assert_array_equal(scan.sinogram, y)


def test_the_roll_is_positive_if_the_axiss_column_grows_with_the_row():
    """A tube on the axis looks the same in every view, so no geometry of ours is needed."""
    row, column = np.mgrid[:40, :48]
    axis = 22 + (row - 19.5) * np.tan(np.radians(2))
    view = np.sqrt(np.maximum(1 - ((column - axis) / 14) ** 2, 0))
    raw = RawScan(np.repeat(view[None], 30, axis=0).astype("f4"), kind="line_integrals")
    scan = quietly(ct.load_scan, raw, angles_deg=np.arange(30) * 6, row=30)
    assert scan.roll_deg == pytest.approx(2, abs=0.15)
    assert scan.axis == pytest.approx(axis[30, 0], abs=0.1)


def test_rolled_parallel_rays_give_the_slices_of_an_upright_detector(tmp_path, monkeypatch, capsys):
    def volume(y, *flags):
        np.save(file := tmp_path / "a.npy", y)
        command = f"reconstruct {file} --row all --angles-deg 0:180:3 --out {tmp_path}/x.npz"
        assert not main([*command.split(), "--overwrite", *flags])
        return ct.load_result(tmp_path / "x.npz").image

    due, y = volume(measured(HALF)), measured(HALF, 3)
    left, mended = volume(y, "--roll-deg", "0", "--no-check"), volume(y)
    assert blurred_error(mended, due) < 0.5 * blurred_error(left, due)
    assert not capsys.readouterr().err

    one = ct.load_scan(tmp_path / "a.npy", angles_deg=HALF.angles_deg, row=35)
    assert one.roll_deg == pytest.approx(3, abs=0.15)
    assert ct.relative_error(ct.fbp(one.geometry, one.sinogram), mended[35]) < 0.1
    monkeypatch.setattr(_single_row, "_MOST_SEARCHED", y.size - 1)
    large = ct.load_scan(tmp_path / "a.npy", angles_deg=HALF.angles_deg, row=35, check=False)
    assert large.roll_deg == 0 and "roll-assumed" in notes(large)


def test_the_roll_of_a_file_with_tall_bins_is_the_true_angle(tmp_path):
    counts = 1e4 * np.exp(-measured(replace(HALF, rows=30, row_pitch=3.2), 3))
    sizes = {"detector__x_pixel_size": 2, "detector__y_pixel_size": 3.2}
    nxtomo(tmp_path / "a.nx", [1e4 + 0 * counts[0], *counts], HALF.angles_deg, **sizes)
    assert quietly(ct.load_scan, tmp_path / "a.nx").roll_deg == pytest.approx(3, abs=0.15)


def test_a_scan_of_188_degrees_gives_its_axis_and_roll():
    g = replace(TURN, angles_deg=np.arange(48) * 4, detector_offset=-4.0)
    scan, doubts = loaded(measured(g, 2), g)
    assert scan.axis == pytest.approx(25.5, abs=0.2) and not doubts
    assert scan.roll_deg == pytest.approx(2, abs=0.15)
    assert "wrong-direction" in loaded(measured(g), g, angles_deg=-g.angles_deg)[1]


def test_a_dead_row_is_not_mixed_with_the_counts_beside_it():
    counts = 1e4 * np.exp(-measured(HALF))
    counts[:, 24] = 0
    given = {"angles_deg": HALF.angles_deg, "roll_deg": 2, "check": False}
    assert not ct.load_scan(RawScan(counts), **given).sinogram.any()
    assert "dead-rows" in notes(ct.load_scan(RawScan(counts), row=25, **given))


def test_the_level_row_is_named_and_its_cure_centres_the_volume():
    y = measured(replace(TURN, row_offset=24, source_z=np.full(36, -12)))
    assert loaded(y, roll_deg=0)[1]["wrong-level-row"]["row_offset"] == pytest.approx(24, abs=3)
    scan, doubts = loaded(y, roll_deg=0, row_offset=24, size=40, pixel_size=1)
    error = ct.relative_error(ct.fdk(scan.geometry, scan.sinogram), BODY.rasterize(TURN, 3))
    assert error < 0.2 and not doubts and "off-the-path" not in notes(scan)


def test_a_feed_that_is_a_fifth_off_is_named():
    g = replace(TURN, rows=16, angles_deg=np.arange(72) * 10, source_z=np.linspace(-12, 12, 72))
    doubts = loaded(measured(g), g, source_z=1.2 * g.source_z, axis=23.5, roll_deg=0)[1]
    assert list(doubts) == ["wrong-feed"]
    np.testing.assert_allclose(doubts["wrong-feed"]["source_z"], g.source_z, atol=0.5)


def test_shifted_views_are_told_from_shuffled_ones():
    g, random = replace(TURN, angles_deg=np.arange(60) * 6), np.random.default_rng(0)
    y, one_row = measured(g, shifts=random.normal(0, 1, (2, 60))), {"row": None, "row_pitch": None}
    assert list(loaded(y, g, roll_deg=0)[1]) == ["shifted-views"]
    assert "shifted-views" in loaded(y[:, 24], g, **one_row)[1]
    assert "out-of-order" in loaded(random.permutation(measured(g)[:, 21]), g, **one_row)[1]


@pytest.mark.parametrize("curved", [False, True])
def test_the_detectors_shape_is_named(curved):
    g = fan(64, 90, detectors=100, source_origin=80, source_detector=160, curved=curved)
    y = ct.Phantom([ct.Ellipse(0.02, 0.95, 0.6), ct.Ellipse(0.02, 0.1, 0.1, 0.6)]).project(g)
    given = {name: getattr(g, name) for name in ("source_origin", "source_detector")}
    given |= {"angles_deg": g.angles_deg, "detector_pitch": 2}
    scan = quietly(ct.load_scan, RawScan(y), curved=curved, **given)
    assert scan.geometry.curved == curved
    with pytest.warns(UserWarning, match=f"curved={curved}"):
        ct.load_scan(RawScan(y), curved=not curved, **given)


def test_a_table_that_is_aside_turns_the_image_as_the_note_says():
    """From 100 away, a table 3 aside is a detector 6 aside, seen from atan(0.03) further on."""
    source, middle, along, up = np.split(TURN.as_vectors().vectors, 4, axis=1)
    vectors = np.hstack([source + 1.5 * along, middle + 1.5 * along, along, up])
    y = BODY.project(replace(TURN.as_vectors(), vectors=vectors))
    scan = loaded(y, roll_deg=0, check=False, size=40, pixel_size=1)[0]
    assert "add 1.7° to angles_deg" in " ".join(scan.report)
    turned = [replace(scan.geometry, angles_deg=TURN.angles_deg + by) for by in (0, 1.7, -1.7)]
    assert np.argmin([ct.relative_error(BODY.project(g), y) for g in turned]) == 1


def test_missing_files_are_named_and_an_angle_for_every_number_mends_that(tmp_path):
    g = replace(TURN, rows=2, angles_deg=np.arange(60) * 6)
    kept = np.setdiff1d(np.arange(60), [20, 21, 22])
    for number, view in zip(kept, measured(g)[kept], strict=True):
        tifffile.imwrite(tmp_path / f"view_{number + 1:03}.tif", view)
    given = SCANNER | {"row": 1}
    with pytest.warns(UserWarning, match="21, 22, 23.*linspace.0, 354, 60") as caught:
        ct.load_scan(tmp_path, angles_deg=np.linspace(0, 354, 57), **given)
    np.testing.assert_allclose(caught[0].message.args[0].cure["angles_deg"], 6 * kept)
    with pytest.warns(UserWarning, match="angles of those were left out"):
        scan = ct.load_scan(tmp_path, angles_deg=g.angles_deg, **given)
    np.testing.assert_array_equal(scan.geometry.angles_deg, 6 * kept)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"roll_deg": "yes"}, "roll_deg must be a number of degrees"),
        ({"roll_deg": 90}, "between -45 and 45"),
        ({"roll_deg": np.nan}, "roll_deg must"),
        ({"roll_deg": 1}, "one sinogram"),
        ({"curved": True}, "needs source_origin"),
        ({"row_offset": 1}, "no meaning for one row"),
    ],
)
def test_a_fault_is_named(changes, message):
    with pytest.raises(ValueError, match=message):
        ct.load_scan(RawScan(BODY.project(TURN)[:, 24]), angles_deg=TURN.angles_deg, **changes)
