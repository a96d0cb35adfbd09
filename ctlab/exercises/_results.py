"""Whether a student's results are those that are due, and what can be said for sure if not."""

from collections.abc import Callable, Sequence
from itertools import product
from typing import Any

import numpy as np

from .._support._arrays import Array

Same = Callable[[Any, Any], bool]

_READABLE = 36  # numbers; a larger array is not printed


class Unfit(Exception):
    """A result that cannot even be compared. The message is for the student."""


class Unfilled(Unfit):
    """The function is not written yet."""


class Fault(Unfit):
    """It raised an error, or had to be stopped. The student will want to know on which input."""


class Stopped(Fault):
    """It took too much time or memory."""


def numbers(result: Any) -> Array | None:
    """The result as an array of real numbers, if it is one."""
    values = _array(result)
    return values.astype(float) if values.dtype.kind in "biuf" else None


def _array(result: Any) -> Array:
    try:
        return np.asarray(result)
    except ValueError:  # its parts differ in length
        return np.array(None)


def close(result: Any, due: Any, tolerance: float, margin: float = 0.0) -> bool:
    if isinstance(due, tuple):
        pairs = _paired([result], [due])
        return pairs is not None and all(close(*pair, tolerance, margin) for pair in pairs)
    got, due = numbers(result), numbers(due)
    if got is None or due is None or got.shape != due.shape:
        return False
    largest = np.abs(due[np.isfinite(due)]).max(initial=0) or 1
    return np.allclose(got, due, rtol=0, atol=tolerance * largest + margin, equal_nan=True)


def alike(results: Sequence[Any], others: Sequence[Any], same: Same) -> bool:
    return all(map(same, results, others))


def unusable(result: Any, shape: tuple[int, ...]) -> str | None:
    """For a ``judge``: why the result is not finite numbers of this shape, or None if it is."""
    got = numbers(result)
    if got is not None and got.shape == shape and np.isfinite(got).all():
        return None
    return in_words(result, np.zeros(shape))


def pattern(results: Sequence[Any], due: Sequence[Any], same: Same) -> str | None:
    """A simple relation to what is due, if it holds in every case."""
    pairs = _paired(results, due)
    if pairs is None:
        return None
    if all(isinstance(a, np.ndarray) and np.iscomplexobj(a) and same(a.real, b) for a, b in pairs):
        return "The result is complex. Take its real part."
    got: Any = [numbers(a) for a, _ in pairs]
    due = [np.asarray(b, float) for _, b in pairs]
    if any(a is None or a.ndim != b.ndim for a, b in zip(got, due, strict=True)):
        return None
    changes: dict[str, Callable[[Array], Array]] = {"Your sign is flipped.": np.negative}
    if (ndim := min(a.ndim for a in got)) > 1:
        changes["The result is transposed: rows and columns are swapped."] = lambda a: a.mT
    for axis in range(ndim):
        changes[f"The result is mirrored along axis {axis}."] = lambda a, k=axis: np.flip(a, k)  # type: ignore[misc]
    for words, change in changes.items():
        if alike([change(a) for a in got], due, same):
            return words
    if any(a.shape != b.shape or not np.isfinite(a).all() for a, b in zip(got, due, strict=True)):
        return None
    return (
        _scaled(got, due, same) or _wrong_at_the_edges(got, due, same) or _shifted(got, due, same)
    )


def _scaled(got: list[Array], due: list[Array], same: Same) -> str | None:
    """One number is always right but for a factor, so only arrays may each have their own."""
    if not all(np.any(a * b) for a, b in zip(got, due, strict=True)):
        return None
    factors = [np.sum(a * b) / np.sum(b * b) for a, b in zip(got, due, strict=True)]
    if alike([a / factors[0] for a in got], due, same):
        return f"The result is right but for a factor: it is {factors[0]:.4g} times what is due."
    each = [a / factor for a, factor in zip(got, factors, strict=True)]
    if min(map(np.count_nonzero, due)) > 2 and alike(each, due, same):
        listed = ", ".join(dict.fromkeys(f"{factor:.3g}" for factor in factors))
        return f"The result is right but for a factor, which depends on the case: {listed}."
    return None


def _shifted(got: list[Array], due: list[Array], same: Same) -> str | None:
    from scipy.ndimage import shift

    if any(a.ndim != 2 or min(a.shape) <= 2 for a in got):
        return None
    for by in product((-0.5, 0.5), repeat=2):
        if alike([shift(a, by, mode="nearest") for a in got], due, same):
            return "The image is half a pixel off. The middle of n pixels is at (n − 1) / 2."
    return None


def _wrong_at_the_edges(got: list[Array], due: list[Array], same: Same) -> str | None:
    images = [(a, b) for a, b in zip(got, due, strict=True) if a.ndim > 1 and min(a.shape[-2:]) > 4]
    mended = [np.array(b) for _, b in images]
    for (a, _), image in zip(images, mended, strict=True):
        image[..., 1:-1, 1:-1] = a[..., 1:-1, 1:-1]
    due = [b for _, b in images]
    if images and alike(mended, due, same) and not any(same(a, b) for a, b in images):
        return "The result is right inside, and wrong only in its outermost rows or columns."
    return None


def in_words(result: Any, due: Any) -> str:
    """What is wrong with one result, with no guess at why."""
    if isinstance(due, tuple):
        if (pairs := _paired([result], [due])) is None:
            return f"It should return {len(due)} values."
        return in_words(*max(pairs, key=lambda pair: _distance(*pair)))
    if (got := numbers(result)) is None:
        if _array(result).dtype.kind == "c":
            return (
                "The result is complex, and real numbers are due. Complex ones come from an FFT, "
                "and from a negative number to a fractional power."
            )
        return f"It returned {type(result).__name__} where numbers are due."
    if got.shape != np.shape(due):
        return f"The result has shape {got.shape}, and {np.shape(due)} is due."
    if not np.isfinite(got).all():
        return "The result holds NaN or infinity."
    return "The values differ."


def both(result: Any, due: Any, same: Same = np.array_equal) -> str:
    """The two results, one under the other. Of large ones, the entry that differs most."""
    if (pairs := _paired([result], [due])) and isinstance(due, tuple) and np.ndim(due[0]):
        k = next((k for k, pair in enumerate(pairs) if not same(*pair)), 0)
        return f"The first to differ is image {k + 1} of those that it yields:\n{both(*pairs[k])}"
    got = numbers(result)
    if got is None or got.shape != np.shape(due) or got.size <= _READABLE:
        return f"{shown('yours', result)}\n{shown('due  ', due)}"
    worst = np.unravel_index(np.nan_to_num(np.abs(got - due), nan=np.inf).argmax(), got.shape)
    place = [int(index) for index in worst]
    return f"yours{place} = {got[worst]:.4g}\ndue  {place} = {float(due[worst]):.4g}"


def images_of(result: Any, due: Any, same: Same) -> dict[str, Array]:
    """The two results, if they are too large to print. Of a volume, the slice that differs most."""
    if (pairs := _paired([result], [due])) and isinstance(due, tuple):
        result, due = next((pair for pair in pairs if not same(*pair)), pairs[0])
    got, due, part = numbers(result), numbers(due), ""
    if got is None or due is None or due.size <= _READABLE or not np.isfinite(due).all():
        return {}
    if got.ndim == 3 and got.shape == due.shape:
        k = np.nan_to_num(np.abs(got - due), nan=np.inf).max(axis=(1, 2)).argmax()
        got, due, part = got[k], due[k], f"[{k}]"
    if got.ndim != 2 or due.ndim != 2 or not 0 < got.size < 2**24:
        return {}
    return {f"Yours{part}": got, f"Due{part}": due}


def shown(name: str, value: Any) -> str:
    """A line such as ``x = [1, 2]``."""
    if hasattr(value, "toarray"):
        value = value.toarray()
    if isinstance(value, np.ndarray) and value.size > _READABLE:
        return f"{name} = an array of shape {value.shape}"
    if isinstance(value, np.ndarray):
        options: Any = {"precision": 4, "suppress_small": True, "separator": ", "}
        return f"{name} = {np.array2string(value, 100, prefix=f'{name} = ', **options)}"
    with np.printoptions(precision=4, legacy="1.25"):
        text = f"{value:.6g}" if isinstance(value, float) else repr(value)
    return f"{name} = {text if len(text) < 300 else f'a {type(value).__name__}'}"


def _paired(results: Sequence[Any], due: Sequence[Any]) -> list[tuple[Any, Any]] | None:
    """Each result with what is due, and tuples part by part. None if the parts do not match."""
    pairs = []
    for result, wanted in zip(results, due, strict=True):
        if not isinstance(wanted, tuple):
            pairs.append((result, wanted))
            continue
        several = isinstance(result, tuple | list) or (
            numbers(result) is not None and np.ndim(result)
        )
        if not several or len(result) != len(wanted):
            return None
        pairs += zip(result, wanted, strict=True)
    return pairs


def _distance(result: Any, due: Any) -> float:
    got = numbers(result)
    if got is None or got.shape != np.shape(due) or not np.isfinite(got).all():
        return np.inf
    return float(np.abs(got - due).max(initial=0))
