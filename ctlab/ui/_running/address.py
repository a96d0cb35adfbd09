"""A panel's controls as a part of its page's address, such as ``?race.p=0.5&race.views=18``.

People keep these links, so a panel's name and the way that a value is written must never change.
"""

import math
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from functools import partial
from typing import Any, ClassVar
from urllib.parse import parse_qsl

from .settings import Controls, is_in_force, options_of, pairs

_LONGEST = 40  # letters of a bad name or value that are repeated in a note


class Address:
    """It holds the controls that differ from how they were when the panel came onto the page.

    Those that are not in force stay out of it, unless they are among the ``view`` controls.
    """

    _names: ClassVar[Counter[str]] = Counter()  # a kernel serves one page

    def __init__(self, run: Callable[..., Any], controls: Controls, view: Collection[str]) -> None:
        # A dashboard's module, unlike its place on the page, stays when a lesson gains a panel.
        package, _, module = module_of(run).rpartition(".")
        name = module if package == "ctlab.ui.dashboards" else "panel"
        self._names[name] += 1
        self.name = name if self._names[name] == 1 else f"{name}-{self._names[name]}"
        self._controls = {k: control for k, control in controls.items() if _can_be_written(control)}
        self._first = {k: control.value for k, control in self._controls.items()}
        self._view = view
        self._note = ""  # on what the latest query asked for in vain

    def publish(self) -> dict[str, Any]:
        """What ``js/address.js`` takes. A note is given once, and so goes at the next move."""
        parameters = {
            f"{self.name}.{name}": _written(control, control.value)
            for name, control in self._controls.items()
            if self._counts(name) and control.value != self._first[name]
        }
        note, self._note = self._note, ""
        return {"name": self.name, "parameters": parameters, "note": note}

    def moves(self, query: str) -> Iterator[tuple[str, Any]]:
        """The controls that must move to agree with a query, and their values.

        Make each move before asking for the next, as one control may reset or hide later ones.
        """
        asked = {}
        for key, text in parse_qsl(query, keep_blank_values=True):
            panel, _, name = key.partition(".")
            if panel == self.name:
                asked[name] = text
        faults = [f"there is no control “{k[:_LONGEST]}”" for k in asked if k not in self._controls]
        for name, control in self._controls.items():
            if not self._counts(name):
                continue
            value = self._first[name]
            try:
                value = _read(control, asked[name]) if name in asked else value
            except ValueError:
                label, text = getattr(control, "description", "") or name, asked[name][:_LONGEST]
                faults.append(f"“{label}” cannot be “{text}”")
            if control.value != value:
                yield name, value
        self._note = f"Part of the address was ignored: {'; '.join(faults)}." if faults else ""

    def _counts(self, name: str) -> bool:
        return name in self._view or is_in_force(self._controls[name])


def module_of(run: Callable[..., Any]) -> str:
    while isinstance(run, partial):
        run = run.func
    return getattr(run, "__module__", None) or ""


def _can_be_written(control: Any) -> bool:
    is_listed = any(option is control.value for option in options_of(control))
    return is_listed or isinstance(control.value, bool | int | float | str)


def _written(control: Any, value: Any) -> str:
    """The value itself, and not its place in a list, which may grow."""
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, int | float):
        return f"{value:.12g}".replace("e+", "e")
    if isinstance(value, str):
        return value
    return next((str(label) for label, option in pairs(control) if option is value), "")


def _read(control: Any, text: str) -> Any:
    """The value that a text stands for, or a ValueError if the control has no such value."""
    options = options_of(control)
    if not options and isinstance(control.value, bool):
        options = [False, True]
    if not options and isinstance(control.value, str):
        return text
    for option in options:
        if _written(control, option) == text:
            return option
    number = float(text)
    if options:
        return options[options.index(number)]
    low, high = getattr(control, "min", -math.inf), getattr(control, "max", math.inf)
    if base := getattr(control, "base", None):  # a logarithmic slider's limits are exponents
        low, high = base**low, base**high
    if not math.isfinite(number) or not low <= number <= high:
        raise ValueError(text)
    return int(text) if isinstance(control.value, int) else number
