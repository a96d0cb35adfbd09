"""From counts to line integrals, and finding the axis."""

from dataclasses import replace

import numpy as np
import pytest
from scans import disc, fan, parallel

import ctlab as ct
from ctlab import io

HEAD = ct.shepp_logan()


def test_the_logarithm_is_safe_and_counts_what_it_clips():
    values, report = io.minus_log([1, 0.5, 0, -0.01])
    np.testing.assert_allclose(values, [0, 0.693, 1.386, 1.386], atol=1e-3)
    assert "2 values" in report


def test_unsigned_counts_below_the_dark_level_do_not_wrap_around():
    counts, flat, dark = (
        np.uint16([[5, 60, 10]]),
        np.uint16([[100, 100, 10], [120, 120, 10]]),
        np.uint16(10),
    )
    np.testing.assert_allclose(io.flat_field(counts, flat, dark).values, [[-0.05, 0.5, np.nan]])


@pytest.mark.parametrize("scan", [parallel, fan])
@pytest.mark.parametrize(
    "phantom", [HEAD, ct.bar_card(), disc(0.8) + disc(0.03, 5), disc(0.05, x=0.5)]
)
@pytest.mark.parametrize("sigma", [0, 0.3])
def test_repair_leaves_sound_data_alone(scan, phantom, sigma):
    y = ct.gaussian_noise(phantom.project(scan(96, 90)), sigma)
    values, report = io.repair(y)
    assert report == ""
    np.testing.assert_array_equal(values, y)


def test_repair_fills_dead_and_erratic_columns_and_a_lost_view():
    clean = HEAD.project(parallel(96, 90))
    y = clean.copy()
    y[:, 60:62], y[:, 3], y[40] = 0, 99, np.nan
    y[::3, 80] *= 2
    values, report = io.repair(y)
    assert report.endswith("columns 3, 60, 61, 80.")
    assert ct.relative_error(values, clean) < 0.015


def test_stripe_removal_takes_most_of_the_rings_away():
    geometry = parallel(128, 180)
    clean = ct.cylinders().project(geometry)
    striped = clean + np.random.default_rng(0).normal(0, 0.5, geometry.detectors)
    middle = np.s_[40:88, 40:88]
    truth, before, after = (
        ct.fbp(geometry, y)[middle] for y in (clean, striped, io.remove_stripes(striped).values)
    )
    assert ct.rmse(after, truth) < 0.4 * ct.rmse(before, truth)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(
    "geometry",
    [
        parallel(100, 120),
        parallel(100, 24),
        parallel(100, angles_deg=np.linspace(90, -90, 91)),
        parallel(100, angles_deg=np.arange(0, 220, 2)),
        parallel(100, angles_deg=np.linspace(0, 360, 150)),
        parallel(100, angles_deg=np.arange(0, 360, 3), detectors=70),
        fan(100, 120),
        fan(100, angles_deg=np.arange(0, 230, 2)),
    ],
)
def test_the_axis_is_found_within_a_third_of_a_bin(geometry, seed):
    shift = np.random.default_rng(seed).uniform(-15, 15)
    shifted = replace(geometry, detector_offset=shift * geometry.detector_pitch)
    y = ct.gaussian_noise((HEAD + disc(0.2, 0.5, 0.3, -0.2)).project(shifted), 0.2, seed=seed)
    assert io.find_axis(geometry, y) == pytest.approx(
        (geometry.detectors - 1) / 2 - shift, abs=1 / 3
    )


def test_a_short_arc_is_told_that_its_axis_cannot_be_found():
    geometry = parallel(angles_deg=np.arange(90))
    with pytest.raises(ValueError, match="arc of 90°"):
        io.find_axis(geometry, HEAD.project(geometry))


def test_binning_keeps_the_scan_consistent_with_its_geometry():
    geometry = fan(90, detectors=149, detector_offset=3.0)
    binned = ct.Scan(geometry, disc(0.9).project(geometry)).binned(3)
    assert binned.geometry.width == pytest.approx(90)
    assert ct.relative_error(binned.sinogram, disc(0.9).project(binned.geometry)) < 0.015


def test_binning_averages_the_truth_too_or_drops_it_if_the_pixels_do_not_divide():
    scan = ct.datasets.simulated(24, 8)
    np.testing.assert_allclose(scan.binned(3).truth[2, 5], scan.truth[6:9, 15:18].mean(), 1e-6)
    assert scan.binned(3).truth.shape == scan.binned(3).geometry.image_shape
    assert scan.binned(5).truth is None


@pytest.mark.parametrize("values", [{}, {"stripes": True}, {"repair": False}])
def test_lesson_9s_switches_show_what_load_scan_does(values, offline):
    from ctlab.ui.dashboards import preparing

    shown = preparing.panel().set(**values).wait(60).views[0].values
    raw = ct.datasets.simulated_raw()
    np.testing.assert_array_equal(shown, ct.load_scan(raw, check=False, **values).sinogram)


@pytest.mark.parametrize("name", ["tooth", "neutron"])
@pytest.mark.parametrize("measured", [True, False])
def test_lesson_9s_sinogram_fills_its_grey_window_and_is_not_burnt_out(name, measured, request):
    from ctlab.ui.dashboards import preparing

    if not measured:
        request.getfixturevalue("offline")
    sinogram = preparing.panel(name).wait(60).views[0]
    white = sinogram.window[1]
    assert np.mean(sinogram.values > white) < 0.001
    assert sinogram.values.max() > 0.7 * white
