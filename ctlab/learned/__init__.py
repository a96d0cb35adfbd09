"""Lesson 16's two small networks, which run in NumPy.

    network   the U-Net, in twenty lines
    heads     the objects and the scan that they were trained on
    files     `load` and `save`

``train.py``, in the repository, trains them again. They are for learning about networks: they
have seen no real object, and draw what they expect in place of what is there.
"""

from .files import load, save
from .heads import SIGMA, VIEWS, head, scanner
from .network import Network

__all__ = ["SIGMA", "VIEWS", "Network", "head", "load", "save", "scanner"]
