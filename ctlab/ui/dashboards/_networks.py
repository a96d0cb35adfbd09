"""What lesson 16's dashboards share: the objects, and the methods that the networks must beat."""

from functools import cache
from typing import Any

import numpy as np

import ctlab as ct

from ..._support import _stand_ins
from ...analytic.filters import FILTERS
from .. import controls
from ..comparison import Methods

ITERATIONS = 60
WINDOW = (0, 0.6)
OBJECTS = ["unseen head", "head with a square", "Shepp-Logan head", "bar card", "chest"]


def scan_controls() -> dict[str, Any]:
    """They start at the scan that the cleaner was trained on."""
    return {
        "views": controls.slider("views", (8, 12, 18, 24, 36, 60, 90, 180), ct.learned.VIEWS),
        "sigma": controls.slider("σ noise", (0.1, 0.2, 0.5, 1, 2), ct.learned.SIGMA),
    }


@cache
def object_named(name: str) -> tuple[np.ndarray, str]:
    """Its image, and any credit."""
    if name == "chest":
        patient = ct.datasets.patient(128)
        return (patient.hounsfield + 1000) / 2500, patient.credit  # water is 0.4
    square = ct.Phantom([ct.Rectangle(0.2, 0.06, 0.06, 0.05, 0.5)])
    phantoms = {
        "unseen head": ct.random_phantom(1),
        "head with a square": ct.random_phantom(1) + square,
        "Shepp-Logan head": ct.shepp_logan(),
        "bar card": ct.bar_card(),
    }
    return phantoms[name].rasterize(ct.learned.scanner().geometry, 4), ""


_stand_ins.may_hold_one(object_named)


@cache
def best_filter(views: int, sigma: float) -> str:
    """The one with which FBP, without its negative values, comes nearest to a validation head."""
    A, truth = ct.learned.scanner(views), ct.learned.head(2_000_000)
    y = ct.gaussian_noise(A(truth), sigma)
    return min(FILTERS, key=lambda name: ct.rmse(ct.fbp(A.geometry, y, name).clip(0), truth))


def tuned_methods(A: ct.Projector, y: np.ndarray, sigma: float, unit: float = 1) -> Methods:
    """Their settings were searched for on heads, at several numbers of views and levels of noise.

    ``sigma`` is each ray's noise, and ``unit`` is what a ray gains from one of the densest pixels.
    """
    ramp, views, noise = ct.fbp(A.geometry, y), len(y), sigma / unit
    relaxation = min(1.2 / (noise * views**0.5), 1.8)
    allowed = (1 - 2.4 / views) * sigma  # with few views, a good image fits some of the noise too
    denoiser = ct.learned.load("denoiser")
    return {
        "FBP": np.maximum(ct.fbp(A.geometry, y, best_filter(views, noise)), 0),
        "SART+TVM": ct.sart_tvm(A, y, relaxation=relaxation, tv_steps=5),
        "ADMM-Lp": ct.admm_lp(A, y, p=0.7, noise=allowed, mu=2**11, rho=2**7),
        "Cleaner": ct.learned.load("cleaner")(ramp),
        "PnP": ct.pnp(A, y, denoiser=denoiser, mu=8 / noise, multiplier_decay=0.85, x0=ramp),
    }
