"""What a solver needs beyond its equations when its image is a volume."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeVar

from ..projection import Projector

_COPIES_OF_A_SUBSET = 4  # of its views, while a sweep works on them

_Method = TypeVar("_Method", bound=Callable[..., Any])


class Needs(NamedTuple):
    """How many volumes and scans a run holds at once, and its defaults for a number of views."""

    volumes: float = 8
    scans: float = 7
    for_each_subset: int = 0  # more volumes, if the caller gives subsets=
    defaults: Callable[[int], Mapping[str, Any]] = lambda views: {}

    def require_memory(self, A: Projector, subsets: int, job: str) -> None:
        """Refuse a run that cannot fit. ``subsets`` is 0 if the caller gave none."""
        volumes = self.volumes + self.for_each_subset * min(subsets, A.geometry.views)
        scans = self.scans + (_COPIES_OF_A_SUBSET / subsets if subsets else 0)
        A._require_memory(volumes, scans, f"{job} at")


def on_volumes(**needs: Any) -> Callable[[_Method], _Method]:
    """Tell `solver`, which stands above this, a method's `Needs`."""

    def mark(method: _Method) -> _Method:
        vars(method)["_needs"] = Needs(**needs)
        return method

    return mark
