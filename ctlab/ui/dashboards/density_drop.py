"""Lesson 7: FDK's loss of density away from the source's plane."""

from ... import fdk
from ...papers import grangeat as paper
from .. import Curve, Frame, Panel, Picture, Plot, controls
from ..views import BLACK
from ._shared import SOLID_WINDOWS, SOLIDS, sagittal

_SIZE, _VIEWS = 80, 72


def panel() -> Panel:
    name = controls.choice("object", list(SOLIDS), "head")
    return Panel(_run, {"cone_deg": controls.cone_angle(paper.CONE_DEG), "name": name})


def _run(cone_deg: float, name: str) -> Frame:
    geometry, window, middle = (
        paper.with_cone(_SIZE, _VIEWS, cone_deg),
        SOLID_WINDOWS[name],
        _SIZE // 2,
    )
    truth = sagittal(SOLIDS[name].rasterize(geometry), middle)
    image = sagittal(fdk(geometry, SOLIDS[name].project(geometry), "hann", progress=False), middle)
    z = geometry.pixel_positions[::-1]
    curves = [
        Curve(z, truth[:, middle], "truth", BLACK, width=1),
        Curve(z, image[:, middle], "FDK"),
    ]
    limits = (-0.2, 1.3) if window[0] == 0 else (0.7, 1.1)
    views = [
        Picture("Truth: the slice through the axis", truth, window),
        Picture("FDK", image, window),
        Plot(
            "Along the axis", curves, xlabel="z (mm)", ylabel="value", xlim=(-200, 200), ylim=limits
        ),
    ]
    return Frame(views, f"Reduced to {_SIZE}³ from {_VIEWS} views, with the Hann filter.")
