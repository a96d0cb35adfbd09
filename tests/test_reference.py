"""Lesson 13's plain NumPy against the fast package, and ``@`` against the matrix."""

import inspect
from itertools import islice

import numpy as np
import pytest
from scans import fan, needs, parallel

import ctlab as ct
from ctlab import reference

GEOMETRIES = {
    "along grid lines": ct.ParallelBeam(size=8, angles_deg=np.arange(0, 360, 45), detectors=13),
    "odd": ct.ParallelBeam(size=7, angles_deg=np.arange(0, 360, 15), detectors=10),
    "parallel": parallel(),
    "fan": fan(),
}


def matrix(geometry):
    nx, ny, d = geometry.rays()
    return geometry.pixel_size * reference.system_matrix(
        nx, ny, d / geometry.pixel_size, geometry.size
    )


def after(iterations, steps):
    return next(islice(steps, iterations - 1, None))


def test_it_is_short_and_uses_nothing_of_ours():
    lines = inspect.getsource(reference).splitlines()
    imported = {line.split()[1] for line in lines if line.startswith(("import ", "from "))}
    assert imported == {"collections.abc", "typing", "numpy", "scipy.sparse"}
    assert sum(map(bool, lines)) <= 150


@pytest.mark.parametrize("name", GEOMETRIES)
def test_its_matrix_is_the_projectors(name):
    geometry = GEOMETRIES[name]
    assert abs(matrix(geometry) - ct.Projector(geometry).matrix()).max() < 1e-4


def test_its_fbp_and_sart_are_the_packages():
    g = fan()
    A, y = ct.Projector(g), ct.shepp_logan().project(g)
    found = reference.reconstruct(matrix(g) / g.pixel_size, g, y, 1, 0)
    assert ct.relative_error(found["FBP"], ct.fbp(g, y)) < 1e-4
    with pytest.raises(ValueError, match="flat detector"):
        reference.reconstruct(None, fan(curved=True), y, 1, 0)
    theirs = ct.sart(A, y, relaxation=0.5, order="sequential")
    assert ct.relative_error(after(3, found["SART"]), after(3, theirs)) < 1e-4


@pytest.mark.parametrize("p", [0.3, 0.7, 1])
def test_its_gradient_and_gst_are_the_packages(p):
    x, *z = np.random.default_rng(0).normal(size=(3, 9, 12))
    z = np.array(z)
    for ours, theirs in (
        (reference.gradient(x), ct.priors.gradient(x)),
        (reference.gradient_transpose(z), ct.priors.gradient_transpose(z)),
        (reference.vector_gst(z, 0.6, p), ct.priors.gst(z, 0.6, p, isotropic=True)),
    ):
        np.testing.assert_allclose(ours, theirs, atol=1e-3)


@pytest.mark.parametrize("sigma", [0, 0.2])
def test_its_admm_finds_the_packages_minimum_where_there_is_only_one(sigma):
    A = ct.Projector(ct.ParallelBeam(size=16, angles_deg=np.arange(5, 180, 15), detectors=23))
    y = ct.gaussian_noise(A(ct.shepp_logan().rasterize(A.geometry)), sigma)
    epsilon = sigma * np.sqrt(y.size) / A.norm
    ours = reference.admm_lp(matrix(A.geometry) / A.norm, y / A.norm, 1, 2**10, 2**4, epsilon)
    theirs = ct.admm_lp(A, y, p=1, noise=sigma)
    assert ct.relative_error(after(1000, ours), after(1000, theirs)) < 0.01


@needs("walnut")
def test_on_the_walnut_each_of_its_methods_predicts_unseen_views_better_than_the_last():
    scan, used = ct.datasets.walnut().binned(2), np.arange(120) % 6 == 0
    few, rest = scan.select_views(used), scan.select_views(~used)
    A = matrix(few.geometry) / few.geometry.pixel_size
    fbp, sart, admm = reference.reconstruct(A, few.geometry, few.sinogram, 0.7, 0.02).values()
    errors = [
        ct.relative_error(ct.Projector(rest.geometry)(x), rest.sinogram)
        for x in (fbp, after(60, sart), after(60, admm))
    ]
    assert errors[0] > errors[1] > errors[2]
    assert errors[2] < 0.05


def test_a_projector_stands_in_a_formula_as_its_matrix_would():
    A = ct.Projector(fan())
    M, random = A.matrix(), np.random.default_rng(0)
    x, y = random.random(A.image_shape), random.random(A.sinogram_shape)
    for formula in (
        lambda A, x, y: A @ x,
        lambda A, x, y: A.T @ y,
        lambda A, x, y: A.T @ A @ x,
        lambda A, x, y: x + np.float32(0.5) * A.T @ (y - A @ x),
        lambda A, x, y: -A.T * 2 @ y,
    ):
        due = formula(M, x.ravel(), y.ravel())
        assert ct.relative_error(formula(A, x.ravel(), y.ravel()), due) < 1e-5
        assert formula(A, x, y).shape in (x.shape, y.shape)
        assert ct.relative_error(formula(A, x, y).ravel(), due) < 1e-5
    with pytest.raises(TypeError, match=r"write w \* \(A.T @ y\)"):
        x * A.T @ y
    with pytest.raises(ValueError, match="sinogram has shape"):
        A.T @ x


def test_the_transpose_is_still_a_method():
    class Doubled(ct.Projector):
        def T(self, sinogram):
            return 2 * super().T(sinogram)

    A, y = ct.Projector(fan()), np.ones(fan().sinogram_shape)
    np.testing.assert_array_equal(Doubled(fan()).T(y), 2 * ct.Projector.T(A, y))
    np.testing.assert_array_equal(A.T(sinogram=y), A.column_sums)
