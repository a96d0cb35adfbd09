"""The operator as a PyTorch layer, against the same layer as a dense matrix."""

import copy
import sys

import numpy as np
import pytest
from scans import cone, fan, from_above, parallel

import ctlab as ct


@pytest.fixture
def torch():
    return pytest.importorskip("torch")


@pytest.mark.parametrize("batch", [(), (2, 3), (0,)])
@pytest.mark.parametrize("geometry", [fan(6, 5), cone(4, 3), from_above(4, 2, 3)])
def test_its_values_and_gradients_are_the_matrixs(geometry, batch, torch):
    A = ct.Projector(geometry)
    layer, M = copy.deepcopy(ct.torch.layer(A)), torch.tensor(A.matrix().toarray()).double()
    x = torch.tensor(np.random.default_rng(0).random(batch + A.image_shape), requires_grad=True)

    def by_matrix(x):
        return (x.flatten(len(batch)) @ M.T).reshape(batch + A.sinogram_shape)

    def derivatives(project):
        y = project(x)
        (first,) = torch.autograd.grad(y.square().sum(), x, create_graph=True)
        return y, first, *torch.autograd.grad(first.square().sum(), x)

    assert isinstance(layer, torch.nn.Module)
    torch.testing.assert_close(derivatives(layer), derivatives(by_matrix), rtol=1e-4, atol=1e-4)
    torch.testing.assert_close(2 * layer.T(layer(x)), derivatives(layer)[1])


def test_a_few_weights_are_trained_through_it(torch):
    """A filter of nine weights is found from the sinograms of what it made."""
    torch.manual_seed(0)
    project, images = ct.torch.layer(ct.Projector(parallel(12, 10))), torch.randn(4, 1, 12, 12)
    hidden, learner = (torch.nn.Conv2d(1, 1, 3, padding=1, bias=False) for _ in range(2))
    sinograms, network = project(hidden(images)).detach(), torch.nn.Sequential(learner, project)
    optimiser = torch.optim.Adam(network.parameters(), lr=0.05)
    for _ in range(150):
        optimiser.zero_grad()
        (network(images) - sinograms).square().mean().backward()
        optimiser.step()
    torch.testing.assert_close(learner.weight, hidden.weight, rtol=0, atol=2e-3)


@pytest.mark.filterwarnings("ignore:`torch.jit.script` is deprecated")
def test_it_takes_a_matrix_and_torchs_own_transforms_and_refuses_other_shapes(torch):
    M = np.arange(12.0).reshape(3, 4)
    layer = ct.torch.layer(M)
    for jacobian in (torch.func.jacrev, torch.func.jacfwd):
        np.testing.assert_array_equal(jacobian(layer)(torch.ones(2, 2)).reshape(3, 4), M)
    assert layer(torch.ones(2, 2, dtype=torch.uint8)).tolist() == [6, 22, 38]
    with pytest.raises(ValueError, match=r"\(2, 3\), but its last axes must be \(2, 2\)"):
        layer(torch.ones(2, 3))
    with pytest.raises(ValueError, match="got ndarray"):
        layer(np.ones((2, 2)))


def test_without_pytorch_it_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    with pytest.raises(ModuleNotFoundError, match=r"needs PyTorch.*CPU build"):
        ct.torch.layer(np.eye(4))
