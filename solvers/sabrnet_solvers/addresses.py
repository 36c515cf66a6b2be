"""Calls and arrays by address, for kernels.

numba copies each callee into its caller, and optimises it again there. A kernel that calls by address is
compiled once, whatever it is given to call, and that may be Python.
"""

import functools
from collections.abc import Callable
from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from sabrnet_solvers.compilation import OPTIONS


@functools.cache
def address_of(kernel: Callable[..., None], arguments: int) -> int:
    """Compile a kernel of whole numbers that returns nothing, and give its address as a C function."""
    signature = types.void(*[types.int64] * arguments)
    if not hasattr(
        kernel, "py_func"
    ):  # with numba's compiler off, the stand-in raises the error that says so
        kernel()
    dispatcher: Any = kernel
    try:
        return int(types.CompileResultWAP(dispatcher.get_compile_result(signature)).__wrapper_address__())
    except (AttributeError, ImportError):  # numba has changed: this way is public, but is not cached
        dispatcher.as_c_function = numba.cfunc(signature, **OPTIONS)(dispatcher.py_func)
        return int(dispatcher.as_c_function.address)


@intrinsic
def call(typing_context: Any, address: Any, arguments: Any) -> Any:
    """Call the C function at an address with a tuple of whole numbers, or arrays for their addresses."""

    def as_number(context: Any, builder: Any, kind: Any, value: Any) -> Any:
        if isinstance(kind, types.Array):
            return builder.ptrtoint(context.make_array(kind)(context, builder, value).data, ir.IntType(64))
        return context.cast(builder, value, kind, types.int64)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(cgutils.unpack_tuple(builder, values[1]), arguments, strict=True)
        numbers = [as_number(context, builder, kind, value) for value, kind in pairs]
        function = ir.FunctionType(ir.VoidType(), [number.type for number in numbers])
        builder.call(builder.inttoptr(values[0], function.as_pointer()), numbers)
        return context.get_dummy_value()

    return types.none(address, arguments), emit


@intrinsic
def pointer(typing_context: Any, address: Any) -> Any:
    """An address in the form that `numba.carray` takes."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.inttoptr(values[0], cgutils.voidptr_t)

    return types.voidptr(address), emit
