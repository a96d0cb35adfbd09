"""Sixteen float32 or int32 values as one numba value, so that all are handled in one instruction.

numba has no vector type of its own. This one maps straight onto LLVM's, which runs on any CPU:
as one AVX-512 register, two AVX2 registers or four NEON ones. Lanes support ``+ - *``; floats also
``abs``, and integers ``>>``. Integers wrap round. No index is checked.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import models, register_model

intrinsic: Any = extending.intrinsic  # its type hints do not drop the first argument, as it does

LANES = 16
COUNTING = np.arange(LANES, dtype=np.int32)  # each lane's own number, for `load`
_FLOAT, _DOUBLE, _INT, _LONG = ir.FloatType(), ir.DoubleType(), ir.IntType(32), ir.IntType(64)
_FLOATS, _INTS = ir.VectorType(_FLOAT, LANES), ir.VectorType(_INT, LANES)


def aligned_zeros(shape: tuple[int, ...]) -> np.ndarray:
    """Floats that start on a cache line, so that no tile of sixteen lies across two."""
    spare = np.zeros(math.prod(shape) + LANES, np.float32)
    start = -spare.ctypes.data % (LANES * spare.itemsize) // spare.itemsize
    return spare[start : start - LANES].reshape(shape)


class _LanesType(types.Type):
    def __init__(self, name: str) -> None:
        super().__init__(name)


_floats, _ints = _LanesType("ctlab.lanes"), _LanesType("ctlab.int_lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _FLOATS if numba_type == _floats else _INTS)


def _element(context: Any, builder: Any, signature: Any, arguments: Any, stride: int) -> Any:
    """A pointer to ``array[stride·index]``, from the first two arguments."""
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.gep(array.data, [builder.mul(arguments[1], _LONG(stride))])


def _load(builder: Any, pointer: Any, kind: Any) -> Any:
    return builder.load(builder.bitcast(pointer, kind.as_pointer()), align=4)


def _store(builder: Any, pointer: Any, value: Any) -> None:
    builder.store(value, builder.bitcast(pointer, value.type.as_pointer()), align=4)


def _pick(builder: Any, lanes: list[int], *vectors: Any) -> Any:
    """These lanes of one or two vectors."""
    return builder.shuffle_vector(vectors[0], vectors[-1], ir.VectorType(_INT, len(lanes))(lanes))


def _call(builder: Any, name: str, returns: Any, *arguments: Any, **flags: Any) -> Any:
    signature = ir.FunctionType(returns, [argument.type for argument in arguments])
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.v16f32")
    return builder.call(function, arguments, **flags)


def _loading(array: Any, stride: int) -> Any:
    kind, vector = (_floats, _FLOATS) if array.dtype == types.float32 else (_ints, _INTS)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _load(builder, _element(context, builder, signature, arguments, stride), vector)

    return kind(array, types.int64), generate


@intrinsic
def load(typing: Any, array: Any, tile: Any) -> Any:
    """``array[16·tile : 16·tile + 16]`` of a contiguous array."""
    return _loading(array, LANES)


@intrinsic
def load_at(typing: Any, array: Any, start: Any) -> Any:
    """``array[start : start + 16]``."""
    return _loading(array, 1)


def _storing(stride: int) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        _store(builder, _element(context, builder, signature, arguments, stride), arguments[2])

    return generate


@intrinsic
def store(typing: Any, array: Any, tile: Any, values: Any) -> Any:
    """``array[16·tile : 16·tile + 16] = values``."""
    return types.void(array, types.int64, values), _storing(LANES)


@intrinsic
def store_at(typing: Any, array: Any, start: Any, values: Any) -> Any:
    """``array[start : start + 16] = values``."""
    return types.void(array, types.int64, values), _storing(1)


@intrinsic
def spread_pair(typing: Any, first: Any, second: Any) -> Any:
    """Two floats in turn, such as the parts of a complex number."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pair = ir.VectorType(_FLOAT, 2)(None)
        for k, number in enumerate(arguments):
            pair = builder.insert_element(pair, number, _INT(k))
        return _pick(builder, [lane % 2 for lane in range(LANES)], pair)

    return _floats(types.float32, types.float32), generate


@intrinsic
def load_fourfold(typing: Any, array: Any, four: Any) -> Any:
    """``np.repeat(array[4·four : 4·four + 4], 4)``."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = _element(context, builder, signature, arguments, 4)
        values = _load(builder, first, ir.VectorType(_FLOAT, 4))
        return _pick(builder, [lane // 4 for lane in range(LANES)], values)

    return _floats(array, types.int64), generate


@intrinsic
def load_every_fourth(typing: Any, array: Any, start: Any) -> Any:
    """``array[start : start + 64 : 4]``. All 64 must be there."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = _element(context, builder, signature, arguments, 1)
        values = _load(builder, first, ir.VectorType(_FLOAT, 4 * LANES))
        return _pick(builder, list(range(0, 4 * LANES, 4)), values)

    return _floats(array, types.int64), generate


def _rows_of_squares(context: Any, builder: Any, signature: Any, arguments: Any, depth: int) -> Any:
    """Pointers to the upper and the lower row of four squares, at ``depth`` floats a pixel."""
    first = _element(context, builder, signature, arguments, 4)
    image = context.make_array(signature.args[2])(context, builder, arguments[2])
    width = cgutils.unpack_tuple(builder, image.shape)[-1]
    rows = image.data, builder.gep(image.data, [builder.mul(width, _LONG(depth))])
    for k in range(4):
        corner = builder.zext(builder.load(builder.gep(first, [_LONG(k)])), _LONG)
        yield from (builder.gep(row, [builder.mul(corner, _LONG(depth))]) for row in rows)


@intrinsic
def load_squares(typing: Any, corners: Any, four: Any, image: Any) -> Any:
    """The 2 × 2 pixels that start at each of the flat indices ``corners[4·four : 4·four + 4]``."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pairs = ir.VectorType(_DOUBLE, LANES // 2)(None)  # two floats travel as one double
        for k, row in enumerate(_rows_of_squares(context, builder, signature, arguments, 1)):
            pairs = builder.insert_element(pairs, _load(builder, row, _DOUBLE), _INT(k))
        return builder.bitcast(pairs, _FLOATS)

    return _floats(corners, types.int64, image), generate


@intrinsic
def add_to_squares(typing: Any, corners: Any, four: Any, image: Any, values: Any) -> Any:
    """Add to the pixels of `load_squares`, one square after another, so they may overlap.

    ``values`` is a tuple of one or two lanes. With two, each pixel is two floats side by side.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        depth, layers = len(values), cgutils.unpack_tuple(builder, arguments[3])
        for k, row in enumerate(_rows_of_squares(context, builder, signature, arguments, depth)):
            lanes = [2 * k + col + LANES * layer for col in range(2) for layer in range(depth)]
            added = _pick(builder, lanes, *layers)
            _store(builder, row, builder.fadd(_load(builder, row, added.type), added))

    return types.void(corners, types.int64, image, values), generate


def _places(context: Any, builder: Any, signature: Any, arguments: Any, depth: int) -> Any:
    """Pointers to the sixteen places of a tile in an array, at ``depth`` floats a place."""
    first = _element(context, builder, signature, arguments, LANES)
    array = context.make_array(signature.args[2])(context, builder, arguments[2])
    for k in range(LANES):
        place = builder.zext(builder.load(builder.gep(first, [_LONG(k)])), _LONG)
        yield builder.gep(array.data, [builder.mul(place, _LONG(depth))])


@intrinsic
def load_pairs(typing: Any, places: Any, tile: Any, array: Any) -> Any:
    """``array[i], array[i + 1]`` for the indices i = ``places[16·tile : 16·tile + 16]``."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        halves = [ir.VectorType(_DOUBLE, LANES // 2)(None)] * 2
        for k, place in enumerate(_places(context, builder, signature, arguments, 1)):
            pair = _load(builder, place, _DOUBLE)
            halves[k // 8] = builder.insert_element(halves[k // 8], pair, _INT(k % 8))
        floats = [builder.bitcast(half, _FLOATS) for half in halves]
        both = [_pick(builder, list(range(first, 2 * LANES, 2)), *floats) for first in (0, 1)]
        return context.make_tuple(builder, signature.return_type, both)

    return types.UniTuple(_floats, 2)(places, types.int64, array), generate


@intrinsic
def add_to_cells(typing: Any, places: Any, tile: Any, cells: Any, values: Any) -> Any:
    """``cells[i, j] += values[j]`` for the indices i of `load_pairs`, in turn, so they may repeat.

    ``values`` is a tuple of two or four lanes, as many as ``cells`` has columns.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        layers = cgutils.unpack_tuple(builder, arguments[3])
        zipped = [lane + LANES * layer for lane in range(LANES) for layer in (0, 1)]
        pairs = [_pick(builder, zipped, *layers[j : j + 2]) for j in range(0, len(layers), 2)]
        for k, cell in enumerate(_places(context, builder, signature, arguments, len(layers))):
            lanes = [2 * k + j % 2 + 2 * LANES * (j // 2) for j in range(len(layers))]
            added = _pick(builder, lanes, *pairs)
            _store(builder, cell, builder.fadd(_load(builder, cell, added.type), added))

    return types.void(places, types.int64, cells, values), generate


def _spread(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    single = builder.insert_element(ir.VectorType(arguments[0].type, 1)(None), *arguments, _INT(0))
    return _pick(builder, [0] * LANES, single)


@intrinsic
def spread(typing: Any, number: Any) -> Any:
    """One float in every lane."""
    return _floats(types.float32), _spread


@intrinsic
def spread_int(typing: Any, number: Any) -> Any:
    """The low 32 bits of an integer in every lane."""
    return _ints(types.int32), _spread


@intrinsic
def to_float(typing: Any, values: Any) -> Any:
    return _floats(_ints), lambda _, builder, __, x: builder.sitofp(*x, _FLOATS)


@intrinsic
def to_int(typing: Any, values: Any) -> Any:
    """Each lane, rounded towards 0."""
    return _ints(_floats), lambda _, builder, __, x: builder.fptosi(*x, _INTS)


@intrinsic
def total(typing: Any, values: Any) -> Any:
    """The sum of the lanes."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        start = _FLOAT(0)
        return _call(builder, "vector.reduce.fadd", _FLOAT, start, *arguments, fastmath=["reassoc"])

    return types.float32(_floats), generate


@intrinsic
def clip(typing: Any, values: Any, most: Any) -> Any:
    """Each lane clipped to [0, most].

    Floats from 0 up are in the order of their bits, and AVX2 compares integers the quicker.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (x, high), low = (builder.bitcast(lanes, _INTS) for lanes in arguments), _INTS(None)
        x = builder.select(builder.icmp_signed(">", x, low), x, low)
        x = builder.select(builder.icmp_signed("<", x, high), x, high)
        return builder.bitcast(x, arguments[0].type)

    return values(values, values), generate


@extending.type_callable(abs)
def _type_abs(context: Any) -> Any:
    return lambda x: _floats if x == _floats else None


@extending.lower_builtin(abs, _floats)
def _abs(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return _call(builder, "fabs", _FLOATS, *arguments)


def _define(python_operator: Callable[..., Any], kind: Any, instruction: str) -> None:
    @extending.type_callable(python_operator)
    def typed(context: Any) -> Any:
        return lambda x, y: kind if x == y == kind else None

    @extending.lower_builtin(python_operator, kind, kind)
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        flags = ["contract"] if kind == _floats else []
        return getattr(builder, instruction)(*arguments, flags=flags)


for _operator, _name in ((operator.add, "add"), (operator.sub, "sub"), (operator.mul, "mul")):
    _define(_operator, _floats, f"f{_name}")
    _define(_operator, _ints, _name)
_define(operator.rshift, _ints, "ashr")
