"""The priors against NumPy, SciPy, finite differences and brute force."""

import numpy as np
import pytest
from scipy import ndimage

from ctlab import priors

SHAPES = [(1, 1), (1, 5), (6, 1), (9, 14)]


def noise(shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape).astype(np.float32)


@pytest.mark.parametrize("shape", SHAPES)
def test_the_gradient_is_forward_differences_with_an_exact_transpose(shape):
    x, z = noise(shape), noise((2, *shape), 1)
    due = [np.diff(x, axis=0, append=x[-1:]), np.diff(x, axis=1, append=x[:, -1:])]
    np.testing.assert_array_equal(priors.gradient(x), due)
    there, back = np.sum(priors.gradient(x) * z), np.sum(x * priors.gradient_transpose(z))
    assert there == pytest.approx(back, abs=1e-4)


def test_the_total_variation_of_a_step_is_its_height_times_its_length():
    assert priors.total_variation(np.tile([0, 0, 3, 3], (5, 1))) == 15


@pytest.mark.parametrize("p", [1.0, 0.7])
def test_the_tv_gradient_agrees_with_finite_differences(p):
    x, due = noise((5, 6)), np.zeros((5, 6))
    for pixel in np.ndindex(x.shape):
        nudge = np.zeros_like(x)
        nudge[pixel] = 1e-2
        up, down = (priors.total_variation(x + s * nudge, epsilon=0.3, p=p) for s in (1, -1))
        due[pixel] = (up - down) / 2e-2
    np.testing.assert_allclose(priors.tv_gradient(x, epsilon=0.3, p=p), due, atol=2e-3)


def test_tv_descent_takes_shrinking_steps_against_the_gradient():
    start = x = noise((8, 9))
    for length in (0.4, 0.2, 0.1):
        g = priors.tv_gradient(x, epsilon=0.1)
        x = x - length * g / np.linalg.norm(g)
    found = priors.tv_descent(start, 0.4, 3, epsilon=0.1, decay=0.5)
    np.testing.assert_allclose(found, x, atol=1e-5)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("window", [1, 3, 5])
def test_the_median_is_scipys(shape, window):
    x = noise(shape)
    due = ndimage.median_filter(x, window, mode="nearest")
    np.testing.assert_array_equal(priors.median_filter(x, window), due)


@pytest.mark.parametrize("p", [0.05, 0.3, 0.7, 0.99, 1.0])
@pytest.mark.parametrize("weight", [0.0, 0.05, 1.0])
def test_gst_finds_the_global_minimum(p, weight):
    q, z = np.linspace(-3, 3, 121)[:, None], np.linspace(-3, 3, 6001)

    def objective(z):
        return weight * np.abs(z) ** p + (z - q) ** 2 / 2

    assert (objective(priors.gst(q, weight, p))[:, 0] <= objective(z).min(axis=1) + 1e-6).all()


def test_isotropic_gst_shrinks_the_length_and_keeps_the_direction():
    np.testing.assert_allclose(priors.gst([3, -4], 1, 1, isotropic=True), [2.4, -3.2], rtol=1e-6)
    np.testing.assert_allclose(priors.gst([3, -4], 1, 1), [2, -3], rtol=1e-6)


@pytest.mark.parametrize("p", [0, 1.1, -1, np.nan])
def test_p_outside_its_range_is_named(p):
    with pytest.raises(ValueError, match=r"^p must"):
        priors.gst([1.0], 1, p)
