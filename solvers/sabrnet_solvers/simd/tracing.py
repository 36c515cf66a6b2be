"""Compile a branch-free formula into a vector loop, by running it once on numbers that write LLVM code.

numba would infer types for, optimise and emit every function that a formula calls, which takes it many
seconds. Tracing takes milliseconds, and leaves LLVM one loop. It also lets plain Python classes, such as dual
numbers, take part at no cost at run time.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.lib.mixins import NDArrayOperatorsMixin

from sabrnet_solvers.simd.lanes import exponent_to_mantissa, mantissa_to_exponent
from sabrnet_solvers.simd.transcendental import exp_by_series, log_by_series

# Rows in one turn of a loop. Half of `Lanes`, since a smile often has few strikes.
WIDTH = 8
_FLOATS, _INTEGERS = ir.VectorType(ir.DoubleType(), WIDTH), ir.VectorType(ir.IntType(64), WIDTH)
_MANTISSA_BITS = _INTEGERS([np.finfo(float).nmant] * WIDTH)
_ARITHMETIC = {np.add: "fadd", np.subtract: "fsub", np.multiply: "fmul", np.divide: "fdiv"}
_COMPARISONS = {np.less: "<", np.greater: ">"}
_SERIES = {np.exp: exp_by_series, np.log: log_by_series}


class Traced(NDArrayOperatorsMixin):
    """A vector register. NumPy raises `TypeError` for a function that has no translation here."""

    def __init__(self, builder: Any, register: Any) -> None:
        self.builder, self.register = builder, register

    def __bool__(self) -> bool:
        raise TypeError("a traced formula cannot branch on its arguments: use `where`")

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Any) -> Any:
        if not all(isinstance(operand, Traced | float | int) for operand in operands):
            return NotImplemented
        if ufunc in _SERIES:
            return _SERIES[ufunc](self)
        builder, registers = self.builder, [_register(operand) for operand in operands]
        if ufunc in _ARITHMETIC:
            return Traced(builder, getattr(builder, _ARITHMETIC[ufunc])(*registers, flags=("contract",)))
        if ufunc in _COMPARISONS:
            return Traced(builder, builder.fcmp_ordered(_COMPARISONS[ufunc], *registers))
        if ufunc is np.negative:
            return Traced(builder, builder.fneg(*registers))
        if ufunc is np.sqrt:
            kind, name = ir.FunctionType(_FLOATS, [_FLOATS]), f"llvm.sqrt.v{WIDTH}f64"
            return Traced(
                builder, builder.call(cgutils.get_or_insert_function(builder.module, kind, name), registers)
            )
        if ufunc is np.bitwise_or:
            return self.on_bits(builder.or_, builder.bitcast(registers[1], _INTEGERS))
        return NotImplemented

    def __array_function__(self, function: Any, kinds: Any, operands: Any, options: Any) -> Any:
        if function is not np.where or set(kinds) != {Traced}:
            return NotImplemented
        return Traced(self.builder, self.builder.select(*map(_register, operands)))

    def on_bits(self, instruction: Callable[[Any, Any], Any], integers: Any) -> "Traced":
        bits = instruction(self.builder.bitcast(self.register, _INTEGERS), integers)
        return Traced(self.builder, self.builder.bitcast(bits, _FLOATS))


mantissa_to_exponent.register(Traced, lambda x: x.on_bits(x.builder.shl, _MANTISSA_BITS))
exponent_to_mantissa.register(Traced, lambda x: x.on_bits(x.builder.lshr, _MANTISSA_BITS))


def _register(number: Traced | float) -> Any:
    return number.register if isinstance(number, Traced) else _FLOATS([float(number)] * WIDTH)


class Row:
    """What a traced function sees of a table: several of its rows at once, indexed by column."""

    def __init__(self, builder: Any, table: Any, rows: list[Any]) -> None:
        columns = builder.extract_value(table.shape, 1)
        self._builder = builder
        self._starts = [builder.gep(table.data, [builder.mul(row, columns)]) for row in rows]

    def __getitem__(self, column: int) -> Traced:
        register = _FLOATS(None)
        for lane, address in self._addresses(column):
            register = self._builder.insert_element(register, self._builder.load(address), lane)
        return Traced(self._builder, register)

    def __setitem__(self, column: int, number: Traced | float) -> None:
        for lane, address in self._addresses(column):
            self._builder.store(self._builder.extract_element(_register(number), lane), address)

    def _addresses(self, column: int) -> list[tuple[Any, Any]]:
        index = ir.IntType(32)
        return [
            (index(lane), self._builder.gep(start, [index(column)]))
            for lane, start in enumerate(self._starts)
        ]


def vectorised(function: Callable[..., None]) -> Any:
    """For kernels: from a function of one `Row` of each table, one of a tuple of whole tables.

    Tables are contiguous arrays of floats [rows, columns]. The first sets the number of rows, and no bounds
    are checked.
    """

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pairs = zip(signature.args[0], cgutils.unpack_tuple(builder, arguments[0]), strict=True)
        tables = [context.make_array(kind)(context, builder, value) for kind, value in pairs]
        count = builder.extract_value(tables[0].shape, 0)
        last = builder.sub(count, count.type(1))
        with cgutils.for_range_slice(builder, count.type(0), count, count.type(WIDTH)) as (first, _):
            # Lanes past the end repeat the last row.
            rows = [builder.add(first, count.type(lane)) for lane in range(WIDTH)]
            rows = [builder.select(builder.icmp_signed("<", row, last), row, last) for row in rows]
            function(*(Row(builder, table, rows) for table in tables))
        return context.get_dummy_value()

    def typed(typing_context: Any, tables: Any) -> Any:
        usable = all((table.dtype, table.ndim, table.layout) == (types.float64, 2, "C") for table in tables)
        return (types.none(tables), emit) if usable else None

    return intrinsic(typed)
