import numpy as np
import pytest
from scans import BODY, cone, disc, fan, parallel, quietly
from skimage.transform import iradon

import ctlab as ct
from ctlab._support import _machine, _threads
from ctlab.analytic._waves import sum_of_waves
from ctlab.analytic.filters import FILTERS
from ctlab.analytic.gridding import plain_gridding

METHODS = ct.gridding, ct.fbp
SCANS = {
    "even": parallel(64, 100, detectors=64),
    "odd": parallel(65, 100, detectors=92),
    "offset": parallel(64, 100, detectors=80, detector_offset=3.3),
    "uneven": parallel(64, angles_deg=np.random.default_rng(0).uniform(-90, 90, 200)),
    "full turn": parallel(63, angles_deg=np.arange(201) * 360 / 201),
    "half acquisition": parallel(64, angles_deg=np.arange(360), detectors=44, detector_offset=15),
    "fine bins": parallel(48, 100, pixel_size=0.3, detector_pitch=0.11, detectors=140),
    "coarse bins": parallel(96, 100, pixel_size=2, detector_pitch=5, detectors=40),
}


@pytest.mark.parametrize("name", SCANS)
@pytest.mark.parametrize("filter", FILTERS)
def test_its_error_is_fbps(name, filter):
    g = SCANS[name]
    for phantom, noise in ((ct.shepp_logan(), 0), (ct.random_phantom(1), 0), (BODY, 0.02)):
        y, truth = phantom.project(g), phantom.rasterize(g, 4)
        y = ct.gaussian_noise(y, noise * y.max())
        errors = [ct.rmse(method(g, y, filter, extend=False), truth) for method in METHODS]
        assert 0.9 < errors[0] / errors[1] < 1.05


@pytest.mark.parametrize("seed", range(24))
def test_the_fast_sum_of_waves_is_the_plain_one_on_any_number_of_threads(seed, monkeypatch):
    random = np.random.default_rng(seed)
    size, length, views = 1 + seed, random.integers(4, 120), random.integers(1, 6)
    rows, gains = random.standard_normal((views, length)), random.random(length * 2 // 3)
    steps, delay = random.uniform(-3, 3, (views, 2)) / length, random.uniform(-1, 1)
    steps[0, seed % 2] = 0  # a spoke along an edge of the half plane
    k, r = np.arange(len(gains)), np.indices((size, size)) - (size - 1) / 2
    waves = np.exp(2j * np.pi * (np.tensordot(steps, r, 1) - delay)[..., None] * k)
    due = np.einsum("vk,vrck->rc", np.fft.fft(rows)[:, k] * gains, waves).real

    monkeypatch.setattr(_threads, "_STEPS_PER_THREAD", 1)
    spectra, images = np.fft.rfft(rows).astype(np.complex64), []
    for threads in (1, 5):
        monkeypatch.setattr(_machine, "thread_count", lambda threads=threads: threads)
        images.append(sum_of_waves(spectra, length, gains, steps, delay, size))
    np.testing.assert_array_equal(*images)
    assert np.abs(images[0] - due).max() < 0.004 * np.linalg.norm(np.fft.fft(rows)[:, k] * gains)


def test_a_gaussian_is_right_up_to_the_corners():
    g = parallel(96, 200, detectors=150, detector_offset=-4.2)
    (nx, ny, d), x = g.rays(), g.pixel_positions
    y = np.sqrt(2 * np.pi) * 12 * np.exp(-((d - 14 * nx + 6 * ny) ** 2) / (2 * 12**2))
    due = np.exp(-((x - 14) ** 2 + (x[:, None] - 6) ** 2) / (2 * 12**2))
    np.testing.assert_allclose(ct.gridding(g, y), due, atol=0.002)


@pytest.mark.parametrize(("size", "bins"), [(64, 64), (65, 97), (64, 91), (65, 66)])
def test_the_plain_lines_give_the_same_image(size, bins):
    g = parallel(size, 100, detectors=bins)
    plain = plain_gridding(y := BODY.project(g), g.angles_deg, size)
    assert ct.relative_error(plain, ct.gridding(g, y)) < 0.03
    assert plain.mean() == pytest.approx(BODY.rasterize(g, 4).mean(), rel=0.005)
    if size % 2 and bins % 2:  # scikit-image centres even sizes elsewhere
        assert ct.relative_error(plain, iradon(y.T, g.angles_deg, size, circle=False)) < 0.03


@pytest.mark.parametrize(("pixel", "pitch"), [(0.5, 0.4), (1, 2.5), (2, 0.4)])
def test_a_disc_has_its_true_attenuation(pixel, pitch):
    g = parallel(64, 90, pixel_size=pixel, detector_pitch=pitch, detectors=int(200 * pixel / pitch))
    np.testing.assert_allclose(ct.gridding(g, disc(0.6, 0.02).project(g))[26:38, 26:38], 0.02, 0.02)


def test_it_has_fbps_arguments_and_doubts():
    g, narrow = parallel(96, 180), parallel(96, 180, detectors=56)
    blurs = [method(g, BODY.project(g), None) for method in METHODS]
    assert ct.relative_error(*blurs) < 1e-3
    with pytest.warns(UserWarning, match="truncated"):
        extended = ct.gridding(narrow, y := BODY.project(narrow))
    assert ct.relative_error(extended, ct.fbp(narrow, y, extend=True)) < 0.02
    cut = [quietly(method, narrow, y, extend=False) for method in METHODS]
    assert ct.relative_error(*cut) < 0.06 < ct.relative_error(cut[0], extended)
    with pytest.warns(UserWarning, match="gridding needs an unbroken 180°"):
        assert not ct.gridding(g.select_views(slice(120)), np.zeros((120, g.detectors))).any()
    noisy = ct.gaussian_noise(y := BODY.project(g), 0.1 * y.max())
    found = ct.cross_validate(ct.gridding, ct.Projector(g), noisy, 1, filter=["ramp", "hann"])
    assert found.best == {"filter": "hann"}


@pytest.mark.parametrize(
    ("geometry", "options", "cause"),
    [
        (fan(), {}, "needs a ParallelBeam, got FanBeam.* Use fbp"),
        (cone(), {}, "got ConeBeam"),
        (parallel(8, 6, detectors=12), {}, "looks transposed"),
        (parallel(8, 12, detectors=6), {"filter": "ramlak"}, "filter must be one of"),
        (parallel(10**6, 12, detectors=6), {}, "GB of memory"),
    ],
)
def test_bad_input_is_named(geometry, options, cause):
    with pytest.raises(ValueError, match=cause):
        ct.gridding(geometry, np.zeros((12, 6)), **options)
