"""A small residual U-Net, in plain NumPy. PyTorch is needed only to train it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from .._support import _checks, _doubts
from .._support._arrays import Array, Image
from .._support._machine import require_memory


def _convolve(x: Array, kernel: Array) -> Array:
    """From x[channel, row, column] to new channels, by kernel[new channel, channel, 3, 3]."""
    patches = sliding_window_view(np.pad(x, [(0, 0), (1, 1), (1, 1)]), (3, 3), axis=(1, 2))
    return np.tensordot(kernel, patches, axes=((1, 2, 3), (0, 3, 4)))


def _relu(x: Array) -> Array:
    return np.maximum(x, 0)


def _u_net(x: Array, kernels: Sequence[Array]) -> Array:
    """Two convolutions, then the same network on pixels twice as large, then two more."""
    first, second, third, fourth, *coarser = kernels
    x = _relu(_convolve(_relu(_convolve(x, first)), second))
    if coarser:
        halved = (x[:, ::2, ::2] + x[:, ::2, 1::2] + x[:, 1::2, ::2] + x[:, 1::2, 1::2]) / 4
        x = x + _u_net(halved, coarser).repeat(2, axis=1).repeat(2, axis=2)
    return _convolve(_relu(_convolve(x, third)), fourth)


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """A function from an image to a better one: the image plus what the U-Net makes of it.

    It adds no constants, so an image that is c > 0 times as bright gives c times the result, and
    the scale does not matter. But air must be 0, and matter positive. It takes any shape, but it
    knows the sizes of things only in pixels.

    Attributes
    ----------
    kernels
        The weights, ``[new channel, channel, 3, 3]``: four arrays a level, the finest first.
    history
        How the error fell: at each ``"step"``, the RMSE in ``"training"`` and in ``"validation"``.
    """

    kernels: tuple[Array, ...]
    history: dict[str, Array] = field(default_factory=dict)

    def __post_init__(self) -> None:
        object.__setattr__(self, "kernels", _checked(self.kernels))
        if not isinstance(self.history, Mapping):
            raise ValueError(f"history must be a dict of arrays, got {self.history!r}.")
        history = {
            k: _checks.with_gaps(f"history {k!r}", v).copy() for k, v in self.history.items()
        }
        object.__setattr__(self, "history", history)

    def __call__(self, image: ArrayLike) -> Image:
        x = _checks.image("the network's image", image)
        if x.mean(dtype=float) < -np.abs(x).mean(dtype=float) / 2:
            _doubts.warn(
                "The network's image is mostly negative, so its result will be wrong. It needs "
                "air at 0: add 1000 to Hounsfield units, and take it off again afterwards."
            )
        rows, columns = x.shape
        require_memory(50 * len(self.kernels[0]) * x.size, f"A network on {rows} × {columns}")
        coarsest = 2 ** (len(self.kernels) // 4 - 1)  # the width of the last level's pixels
        padded = np.pad(x, [(0, -rows % coarsest), (0, -columns % coarsest)])
        return x + _u_net(padded[None], self.kernels)[0, :rows, :columns]

    def __repr__(self) -> str:
        return f"<Network of {sum(kernel.size for kernel in self.kernels):,} weights>"


def _checked(kernels: Sequence[ArrayLike]) -> tuple[Array, ...]:
    """Copies in float32. Their channels must fit together."""
    copies = tuple(_checks.own_copy(f"kernel {k}", kernel) for k, kernel in enumerate(kernels))
    if not copies or len(copies) % 4:
        raise ValueError(f"kernels must hold four arrays for each level, got {len(copies)}.")
    outer = 1  # the channels that a level gets, and gives back
    for first in range(0, len(copies), 4):
        inner = len(np.atleast_1d(copies[first]))
        channels = (inner, outer), (inner, inner), (inner, inner), (outer, inner)
        for k, due in enumerate(channels, first):
            if copies[k].shape != (*due, 3, 3):
                raise ValueError(f"kernel {k} has shape {copies[k].shape}, not {(*due, 3, 3)}.")
        outer = inner
    return copies
