"""What every solver promises, at its defaults, in every geometry and weight model."""

import warnings
from functools import partial

import numpy as np
import pytest
from scans import cone, fan, helix, parallel, quietly, tilted

import ctlab as ct
from ctlab._support import _machine, _threads
from ctlab.solvers import SOLVERS

METHODS = SOLVERS | {
    "mlem": partial(ct.osem, subsets=1),
    "mf_osem": partial(ct.sc_osem, smoothing="median"),
    "tvm_osem": partial(ct.sc_osem, smoothing="tv"),
    "relaxed_admm": partial(ct.admm_lp, noise="auto"),
}
OBJECT = ct.Phantom([ct.Ellipse(1, 0.7, 0.8), ct.Ellipse(-0.5, 0.3, 0.2, 0.2, 0.1)])
SOLID = ct.Phantom3D([ct.Ellipsoid(1, 0.7, 0.8, 0.7), ct.Ellipsoid(-0.5, 0.3, 0.3, 0.3, 0.2, 0.1)])


@pytest.fixture(params=METHODS)
def method(request):
    return METHODS[request.param]


def scanned(geometry, weights=None):
    phantom = SOLID if len(geometry.image_shape) == 3 else OBJECT
    A, truth = ct.Projector(geometry, weights), phantom.rasterize(geometry, 2)
    return A, A(truth), truth


@pytest.mark.parametrize("weights", ["exact", "bilinear", "raybox_flawed"])
@pytest.mark.parametrize("scan", [parallel, fan])
def test_it_reconstructs(method, scan, weights):
    A, y, truth = scanned(scan(31, 30, pixel_size=0.9, detector_offset=1.3), weights)
    image = ct.solve(method(A, y), 30).image
    assert image.dtype == np.float32
    assert ct.relative_error(image, truth) < 0.15


def on_its_side(size, **changes):
    return tilted(cone(size, **changes), 70, 0, 0)


@pytest.mark.parametrize("scan", [cone, helix, on_its_side])
def test_it_reconstructs_a_volume(method, scan):
    A, y, truth = scanned(scan(23, pixel_size=0.9, detector_offset=1.3))
    volume = ct.solve(method(A, y), 30).image
    assert (volume.dtype, volume.flags.c_contiguous) == (np.float32, True)
    assert ct.relative_error(volume, truth) < 0.15


@pytest.mark.parametrize(
    ("size", "views", "detectors"), [(1, 1, 1), (2, 1, 3), (3, 2, 1), (5, 3, 2)]
)
@pytest.mark.parametrize("scan", [parallel, fan, cone])
@pytest.mark.filterwarnings("ignore:The object is wider")
def test_tiny_scans_give_finite_images(method, scan, size, views, detectors):
    A = ct.Projector(scan(size, views, detectors=detectors))
    result = ct.solve(method(A, np.ones(A.sinogram_shape)), 10)
    assert (result.stopped, result.image.shape) == ("iterations", (size,) * len(A.sinogram_shape))


@pytest.mark.filterwarnings("ignore:No ray meets")
@pytest.mark.parametrize(
    "geometry", [parallel(8, 6, detector_offset=100), cone(8, 6, source_z=[100] * 6)]
)
def test_a_detector_that_misses_the_image_gives_a_zero_image(method, geometry):
    A = ct.Projector(geometry)
    assert not ct.solve(method(A, np.ones(A.sinogram_shape)), 3).image.any()


@pytest.mark.parametrize("scan", [fan, cone])
def test_no_data_give_a_zero_image(method, scan):
    A = ct.Projector(scan(16, 12))
    result = ct.solve(method(A, np.zeros(A.sinogram_shape)), 5)
    assert result.iterations == 5
    assert not result.image.any()


@pytest.mark.parametrize("factor", [1e3, 1e-3])
@pytest.mark.parametrize("scan", [parallel, cone])
def test_the_image_scales_with_the_data(method, scan, factor):
    A, y, _ = scanned(scan())
    usual, scaled = (ct.solve(method(A, f * y), 5).image for f in (1, factor))
    assert ct.relative_error(scaled / factor, usual) < 0.01  # rounding sends TV descent its own way


def test_the_unit_of_length_does_not_matter(method):
    A, y, _ = scanned(parallel())
    B = ct.Projector(parallel(pixel_size=2**-7, detector_pitch=2**-7))
    usual, small = ct.solve(method(A, y), 5).image, ct.solve(method(B, y), 5).image
    assert ct.relative_error(small * 2**-7, usual) < 1e-4


@pytest.mark.parametrize("scan", [fan, helix])
def test_the_order_of_the_views_does_not_matter(method, scan):
    A, y, _ = scanned(scan())
    shuffled = np.random.default_rng(0).permutation(len(y))
    other = ct.solve(method(A.select_views(shuffled), y[shuffled]), 3).image
    assert ct.relative_error(other, ct.solve(method(A, y), 3).image) < 0.01


@pytest.mark.parametrize("scan", [fan, cone])
def test_inputs_and_yielded_images_are_left_alone(method, scan):
    A, y, _ = scanned(scan())
    original = y.copy()
    steps = method(A, y)
    first = next(steps)
    kept = first.copy()
    assert not np.array_equal(next(steps), kept)
    np.testing.assert_array_equal(first, kept)
    np.testing.assert_array_equal(y, original)


def test_integers_lists_and_strided_views_are_taken_as_they_are(method):
    A, y, _ = scanned(parallel(12, 8))
    y = np.round(2000 * y)
    due = next(method(A, y))
    for given in (y.astype(np.uint16), y.tolist(), np.asfortranarray(y, float)):
        np.testing.assert_array_equal(next(method(A, given)), due)


def test_an_image_in_hounsfield_units_draws_a_warning_from_a_solver_that_clips(method):
    A, y, truth = scanned(parallel())
    quietly(method, A, ct.gaussian_noise(y, 0.3 * y.max()))
    hounsfield = A(1000 * (truth - 1))
    with warnings.catch_warnings(record=True, action="always") as caught:
        image = ct.solve(method(A, hounsfield), 3).image
    said = [(w.filename, "negative" in str(w.message)) for w in caught]
    assert said == [(__file__, True)] * int(image.min() >= 0)
    if "nonnegative" in method(A, y).parameters:
        assert next(quietly(method, A, hounsfield, nonnegative=False)).min() < 0


def test_bad_data_are_refused_at_the_call(method):
    A, y, _ = scanned(parallel())
    with pytest.raises(ValueError, match=r"\(49, 24\).*\(24, 49\).*transposed"):
        method(A, y.T)
    y[3, 7] = np.inf
    with pytest.raises(ValueError, match=r"index \(3, 7\)"):
        method(A, y)


@pytest.mark.parametrize("name", SOLVERS)
def test_every_parameter_is_checked_at_the_call(name):
    A, y, _ = scanned(parallel(8, 6))
    assert isinstance(next(SOLVERS[name](A, y)), np.ndarray)
    for parameter in SOLVERS[name](A, y).parameters:
        for bad in (-1, np.nan, "much"):
            with pytest.raises(ValueError, match=f"^{parameter} must"):
                SOLVERS[name](A, y, **{parameter: bad})


@pytest.mark.parametrize("weights", ["exact", "bilinear", "separable"])
def test_one_thread_and_two_give_the_same_bits(method, weights, monkeypatch):
    monkeypatch.setattr(_threads, "_STEPS_PER_THREAD", 1)
    images, geometry = [], helix() if weights == "separable" else fan()
    for threads in (1, 2):
        monkeypatch.setattr(_machine, "thread_count", lambda threads=threads: threads)
        images.append(ct.solve(method(*scanned(geometry, weights)[:2]), 3).image)
    np.testing.assert_array_equal(*images)
    monkeypatch.setattr(_threads, "_STEPS_PER_CALL", 9000)  # as if the scan were large
    in_pieces = ct.solve(method(*scanned(geometry, weights)[:2]), 3).image
    assert ct.relative_error(in_pieces, images[0]) < 1e-3


@pytest.mark.parametrize("scan", [fan, cone])
def test_what_a_masked_ray_holds_has_no_effect(method, scan):
    A, y, truth = scanned(scan(16, 20))
    mask = np.random.default_rng(0).random(y.shape) < 0.9
    mask[..., 11] = mask[3] = False
    clean, *spoiled = (
        ct.solve(quietly(method, A, np.where(mask, y, dead), mask=mask), 12, residual=True)
        for dead in (y, np.nan, -1e30)
    )
    for result in spoiled:
        np.testing.assert_array_equal(result.image, clean.image)
    assert clean.history["residual"][-1] == pytest.approx(
        ct.relative_error(A(clean.image), y, mask=mask)
    )
    whole = ct.solve(method(A, y), 12).image
    assert ct.rmse(clean.image, truth) < 1.5 * ct.rmse(whole, truth) + 0.01


def test_masking_views_is_leaving_them_out(method):
    A, y, _ = scanned(parallel(16, 20))
    kept = np.arange(20) % 3 > 0
    found = next(method(A, y, mask=kept[:, None]))
    assert ct.relative_error(found, next(method(A.select_views(kept), y[kept]))) < 1e-4


@pytest.mark.parametrize("scan", [fan, cone])
def test_it_goes_on_from_its_start_and_leaves_that_alone(method, scan):
    A, y, truth = scanned(scan(16, 4))
    start = truth.copy()
    steps = method(A, y, x0=start)
    np.testing.assert_array_equal(start, truth)
    start[:] = 0  # after the call, it is the caller's again
    assert ct.rmse(next(steps), truth) < 0.7 * ct.rmse(next(method(A, y)), truth)


@pytest.mark.parametrize("name", ["art", "sart", "sirt", "osem", "sart_tvm"])
def test_a_method_without_memory_resumes_where_it_stopped(name):
    (A, y, _), method = scanned(parallel(16, 12)), SOLVERS[name]
    resumed = ct.solve(method(A, y, x0=ct.solve(method(A, y), 3).image), 2).image
    assert ct.relative_error(resumed, ct.solve(method(A, y), 5).image) < 1e-5


@pytest.mark.parametrize("name", [name for name in METHODS if name != "cgls"])
@pytest.mark.parametrize("scan", [fan, cone])
def test_it_keeps_within_its_bounds_and_gains_by_a_support(name, scan):
    (A, y, truth), method = scanned(scan(16, 3)), METHODS[name]
    support = np.where(truth > 0, np.inf, 0)
    for lower, upper in [(0.3, 0.7), (0.9 * truth, None), (None, support)]:
        image = ct.solve(method(A, y, bounds=(lower, upper)), 10).image
        assert np.all(image >= np.float32(0 if lower is None else lower))
        assert upper is None or np.all(image <= np.float32(upper))
    assert ct.rmse(image, truth) < 0.9 * ct.rmse(ct.solve(method(A, y), 10).image, truth)


@pytest.mark.parametrize("name", [name for name in SOLVERS if name not in ("cgls", "osem")])
def test_a_lower_bound_takes_the_place_of_zero(name):
    A, _, truth = scanned(parallel(16, 20))
    image = ct.solve(quietly(SOLVERS[name], A, A(truth - 0.5), bounds=(-0.5, None)), 30).image
    assert image.min() >= -0.5 and ct.rmse(image, truth - 0.5) < 0.12


@pytest.mark.parametrize(
    ("said", "given"),
    [
        (r"x0 has shape \(4, 4\)", {"x0": np.ones((4, 4))}),
        ("x0 has 64 NaN", {"x0": np.full((8, 8), np.nan)}),
        ("mask has shape .* transposed", {"mask": np.ones((13, 6), bool)}),
        ("mask has shape .* first axes", {"mask": np.ones(6, bool)}),
        ("mask must be an array of True", {"mask": np.full((6, 13), 0.5)}),
        ("mask must be an array of True", {"mask": True}),
        ("mask is False everywhere", {"mask": np.zeros(13)}),
        ("bounds must be a pair", {"bounds": 1}),
        ("bounds must be a pair", {"bounds": np.ones((8, 8))}),
        (r"bounds\[1\] has shape", {"bounds": (0, np.ones(8))}),
        (r"bounds\[0\] holds NaN", {"bounds": (np.nan, 1)}),
        (r"bounds\[0\] must be an array of real", {"bounds": ("low", "high")}),
        (r"lies above the upper one, first at \(0, 1\)", {"bounds": (0.5, np.eye(8))}),
        ("bounds must have a lower one too", {"bounds": (None, -1)}),
        ("taller must be True or False", {"taller": 3}),
    ],
)
def test_a_bad_start_mask_or_bound_is_refused_at_the_call(said, given):
    A, y, _ = scanned(parallel(8, 6))
    with pytest.raises(ValueError, match=said):
        ct.sirt(A, y, **given)
