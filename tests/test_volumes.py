"""Priors and solvers on volumes: the shadow, long objects and the memory that they ask for."""

import tracemalloc
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from scans import cone, from_above, helix, quietly, tilted
from scipy import ndimage

import ctlab as ct
from ctlab import priors
from ctlab._support import _machine
from ctlab.cone._paths import shadow_share
from ctlab.papers import grangeat as paper
from ctlab.solvers import SOLVERS

ROD = ct.Phantom3D([ct.Ellipsoid(1, 0.6, 0.5, 4), ct.Ellipsoid(1, 0.2, 0.2, 0.2, 0.2, z=0.3)])


@pytest.mark.parametrize("shape", [(1, 1, 1), (4, 1, 3), (1, 5, 2), (3, 4, 19)])
def test_the_priors_follow_their_definitions(shape):
    random = np.random.default_rng(0)
    x, z = random.random(shape, "f4"), random.random((3, *shape), "f4")
    steps = np.array([np.diff(x, axis=k, append=np.take(x, [-1], k)) for k in range(3)])
    np.testing.assert_array_equal(priors.gradient(x), steps)
    assert np.vdot(steps, z) == pytest.approx(np.vdot(x, priors.gradient_transpose(z)), abs=1e-4)
    squares = (steps**2).sum(axis=0) + 0.01
    for p in (1, 0.6):
        assert priors.total_variation(x, epsilon=0.1, p=p) == pytest.approx(
            np.sum(squares ** (p / 2)), 1e-5
        )
        due = p * priors.gradient_transpose(steps * squares ** (p / 2 - 1))
        np.testing.assert_allclose(priors.tv_gradient(x, epsilon=0.1, p=p), due, atol=1e-4)
        moved = x - 0.3 * due / (np.linalg.norm(due) or 1)
        np.testing.assert_allclose(priors.tv_descent(x, 0.3, 1, epsilon=0.1, p=p), moved, atol=1e-4)
    cubes = np.lib.stride_tricks.sliding_window_view(np.pad(x, 1, "edge"), (3, 3, 3))
    np.testing.assert_array_equal(priors.median_filter(x), np.median(cubes, axis=(3, 4, 5)))


def test_the_noise_of_a_cone_beams_views_is_estimated():
    y = ct.gaussian_noise(ct.ball().project(cone(40, 120)), 0.3)
    assert ct.estimate_noise(y) == pytest.approx(0.3, rel=0.05)


def test_ssim_of_volumes_is_scikit_images():
    metrics = pytest.importorskip("skimage.metrics")
    truth = ct.defrise(3).rasterize(cone())
    blurred = ndimage.gaussian_filter(truth, 1)
    due = metrics.structural_similarity(blurred, truth, data_range=1)
    assert ct.ssim(blurred, truth) == pytest.approx(due, abs=1e-5)


@pytest.mark.parametrize(
    "stack",
    [
        ct.defrise(),
        ct.Phantom3D(
            ct.Ellipsoid(1 - 0.1 * k, 0.55, 0.7, 0.08, 0.1, z=0.29 * k - 0.5) for k in range(5)
        ),
    ],
)
def test_a_prior_fills_the_shadow_of_a_stack_of_discs(stack):
    g = paper.with_cone(64, 60)
    y, truth = stack.project(g), stack.rasterize(g, 3)
    volume = ct.solve(ct.sart_tvm(ct.Projector(g), y), 40).image
    assert ct.rmse(volume, truth) < 0.45 * ct.rmse(ct.fdk(g, y), truth)


def test_the_defaults_for_volumes_give_way_to_the_callers():
    A = ct.Projector(cone(4, 220))
    chosen = ct.sart_tvm(A, A.row_sums, time_step=1e-3).parameters
    assert (chosen["relaxation"], chosen["time_step"], chosen["epsilon"]) == (0.1, 1e-3, 0.018)


def test_a_circles_shadow_has_its_closed_form_and_a_long_helix_has_none():
    circle, k = cone(views=360), 8 / 32  # the ball's radius over the circle's
    due = 1 - (np.sqrt(1 - k**2) + np.arcsin(k) / k) / 2
    assert shadow_share(circle, 8) == pytest.approx(due, rel=0.01)
    assert shadow_share(helix(views=200), 8) == 0


@pytest.mark.parametrize("name", ["sart", "cgls", "osem", "sart_tvm", "tv_pocs", "admm_lp"])
@pytest.mark.parametrize(
    "g",
    [
        cone(24, 30, rows=61),
        cone(24, 30, slices=4),
        helix(24, 90, angles_deg=17.0 * np.arange(90), source_z=np.linspace(-45, 45, 90), rows=15),
    ],
    ids=["circle", "few slices", "long helix"],
)
def test_a_long_objects_ends_do_not_spoil_the_volume(g, name):
    """The measure is the same solver with a volume that holds the whole object."""
    y, truth, whole = ROD.project(g), ROD.rasterize(g, 3), replace(g, slices=104)
    steps, spare = SOLVERS[name](ct.Projector(g), y), (104 - len(truth)) // 2
    result = ct.solve(steps, 8, truth, residual=True)
    due = ct.solve(SOLVERS[name](ct.Projector(whole), y), 8).image[spare:-spare]
    assert result.history["rmse"][-1] < 1.25 * ct.rmse(due, truth)
    assert result.history["residual"][-1] < 0.1


@pytest.mark.parametrize(
    "g",
    [cone(24, 30, slices=4, curved=True, row_offset=9), tilted(cone(24, 30, slices=4), 5, 3, 0)],
    ids=["raised arc", "leaning axis"],
)
def test_other_scans_from_the_side_get_a_taller_volume_too(g):
    rod = ROD + ct.Phantom3D([ct.Ellipsoid(2, 0.3, 0.3, 0.1, 0.3, z=0.35)])
    y, truth = rod.project(g), rod.rasterize(g, 3)
    volume = ct.solve(quietly(ct.sart, ct.Projector(g), y), 8).image
    due = ct.solve(ct.sart(ct.Projector(replace(g, slices=104)), y), 8).image[50:-50]
    assert ct.rmse(volume, truth) < 1.25 * ct.rmse(due, truth)


def test_a_scan_from_above_keeps_its_volume_and_takes_masks_and_bounds():
    g, bead = from_above(), ct.Phantom3D([ct.Ellipsoid(1, 0.5, 0.5, 0.2)])
    A, y = ct.Projector(g), bead.project(g)
    mask = np.random.default_rng(0).random(y.shape) < 0.8
    plain, given = ct.as_operator(A.matrix(), A.image_shape, y.shape), np.where(mask, y, np.nan)
    for method in (ct.sart, ct.art):
        steps, due = (quietly(method, B, given, mask=mask, bounds=(0, 0.6)) for B in (A, plain))
        assert steps.taller is None
        np.testing.assert_allclose(next(steps), next(due), atol=1e-4)
    assert next(ct.osem(A, given, mask=mask, bounds=(0, 0.3))).max() == pytest.approx(0.3)
    assert ct.cross_validate(ct.sart, A, y, 5, 3).errors < 0.2
    with pytest.warns(UserWarning, match="wider or thicker than the volume"):
        ct.cgls(ct.Projector(replace(g, size=4)), y)
    with pytest.warns(UserWarning, match="No ray meets the volume.*vectors"):
        ct.cgls(ct.Projector(replace(g, vectors=g.vectors + 99 * np.isin(range(12), (1, 4)))), y)


@pytest.mark.parametrize(
    "beyond",
    [ct.Ellipsoid(3, 0.04, 0.04, 0.6, 0.3, z=1.2), ct.Ellipsoid(1, 0.6, 0.6, 0.1, z=-1.25)],
    ids=["a needle above", "a disc below"],
)
def test_matter_beyond_one_end_is_noticed_and_a_short_object_is_left_alone(beyond):
    g, short = cone(24, 30, rows=51), ct.ball(0.7)
    A, shapes = ct.Projector(g), []

    @ct.solver
    def own(A, sinogram):
        shapes.append(A.image_shape)
        yield A.T(sinogram)

    for phantom in (short, short + ct.Phantom3D([beyond])):
        assert next(own(A, ct.gaussian_noise(phantom.project(g), 0.1))).shape == (24, 24, 24)
    assert shapes[0] == (24, 24, 24)
    assert shapes[1][0] > 27


def test_large_subsets_count_towards_the_memory(monkeypatch):
    A = ct.Projector(cone(16, 360))
    monkeypatch.setattr(_machine, "memory_limit", lambda: 6 * A.row_sums.nbytes)
    next(ct.sart(A, 0 * A.row_sums))
    with pytest.raises(ValueError, match="GB of memory"):
        ct.sart(A, 0 * A.row_sums, subsets=1)


def test_a_volume_that_the_object_or_the_rays_miss_draws_a_warning():
    y = ct.gaussian_noise(ct.ball(0.95).project(g := cone(24)), 1)
    quietly(ct.sart, ct.Projector(g), y, nonnegative=False)
    with pytest.warns(UserWarning, match="wider than the volume"):
        ct.cgls(ct.Projector(replace(g, size=14)), y)
    with pytest.warns(UserWarning, match="No ray meets the volume"):
        ct.cgls(ct.Projector(replace(g, source_z=[99] * g.views)), y)


def peak_bytes(name, geometry):
    y, options = ct.ball().project(geometry), {"smoothing": "tv"} if name == "sc_osem" else {}
    tracemalloc.start()
    try:
        ct.solve(SOLVERS[name](ct.Projector(geometry), y, **options), 3)
        return tracemalloc.get_traced_memory()[1] + y.nbytes
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("name", SOLVERS)
def test_a_solver_asks_for_the_memory_that_it_takes_and_is_refused_without_it(name, monkeypatch):
    few_rays = cone(64, 6, detectors=26, rows=20, detector_pitch=8.0, row_pitch=8.0)
    peak_bytes(name, cone(4))  # what is compiled or imported does not count
    for g in (few_rays, cone(16, 360)):
        sizes = 4 * np.array([np.prod(g.volume_shape), np.prod(g.projections_shape)])
        asked = sizes @ SOLVERS[name]._holds
        assert asked / 3 < peak_bytes(name, g) < asked
    A = ct.Projector(g)
    monkeypatch.setattr(_machine, "memory_limit", lambda: asked - 1)
    with pytest.raises(ValueError, match=f"{name} at size=16 .* GB of memory"):
        SOLVERS[name](A, np.zeros(A.sinogram_shape))


def test_a_sweep_by_vectors_is_refused_without_the_memory_that_it_takes(monkeypatch):
    g = cone(64, 6, detectors=26, rows=20, detector_pitch=8.0, row_pitch=8.0).as_vectors()
    peak_bytes("sart", cone(4).as_vectors())
    A, taken = ct.Projector(g), peak_bytes("sart", g)
    monkeypatch.setattr(_machine, "memory_limit", lambda: taken)
    with pytest.raises(ValueError, match="GB of memory"):
        ct.sart(A, np.zeros(A.sinogram_shape))


@pytest.fixture(scope="module")
def rod():
    g = cone(12, 20, rows=41)
    return ct.Projector(g), ROD.project(g), ROD.rasterize(g, 3)


def test_the_taller_volume_is_told_and_can_be_turned_off(rod):
    A, y, truth = rod
    on, off = ct.sirt(A, y), ct.sirt(A, y, taller=False)
    assert f"{on.taller.wanted.start} more slices below" in str(on.taller)
    assert (off.taller, off.parameters["taller"]) == (None, False)
    plain = ct.solve(ct.sirt(ct.as_operator(A.matrix(), A.image_shape), y), 10).image
    assert ct.relative_error(ct.solve(off, 10).image, plain) < 1e-4
    assert ct.rmse(ct.solve(on, 10).image, truth) < 0.6 * ct.rmse(plain, truth)
    short = ct.cross_validate(ct.sirt, A, y, 5, 2, taller=[False]).errors
    assert ct.cross_validate(ct.sirt, A, y, 5, 2).errors < 0.8 * short


def test_a_solver_that_calls_another_hands_on_taller_false(rod):
    A, y, _ = rod

    @ct.solver
    def own(A, sinogram, **options):
        yield from ct.sirt(A, sinogram, **options)

    off, on = own(A, y, taller=False, relaxation=1.5), own(A, y, relaxation=1.5)
    for steps, taller in [(off, False), (on, True)]:
        np.testing.assert_array_equal(
            next(steps), next(ct.sirt(A, y, relaxation=1.5, taller=taller))
        )


def test_a_long_object_may_be_negative(rod):
    A, y, _ = rod
    np.testing.assert_array_equal(next(ct.cgls(A, -y)), -next(ct.cgls(A, y)))


def test_a_users_arrays_and_functions_keep_their_shape_on_a_long_object(rod):
    A, y, truth = rod
    support, mask = truth > 0, np.arange(y.shape[-1])[None, None] != 9
    given = {"x0": truth, "mask": mask, "bounds": (None, 9 * support)}
    dead = np.where(mask, y, np.nan)
    methods = [
        partial(ct.sc_osem, smoothing=lambda x: x * support, mask=mask),
        partial(ct.pnp, denoiser=lambda x: x * support, mask=mask),
        *(partial(method, **given) for method in (ct.sart, ct.osem, ct.tv_pocs, ct.pwls)),
    ]
    for method in methods:
        steps = quietly(method, A, dead)
        volume = ct.solve(steps, 3).image
        assert steps.taller and not volume[~support].any()
        assert ct.rmse(volume, truth) < 1.25 * ct.rmse(ct.solve(method.func(A, y), 3).image, truth)
        assert ct.cross_validate(method, A, dead, 5, 2).errors < 0.2


def test_an_operator_that_comes_masked_is_as_a_mask(rod):
    A, y, _ = rod
    first, second = np.random.default_rng(0).random((2, *y.shape)) < 0.9
    y = np.where(first & second, y, np.nan)
    found = next(quietly(ct.admm_lp, A.masked(first), y, mask=second, noise=0.1))
    np.testing.assert_array_equal(found, next(ct.admm_lp(A, y, mask=first & second, noise=0.1)))


def test_a_smoothing_that_takes_any_shape_is_given_the_added_slices_too(rod):
    by_name, own = (ct.sc_osem(*rod[:2], smoothing=s) for s in ("median", priors.median_filter))
    np.testing.assert_array_equal(ct.solve(own, 3).image, ct.solve(by_name, 3).image)


def test_a_masked_end_of_the_detector_is_not_taken_for_air(rod):
    A, y, _ = rod
    mask = np.ones(y.shape, bool)
    mask[::2, 27:] = False
    assert ct.sirt(A, y, mask=mask).taller.A.image_shape == ct.sirt(A, y).taller.A.image_shape


def test_what_cannot_be_made_taller_says_so(rod):
    A, y, truth = rod

    @ct.solver
    def own(A, sinogram):
        yield A.T(sinogram) * truth

    with pytest.raises(ValueError, match=r"broadcast.*longer than the volume.*taller=False"):
        next(own(A, y))
    assert next(own(A, y, taller=False)).shape == truth.shape

    class Reversed(ct.Projector):
        def __call__(self, image):
            return super().__call__(image[:, ::-1])

        def T(self, sinogram):
            return super().T(sinogram)[:, ::-1]

    with pytest.warns(UserWarning, match="cannot be made taller"):
        ct.sirt(Reversed(A.geometry), y)
    quietly(ct.sirt, Reversed(A.geometry), y, taller=False)
