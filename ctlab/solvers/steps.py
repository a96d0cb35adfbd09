"""The ``@solver`` decorator, which gives every iterative method the same manners.

A solver is a generator ``method(A, sinogram, *, parameters)`` that yields the image after each
sweep. Its parameters are checked at the call, by the checks that their annotations name.
"""

import functools
import inspect
from collections.abc import Callable, Iterator, Mapping
from typing import Annotated, Any, Concatenate, ParamSpec, TypeAlias, get_type_hints

import numpy as np
from numpy.typing import ArrayLike

from .._support import _checks, _doubts, _findings
from .._support._arguments import Argument
from .._support._arrays import Array, Image, Sinogram
from ..metrics import relative_error
from ..noise import _detector_rows, _roughness
from ..projection import Projector
from ..projection.projector import _checked_projector
from ._long_objects import Taller, taller
from ._volumes import Needs

_CLEARLY_NEGATIVE, _STRAY_RAYS = 0.05, 0.005  # shares of the greatest value, and of the rays


def optional(check: Callable[[str, Any], Any]) -> Callable[[str, Any], Any]:
    """A check that also lets None through."""
    return lambda name, value: None if value is None else check(name, value)


def one_of(*options: str | None) -> Callable[[str, Any], Any]:
    """A check for one of a few names."""
    return functools.partial(_checks.one_of, options=options)


def _doubt_if_negative(name: str, sinogram: Sinogram) -> Sinogram:
    """Line integrals well below zero, and below their noise, come from no image that is x ≥ 0."""
    level = -_CLEARLY_NEGATIVE * float(max(sinogram.max(), -sinogram.min()))
    if sinogram.min() < level and sinogram.shape[-1] > 2:
        level -= 4 * _roughness(_detector_rows(sinogram[:: 1 + len(sinogram) // 64]))
        if np.mean(sinogram < level) > _STRAY_RAYS:
            doubt = _findings.warning(
                "clipped",
                f"The {name} is negative, down to {sinogram.min():.3g}, and this solver clips the "
                "image at zero, so it cannot fit these data. For Hounsfield units, scan "
                "np.maximum(image + 1000, 0). Or use cgls, or a solver with ",
                Argument("nonnegative", False),
                ".",
                cure={"nonnegative": False},
            )
            _doubts.warn(doubt)
    return sinogram


def _ray_weights(name: str, value: Any) -> Any:
    if value is None or (isinstance(value, str) and value == "counts"):
        return value
    if np.isscalar(value):
        raise ValueError(f"{name} must be an array, 'counts' or None; got {value!r}.")
    weights = _own_copy(name, value)
    if weights.min() < 0 or not weights.any():
        raise ValueError(f"{name} must be 0 or more, and not all 0.")
    return weights


Positive = Annotated[float, _checks.positive]
NonNegative = Annotated[float, _checks.non_negative]
Fraction = Annotated[float, _checks.fraction]  # in (0, 1]
Count = Annotated[int, _checks.count]  # 1 or more
CountOrZero = Annotated[int, functools.partial(_checks.count, least=0)]
Flag = Annotated[bool, _checks.flag]
RayWeights = Annotated[Array | str | None, _ray_weights]  # an array is shaped like the sinogram
_NonNegativeData = Annotated[Sinogram, _doubt_if_negative]  # for a solver that always clips

Step: TypeAlias = Image | tuple[Image, Mapping[str, Any]]
_Parameters = ParamSpec("_Parameters")

SOLVERS: dict[str, Callable[..., "Steps"]] = {}  # the package's own, by name


class DivergenceError(ArithmeticError):
    """An iteration grew past what float32 can hold."""


class Steps(Iterator[Image]):
    """A solver's endless run. ``next(steps)`` does one sweep and gives the image.

    ``method``, ``A``, ``sinogram`` and ``parameters`` (defaults included) say what is being run.
    ``details`` holds what else the latest sweep reported, such as ADMM's residuals.
    """

    def __init__(
        self,
        method: str,
        A: Projector,
        sinogram: Sinogram,
        parameters: Mapping[str, Any],
        run: Iterator[Step],
    ) -> None:
        self.method, self.A, self.sinogram, self.parameters = method, A, sinogram, parameters
        self.details: Mapping[str, Any] = {}
        self._run = run
        self._taller: Taller | None = None
        self._ours = False  # a student's solver may have the name of one of the package's

    def __next__(self) -> Image:
        image, self.details = advance(self._run)
        return image

    def residual(self, image: Image) -> float:
        """‖A x − y‖ / ‖y‖ for any image. A long object's ends are taken from the latest sweep."""
        problem = self._taller or self
        with np.errstate(over="ignore"):
            predicted = problem.A(self._taller.around(image) if self._taller else image)
        finite = np.isfinite(predicted).all()
        return relative_error(predicted, problem.sinogram) if finite else np.inf


def _own_copy(name: str, value: Any, shape: tuple[int, ...] | None = None) -> Array:
    """`_checks.array`, copied unless the check has made a copy already."""
    checked = _checks.array(name, value, shape)
    return checked.copy() if np.may_share_memory(checked, value) else checked


def _parts(step: Any, run: Iterator[Step]) -> tuple[Any, Mapping[str, Any]]:
    """A step's image, and the details that it or its run gives."""
    if isinstance(step, tuple) and len(step) == 2 and isinstance(step[1], Mapping):
        return step
    return step, getattr(run, "details", {})


def _cropped(run: Iterator[Step], long: Taller) -> Iterator[Step]:
    for step in run:
        whole, details = _parts(step, run)
        yield long.wanted_of(whole), details


def advance(run: Iterator[Step]) -> tuple[Image, Mapping[str, Any]]:
    """The next image of any generator, as a checked copy, and the details that came with it."""
    if isinstance(run, Steps):  # it has done all of that
        return next(run), run.details
    try:
        with np.errstate(over="ignore", invalid="ignore"):
            step = next(run)
        image, details = _parts(step, run)
        return _own_copy("the yielded image", image), details
    except _checks.NotFiniteError as error:
        raise DivergenceError(
            "The iteration diverged: the image is no longer finite. Take smaller steps."
        ) from error


def solver(
    method: Callable[Concatenate[Projector, Sinogram, _Parameters], Iterator[Step]],
) -> Callable[Concatenate[Projector, ArrayLike, _Parameters], Steps]:
    """Make ``method`` check its arguments at the call and return `Steps`.

    It may yield an image, or ``(image, details)`` with a dict whose numbers join the history.
    If a cone beam's object goes on past the volume's ends, ``method`` is given a taller volume's
    ``A``, and the wanted slices are cut from what it yields.
    """
    needs = getattr(method, "_needs", Needs())
    signature = inspect.signature(method)
    operator_name, sinogram_name, *_ = signature.parameters
    hints = get_type_hints(method, include_extras=True)
    checks = {name: getattr(hint, "__metadata__", ()) for name, hint in hints.items()}

    @functools.wraps(method)
    def start(*arguments: Any, **keywords: Any) -> Steps:
        try:
            call = signature.bind(*arguments, **keywords)
        except TypeError as error:
            takes = ", ".join(signature.parameters)
            raise TypeError(f"{method.__name__}({takes}): {error}") from None
        chosen = set(call.arguments)
        call.apply_defaults()
        given = call.arguments
        A, sinogram = given.pop(operator_name), given.pop(sinogram_name)
        if volume := len(_checked_projector(A).image_shape) == 3:
            given |= {k: v for k, v in needs.defaults(A.geometry.views).items() if k not in chosen}
        for name in given:
            for check in checks.get(name, ()):
                given[name] = check(name, given[name])
        subsets = given.get("subsets") or 0
        if volume:
            needs.require_memory(A, subsets, method.__name__)
        sinogram = _own_copy("sinogram", sinogram, A.sinogram_shape)
        if given.get("nonnegative") or _doubt_if_negative in checks.get(sinogram_name, ()):
            _doubt_if_negative("sinogram", sinogram)

        by_ray = {
            name: _checks.shaped(name, value, A.sinogram_shape)
            for name, value in given.items()
            if _ray_weights in checks.get(name, ()) and isinstance(value, np.ndarray)
        }

        long = taller(A, sinogram)
        B, y = (long.A, long.sinogram) if long else (A, sinogram)
        if long:
            by_ray = {name: long.rays_of(value) for name, value in by_ray.items()}
            job = f"The object is longer than the volume, so {method.__name__}"
            needs._replace(scans=needs.scans + 1).require_memory(B, subsets, job)
        if subsets > B.geometry.views:
            raise ValueError(
                f"subsets={subsets} is more than the {B.geometry.views} views. Use fewer."
            )
        run = method(B, y, **given | by_ray)  # type: ignore[call-arg, arg-type]
        steps = Steps(method.__name__, A, sinogram, given, _cropped(run, long) if long else run)
        steps._taller, steps._ours = long, SOLVERS.get(method.__name__) is start
        return steps

    if method.__module__.startswith(f"{__package__}."):
        SOLVERS[method.__name__] = start
    return start
