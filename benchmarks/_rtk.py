"""RTK's CPU code on ctlab's geometry. RTK turns about its y axis, with the source on +z at 0°."""

from typing import Any

import itk
import numpy as np
from itk import RTK as rtk

import ctlab as ct
from ctlab._support._arrays import Array, Volume
from ctlab._support._machine import thread_count

_IMAGE = itk.Image[itk.F, 3]


def fdk(geometry: ct.ConeBeam, projections: Array) -> Volume:
    method = rtk.FDKConeBeamReconstructionFilter[_IMAGE]
    return _run(method, geometry, _volume(geometry), _views(geometry, projections)).swapaxes(0, 1)


def project(geometry: ct.ConeBeam, volume: Volume) -> Array:
    method = rtk.JosephForwardProjectionImageFilter[_IMAGE, _IMAGE]
    return _run(method, geometry, _views(geometry), _volume(geometry, volume))


def back_project(geometry: ct.ConeBeam, projections: Array) -> Volume:
    method = rtk.JosephBackProjectionImageFilter[_IMAGE, _IMAGE]
    return _run(method, geometry, _volume(geometry), _views(geometry, projections)).swapaxes(0, 1)


def _run(kind: Any, geometry: ct.ConeBeam, empty: Any, given: Any) -> Array:
    itk.MultiThreaderBase.SetGlobalDefaultNumberOfThreads(thread_count())
    orbit = rtk.ThreeDCircularProjectionGeometry.New()
    for angle in geometry.angles_deg:
        orbit.AddProjection(geometry.source_origin, geometry.source_detector, angle)
    method = kind.New()
    method.SetInput(0, empty)
    method.SetInput(1, given)
    method.SetGeometry(orbit)
    method.Update()
    return itk.array_from_image(method.GetOutput())


def _views(geometry: ct.ConeBeam, values: Array | None = None) -> Any:
    views = _image(geometry.projections_shape, values)
    views.SetSpacing([geometry.detector_pitch, geometry.row_pitch, 1])
    views.SetOrigin([geometry.detector_positions[0], geometry.row_positions[0], 0])
    return views


def _volume(geometry: ct.ConeBeam, values: Volume | None = None) -> Any:
    turned = None if values is None else np.ascontiguousarray(values.swapaxes(0, 1))
    volume = _image(geometry.volume_shape, turned)
    volume.SetSpacing([geometry.pixel_size] * 3)
    volume.SetOrigin([geometry.pixel_positions[0]] * 3)
    return volume


def _image(shape: tuple[int, ...], values: Array | None) -> Any:
    if values is None:
        return itk.image_from_array(np.zeros(shape, np.float32))
    return itk.image_view_from_array(values)
