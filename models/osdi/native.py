"""What the loops need of Numba: calls and memory access by address."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic


def _call(typing_context: Any, address: Any, arguments: Any) -> Any:
    """Call a C function of integers, addresses and doubles. Only the bits that it returns mean anything."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        values = [builder.extract_value(args[1], k) for k in range(len(arguments))]
        kind = ir.FunctionType(ir.IntType(64), [value.type for value in values])
        return builder.call(builder.inttoptr(args[0], kind.as_pointer()), values)

    return types.int64(types.int64, arguments), generate


def _store(typing_context: Any, address: Any, value: Any) -> Any:
    """Write a value in its own type."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[1], builder.inttoptr(args[0], args[1].type.as_pointer()))
        return context.get_dummy_value()

    return types.void(types.int64, value), generate


def _fetch(typing_context: Any, address: Any) -> Any:
    """Read a 32-bit integer."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(builder.inttoptr(args[0], ir.IntType(32).as_pointer()))

    return types.int32(types.int64), generate


call: Any = intrinsic(_call)
store: Any = intrinsic(_store)
fetch: Any = intrinsic(_fetch)
