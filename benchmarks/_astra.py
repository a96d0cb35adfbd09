"""ASTRA's CPU projector and SART for one of our geometries. The tests compare with them too."""

import astra
import numpy as np

import ctlab as ct
from ctlab._support._arrays import Image, Sinogram
from ctlab.geometry import PlanarGeometry


def astra_operator(geometry: PlanarGeometry) -> astra.OpTomo:
    """ASTRA's ``line`` or ``line_fanflat`` projector, with ``FP`` and ``BP``."""
    half = geometry.width / 2
    grid = astra.create_vol_geom(geometry.size, geometry.size, -half, half, -half, half)
    theta = np.radians(geometry.angles_deg)[:, None]
    along, back = (
        np.hstack([np.cos(theta), np.sin(theta)]),
        np.hstack([np.sin(theta), -np.cos(theta)]),
    )
    centre, step = geometry.detector_offset * along, geometry.detector_pitch * along
    if isinstance(geometry, ct.FanBeam):
        centre -= (geometry.source_detector - geometry.source_origin) * back
        kind, model, first = "fanflat_vec", "line_fanflat", geometry.source_origin * back
    else:
        kind, model, first = "parallel_vec", "line", back
    scan = astra.create_proj_geom(kind, geometry.detectors, np.hstack([first, centre, step]))
    return astra.OpTomo(astra.create_projector(model, scan, grid))


def astra_sart(operator: astra.OpTomo, sinogram: Sinogram, sweeps: int) -> Image:
    """ASTRA counts each view as one iteration."""
    return operator.reconstruct("SART", sinogram, sweeps * len(sinogram))
