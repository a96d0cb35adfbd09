"""Sixteen float32 values as one numba value, so that all are handled in one instruction.

numba has no vector type of its own. This one maps straight onto LLVM's, which runs on any CPU:
as one AVX-512 register, two AVX2 registers or four NEON ones. Lanes support ``+ - *`` and ``abs``.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import models, overload, register_model

intrinsic: Any = extending.intrinsic  # its type hints do not drop the first argument, as it does

LANES = 16
_FLOAT, _INT = ir.FloatType(), ir.IntType(32)
_VECTOR = ir.VectorType(_FLOAT, LANES)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__("ctlab.lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


_lanes = _LanesType()


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.gep(builder.bitcast(array.data, _VECTOR.as_pointer()), [arguments[1]])


def _call(builder: Any, name: str, returns: Any, *arguments: Any, **flags: Any) -> Any:
    signature = ir.FunctionType(returns, [argument.type for argument in arguments])
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.v16f32")
    return builder.call(function, arguments, **flags)


@intrinsic
def load(typing: Any, array: Any, tile: Any) -> Any:
    """``array[16·tile : 16·tile + 16]`` of a contiguous float32 array."""
    return _lanes(array, types.int64), lambda *code: code[1].load(_address(*code), align=4)


@intrinsic
def store(typing: Any, array: Any, tile: Any, values: Any) -> Any:
    """``array[16·tile : 16·tile + 16] = values``."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=4)

    return types.void(array, types.int64, _lanes), generate


@intrinsic
def spread(typing: Any, number: Any) -> Any:
    """One number in every lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.insert_element(_VECTOR(None), arguments[0], _INT(0))
        return builder.shuffle_vector(first, first, ir.VectorType(_INT, LANES)(None))

    return _lanes(types.float32), generate


@intrinsic
def total(typing: Any, values: Any) -> Any:
    """The sum of the lanes."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        start = _FLOAT(0)
        return _call(builder, "vector.reduce.fadd", _FLOAT, start, *arguments, fastmath=["reassoc"])

    return types.float32(_lanes), generate


@intrinsic
def clip_to_unit(typing: Any, values: Any) -> Any:
    """Each lane clipped to [0, 1]."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (x,), zero, one = arguments, _VECTOR([0.0] * LANES), _VECTOR([1.0] * LANES)
        x = builder.select(builder.fcmp_ordered(">", x, zero), x, zero)
        return builder.select(builder.fcmp_ordered("<", x, one), x, one)

    return _lanes(_lanes), generate


@intrinsic
def _absolute(typing: Any, values: Any) -> Any:
    return _lanes(_lanes), lambda _, builder, __, x: _call(builder, "fabs", _VECTOR, *x)


@overload(abs)
def _abs(x: Any) -> Any:
    def implementation(x: Any) -> Any:
        return _absolute(x)

    return implementation if x == _lanes else None


def _define(python_operator: Callable[..., Any], instruction: str) -> None:
    @intrinsic
    def apply(typing: Any, x: Any, y: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return getattr(builder, instruction)(*arguments, flags=["contract"])

        return _lanes(_lanes, _lanes), generate

    @overload(python_operator)
    def choose(x: Any, y: Any) -> Any:
        def implementation(x: Any, y: Any) -> Any:
            return apply(x, y)

        return implementation if x == y == _lanes else None


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
