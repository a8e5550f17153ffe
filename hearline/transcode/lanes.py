"""Sixteen numbers that kernels work on as one, in whatever vector instructions the processor has.

Each lane holds one frame and all get the same instructions, so a frame never depends on its neighbours.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, Protocol, cast

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from hearline import llvm
from hearline.compiled import Floats, subroutine

LANES = 16
ROWS = 261  # an odd size keeps two work spaces from competing for the same lines of the cache

_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_INTEGERS = ir.VectorType(llvm.INT, LANES)
_ROOT_HALF_BITS, _MANTISSA_BITS = 0x3F3504F3, 23
_LOG_TWO = math.log(2)


class Lanes(Protocol):
    """A plain number on the right stands for itself in every lane."""

    def __add__(self, other: "Lanes | float") -> "Lanes": ...
    def __sub__(self, other: "Lanes | float") -> "Lanes": ...
    def __mul__(self, other: "Lanes | float") -> "Lanes": ...
    def __truediv__(self, other: "Lanes | float") -> "Lanes": ...


Rows = list[Lanes]
"""In fact a pointer: nothing checks an index."""


class _LanesType(types.Type):  # type: ignore[misc]
    """numba finds a type's machine form by its class."""


_LANES = _LanesType("Lanes")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _vector(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind == _LANES:
        return value
    return llvm.broadcast(builder, context.cast(builder, value, kind, types.float32), LANES)


def _define(operation: Callable[..., Any], emit: Callable[[Any, Any, Any], Any]) -> None:
    def result(left: Any, right: Any) -> Any:
        return _LANES if left == _LANES and (right == _LANES or isinstance(right, types.Number)) else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, values[0], _vector(context, builder, values[1], signature.args[1]))

    type_callable(operation)(lambda context: result)
    for right in (_LanesType, types.Number):
        lower_builtin(operation, _LanesType, right)(lower)


def larger(left: Lanes, right: Lanes | float) -> Lanes:
    raise TypeError("only kernels have lanes")


_define(operator.add, lambda builder, a, b: builder.fadd(a, b, flags=["contract"]))
_define(operator.sub, lambda builder, a, b: builder.fsub(a, b, flags=["contract"]))
_define(operator.mul, lambda builder, a, b: builder.fmul(a, b, flags=["contract"]))
_define(operator.truediv, lambda builder, a, b: builder.fdiv(a, b))
_define(larger, lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))


def _work_space(typing: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return cgutils.alloca_once(builder, _VECTOR, size=ROWS)

    return types.CPointer(_LANES)(), emit


def _numbers(typing: Any, rows: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.bitcast(values[0], ir.FloatType().as_pointer())

    return types.CPointer(types.float32)(rows), emit


def _load(typing: Any, numbers: Any, at: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = builder.gep(values[0], [values[1]])
        return builder.load(builder.bitcast(first, _VECTOR.as_pointer()), align=4)

    return _LANES(numbers, types.intp), emit


def _everywhere(typing: Any, number: Any) -> Any:
    return _LANES(number), lambda context, builder, _, values: _vector(context, builder, values[0], number)


def _mantissa_and_exponent(typing: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits, shift = builder.bitcast(values[0], _INTEGERS), _INTEGERS([_MANTISSA_BITS] * LANES)
        exponent = builder.ashr(builder.sub(bits, _INTEGERS([_ROOT_HALF_BITS] * LANES)), shift)
        mantissa = builder.bitcast(builder.sub(bits, builder.shl(exponent, shift)), _VECTOR)
        return context.make_tuple(
            builder, signature.return_type, [mantissa, builder.sitofp(exponent, _VECTOR)]
        )

    return types.UniTuple(_LANES, 2)(lanes), emit


work_space = cast(Callable[[], Rows], intrinsic(_work_space))
"""ROWS rows on the stack, which last until the function that asked for them returns."""
numbers = cast(Callable[[Rows], Floats], intrinsic(_numbers))
"""The same memory, one number at a time."""
load = cast(Callable[[Floats, int], Lanes], intrinsic(_load))
"""LANES of those numbers, from any place."""
everywhere = cast(Callable[[float], Lanes], intrinsic(_everywhere))
_split = cast(Callable[[Lanes], tuple[Lanes, Lanes]], intrinsic(_mantissa_and_exponent))


@subroutine
def log(lanes: Lanes) -> Lanes:
    """Of positive numbers. The mantissa is within a factor of √2 of 1, where this series is soon exact."""
    mantissa, exponent = _split(lanes)
    ratio = (mantissa - 1.0) / (mantissa + 1.0)
    square = ratio * ratio
    series = ((square * (2 / 7) + 2 / 5) * square + 2 / 3) * square + 2.0
    return ratio * series + exponent * _LOG_TWO
