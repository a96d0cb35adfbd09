"""The three weight models, and the fast walk against the slab test on every pixel."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scans import fan, parallel, random_scan
from scipy.ndimage import map_coordinates

import ctlab as ct

MODELS = ["exact", "bilinear", "raybox_flawed"]


def slab_matrix(geometry):
    rays = np.ndindex(geometry.sinogram_shape)
    return np.array([ct.slab_weights(geometry, *ray).ravel() for ray in rays])


def through_corners_and_along_lines(size):
    angles = [0, 45, 90, 135, 180, 225, 270, np.degrees(np.arctan(0.5))]
    for pitch in (0.5, 0.5**0.5):
        yield ct.ParallelBeam(
            size=size, angles_deg=angles, detectors=3 * size + 1 + size % 2, detector_pitch=pitch
        )


@pytest.mark.parametrize(
    "geometry",
    [random_scan(seed, 20) for seed in range(12)]
    + [scan for size in (1, 4, 7) for scan in through_corners_and_along_lines(size)],
)
def test_both_fast_walks_equal_the_slab_test(geometry):
    A, due = ct.Projector(geometry), slab_matrix(geometry)
    np.testing.assert_allclose(A.matrix().toarray(), due, atol=1e-5)
    x = np.random.default_rng(0).random(geometry.image_shape)
    np.testing.assert_allclose(A(x).ravel(), due @ x.ravel(), rtol=1e-4, atol=1e-3)
    np.testing.assert_allclose(ct.slab_project(geometry, x), A(x), rtol=1e-4, atol=1e-3)


def test_the_diagonal_is_root_two_in_each_of_its_pixels():
    geometry = ct.ParallelBeam(size=3, angles_deg=[45], detectors=1)
    np.testing.assert_allclose(ct.slab_weights(geometry, 0, 0), 2**0.5 * np.eye(3), atol=1e-6)


@pytest.mark.parametrize("weights", MODELS)
@pytest.mark.parametrize("seed", range(6))
def test_each_model_is_one_matrix_in_all_its_forms(weights, seed):
    A = ct.Projector(random_scan(seed), weights)
    x = np.random.default_rng(seed).random(A.image_shape)
    assert ct.dot_test(A) < 1e-5
    assert ct.relative_error((A.matrix() @ x.ravel()).reshape(A.sinogram_shape), A(x)) < 1e-4
    assert ct.relative_error(A.normal(x), A.T(A(x))) < 1e-5


def test_bilinear_weights_sum_samples_one_pixel_apart():
    geometry = fan(15, 7)
    x = np.random.default_rng(0).random((15, 15))
    nx, ny, d = (part[..., None] for part in geometry.rays())
    t = np.arange(-20, 21)
    places = [7 - (d * ny + t * nx), 7 + (d * nx - t * ny)]
    due = map_coordinates(x, places, order=1, mode="grid-constant").sum(axis=-1)
    np.testing.assert_allclose(ct.Projector(geometry, "bilinear")(x), due, atol=1e-4)


def test_flawed_weights_keep_the_chord_but_accept_pixels_that_the_ray_misses():
    geometry = parallel(8, angles_deg=[20, 70, 110], detectors=7)
    exact, flawed = (ct.Projector(geometry, w).matrix().toarray() for w in MODELS[::2])
    np.testing.assert_allclose(flawed.sum(axis=1), exact.sum(axis=1), rtol=1e-5)
    assert flawed[exact == 0].max() > 0.1


@pytest.mark.parametrize("seed", range(12))
def test_bilinear_kernels_are_right_to_float32(seed):
    geometry = random_scan(seed, 300)
    if seed > 8:
        geometry = [*through_corners_and_along_lines(seed - 8)][seed % 2]
    size, middle = geometry.size, (geometry.size - 1) / 2
    x, t = np.random.default_rng(seed).random((size, size)), np.arange(-size - 1, size + 2)
    nx, ny, d = (part[..., None] for part in geometry.rays())
    d = d / geometry.pixel_size
    places = [middle - (d * ny + t * nx), middle + (d * nx - t * ny)]
    due = map_coordinates(x, places, order=1, mode="grid-constant").sum(axis=-1)
    found = ct.Projector(geometry, "bilinear")(x) / geometry.pixel_size
    assert ct.relative_error(found, due) < 3e-7


@pytest.mark.parametrize(("angles", "error"), [([17, 45, 131], 2e-7), ([1e-3, 89.99, 90.1], 3e-6)])
def test_long_rays_lose_no_accuracy(angles, error):
    geometry = ct.ParallelBeam(size=2048, angles_deg=angles, detectors=12, detector_pitch=128)
    x = np.random.default_rng(0).random(geometry.image_shape, np.float32)
    assert ct.relative_error(ct.Projector(geometry)(x), ct.slab_project(geometry, x)) < error


def test_the_kernels_are_right_on_a_cpu_with_no_wide_vectors(tmp_path):
    code = (
        "import ctlab as ct, numpy as np; from scans import fan\n"
        "for weights in ('exact', 'bilinear'):\n"
        "    A, x = ct.Projector(fan(37), weights), np.random.default_rng(0).random((37, 37))\n"
        "    M = A.matrix()\n"
        "    print(ct.relative_error(A.normal(x).ravel(), M.T @ (M @ x.ravel())))"
    )
    plain = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": "", "NUMBA_CACHE_DIR": tmp_path}
    said = subprocess.check_output(
        [sys.executable, "-c", code], env=os.environ | plain, cwd=Path(__file__).parent
    )
    assert [float(error) < 1e-5 for error in said.split()] == [True, True]
