"""CT reconstruction, written to be read: ``import ctlab as ct``."""

from . import priors
from .analytic import fbp
from .geometry import ConeBeam, FanBeam, ParallelBeam
from .metrics import log_likelihood, psnr, relative_error, rmse, ssim
from .noise import estimate_noise, gaussian_noise, poisson_noise
from .phantoms import Ellipse, Phantom, shepp_logan
from .projection import Projector, dot_test, slab_project, slab_weights
from .solvers import (
    DivergenceError,
    Result,
    admm_lp,
    art,
    art_lp,
    cgls,
    osem,
    sart,
    sart_tvm,
    sc_osem,
    sirt,
    solve,
    solver,
    split_bregman_lp,
    stop_below,
    stop_when_flat,
    tv_pocs,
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
    "admm_lp",
    "art",
    "art_lp",
    "cgls",
    "dot_test",
    "estimate_noise",
    "fbp",
    "gaussian_noise",
    "log_likelihood",
    "osem",
    "poisson_noise",
    "priors",
    "psnr",
    "relative_error",
    "rmse",
    "sart",
    "sart_tvm",
    "sc_osem",
    "shepp_logan",
    "sirt",
    "slab_project",
    "slab_weights",
    "solve",
    "solver",
    "split_bregman_lp",
    "ssim",
    "stop_below",
    "stop_when_flat",
    "tv_pocs",
]
