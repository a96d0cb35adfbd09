"""Live panels for Jupyter and Voila. The lessons' own are in `ctlab.ui.dashboards`."""

from . import controls, inspection
from .comparison import Comparison, Snapshot, solver_panel
from .panel import Panel
from .report import show_report
from .still import show
from .views import Area, Curve, Frame, Picture, Plot, Points, Text

__all__ = [
    "Area",
    "Comparison",
    "Curve",
    "Frame",
    "Panel",
    "Picture",
    "Plot",
    "Points",
    "Snapshot",
    "Text",
    "controls",
    "inspection",
    "show",
    "show_report",
    "solver_panel",
]
