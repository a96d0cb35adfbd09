"""ART, SART, SIRT and CGLS against the textbook formulas on a dense matrix."""

import itertools
import pickle

import numpy as np
import pytest
from scans import fan, parallel
from scipy.sparse.linalg import lsqr

import ctlab as ct
from ctlab._support import _machine, _threads
from ctlab._support._arrays import divide
from ctlab.papers.grangeat import with_cone
from ctlab.projection import _halves, _tiles
from ctlab.projection.sweeps import sart_sweep
from ctlab.solvers.subsets import ordered_subsets


@pytest.fixture(params=itertools.product([parallel, fan], ["exact", "bilinear", "raybox_flawed"]))
def problem(request):
    """The detector is narrow, so that no ray is short enough to be guarded."""
    scan, weights = request.param
    geometry = scan(13, 10, detectors=11, pixel_size=0.9)
    A = ct.Projector(geometry, weights)
    return A, A.matrix().toarray().astype(float), ct.shepp_logan().project(geometry)


def reciprocal(values):
    return np.divide(1, values, out=np.zeros_like(values), where=values > 0)


def test_art_is_kaczmarz(problem):
    A, matrix, y = problem
    x = np.zeros(13 * 13)
    for row, measured in zip(matrix, y.ravel(), strict=True):
        x += 0.7 * (measured - row @ x) * row / (row @ row)
    found = next(ct.art(A, y, relaxation=0.7, order="sequential", nonnegative=False))
    np.testing.assert_allclose(found.ravel(), x, atol=1e-4)


@pytest.mark.parametrize("subsets", [10, 3, 1])
def test_sart_is_the_formula_of_andersen_and_kak(problem, subsets):
    A, matrix, y = problem
    x = np.zeros(13 * 13)
    for first in range(subsets):
        S = matrix.reshape(10, 11, -1)[first::subsets].reshape(-1, 13 * 13)
        residual = (y[first::subsets].ravel() - S @ x) / S.sum(1)
        x = np.maximum(0, x + 0.7 * reciprocal(S.sum(0)) * (S.T @ residual))
    found = next(ct.sart(A, y, relaxation=0.7, subsets=subsets, order="sequential"))
    np.testing.assert_allclose(found.ravel(), x, atol=1e-4)


@pytest.mark.parametrize("seed", range(30))
def test_the_two_halves_of_a_sweep_give_the_plain_one_however_the_threads_meet(seed, monkeypatch):
    random = np.random.default_rng(seed)
    size, scan = 1 + 3 * seed, [parallel, fan][seed % 2]
    geometry = scan(size, angles_deg=np.arange(24) * 15, detectors=2 * size + 1)
    monkeypatch.setattr(_tiles, ["_KEPT_RAYS", "_KEPT_TILES"][seed % 4 // 2], seed % 3 * 10**6)
    A, y = ct.Projector(geometry), ct.shepp_logan().project(geometry)
    matrix = ct.as_operator(A.matrix(), A.image_shape, A.sinogram_shape)
    x, subsets = random.random(A.image_shape, "f4"), np.split(random.permutation(24), [1, 2, 9])
    bounds = [(0, np.inf), (0.1, x + 0.1)][seed % 5 == 0]
    np.testing.assert_allclose(A.normal(x), matrix.normal(x), rtol=1e-4)

    monkeypatch.setattr(_threads, "_STEPS_PER_THREAD", 1)
    images = []
    for threads, patience in ((1, 0), (2, 10**6), (2, -(10**6))):
        monkeypatch.setattr(_machine, "thread_count", lambda threads=threads: threads)
        monkeypatch.setattr(_halves, "_LEAST_PATIENCE", patience)
        images.append(sart_sweep(A, y, x, subsets, 0.7, bounds=bounds))
        np.testing.assert_array_equal(images[-1], images[0])
    plain = sart_sweep(matrix, y, x, subsets, 0.7, bounds=bounds)
    assert ct.relative_error(images[0], plain) < 0.001


def test_sirt_is_sart_with_one_subset(problem):
    A, _, y = problem
    sirt, sart = (
        ct.solve(s, 5).image for s in (ct.sirt(A, y), ct.sart(A, y, relaxation=1, subsets=1))
    )
    np.testing.assert_allclose(sirt, sart, atol=1e-4)


def test_cgls_takes_the_steps_of_lsqr(problem):
    A, matrix, y = problem
    x = lsqr(matrix, y.ravel(), iter_lim=4, atol=0, btol=0)[0]
    np.testing.assert_allclose(ct.solve(ct.cgls(A, y), 4).image.ravel(), x, atol=1e-3)


def test_cgls_stays_put_long_after_it_has_converged():
    A = ct.Projector(parallel(4, 20))
    truth = np.arange(16.0).reshape(4, 4)
    assert ct.relative_error(ct.solve(ct.cgls(A, A(truth)), 2000).image, truth) < 1e-4


@pytest.mark.parametrize("order", ["spread", "sequential"])
@pytest.mark.parametrize("subsets", [None, 1, 7, 30])
def test_every_view_is_in_exactly_one_subset(order, subsets):
    groups = ordered_subsets(parallel(views=30), subsets, order)
    assert len(groups) == (subsets or 30)
    assert sorted(np.concatenate(groups)) == list(range(30))


def test_spread_views_converge_in_fewer_sweeps():
    A = ct.Projector(parallel(48, 90))
    truth = ct.shepp_logan().rasterize(A.geometry)
    spread, sequential = (
        ct.rmse(next(ct.sart(A, A(truth), relaxation=1, order=order)), truth)
        for order in ("spread", "sequential")
    )
    assert spread < 0.7 * sequential


@pytest.mark.parametrize("weights", ["exact", "bilinear", "raybox_flawed", "separable"])
@pytest.mark.parametrize("method", [ct.art, ct.sart])
def test_a_ray_counts_as_half_a_pixel_long_at_least(method, weights):
    """The wide detectors have rays that miss the image, and rays that only clip its corners."""
    volume = weights == "separable"
    geometry = with_cone(6, 5) if volume else fan(13, 10, detectors=31, pixel_size=0.9)
    A = ct.Projector(geometry, weights)
    sinogram = ct.gaussian_noise((ct.ball() if volume else ct.shepp_logan()).project(geometry), 0.1)
    x, shortest = np.zeros(np.prod(A.image_shape)), geometry.pixel_size / 2
    for views in ordered_subsets(geometry, None, "spread"):
        S, y = A.select_views(views).matrix().toarray(), sinogram[views].ravel()
        if method is ct.sart:
            per_length = (y - S @ x) / np.maximum(S.sum(axis=1), shortest)
            x = np.maximum(x + 0.5 * divide(S.T @ per_length, S.sum(axis=0)), 0)
        else:
            for a, measured in zip(S, y, strict=True):
                x = x + 0.5 * (measured - a @ x) * a / max(a @ a, shortest**2)
    due = np.maximum(x, 0).reshape(A.image_shape)
    np.testing.assert_allclose(next(method(A, sinogram)), due, atol=2e-4 * due.max())


@pytest.mark.parametrize("geometry", [fan(13, 10), with_cone(6, 5)], ids=["slice", "volume"])
def test_a_projector_that_has_worked_can_be_sent_to_another_process(geometry):
    A = ct.Projector(geometry)
    image = next(ct.art(A, A.row_sums))
    np.testing.assert_array_equal(next(ct.art(pickle.loads(pickle.dumps(A)), A.row_sums)), image)
