"""CT reconstruction, written to be read: ``import ctlab as ct``.

    the mathematics   geometry, phantoms, noise, physics     what is scanned
                      projection, priors                     the operators A and D
                      analytic, solvers, cone                the methods
                      metrics, reference                     to compare with
    your data         io, datasets
    networks          learned, torch
    the course        helsinki, papers, ui, exercises, cli

Each part uses only those above it. Start at `reference`, which has the whole idea in plain NumPy.
A file whose name starts with an underscore holds speed or plumbing, and can wait.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from . import cone, datasets, helsinki, io, learned, physics, priors
from .analytic import fbp, fdk, gridding
from .cone import grangeat
from .geometry import ConeBeam, FanBeam, ParallelBeam, VectorBeam
from .io import Scan, load_image, load_result, load_scan, save
from .metrics import log_likelihood, mcc, psnr, relative_error, rmse, ssim
from .noise import estimate_noise, gaussian_noise, poisson_noise
from .phantoms import (
    Ellipse,
    Ellipsoid,
    Phantom,
    Phantom3D,
    Rectangle,
    ball,
    bar_card,
    cylinders,
    defrise,
    random_phantom,
    shepp_logan,
    shepp_logan_3d,
)
from .projection import Projector, as_operator, dot_test, slab_project, slab_weights
from .solvers import (
    DivergenceError,
    Result,
    admm_lp,
    art,
    art_lp,
    cgls,
    cross_validate,
    osem,
    pnp,
    primal_dual,
    pwls,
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
    "Ellipsoid",
    "FanBeam",
    "ParallelBeam",
    "Phantom",
    "Phantom3D",
    "Projector",
    "Rectangle",
    "Result",
    "Scan",
    "VectorBeam",
    "admm_lp",
    "art",
    "art_lp",
    "as_operator",
    "ball",
    "bar_card",
    "cgls",
    "cone",
    "cross_validate",
    "cylinders",
    "datasets",
    "defrise",
    "dot_test",
    "estimate_noise",
    "fbp",
    "fdk",
    "gaussian_noise",
    "grangeat",
    "gridding",
    "helsinki",
    "io",
    "learned",
    "load_image",
    "load_result",
    "load_scan",
    "log_likelihood",
    "mcc",
    "osem",
    "physics",
    "pnp",
    "poisson_noise",
    "primal_dual",
    "priors",
    "psnr",
    "pwls",
    "random_phantom",
    "relative_error",
    "rmse",
    "sart",
    "sart_tvm",
    "save",
    "sc_osem",
    "shepp_logan",
    "shepp_logan_3d",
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

if not _TYPE_CHECKING:  # a type checker would then let any name pass

    def __getattr__(name: str) -> object:
        """``ct.torch`` is loaded when it is asked for, so that ``import *`` hides no PyTorch."""
        if name == "torch":
            return _import_module(".torch", __name__)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
