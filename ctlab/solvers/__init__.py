"""Iterative methods. Each is an endless iterator of images, and `solve` runs one."""

from typing import Any

from ._plug_and_play import pnp
from ._validation import Validation, cross_validate
from .admm import admm_lp, split_bregman_lp
from .algebraic import art, cgls, sart, sirt
from .chambolle_pock import primal_dual
from .constrained import sc_osem
from .penalised import pwls
from .pocs import art_lp, tv_pocs
from .solve import Result, solve, stop_below, stop_when_flat
from .statistical import osem
from .steps import SOLVERS, DivergenceError, solver
from .tvm import sart_tvm

_LISTED: tuple[Any, ...] = (
    admm_lp,
    split_bregman_lp,
    art,
    sart,
    sirt,
    cgls,
    sc_osem,
    pwls,
    art_lp,
    tv_pocs,
    osem,
    sart_tvm,
    pnp,
    primal_dual,
)
SOLVERS.update({method.__name__: method for method in _LISTED})

__all__ = [
    "SOLVERS",
    "DivergenceError",
    "Result",
    "Validation",
    "admm_lp",
    "art",
    "art_lp",
    "cgls",
    "cross_validate",
    "osem",
    "pnp",
    "primal_dual",
    "pwls",
    "sart",
    "sart_tvm",
    "sc_osem",
    "sirt",
    "solve",
    "solver",
    "split_bregman_lp",
    "stop_below",
    "stop_when_flat",
    "tv_pocs",
]
