"""Explicit SIMD vectors for Numba, whose own vectoriser does poorly on short rows.

A vector is one whole row of a C-ordered float array whose width is a multiple of 16. It supports
``+ - * /`` with vectors and scalars. LLVM splits it to fit the machine: AVX-512, AVX2, SSE or
NEON. Its width must be known at compile time, so it travels as the *length* of a tuple.

Each function's Python body says what it means, and runs when Numba's JIT is off.
"""

import math
import operator
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types

from .interpreted import Value
from .lowering import FLAGS, I32, LANES, Call, Vector, lowers, row_type

Width: TypeAlias = tuple[int, ...]


def width_of(rows: Any) -> Width:
    """The compile-time token for the rows of this array."""
    return (0,) * (rows.shape[1] // LANES)


def load(rows: Any, row: Any, width: Width) -> Any:
    return rows[row].copy().view(Value)


def store(rows: Any, row: Any, vector: Any) -> None:
    rows[row] = vector


def load_piece(rows: Any, row: Any, piece: Any, width: Width) -> Any:
    """One of a row's pieces of 16 lanes. Several whole rows at once may not fit the registers."""
    return rows[row].reshape(-1, LANES)[piece].copy().view(Value)


def store_piece(rows: Any, row: Any, piece: Any, width: Width, vector: Any) -> None:
    rows[row].reshape(-1, LANES)[piece] = vector


def prefetch(rows: Any, row: Any, width: Width) -> None:
    """Start fetching a row that will soon be loaded."""


def fetch(array: Any, place: Any) -> None:
    """The same for one item, counted as in the flattened array."""


def zeros(rows: Any, width: Width) -> Any:
    return np.zeros(LANES * len(width), rows.dtype).view(Value)


def total(vector: Any) -> Any:
    return vector.sum()


def widen(vector: Any) -> Any:
    return vector.astype(np.float64)


def at_least(vector: Any, floor: Any) -> Any:
    return np.maximum(vector, floor)


def if_above(vector: Any, threshold: Any, then: Any, otherwise: Any) -> Any:
    return np.where(vector > threshold, then, otherwise).astype(vector.dtype).view(Value)


def sqrt(vector: Any) -> Any:
    return np.sqrt(vector)


def log(vector: Any) -> Any:
    """For positive, normal numbers; good to 1e-7 in float32 and 1e-12 in float64."""
    return np.log(vector)


@lowers(load, lambda rows, row, width: row_type(rows, width))
def _load(call: Call) -> Any:
    return call.joined(call.row(call.index(1), call.signature.return_type.count))


@lowers(store, lambda rows, row, vector: types.none if rows.dtype == vector.dtype else None)
def _store(call: Call) -> None:
    places = call.places(call.index(1), call.signature.args[2].count)
    for piece, place in zip(call.pieces(2), places, strict=True):
        call.builder.store(piece, place, align=4)


def _piece_place(call: Call) -> Any:
    build, row = call.builder, call.index(1)
    piece = build.add(build.mul(row, row.type(len(call.signature.args[3]))), call.index(2))
    return call.places(piece, LANES)[0]


@lowers(load_piece, lambda rows, row, piece, width: row_type(rows, (0,)))
def _load_piece(call: Call) -> Any:
    return call.joined([call.builder.load(_piece_place(call), align=4)])


@lowers(store_piece, lambda rows, row, piece, width, vector: types.none)
def _store_piece(call: Call) -> None:
    call.builder.store(call.pieces(4)[0], _piece_place(call), align=4)


@lowers(prefetch, lambda rows, row, width: types.none)
def _prefetch(call: Call) -> None:
    call.prefetch(call.index(1), call.signature.args[2])


@lowers(fetch, lambda array, place: types.none)
def _fetch(call: Call) -> None:
    call.fetch_line(call.builder.gep(call.array(0).data, [call.index(1)]), keep=True)


@lowers(zeros, row_type)
def _zeros(call: Call) -> Any:
    return call.joined([call.piece(None)] * call.signature.return_type.pieces)


@lowers(total, lambda vector: vector.dtype)
def _total(call: Call) -> Any:
    vector = call.summed(call.pieces(0))
    for half in (8, 4, 2, 1):
        low, high = call.pick(vector, range(half)), call.pick(vector, range(half, 2 * half))
        vector = call.builder.fadd(low, high)
    return call.builder.extract_element(vector, I32(0))


@lowers(widen, lambda vector: Vector(types.float64, vector.count))
def _widen(call: Call) -> Any:
    return call.each(lambda x: x if x.type == call.piece else call.builder.fpext(x, call.piece))


@lowers(at_least, lambda vector, floor: vector)
def _at_least(call: Call) -> Any:
    build = call.builder
    return call.each(lambda x, floor: build.select(build.fcmp_ordered(">", x, floor), x, floor))


@lowers(if_above, lambda vector, threshold, then, otherwise: vector)
def _if_above(call: Call) -> Any:
    build = call.builder
    return call.each(lambda x, bar, *ways: build.select(build.fcmp_ordered(">", x, bar), *ways))


@lowers(sqrt, lambda vector: vector)
def _sqrt(call: Call) -> Any:
    name = f"llvm.sqrt.v{LANES}f{call.signature.return_type.dtype.bitwidth}"
    return call.each(lambda x: call.intrinsic(name, call.piece, x))


@lowers(log, lambda vector: vector)
def _log(call: Call) -> Any:
    return call.each(lambda x: _log_of_piece(call, x))


def _log_of_piece(call: Call, x: Any) -> Any:
    """x = 2^e m with m in [√½, √2), and log m = 2 atanh((m − 1)/(m + 1)) as a series."""
    build, floats = call.builder, call.piece
    bits = call.signature.return_type.dtype.bitwidth
    mantissa_bits, terms = (23, 4) if bits == 32 else (52, 7)
    integers = ir.VectorType(ir.IntType(bits), floats.count)

    def constant(value: float, kind: Any = floats) -> Any:
        return kind([kind.element(value)] * kind.count)

    root_half = int(np.array(math.sqrt(0.5), f"f{bits // 8}").view(f"i{bits // 8}"))
    pattern, shift = build.bitcast(x, integers), constant(mantissa_bits, integers)
    exponent = build.ashr(build.sub(pattern, constant(root_half, integers)), shift)
    mantissa = build.bitcast(build.sub(pattern, build.shl(exponent, shift)), floats)
    ratio = build.fdiv(build.fsub(mantissa, constant(1.0)), build.fadd(mantissa, constant(1.0)))
    square, series = build.fmul(ratio, ratio), constant(2 / (2 * terms - 1))
    for power in range(2 * terms - 3, 0, -2):
        series = build.fmul(series, square, flags=FLAGS)
        series = build.fadd(series, constant(2 / power), flags=FLAGS)
    if bits == 64:  # AVX2 converts only 32-bit integers to floats
        exponent = build.trunc(exponent, ir.VectorType(I32, floats.count))
    whole = build.fmul(build.sitofp(exponent, floats), constant(math.log(2)), flags=FLAGS)
    return build.fadd(whole, build.fmul(series, ratio, flags=FLAGS), flags=FLAGS)


def _arithmetic_type(left: Any, right: Any) -> Vector | None:
    for vector, other in ((left, right), (right, left)):
        if isinstance(vector, Vector) and (other == vector or isinstance(other, types.Number)):
            return vector
    return None


def _register_arithmetic(name: str, instruction: str) -> None:
    def emit(call: Call) -> Any:
        return call.each(lambda x, y: getattr(call.builder, instruction)(x, y, flags=FLAGS))

    patterns = (Vector, Vector), (Vector, types.Number), (types.Number, Vector)
    for function in (getattr(operator, name), getattr(operator, f"i{name}")):
        lowers(function, _arithmetic_type, *patterns)(emit)


_register_arithmetic("add", "fadd")
_register_arithmetic("sub", "fsub")
_register_arithmetic("mul", "fmul")
_register_arithmetic("truediv", "fdiv")
