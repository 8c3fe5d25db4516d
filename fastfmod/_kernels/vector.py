"""Explicit SIMD vectors for Numba, whose own vectoriser does poorly on short rows.

A vector is one whole row of a C-ordered float array whose width is a multiple of 16. It supports
``+ - * /`` with vectors and scalars. LLVM splits it to fit the machine: AVX-512, AVX2, SSE or
NEON. Its width must be known at compile time, so it travels as the *length* of a tuple.

Each function's Python body says what it means, and runs when Numba's JIT is off.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import lower_builtin, models, register_model, type_callable

LANES = 16
Width: TypeAlias = tuple[int, ...]
_LINES_AHEAD = 32  # cache lines in flight, to hide the trip to memory
_I32 = ir.IntType(32)
_FLAGS = ["contract"]  # fused multiply-add, and nothing that could erase a NaN


def width_of(rows: Any) -> Width:
    """The compile-time token for the rows of this array."""
    return (0,) * (rows.shape[1] // LANES)


def load(rows: Any, row: Any, width: Width) -> Any:
    return rows[row].copy()


def store(rows: Any, row: Any, vector: Any) -> None:
    rows[row] = vector


def prefetch(rows: Any, row: Any, width: Width) -> None:
    """Start fetching a row that will soon be loaded."""


def prefetch_ahead(rows: Any, indices: Any, edge: Any, width: Width) -> None:
    """Start fetching the row that ``indices`` names some way past ``edge``."""


def zeros(rows: Any, width: Width) -> Any:
    return np.zeros(rows.shape[1], rows.dtype)


def total(vector: Any) -> Any:
    return vector.sum()


def widen(vector: Any) -> Any:
    return vector.astype(np.float64)


def at_least(vector: Any, floor: Any) -> Any:
    return np.maximum(vector, floor)


def if_above(vector: Any, threshold: Any, then: Any, otherwise: Any) -> Any:
    return np.where(vector > threshold, then, otherwise).astype(vector.dtype)


def sqrt(vector: Any) -> Any:
    return np.sqrt(vector)


def log(vector: Any) -> Any:
    """For positive, normal numbers; good to 1e-7 in float32 and 1e-12 in float64."""
    return np.log(vector)


class _Vector(types.Type):
    def __init__(self, dtype: Any, count: int) -> None:
        self.dtype, self.count = dtype, count
        super().__init__(f"fastfmod_{dtype}x{count}")


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: _Vector) -> None:
        element = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, vector.count))


class _Call:
    """One call being lowered to LLVM."""

    def __init__(self, context: Any, builder: Any, signature: Any, values: Any) -> None:
        self.context, self.builder, self.signature = context, builder, signature
        self.values = values

    @property
    def result(self) -> Any:
        return self.context.get_value_type(self.signature.return_type)

    def operand(self, position: int) -> Any:
        """An argument as a vector of the result's type; a scalar fills every lane."""
        value, kind = self.values[position], self.signature.args[position]
        if isinstance(kind, _Vector):
            return value
        scalar = self.context.cast(self.builder, value, kind, self.signature.return_type.dtype)
        single = self.builder.insert_element(self.result(ir.Undefined), scalar, _I32(0))
        return self.pick(single, [0] * self.result.count)

    def pick(self, vector: Any, lanes: Any) -> Any:
        mask = ir.VectorType(_I32, len(lanes))(list(lanes))
        return self.builder.shuffle_vector(vector, vector, mask)

    def array(self, position: int) -> Any:
        wrap = self.context.make_array(self.signature.args[position])
        return wrap(self.context, self.builder, self.values[position])

    def index(self, position: int) -> Any:
        kind = self.signature.args[position]
        return self.context.cast(self.builder, self.values[position], kind, types.intp)

    def address(self, row: Any, count: int, pointee: Any, offset: int = 0) -> Any:
        """A pointer into a row of the first argument."""
        index = self.builder.add(self.builder.mul(row, row.type(count)), row.type(offset))
        element = self.builder.gep(self.array(0).data, [index])
        return self.builder.bitcast(element, pointee.as_pointer())

    def intrinsic(self, name: str, result: Any, *values: Any) -> Any:
        kind = ir.FunctionType(result, [value.type for value in values])
        function = cgutils.get_or_insert_function(self.builder.module, kind, name)
        return self.builder.call(function, values)


def _lowers(function: Any, typer: Callable[..., Any], *patterns: tuple[Any, ...]) -> Any:
    """Register the decorated emitter as the compiled form of ``function``."""

    def register(emit: Callable[[_Call], Any]) -> None:
        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            value = emit(_Call(context, builder, signature, values))
            return context.get_dummy_value() if value is None else value

        type_callable(function)(lambda context: typer)
        for pattern in patterns or [(types.VarArg(types.Any),)]:
            lower_builtin(function, *pattern)(lower)

    return register


def _row_type(rows: Any, width: Any) -> _Vector | None:
    return _Vector(rows.dtype, LANES * len(width)) if rows.layout == "C" else None


@_lowers(load, lambda rows, row, width: _row_type(rows, width))
def _load(call: _Call) -> Any:
    return call.builder.load(call.address(call.index(1), call.result.count, call.result), align=4)


@_lowers(store, lambda rows, row, vector: types.none if rows.dtype == vector.dtype else None)
def _store(call: _Call) -> None:
    vector = call.values[2]
    call.builder.store(vector, call.address(call.index(1), vector.type.count, vector.type), align=4)


def _fetch(call: _Call, row: Any) -> None:
    rows, width = call.signature.args[0], call.signature.args[-1]
    count, per_line = LANES * len(width), 512 // rows.dtype.bitwidth
    read, keep, data = _I32(0), _I32(3), _I32(1)
    for offset in range(0, min(count, 8 * per_line), per_line):
        line = call.address(row, count, ir.IntType(8), offset)
        call.intrinsic("llvm.prefetch.p0", ir.VoidType(), line, read, keep, data)


@_lowers(prefetch, lambda rows, row, width: types.none)
def _prefetch(call: _Call) -> None:
    _fetch(call, call.index(1))


@_lowers(prefetch_ahead, lambda rows, indices, edge, width: types.none)
def _prefetch_ahead(call: _Call) -> None:
    build, indices, edge = call.builder, call.array(1), call.index(2)
    later = build.add(edge, edge.type(max(8, _LINES_AHEAD // len(call.signature.args[3]))))
    later = build.select(build.icmp_signed("<", later, indices.nitems), later, edge)
    row = build.load(build.gep(indices.data, [later]))
    _fetch(call, call.context.cast(build, row, call.signature.args[1].dtype, types.intp))


@_lowers(zeros, _row_type)
def _zeros(call: _Call) -> Any:
    return call.result(None)


@_lowers(total, lambda vector: vector.dtype)
def _total(call: _Call) -> Any:
    whole = call.values[0]
    vector = call.pick(whole, range(LANES))
    for start in range(LANES, whole.type.count, LANES):
        piece = call.pick(whole, range(start, start + LANES))
        vector = call.builder.fadd(vector, piece, flags=_FLAGS)
    for half in (8, 4, 2, 1):
        low, high = call.pick(vector, range(half)), call.pick(vector, range(half, 2 * half))
        vector = call.builder.fadd(low, high)
    return call.builder.extract_element(vector, _I32(0))


@_lowers(widen, lambda vector: _Vector(types.float64, vector.count))
def _widen(call: _Call) -> Any:
    vector = call.values[0]
    return vector if vector.type == call.result else call.builder.fpext(vector, call.result)


@_lowers(at_least, lambda vector, floor: vector)
def _at_least(call: _Call) -> Any:
    vector, floor = call.operand(0), call.operand(1)
    return call.builder.select(call.builder.fcmp_ordered(">", vector, floor), vector, floor)


@_lowers(if_above, lambda vector, threshold, then, otherwise: vector)
def _if_above(call: _Call) -> Any:
    above = call.builder.fcmp_ordered(">", call.operand(0), call.operand(1))
    return call.builder.select(above, call.operand(2), call.operand(3))


@_lowers(sqrt, lambda vector: vector)
def _sqrt(call: _Call) -> Any:
    vector = call.signature.return_type
    name = f"llvm.sqrt.v{vector.count}f{vector.dtype.bitwidth}"
    return call.intrinsic(name, call.result, call.values[0])


@_lowers(log, lambda vector: vector)
def _log(call: _Call) -> Any:
    """x = 2^e m with m in [√½, √2), and log m = 2 atanh((m − 1)/(m + 1)) as a series."""
    build, floats = call.builder, call.result
    bits = call.signature.return_type.dtype.bitwidth
    mantissa_bits, terms = (23, 4) if bits == 32 else (52, 7)
    integers = ir.VectorType(ir.IntType(bits), floats.count)

    def constant(value: float, kind: Any = floats) -> Any:
        return kind([kind.element(value)] * kind.count)

    root_half = int(np.array(math.sqrt(0.5), f"f{bits // 8}").view(f"i{bits // 8}"))
    pattern, shift = build.bitcast(call.values[0], integers), constant(mantissa_bits, integers)
    exponent = build.ashr(build.sub(pattern, constant(root_half, integers)), shift)
    mantissa = build.bitcast(build.sub(pattern, build.shl(exponent, shift)), floats)
    ratio = build.fdiv(build.fsub(mantissa, constant(1.0)), build.fadd(mantissa, constant(1.0)))
    square, series = build.fmul(ratio, ratio), constant(2 / (2 * terms - 1))
    for power in range(2 * terms - 3, 0, -2):
        series = build.fmul(series, square, flags=_FLAGS)
        series = build.fadd(series, constant(2 / power), flags=_FLAGS)
    if bits == 64:  # AVX2 converts only 32-bit integers to floats
        exponent = build.trunc(exponent, ir.VectorType(_I32, floats.count))
    whole = build.fmul(build.sitofp(exponent, floats), constant(math.log(2)), flags=_FLAGS)
    return build.fadd(whole, build.fmul(series, ratio, flags=_FLAGS), flags=_FLAGS)


def _arithmetic_type(left: Any, right: Any) -> _Vector | None:
    for vector, other in ((left, right), (right, left)):
        if isinstance(vector, _Vector) and (other == vector or isinstance(other, types.Number)):
            return vector
    return None


def _register_arithmetic(name: str, instruction: str) -> None:
    def emit(call: _Call) -> Any:
        return getattr(call.builder, instruction)(call.operand(0), call.operand(1), flags=_FLAGS)

    patterns = (_Vector, _Vector), (_Vector, types.Number), (types.Number, _Vector)
    for function in (getattr(operator, name), getattr(operator, f"i{name}")):
        _lowers(function, _arithmetic_type, *patterns)(emit)


_register_arithmetic("add", "fadd")
_register_arithmetic("sub", "fsub")
_register_arithmetic("mul", "fmul")
_register_arithmetic("truediv", "fdiv")
