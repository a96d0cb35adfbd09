"""CT reconstruction, written to be read: ``import ctlab as ct``."""

from .analytic import fbp
from .geometry import ConeBeam, FanBeam, ParallelBeam
from .metrics import psnr, relative_error, rmse, ssim
from .noise import gaussian_noise, poisson_noise
from .phantoms import Ellipse, Phantom, shepp_logan
from .projection import Projector, dot_test
from .solvers import (
    DivergenceError,
    Result,
    art,
    cgls,
    sart,
    sirt,
    solve,
    solver,
    stop_below,
    stop_when_flat,
)

__all__ = [
    "ConeBeam",
    "DivergenceError",
    "Ellipse",
    "FanBeam",
    "ParallelBeam",
    "Phantom",
    "Projector",
    "Result",
    "art",
    "cgls",
    "dot_test",
    "fbp",
    "gaussian_noise",
    "poisson_noise",
    "psnr",
    "relative_error",
    "rmse",
    "sart",
    "shepp_logan",
    "sirt",
    "solve",
    "solver",
    "ssim",
    "stop_below",
    "stop_when_flat",
]
