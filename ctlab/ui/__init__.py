"""Live panels for Jupyter and Voila. The lessons' own are in `ctlab.ui.dashboards`.

A dashboard returns plain data (`views`). `_running` runs it, `_browser` draws it live, and
`_export` draws it for files. The two that draw know nothing of each other.
"""

from . import controls, inspection
from .comparison import Comparison, Snapshot, solver_panel
from .panel import Panel
from .report import show_report
from .still import show
from .views import Area, Canvas, Curve, Frame, Handle, Picture, Plot, Points, Scene, Text

__all__ = [
    "Area",
    "Canvas",
    "Comparison",
    "Curve",
    "Frame",
    "Handle",
    "Panel",
    "Picture",
    "Plot",
    "Points",
    "Scene",
    "Snapshot",
    "Text",
    "controls",
    "inspection",
    "show",
    "show_report",
    "solver_panel",
]
