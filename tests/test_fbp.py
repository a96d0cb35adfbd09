import warnings
from dataclasses import replace

import numpy as np
import pytest
from scans import BODY, cone, disc, error_of, fan, parallel, quietly
from skimage.transform import iradon

import ctlab as ct
from ctlab.analytic.filters import FILTERS


def reconstruct(geometry, phantom=None, **options):
    return ct.fbp(geometry, (phantom or ct.shepp_logan()).project(geometry), **options)


@pytest.mark.parametrize("name", FILTERS)
def test_agrees_with_scikit_image(name):
    geometry = parallel(65, 90, detectors=97)  # odd, for scikit-image centres even sizes elsewhere
    sinogram = ct.shepp_logan().project(geometry)
    reference = iradon(sinogram.T, geometry.angles_deg, 65, name, circle=False)
    assert ct.relative_error(ct.fbp(geometry, sinogram, name), reference) < 0.01


@pytest.mark.parametrize("pixel", [0.5, 1, 2])
@pytest.mark.parametrize("pitch", [0.4, 1, 2.5])
@pytest.mark.parametrize("is_fan", [False, True])
def test_a_disc_has_its_true_attenuation(pixel, pitch, is_fan):
    shared = {"pixel_size": pixel, "detector_pitch": pitch, "detectors": int(200 * pixel / pitch)}
    distances = {"source_origin": 100 * pixel, "source_detector": 200 * pixel}
    geometry = fan(64, 120, **shared, **distances) if is_fan else parallel(64, 90, **shared)
    image = reconstruct(geometry, disc(0.6, 0.02))
    np.testing.assert_allclose(image[26:38, 26:38], 0.02, rtol=0.02)


@pytest.mark.parametrize("magnification", [2, 7])
def test_a_10_mm_disc_is_10_mm_wide_at_any_magnification(magnification):
    geometry = fan(
        80, 180, pixel_size=0.25, detectors=600, detector_pitch=0.3,
        source_origin=50, source_detector=50 * magnification,
    )  # fmt: skip
    image = reconstruct(geometry, disc(0.5))
    assert np.count_nonzero(image[40] > 0.5) * 0.25 == pytest.approx(10, abs=0.25)


@pytest.mark.parametrize("scan", [parallel, fan])
def test_an_offset_detector_reconstructs_as_sharply(scan):
    centred = scan(64, 120, detectors=131)
    shifted = scan(64, 120, detectors=131, detector_offset=4 * centred.detector_pitch)
    assert ct.relative_error(reconstruct(shifted), reconstruct(centred)) < 1e-3


def test_the_view_at_180_degrees_changes_nothing():
    without, extra = (parallel(angles_deg=np.arange(views) * 15) for views in (12, 13))
    np.testing.assert_allclose(reconstruct(extra), reconstruct(without), atol=1e-5)


@pytest.mark.parametrize("scan", [parallel, fan])
def test_the_order_of_the_views_does_not_matter(scan):
    angles = np.random.default_rng(0).uniform(0, 360, 50)
    sorted_image = reconstruct(scan(angles_deg=np.sort(angles)))
    for order in (angles, np.sort(angles)[::-1]):
        np.testing.assert_allclose(reconstruct(scan(angles_deg=order)), sorted_image, atol=1e-5)


def test_crowded_views_are_weighted_by_their_spacing():
    crowded = np.append(np.arange(0, 60, 0.25), np.arange(60, 180, 1.5))
    even = reconstruct(parallel(64, 360))
    assert ct.relative_error(reconstruct(parallel(64, angles_deg=crowded)), even) < 0.05


@pytest.mark.parametrize("start", [0, 77, 300])
@pytest.mark.parametrize("direction", [1, -1])
def test_a_short_fan_scan_is_as_good_as_a_full_turn(start, direction):
    short, full = fan(64, angles_deg=start + direction * np.arange(226)), fan(64, 360)
    phantom = disc(0.4, x=0.3, y=-0.2)
    inside = disc(0.33, x=0.3, y=-0.2).rasterize(full) > 0
    np.testing.assert_allclose(reconstruct(short, phantom)[inside], 1, atol=0.02)
    truth = phantom.rasterize(full, supersample=4)
    errors = [ct.rmse(reconstruct(geometry, phantom), truth) for geometry in (short, full)]
    assert errors[0] < 1.5 * errors[1]


@pytest.mark.parametrize("name", ["ramp", "hann"])
@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"angles_deg": np.arange(30, 310)},
        {"detectors": 280, "detector_offset": -50},
        {"detectors": 876},  # 179° wide
    ],
)
def test_an_arc_gives_true_values_right_across_a_wide_fan(name, changes):
    lengths = {"source_origin": 52, "source_detector": 140, "detectors": 480}
    geometry = fan(64, 360, curved=True, detector_pitch=0.5, **lengths | changes)
    (nx, ny, d), x = geometry.rays(), geometry.pixel_positions
    views = due = 0
    for cx, cy, sigma in ((3, 0, 8), (-23, 9, 3)):  # two Gaussians
        views += np.sqrt(2 * np.pi) * sigma * np.exp(-(((d - cx * nx - cy * ny) / sigma) ** 2) / 2)
        due += np.exp(-((x - cx) ** 2 + (x[:, None] + cy) ** 2) / sigma**2 / 2)
    error = quietly(ct.fbp, geometry, views, name) - due
    assert np.abs(error[np.hypot(x, x[:, None]) < 32]).max() < 0.005


@pytest.mark.parametrize("changes", [{"curved": True}, {"row_offset": 17.3}])
def test_fdk_is_as_good_on_a_cylinder_or_a_raised_detector(changes):
    plain = cone(40, 90, rows=180, row_pitch=1, detectors=160, detector_pitch=1, source_origin=50)
    beads = [ct.Ellipsoid(1, 0.12, 0.12, 0.12, x, 0.3, z) for x, z in ((0.7, 0.5), (-0.6, -0.4))]
    phantom, geometry = ct.Phantom3D(beads) + ct.ball(0.3), replace(plain, **changes)
    truth = phantom.rasterize(plain, 3)
    errors = [ct.rmse(ct.fdk(g, phantom.project(g)), truth) for g in (geometry, plain)]
    assert errors[0] < 1.05 * errors[1]
    rod = ct.Phantom3D([ct.Ellipsoid(1, 0.8, 0.8, 1e4)])  # for which FDK is exact
    np.testing.assert_allclose(ct.fdk(geometry, rod.project(geometry))[4:36, 12:28, 20], 1, 0.01)


def test_plain_back_projection_of_a_point_falls_off_as_one_over_r():
    geometry = parallel(129, 360)
    point = np.zeros((129, 129))
    point[64, 64] = 1
    blur = ct.fbp(geometry, ct.Projector(geometry)(point), filter=None)
    np.testing.assert_allclose(blur[64, [74, 84, 104]], [1 / 10, 1 / 20, 1 / 40], rtol=0.1)


def test_an_unknown_filter_lists_the_known_ones():
    with pytest.raises(ValueError, match=r"filter must be one of 'ramp'.*got 'ramlak'"):
        reconstruct(parallel(), filter="ramlak")


@pytest.mark.parametrize("scan", [parallel, fan])
@pytest.mark.parametrize("views", [360, 301])
@pytest.mark.parametrize("offset", [-22.2, -12, 15.7, 21])
def test_a_half_acquisition_is_as_good_as_a_detector_twice_as_wide(scan, views, offset):
    wide = scan(96, angles_deg=np.linspace(0, 360, views, endpoint=False), detectors=110)
    half = replace(
        wide, detectors=56, detector_offset=(offset + np.sign(offset)) * wide.detector_pitch
    )
    errors = [quietly(error_of, ct.Scan(g, BODY.project(g))) for g in (half, wide)]
    assert errors[0] < errors[1] + 0.01


def test_fdk_takes_a_half_acquisition_and_an_object_wider_than_its_detector():
    arguments = fan(32, 120, detectors=48)._arguments() | {"rows": 40, "row_pitch": 2.0}
    wide, ball = ct.ConeBeam(**arguments), ct.Phantom3D([ct.Ellipsoid(1, 0.8, 0.7, 0.6, 0.1)])
    half, narrow = replace(wide, detectors=28, detector_offset=-20), replace(wide, detectors=20)
    due, x = ct.fdk(wide, ball.project(wide)), wide.pixel_positions
    middle = np.s_[12:20, np.hypot(x, x[:, None]) < 9.5]  # what the narrow detector sees
    assert ct.relative_error(quietly(ct.fdk, half, ball.project(half)), due) < 0.08
    with pytest.warns(UserWarning, match="truncated"):
        extended = ct.fdk(narrow, ball.project(narrow))
    plain = ct.fdk(narrow, ball.project(narrow), extend=False)
    errors = [ct.relative_error(volume[middle], due[middle]) for volume in (extended, plain)]
    assert errors[0] < 0.1 < errors[1]


@pytest.mark.parametrize(
    "geometry",
    [
        parallel(96, 180, detectors=56),
        *(fan(96, 360, detectors=56, curved=c) for c in (False, True)),
    ],
)
def test_views_that_cut_off_the_object_are_extended_with_a_warning(geometry):
    scan = ct.Scan(geometry, y := BODY.project(geometry))
    with pytest.warns(UserWarning, match="truncated"):
        image = ct.fbp(geometry, y)
    np.testing.assert_array_equal(quietly(ct.fbp, geometry, y, extend=True), image)
    np.testing.assert_allclose(ct.fbp(geometry, -1000 * y, extend=True), -1000 * image, atol=0.01)
    plain = quietly(ct.fbp, geometry, y, extend=False)
    assert error_of(scan, image, radius=27) < 0.1 < 0.3 < error_of(scan, plain, radius=27)


@pytest.mark.parametrize("photons", [3, 20, 1e4])
def test_noise_in_the_air_is_not_taken_for_a_cut(photons):
    y = ct.poisson_noise(BODY.project(geometry := parallel(96, 180, detectors=84)), photons)
    np.testing.assert_array_equal(quietly(ct.fbp, geometry, y), ct.fbp(geometry, y, extend=False))


def test_an_axis_off_the_detector_is_warned_of():
    with pytest.warns(UserWarning, match="off the detector"):
        ct.fbp(geometry := parallel(detector_offset=30), np.zeros(geometry.sinogram_shape))


def doubts_of(method, geometry, views):
    with warnings.catch_warnings(record=True, action="always") as caught:
        image = method(geometry, views)
    return image, [each.message.args[0].code for each in caught]


@pytest.mark.parametrize(
    ("make", "ranges", "missing"),
    [
        (fan, [(0, 180)], True),
        (fan, [(0, 200)], True),
        (fan, [(0, 224)], False),  # the fan is 41° wide where it meets the image
        (fan, [(300, 524)], False),
        (fan, [(0, 120), (180, 300)], True),
        (fan, [(0, 100), (120, 360)], False),  # the other half turn fills the hole
        (parallel, [(0, 180)], False),
        (parallel, [(0, 90), (270, 360)], False),
        (parallel, [(0, 150)], True),
        (parallel, [(0, 60), (90, 150)], True),
    ],
)
def test_a_warning_comes_just_when_rays_are_missing(make, ranges, missing):
    geometry = make(48, angles_deg=np.concatenate([np.arange(*each) for each in ranges]))
    assert doubts_of(ct.fbp, geometry, BODY.project(geometry))[1] == ["missing-rays"] * missing
    nx, ny, distance = geometry.rays()  # count the lines that were measured, cell by cell
    turns, normal = np.divmod(np.degrees(np.arctan2(ny, nx)) + 0.01, 180)
    lines = normal.ravel(), (distance * (-1) ** turns).ravel()
    counts, *_ = np.histogram2d(*lines, (60, 20), ((0, 180), (-33, 33)))
    assert (counts.min() == 0) == missing


def test_fdk_warns_of_missing_rays_too_but_few_or_random_views_miss_none():
    for arc, due in ((50, ["missing-rays"]), (230, []), (360, [])):
        geometry = cone(angles_deg=np.arange(0, arc, 5))
        assert doubts_of(ct.fdk, geometry, ct.ball().project(geometry))[1] == due
    for angles in ([0], [0, 60, 120], np.random.default_rng(0).uniform(0, 180, 60)):
        geometry = parallel(angles_deg=angles)
        assert doubts_of(ct.fbp, geometry, BODY.project(geometry))[1] == []
