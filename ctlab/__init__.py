"""CT reconstruction, written to be read: ``import ctlab as ct``."""

from .geometry import ConeBeam, FanBeam, ParallelBeam
from .metrics import psnr, relative_error, rmse, ssim
from .noise import gaussian_noise, poisson_noise
from .phantoms import Ellipse, Phantom, shepp_logan

__all__ = [
    "ConeBeam",
    "Ellipse",
    "FanBeam",
    "ParallelBeam",
    "Phantom",
    "gaussian_noise",
    "poisson_noise",
    "psnr",
    "relative_error",
    "rmse",
    "shepp_logan",
    "ssim",
]
