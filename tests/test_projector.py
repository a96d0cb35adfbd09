import threading

import numpy as np
import pytest
from scans import fan, parallel, random_scan
from scipy.sparse.linalg import lsqr

import ctlab as ct


def noise(shape, seed=0):
    return np.random.default_rng(seed).random(shape, np.float32)


@pytest.mark.parametrize("seed", range(8))
def test_projection_and_transpose_agree_with_astra(seed):
    pytest.importorskip("astra", reason='ASTRA is not installed: pip install ".[reference]"')
    from benchmarks._astra import astra_operator

    geometry = random_scan(seed, largest=90)
    A, reference = ct.Projector(geometry), astra_operator(geometry)
    x, y = noise(A.image_shape), noise(A.sinogram_shape)
    assert ct.relative_error(A(x), reference.FP(x)) < 1e-3
    assert ct.relative_error(A.T(y), reference.BP(y)) < 1e-3


@pytest.mark.parametrize("seed", range(40))
def test_transpose_is_exact_and_the_matrix_is_the_same_operator(seed):
    A = ct.Projector(random_scan(seed))
    x, y = noise(A.image_shape), noise(A.sinogram_shape)
    assert ct.dot_test(A, seed) < 1e-5
    assert ct.relative_error(A(x).ravel(), A.matrix() @ x.ravel()) < 1e-5
    assert ct.relative_error(A.T(y).ravel(), A.matrix().T @ y.ravel()) < 1e-5


def test_dot_test_notices_a_wrong_transpose():
    class Mirrored(ct.Projector):
        def T(self, sinogram):
            return super().T(sinogram)[::-1]

    assert ct.dot_test(Mirrored(parallel())) > 1e-2


@pytest.mark.parametrize("scan", [parallel, fan])
def test_projection_of_a_fine_raster_approaches_the_closed_form(scan):
    errors = []
    for size in (32, 128):
        geometry, head = scan(size), ct.shepp_logan()
        projected = ct.Projector(geometry)(head.rasterize(geometry, supersample=4))
        errors.append(ct.relative_error(projected, head.project(geometry)))
    assert errors[1] < 0.03 and errors[1] < errors[0] / 2


def test_a_central_block_looks_the_same_from_every_side():
    image = np.zeros((8, 8))
    image[3:5, 3:5] = 1
    views = ct.Projector(ct.ParallelBeam(size=8, angles_deg=[0, 90, 180], detectors=8))(image)
    np.testing.assert_allclose(views, [[0, 0, 0, 2, 2, 0, 0, 0]] * 3, atol=1e-6)


@pytest.mark.parametrize("angle", [0, 90, 180, 270, np.degrees(np.float32(np.pi / 2))])
def test_rays_along_grid_lines_give_half_to_each_side(angle):
    A = ct.Projector(ct.ParallelBeam(size=4, angles_deg=[angle], detectors=5))
    np.testing.assert_allclose(A(np.ones((4, 4))), [[2, 4, 4, 4, 2]], atol=1e-6)
    np.testing.assert_allclose([A.T([ray]).sum() for ray in np.eye(5)], [2, 4, 4, 4, 2], atol=1e-6)
    np.testing.assert_allclose(A.matrix().sum(axis=1).A1, [2, 4, 4, 4, 2], atol=1e-6)


@pytest.mark.parametrize("tilt", [1e-7, 1e-5, 1e-3, 1e-2, 0.1])
def test_rays_almost_along_the_grid_keep_their_length(tilt):
    angles = np.add.outer([0, 90, 180, 270], [-tilt, tilt]).ravel()
    A = ct.Projector(ct.ParallelBeam(size=200, angles_deg=angles, detectors=161))
    x = noise(A.image_shape)
    np.testing.assert_allclose(A.row_sums, 200, rtol=1e-4)
    assert ct.relative_error(A(x).ravel(), A.matrix() @ x.ravel()) < 1e-3


def test_integers_are_not_rescaled_and_do_not_overflow():
    A = ct.Projector(ct.ParallelBeam(size=3, angles_deg=[0], detectors=3))
    assert A(np.full((3, 3), 40000, np.uint16)).max() == 120000


def test_lists_and_strided_views_are_accepted_and_left_alone():
    A, x = ct.Projector(parallel(8)), noise((16, 16))
    before = x.copy()
    np.testing.assert_array_equal(A(x[::2, ::-2]), A(x[::2, ::-2].tolist()))
    np.testing.assert_array_equal(x, before)


def test_an_offset_of_four_bins_moves_the_sinogram_four_bins():
    x = noise((32, 32))
    centred, moved = (ct.Projector(parallel(detector_offset=s))(x) for s in (0, 4))
    np.testing.assert_allclose(moved[:, :-4], centred[:, 4:], atol=1e-4)


def test_a_transposed_sinogram_is_named_as_such():
    A = ct.Projector(parallel(views=30, detectors=64))
    with pytest.raises(ValueError, match=r"\(64, 30\).*\(30, 64\).*transposed"):
        A.T(np.zeros((64, 30)))


def test_nan_is_located():
    A = ct.Projector(parallel())
    y = np.zeros(A.sinogram_shape)
    y[3, 7] = np.nan
    with pytest.raises(ValueError, match=r"sinogram.*\(3, 7\)"):
        A.T(y)


def test_a_size_past_memory_is_refused_with_the_estimate():
    with pytest.raises(ValueError, match=r"needs about [\d,.]+ GB"):
        ct.Projector(parallel(size=1_000_000))


def test_a_subset_of_views_gives_those_rows():
    A, x = ct.Projector(fan()), noise((32, 32))
    np.testing.assert_array_equal(A.select_views([5, 2])(x), A(x)[[5, 2]])


def test_scipy_solves_with_the_linear_operator():
    A, x = ct.Projector(parallel(8, 30)), noise((8, 8))
    found = lsqr(A.as_linear_operator(), A(x).ravel(), iter_lim=300)[0]
    assert ct.relative_error(found.reshape(8, 8), x) < 0.02


def test_norm_is_the_largest_singular_value():
    A = ct.Projector(fan(12))
    assert A.norm == pytest.approx(np.linalg.norm(A.matrix().toarray(), 2), rel=1e-3)


def test_threads_may_share_a_projector():
    A, x = ct.Projector(parallel(96, 60)), noise((96, 96))
    results = []
    threads = [threading.Thread(target=lambda: results.append(A.T(A(x)))) for _ in range(6)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    np.testing.assert_array_equal(results, [A.T(A(x))] * 6)
