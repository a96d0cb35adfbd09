"""What lesson 11's and 12's dashboards share: the tube's controls, and pictures in HU."""

from typing import Any

from ... import physics
from ..._support._arrays import Image
from ...papers import _real_metal
from .. import Picture, controls
from ..views import Limits
from ._shared import insert_controls

WINDOWS = {"soft tissue": (-160, 240), "lung": (-1350, 150), "bone": (-500, 1300)}  # in HU
_DOSES = {
    "10³": 1e3, "3·10³": 3e3, "10⁴": 1e4, "3·10⁴": 3e4, "10⁵": 1e5, "3·10⁵": 3e5,
    "10⁶": 1e6, "3·10⁶": 3e6, "10⁷": 1e7,
}  # fmt: skip


def tube(kvp: int, lowest: int = 60) -> dict[str, Any]:
    return {
        "kvp": controls.slider("kVp tube voltage", range(lowest, 151, 10), kvp),
        "aluminium_mm": controls.slider("aluminium filter", (0, 1, 5, 10, 20, 40), 2.5, " mm"),
    }


def photons(value: float, fewest: float = 1e3) -> Any:
    doses = {name: count for name, count in _DOSES.items() if count >= fewest}
    return controls.slider("I₀ photons per ray", doses, value)


def window() -> Any:
    return controls.choice("window", list(WINDOWS), "soft tissue")


def rods() -> dict[str, Any]:
    return insert_controls(_real_metal.PLACES, 0.7)  # so that every view sees them


def in_hu(title: str, image: Image, limits: Limits, **more: Any) -> Picture:
    """A picture of an image that is in attenuation per mm."""
    return Picture(title, physics.hounsfield(image), limits, unit="HU", **more)
