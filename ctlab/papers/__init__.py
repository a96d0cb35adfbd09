"""The four papers: each module holds one's parameters, printed figures and ``reproduce``."""

from importlib import import_module

from .. import _checks
from .report import Report

NAMES = ("sart_tvm", "sc_osem", "admm_lp", "grangeat")


def reproduce(paper: str, *, full: bool = False, progress: bool = True) -> Report:
    """Run a paper's experiments and judge its claims.

    The 2-D papers always run at their own size. Grangeat's runs at a reduced one unless ``full``.
    """
    module = import_module(f"{__name__}.{_checks.one_of('paper', paper, NAMES)}")
    return module.reproduce(full=full, progress=progress)


__all__ = ["NAMES", "Report", "reproduce"]
