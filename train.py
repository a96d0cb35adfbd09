"""Train lesson 16's two networks, with PyTorch, on heads that ctlab draws itself.

    python train.py FOLDER

The weights that ship are this script's, with ``ctlab/learned/weights`` as the folder.
"""

import argparse
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import torch
from torch import nn

import ctlab as ct
from ctlab import learned

CHANNELS = (1, 16, 24, 32, 32)  # of the image, and then of each level
STEPS, BATCH, RATE = 4000, 4, 2e-3
STEPS_PER_REPORT = 50
TRAINING_SEEDS = range(1_000_000, 1_002_000)
VALIDATION_SEEDS = range(2_000_000, 2_000_016)

Spoil = Callable[[np.ndarray, np.random.Generator], np.ndarray]
Pair = tuple[torch.Tensor, torch.Tensor]


class UNet(nn.Module):
    """The network of ``ctlab/learned/network.py``, with its kernels in the same order."""

    def __init__(self, channels: tuple[int, ...] = CHANNELS) -> None:
        super().__init__()
        outer, inner, *deeper = channels
        self.before = nn.Sequential(layer(outer, inner), nn.ReLU(), layer(inner, inner), nn.ReLU())
        last_gain = 0.05 if outer == 1 else 0.7  # so that at first the image is hardly changed
        self.after = nn.Sequential(
            layer(inner, inner, 0.7), nn.ReLU(), layer(inner, outer, last_gain)
        )
        self.coarser = UNet(channels[1:]) if deeper else None

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        x = self.before(x)
        if self.coarser:
            halved = nn.functional.avg_pool2d(x, 2)
            x = x + nn.functional.interpolate(self.coarser(halved), scale_factor=2)
        return self.after(x)


def layer(channels: int, new_channels: int, gain: float = 1.0) -> nn.Conv2d:
    """Random weights that, with a ReLU, make the values about ``gain`` times as large."""
    convolution = nn.Conv2d(channels, new_channels, 3, padding=1, bias=False)
    nn.init.normal_(convolution.weight, std=gain * (2 / (9 * channels)) ** 0.5)
    return convolution


def streaked(head: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """FBP of a scan with few views and fresh noise."""
    A = learned.scanner()
    return ct.fbp(A.geometry, A(head) + random.normal(0, learned.SIGMA, A.sinogram_shape))


def noisy(head: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """White noise of any strength up to a tenth of the skull's value. No scanner is involved."""
    return head + random.normal(0, random.uniform(0, 0.1), head.shape)


def pairs(heads: np.ndarray, spoil: Spoil, random: np.random.Generator) -> Pair:
    """What the network gets, and what it should give, each as [head, 1, row, column]."""
    spoilt = np.array([spoil(head, random) for head in heads], np.float32)
    return torch.from_numpy(spoilt[:, None]), torch.from_numpy(heads[:, None])


def error_of(network: UNet, spoilt: torch.Tensor, truth: torch.Tensor) -> torch.Tensor:
    return (spoilt + network(spoilt) - truth).square().mean().sqrt()


def descend(network: UNet, next_batch: Callable[[], Pair], steps: int) -> Iterator[float]:
    """Lower the error, a batch at a time, and yield each batch's."""
    optimiser = torch.optim.Adam(network.parameters())
    for step in range(steps):
        share = min((step + 1) / 100, 1 - step / steps)
        optimiser.param_groups[0]["lr"] = RATE * share
        spoilt, truth = next_batch()
        error = error_of(network, spoilt, truth)
        optimiser.zero_grad()
        error.backward()  # the gradient, for every weight
        optimiser.step()  # a small step against it
        yield error.item()


def trained(spoil: Spoil, heads: np.ndarray, unseen: np.ndarray, steps: int) -> learned.Network:
    """A network that undoes ``spoil``. The ``unseen`` heads only measure it."""
    torch.manual_seed(0)
    random = np.random.default_rng(0)
    network = UNet().to(memory_format=torch.channels_last)  # type: ignore[call-overload]
    validation = pairs(unseen, spoil, random)

    def next_batch() -> Pair:
        return pairs(random.choice(heads, BATCH), spoil, random)

    errors, reports = [], []
    for step, error in enumerate(descend(network, next_batch, steps), 1):
        errors.append(error)
        if step % STEPS_PER_REPORT == 0 or step in (1, steps):
            with torch.no_grad():
                reports.append((step, np.mean(errors), error_of(network, *validation).item()))
            print("step {}: RMSE {:.4f} in training, {:.4f} in validation".format(*reports[-1]))
            errors.clear()
    history = dict(zip(("step", "training", "validation"), np.array(reports).T, strict=True))
    return learned.Network(tuple(w.detach().numpy() for w in network.parameters()), history)


def main() -> None:
    parser = argparse.ArgumentParser(description="Train lesson 16's two networks.")
    parser.add_argument("folder", type=Path, help="where cleaner.npz and denoiser.npz will go")
    parser.add_argument("--steps", type=int, default=STEPS, help=f"for each; {STEPS} by default")
    parser.add_argument("--overwrite", action="store_true", help="replace files of those names")
    arguments = parser.parse_args()
    jobs = {arguments.folder / "cleaner.npz": streaked, arguments.folder / "denoiser.npz": noisy}
    if arguments.steps < 1:
        parser.error("--steps must be 1 or more.")
    if (taken := [path for path in jobs if path.exists()]) and not arguments.overwrite:
        parser.error(f"{taken[0]} exists already. Choose another folder, or give --overwrite.")
    try:
        arguments.folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=arguments.folder).close()
    except OSError as error:
        parser.error(f"No file can be written in {arguments.folder}: {error.strerror}.")

    torch.set_num_threads(2)  # another number would add up in another order
    start = time.perf_counter()
    heads = np.array([learned.head(seed) for seed in TRAINING_SEEDS])
    unseen = np.array([learned.head(seed) for seed in VALIDATION_SEEDS])
    for path, spoil in jobs.items():
        network = trained(spoil, heads, unseen, arguments.steps)
        learned.save(path, network, overwrite=arguments.overwrite)
        print(f"Wrote {path}, after {(time.perf_counter() - start) / 60:.1f} minutes in all.")


if __name__ == "__main__":
    main()
