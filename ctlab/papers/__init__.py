"""The four papers: each module holds one's parameters, printed figures and ``reproduce``."""

from importlib import import_module

from .._support import _checks
from .report import Report

NAMES = ("sart_tvm", "sc_osem", "admm_lp", "grangeat")


def reproduce(paper: str, *, full: bool = False, progress: bool = True) -> Report:
    """Run a paper's experiments and judge its claims.

    Grangeat's volume, and the Ray-Box paper's two extra objects, are reduced unless ``full``.
    """
    module = import_module(f"{__name__}.{_checks.one_of('paper', paper, NAMES)}")
    return module.reproduce(full=full, progress=progress)


__all__ = ["NAMES", "Report", "reproduce"]
