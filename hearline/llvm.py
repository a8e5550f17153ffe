"""What the kernels that are written in LLVM's vector instructions share."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils

INT, LONG = ir.IntType(32), ir.IntType(64)


def call(builder: Any, name: str, result: Any, *operands: Any) -> Any:
    """One of LLVM's intrinsic functions."""
    kind = ir.FunctionType(result, [each.type for each in operands])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}"), operands)


def address(builder: Any, start: Any, kind: Any, offset: Any) -> Any:
    """`offset` is in bytes."""
    return cgutils.pointer_add(builder, start, offset, kind.as_pointer())


def load(builder: Any, start: Any, kind: Any, offset: Any) -> Any:
    return builder.load(address(builder, start, kind, offset), align=1)


def broadcast(builder: Any, value: Any, lanes: int) -> Any:
    first = builder.insert_element(ir.VectorType(value.type, lanes)(None), value, INT(0))
    return builder.shuffle_vector(first, first, ir.VectorType(INT, lanes)(None))


def on_arrays(emit: Callable[..., None]) -> Callable[..., None]:
    """A code generator for numba's `intrinsic`. `emit` gets the builder, and then each array's structure."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        pairs = zip(signature.args, values, strict=True)
        emit(builder, *(context.make_array(kind)(context, builder, value) for kind, value in pairs))

    return generate
