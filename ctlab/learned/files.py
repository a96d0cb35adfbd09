"""A network's file: plain arrays in an NPZ, so that opening one can run no code."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from .._support import _checks
from ..io._files import FileError, PathLike, as_path, format_of, reading
from ..io._formats import _named, _saved
from ..io._writing import write_whole
from .network import Network

_SHIPPED = "cleaner", "denoiser"
_MARK, _VERSION = "ctlab_network", 1


def load(name: PathLike) -> Network:
    """One of the two networks that ship, or a file that `save` or ``train.py`` wrote.

    ``"cleaner"`` takes ramp-filtered FBP from the `scanner`, and removes its streaks and noise.
    ``"denoiser"`` removes white noise, and serves `pnp` with any scan of about 128² pixels.
    Both have seen only `head`s, and make other objects look more like those.
    """
    if isinstance(name, str) and name in _SHIPPED:
        return replace(_shipped(name))  # a copy, which its user may change
    if not (path := as_path(name)).exists():
        raise FileNotFoundError(f"There is no file {path}. The networks that ship are {_SHIPPED}.")
    return _read(path.resolve() if path.is_dir() else path)


def save(path: PathLike, network: Network, *, overwrite: bool = False) -> Path:
    """Write a network. Its weights are rounded to float16, which halves the file."""
    path = as_path(path)
    if path.suffix.lower() != ".npz":
        raise ValueError(f"A network's file must end in .npz, and {path} does not.")
    if not isinstance(network, Network):
        raise ValueError(f"network must be a Network, got {type(network).__name__}.")
    arrays = {f"history_{name}": values for name, values in network.history.items()}
    for index, kernel in enumerate(network.kernels):
        arrays[f"kernel_{index}"] = _checks.array(f"kernel {index}", kernel, dtype=np.float16)
    content = _saved.npz_bytes({_MARK: _VERSION, **arrays})
    write_whole(path, content, _checks.flag("overwrite", overwrite))
    return path


@cache
def _shipped(name: str) -> Network:
    return _read(Path(__file__).with_name("weights") / f"{name}.npz")


def _read(path: Path) -> Network:
    format = format_of(path)
    with reading(path, "a network"):
        arrays = _named.npz(path) if format == "NPZ" else {}
        if _MARK not in arrays:
            raise FileError("is not a network that ctlab.learned.save wrote.")
        _saved.check_version(arrays[_MARK], _VERSION)
        count = sum(name.startswith("kernel_") for name in arrays)
        kernels = tuple(arrays[f"kernel_{index}"][...] for index in range(count))
        history = {
            name.removeprefix("history_"): values[...]
            for name, values in arrays.items()
            if name.startswith("history_")
        }
        return Network(kernels, history)
