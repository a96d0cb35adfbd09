"""Iterative methods. Each is an endless iterator of images, and `solve` runs one."""

from .algebraic import art, cgls, sart, sirt
from .solve import Result, solve, stop_below, stop_when_flat
from .steps import SOLVERS, DivergenceError, solver

__all__ = [
    "SOLVERS",
    "DivergenceError",
    "Result",
    "art",
    "cgls",
    "sart",
    "sirt",
    "solve",
    "solver",
    "stop_below",
    "stop_when_flat",
]
