"""A panel's controls. Any widget with a ``value`` will do; these make the usual ones."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import ipywidgets as widgets
import numpy as np
import traitlets


def slider(
    label: str, values: Iterable[float] | Mapping[str, Any], value: Any, unit: str = ""
) -> widgets.SelectionSlider:
    """A slider over ``values``: a range, `linear`, `logarithmic`, a list, or values by name.

    The starting ``value`` is added to numbers that lack it.
    """
    if not isinstance(values, Mapping):
        numbers = {f"{v:.6g}": v.item() if isinstance(v, np.generic) else v for v in values}
        numbers[f"{value:.6g}"] = value
        values = {_readout(v) + unit: v for v in sorted(numbers.values())}
    return widgets.SelectionSlider(description=label, options=list(values.items()), value=value)


def choice(label: str, options: Iterable[str] | Mapping[str, Any], value: Any) -> widgets.Dropdown:
    """A drop-down list of names, or of values by name."""
    named = options if isinstance(options, Mapping) else {name: name for name in options}
    return widgets.Dropdown(description=label, options=list(named.items()), value=value)


def switch(label: str, value: bool = False) -> widgets.Checkbox:
    """On or off."""
    return widgets.Checkbox(description=label, value=value, indent=False)


class Place(traitlets.HasTraits):
    """A control with no widget, for what is chosen in the picture by a `Handle` or on a `Canvas`.

    ``Panel.set`` and Reset move it like any other. With no ``values`` it takes anything.
    """

    value = traitlets.Any()

    def __init__(self, label: str, values: Iterable[Any], value: Any) -> None:
        super().__init__(value=value)
        self.description, self.options = label, tuple((str(v), v) for v in values)


def linear(first: float, last: float, step: float) -> list[float]:
    """Evenly spaced slider values, both ends included."""
    return [round(first + step * i, 10) for i in range(round((last - first) / step) + 1)]


def logarithmic(first: float, last: float) -> list[float]:
    """Slider values 1, 2, 3, 5, 10, 20, … from ``first`` to ``last``."""
    powers = range(math.floor(math.log10(first)), math.ceil(math.log10(last)) + 1)
    values = (float(f"{digit}e{power}") for power in powers for digit in (1, 2, 3, 5))
    return [value for value in values if first <= value <= last]


def relaxation(value: float, largest: float = 2.5) -> widgets.SelectionSlider:
    """λ, as every lesson shows it."""
    return slider("λ relaxation", [0.01, 0.02, *linear(0.05, largest, 0.05)], value)


def views(value: int, fewest: int = 4, most: int = 360) -> widgets.SelectionSlider:
    """The number of views, as every lesson shows it."""
    counts = (1, 2, 3, 4, 6, 8, 10, 12, 15, 18, 24, 30, 36, 45, 60, 90, 120, 180, 270, 360)
    return slider("views", [count for count in counts if fewest <= count <= most], value)


def noise(value: float = 0, most: float = 3) -> widgets.SelectionSlider:
    """The standard deviation of Gaussian noise on each ray."""
    return slider("σ noise", [0, *logarithmic(0.01, most)], value)


def exponent(value: float, largest: float = 1) -> widgets.SelectionSlider:
    """The p of Lp."""
    return slider("p exponent", linear(0.1, largest, 0.05), value)


def penalty(label: str, value: float) -> widgets.SelectionSlider:
    """One of ADMM's weights, in powers of two."""
    raised = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")
    return slider(label, {"2" + str(k).translate(raised): 2.0**k for k in range(19)}, value)


def cone_angle(value: float) -> widgets.SelectionSlider:
    """The angle at the source, from the middle of the volume to its top."""
    return slider("half-cone angle", (3, 6, 10, 15, 25, 31), value, "°")


def _readout(value: float) -> str:
    return f"{value:,.0f}" if 1e4 <= abs(value) < 1e7 and value % 1 == 0 else f"{value:.6g}"
