"""`Lanes`: sixteen floats that a kernel treats as one number, on vector instructions.

numba vectorises neither `exp` nor loops as long as a SABR formula. With this type the vector code
is explicit, and LLVM splits it to fit whichever registers the processor has.
"""

import functools
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from sabrnet_solvers.elementary import sqrt, where

LANES = 16
_MANTISSA_BITS = 52
_FLOATS = ir.VectorType(ir.DoubleType(), LANES)
_INTEGERS = ir.VectorType(ir.IntType(64), LANES)
_ALIGNMENT = 8


class LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


class MaskType(types.Type):
    """The result of comparing lanes."""

    def __init__(self) -> None:
        super().__init__("Mask")


_LANES, _MASK = LanesType(), MaskType()
register_model(LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _FLOATS))
register_model(MaskType)(
    lambda manager, kind: models.PrimitiveModel(manager, kind, ir.VectorType(ir.IntType(1), LANES))
)


def _broadcast(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    """Copy a plain number into every lane."""
    if not isinstance(kind, types.Number):
        return value
    number = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(_FLOATS(None), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))


def _define(function: Any, result: Any, emit: Callable[..., Any], *signatures: tuple[Any, ...]) -> None:
    """Teach numba `function` for these argument types; `emit` writes its instructions."""

    def typed(*kinds: Any) -> Any:
        return result if any(all(map(isinstance, kinds, each)) for each in signatures) else None

    # numba reads the number of arguments from the typer's own signature.
    typers = {1: lambda x: typed(x), 2: lambda x, y: typed(x, y), 3: lambda x, y, z: typed(x, y, z)}
    type_callable(function)(lambda context: typers[len(signatures[0])])

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pairs = zip(signature.args, arguments, strict=True)
        return emit(builder, *(_broadcast(context, builder, kind, value) for kind, value in pairs))

    for signature in signatures:
        lower_builtin(function, *signature)(lower)


def _arithmetic(instruction: str) -> Callable[..., Any]:
    return lambda builder, left, right: getattr(builder, instruction)(left, right, flags=("contract",))


def _comparison(symbol: str) -> Callable[..., Any]:
    return lambda builder, left, right: builder.fcmp_ordered(symbol, left, right)


def _square_root(builder: Any, value: Any) -> Any:
    name, signature = f"llvm.sqrt.v{LANES}f64", ir.FunctionType(_FLOATS, [_FLOATS])
    declared = builder.module.globals.get(name) or ir.Function(builder.module, signature, name)
    return builder.call(declared, [value])


def _shift_bits(instruction: str) -> Callable[..., Any]:
    def emit(builder: Any, value: Any) -> Any:
        bits = builder.bitcast(value, _INTEGERS)
        shifted = getattr(builder, instruction)(bits, _INTEGERS([_MANTISSA_BITS] * LANES))
        return builder.bitcast(shifted, _FLOATS)

    return emit


def _join_bits(builder: Any, left: Any, right: Any) -> Any:
    joined = builder.or_(builder.bitcast(left, _INTEGERS), builder.bitcast(right, _INTEGERS))
    return builder.bitcast(joined, _FLOATS)


def spread(number: float) -> Any:
    """The same number in every lane."""
    raise TypeError("only kernels can call this")


@functools.singledispatch
def mantissa_to_exponent(lanes: Any) -> Any:
    """Shift each lane's bits left by the mantissa's width."""
    raise TypeError("only kernels can call this")


@functools.singledispatch
def exponent_to_mantissa(lanes: Any) -> Any:
    """Shift each lane's bits right by the mantissa's width."""
    raise TypeError("only kernels can call this")


_PAIRS = ((LanesType, LanesType), (LanesType, types.Number), (types.Number, LanesType))
_CHOICES = [(MaskType, *pair) for pair in (*_PAIRS, (types.Number, types.Number))]
for _function, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define(getattr(operator, _function), _LANES, _arithmetic(_instruction), *_PAIRS)
_define(operator.lt, _MASK, _comparison("<"), *_PAIRS)
_define(operator.gt, _MASK, _comparison(">"), *_PAIRS)
_define(operator.or_, _LANES, _join_bits, *_PAIRS)
_define(operator.neg, _LANES, lambda builder, value: builder.fneg(value), (LanesType,))
_define(where, _LANES, lambda builder, *values: builder.select(*values), *_CHOICES)
_define(sqrt, _LANES, _square_root, (LanesType,))
_define(spread, _LANES, lambda builder, value: value, (types.Number,))
_define(mantissa_to_exponent, _LANES, _shift_bits("shl"), (LanesType,))
_define(exponent_to_mantissa, _LANES, _shift_bits("lshr"), (LanesType,))


def _address(context: Any, builder: Any, signature: Any, arguments: Any, stride: int) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    index = context.cast(builder, arguments[1], signature.args[1], types.intp)
    return builder.bitcast(builder.gep(data, [builder.mul(index, index.type(stride))]), _FLOATS.as_pointer())


def _reader(stride: int) -> Any:
    @intrinsic
    def read(typing_context: Any, array: Any, index: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            address = _address(context, builder, signature, arguments, stride)
            return builder.load(address, align=_ALIGNMENT, typ=_FLOATS)

        return _LANES(array, index), emit

    return read


def _writer(stride: int) -> Any:
    @intrinsic
    def write(typing_context: Any, array: Any, index: Any, lanes: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            address = _address(context, builder, signature, arguments, stride)
            builder.store(arguments[2], address, align=_ALIGNMENT)
            return context.get_dummy_value()

        return types.none(array, index, lanes), emit

    return write


# These take a contiguous array, and check no bounds. The index is a row of an array of shape (rows, LANES).
load, store = _reader(LANES), _writer(LANES)
# Here it is the place of the first of LANES neighbouring elements, counted as if the array were flat.
load_at, store_at = _reader(1), _writer(1)
