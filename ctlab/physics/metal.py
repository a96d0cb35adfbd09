"""Metal artefact reduction: throw away the rays that met metal, and guess them from the rest."""

import numpy as np
from numpy.typing import ArrayLike

from .._support import _checks, _doubts
from .._support._arrays import Image, Sinogram
from ..projection.projector import Projector, _checked_projector
from .materials import _BEYOND_PER_MM, _water, hounsfield

_AIR_HU, _BONE_HU = -500, 300  # what lies between them is soft tissue
_FLOOR = 0.01  # of the prior's greatest line integral: it keeps a ray through air from being 0/0


def reduce_metal(
    A: Projector, sinogram: ArrayLike, metal: ArrayLike, prior: ArrayLike | None = None
) -> Sinogram:
    """The sinogram, with each view bridged across the shadow of the mask ``metal``.

    Alone, the bridge is a straight line (Kalender, Hebel and Ebersberger, 1987). With an image as
    ``prior``, it is normalised (Meyer and colleagues, 2010): the line is drawn in y / A(prior),
    which is nearly flat, so the prior's edges are carried through the gap.

        metal = hounsfield(fbp(geometry, y)) > 3000
        linear = fbp(geometry, reduce_metal(A, y, metal))
        normalised = fbp(geometry, reduce_metal(A, y, metal, metal_prior(linear, metal)))

    The metal itself is gone from these images.
    """
    from scipy.ndimage import binary_dilation

    _checked_projector(A)
    y = _checks.array("sinogram", sinogram, A.sinogram_shape)
    shadow = A(binary_dilation(_mask(metal, A.image_shape))) > 0  # a rim pixel is partly metal
    model = np.ones_like(y)
    if prior is not None:
        prior = _checks.array("prior", prior, A.image_shape)
        if prior.min() < -0.5 * prior.max() or not prior.any():
            raise ValueError("prior must be an image of attenuation, and not blank or in HU.")
        model = A(np.maximum(prior, 0))
        model += _FLOOR * model.max() or 1

    ratio, bins = y / model, np.arange(y.shape[-1])
    for row, hidden in zip(*(a.reshape(-1, len(bins)) for a in (ratio, shadow)), strict=True):
        if hidden.all():
            raise ValueError("metal hides a whole view, so nothing is left to interpolate from.")
        row[hidden] = np.interp(bins[hidden], bins[~hidden], row[~hidden])
    if not shadow.any():
        _doubts.warn("The mask of metal is empty, so nothing was interpolated.")
    elif shadow.mean() > 0.5:
        _doubts.warn(f"The metal hides {shadow.mean():.0%} of the rays, so the image is a guess.")
    return np.where(shadow, ratio * model, y)


def metal_prior(image: ArrayLike, metal: ArrayLike, energy_kev: float = 70) -> Image:
    """A patient without streaks: air, even soft tissue, and the bone of ``image``, which is per mm.

    The mask ``metal`` becomes soft tissue too.
    """
    from scipy.ndimage import gaussian_filter

    x = _checks.image_or_volume("image", image)
    if np.abs(x).max() > _BEYOND_PER_MM:
        raise ValueError("image must be of attenuation per mm, and not in HU.")
    hu = hounsfield(gaussian_filter(x, 1), energy_kev)
    soft = (hu > _AIR_HU) & (hu < _BONE_HU)
    if soft.sum() <= np.sum(hu >= _BONE_HU) / 4:
        _doubts.warn("The image has hardly any soft tissue. It should be a patient's, and per mm.")
    soft |= _mask(metal, x.shape)
    return np.where(soft, _water(energy_kev), np.where(hu > 0, x, 0)).astype(np.float32)


def _mask(metal: ArrayLike, shape: tuple[int, ...]) -> Image:
    shares = _checks.array("metal", metal, shape)
    if shares.min() < 0 or shares.max() > 1.001:
        raise ValueError("metal must be a mask, such as hounsfield(image) > 3000.")
    return shares > 0
