"""Explicit SIMD vectors for Numba, whose automatic vectoriser does poorly on short rows.

A vector is one whole row of a *block*: a C-ordered float array whose number of columns is a
multiple of 16. Vectors support ``+ - * /`` with vectors and scalars.
LLVM splits them to fit the CPU's registers: AVX-512, AVX2, SSE or NEON.

The number of columns must be known at compile time. A tuple's length is part of its Numba type, so
kernels take ``width``, a tuple with one item for every 16 columns.

Each function's Python body defines its result, and runs when Numba's JIT is off.
Its compiled form is emitted by the function that is registered for it with ``@lowers``.
"""

import math
import operator
from functools import partial, reduce
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types

from .interpreted import InterpretedVector
from .lowering import FASTMATH_FLAGS, I32, LANES, CallSite, Vector, lowers, row_type

Width: TypeAlias = tuple[int, ...]


def width_of(block: Any) -> Width:
    """Return the ``width`` argument that kernels need for a block."""
    return (0,) * (block.shape[1] // LANES)


def load(block: Any, row: Any, width: Width) -> Any:
    """Return ``block[row]`` as a vector."""
    return block[row].copy().view(InterpretedVector)


def store(block: Any, row: Any, vector: Any) -> None:
    """Write a vector of the block's dtype to ``block[row]``."""
    block[row] = vector


def load_piece(block: Any, row: Any, piece: Any, width: Width) -> Any:
    """Return the 16 entries of a row from column ``16 * piece`` on, as a vector.

    Use this where several whole rows would not fit in the registers.
    """
    return block[row].reshape(-1, LANES)[piece].copy().view(InterpretedVector)


def store_piece(block: Any, row: Any, piece: Any, width: Width, vector: Any) -> None:
    """Write a vector of 16 lanes to a row, from column ``16 * piece`` on."""
    block[row].reshape(-1, LANES)[piece] = vector


def prefetch(block: Any, row: Any, width: Width) -> None:
    """Start loading ``block[row]`` into the CPU's cache."""


def prefetch_element(array: Any, index: Any) -> None:
    """Start loading ``array.flat[index]`` into the CPU's cache."""


def zeros(block: Any, width: Width) -> Any:
    """Return a vector of zeros with the block's dtype."""
    return np.zeros(LANES * len(width), block.dtype).view(InterpretedVector)


def total(vector: Any) -> Any:
    """Return the sum of a vector's lanes."""
    return vector.sum()


def argmax(vector: Any) -> Any:
    """Return the first lane that holds the vector's largest value. No lane may be NaN."""
    return int(vector.argmax())


def widen(vector: Any) -> Any:
    """Convert a vector to float64."""
    return vector.astype(np.float64)


def maximum(vector: Any, floor: Any) -> Any:
    """Return the lane-by-lane maximum of a vector and ``floor``, a scalar or a vector."""
    return np.maximum(vector, floor)


def where_above(vector: Any, threshold: Any, then: Any, otherwise: Any) -> Any:
    """Return ``then`` in the lanes where ``vector > threshold``, and ``otherwise`` in the rest."""
    result = np.where(vector > threshold, then, otherwise)
    return result.astype(vector.dtype).view(InterpretedVector)


def sqrt(vector: Any) -> Any:
    return np.sqrt(vector)


def log(vector: Any) -> Any:
    """Return the natural logarithm of each lane, which must be positive and not subnormal.

    The compiled form is accurate to 1e-7 in float32 and to 1e-12 in float64.
    """
    return np.log(vector)


@lowers(load, lambda block, row, width: row_type(block, width))
def _load(call: CallSite) -> Any:
    return call.pack(call.load_row(call.index_arg(1), call.signature.return_type.n_lanes))


@lowers(store, lambda block, row, vector: types.none if block.dtype == vector.dtype else None)
def _store(call: CallSite) -> None:
    pointers = call.piece_pointers(call.index_arg(1), call.signature.args[2].n_lanes)
    for piece, pointer in zip(call.pieces_arg(2), pointers, strict=True):
        call.builder.store(piece, pointer, align=4)


def _piece_pointer(call: CallSite) -> Any:
    """Return the piece's address, for a call whose arguments start block, row, piece, width."""
    builder = call.builder
    row = call.index_arg(1)
    pieces_per_row = row.type(len(call.signature.args[3]))
    flat_piece = builder.add(builder.mul(row, pieces_per_row), call.index_arg(2))
    return call.piece_pointers(flat_piece, LANES)[0]


@lowers(load_piece, lambda block, row, piece, width: row_type(block, (0,)))
def _load_piece(call: CallSite) -> Any:
    return call.pack([call.builder.load(_piece_pointer(call), align=4)])


@lowers(store_piece, lambda block, row, piece, width, vector: types.none)
def _store_piece(call: CallSite) -> None:
    call.builder.store(call.pieces_arg(4)[0], _piece_pointer(call), align=4)


@lowers(prefetch, lambda block, row, width: types.none)
def _prefetch(call: CallSite) -> None:
    call.prefetch_row(call.index_arg(1), call.signature.args[2])


@lowers(prefetch_element, lambda array, index: types.none)
def _prefetch_element(call: CallSite) -> None:
    call.prefetch_line(call.builder.gep(call.array_arg(0).data, [call.index_arg(1)]), keep=True)


@lowers(zeros, row_type)
def _zeros(call: CallSite) -> Any:
    zero_piece = call.piece_type(None)
    return call.pack([zero_piece] * call.signature.return_type.n_pieces)


@lowers(total, lambda vector: vector.dtype)
def _total(call: CallSite) -> Any:
    vector = call.add_pieces(call.pieces_arg(0))
    for half in (8, 4, 2, 1):
        low, high = call.shuffle(vector, range(half)), call.shuffle(vector, range(half, 2 * half))
        vector = call.builder.fadd(low, high)
    return call.builder.extract_element(vector, I32(0))


@lowers(argmax, lambda vector: types.int32)
def _argmax(call: CallSite) -> Any:
    builder, pieces = call.builder, call.pieces_arg(0)
    largest = reduce(partial(_larger, call), pieces)
    for distance in (8, 4, 2, 1):
        swapped = call.shuffle(largest, [lane ^ distance for lane in range(LANES)])
        largest = _larger(call, largest, swapped)
    lane = I32(0)
    for index, piece in reversed(list(enumerate(pieces))):
        # One bit for each lane that holds the largest value. The lowest set bit is the first lane.
        is_largest = builder.bitcast(builder.fcmp_ordered("==", piece, largest), ir.IntType(LANES))
        bits = builder.zext(is_largest, I32)
        first = builder.add(builder.cttz(bits, ir.IntType(1)(0)), I32(index * LANES))
        lane = builder.select(builder.icmp_unsigned("!=", bits, I32(0)), first, lane)
    return lane


@lowers(widen, lambda vector: Vector(types.float64, vector.n_lanes))
def _widen(call: CallSite) -> Any:
    wide_type = call.piece_type
    return call.map_pieces(lambda x: x if x.type == wide_type else call.builder.fpext(x, wide_type))


@lowers(maximum, lambda vector, floor: vector)
def _maximum(call: CallSite) -> Any:
    return call.map_pieces(partial(_larger, call))


def _larger(call: CallSite, x: Any, y: Any) -> Any:
    return call.builder.select(call.builder.fcmp_ordered(">", x, y), x, y)


@lowers(where_above, lambda vector, threshold, then, otherwise: vector)
def _where_above(call: CallSite) -> Any:
    def emit(x: Any, threshold: Any, then: Any, otherwise: Any) -> Any:
        return call.builder.select(call.builder.fcmp_ordered(">", x, threshold), then, otherwise)

    return call.map_pieces(emit)


@lowers(sqrt, lambda vector: vector)
def _sqrt(call: CallSite) -> Any:
    name = f"llvm.sqrt.v{LANES}f{call.signature.return_type.dtype.bitwidth}"
    return call.map_pieces(lambda x: call.call_intrinsic(name, call.piece_type, x))


@lowers(log, lambda vector: vector)
def _log(call: CallSite) -> Any:
    return call.map_pieces(lambda x: _log_of_piece(call, x))


def _log_of_piece(call: CallSite, x: Any) -> Any:
    """Emit log x = e · log 2 + log m, where x = 2^e · m and m is in [√½, √2).

    log m = 2 atanh(r) with r = (m − 1) / (m + 1), which is the series 2 (r + r³/3 + r⁵/5 + …).
    """
    builder = call.builder
    float_type = call.piece_type
    n_bits = call.signature.return_type.dtype.bitwidth
    mantissa_bits, n_terms = (23, 4) if n_bits == 32 else (52, 7)
    int_type = ir.VectorType(ir.IntType(n_bits), LANES)

    def constant(value: float, vector_type: Any = float_type) -> Any:
        return vector_type([vector_type.element(value)] * LANES)

    # Split x into e and m by integer arithmetic on its bit pattern.
    sqrt_half_bits = int(np.array(math.sqrt(0.5), f"f{n_bits // 8}").view(f"i{n_bits // 8}"))
    x_bits = builder.bitcast(x, int_type)
    shift = constant(mantissa_bits, int_type)
    exponent = builder.ashr(builder.sub(x_bits, constant(sqrt_half_bits, int_type)), shift)
    mantissa = builder.bitcast(builder.sub(x_bits, builder.shl(exponent, shift)), float_type)

    # Evaluate the series, divided by r, with Horner's rule.
    one = constant(1.0)
    ratio = builder.fdiv(builder.fsub(mantissa, one), builder.fadd(mantissa, one))
    square = builder.fmul(ratio, ratio)
    series = constant(2 / (2 * n_terms - 1))
    for power in range(2 * n_terms - 3, 0, -2):
        series = builder.fmul(series, square, flags=FASTMATH_FLAGS)
        series = builder.fadd(series, constant(2 / power), flags=FASTMATH_FLAGS)

    if n_bits == 64:  # AVX2 converts only 32-bit integers to floats.
        exponent = builder.trunc(exponent, ir.VectorType(I32, LANES))
    exponent = builder.sitofp(exponent, float_type)
    log_of_power = builder.fmul(exponent, constant(math.log(2)), flags=FASTMATH_FLAGS)
    log_of_mantissa = builder.fmul(series, ratio, flags=FASTMATH_FLAGS)
    return builder.fadd(log_of_power, log_of_mantissa, flags=FASTMATH_FLAGS)


def _arithmetic_type(left: Any, right: Any) -> Vector | None:
    """Return the result type for two vectors of one type, or a vector and a scalar; else None."""
    for vector, other in ((left, right), (right, left)):
        if isinstance(vector, Vector) and (other == vector or isinstance(other, types.Number)):
            return vector
    return None


def _register_arithmetic(operator_name: str, instruction: str) -> None:
    """Lower a Python operator on vectors, and its in-place form, to an LLVM instruction."""

    def emit(call: CallSite) -> Any:
        operation = getattr(call.builder, instruction)
        return call.map_pieces(lambda x, y: operation(x, y, flags=FASTMATH_FLAGS))

    patterns = (Vector, Vector), (Vector, types.Number), (types.Number, Vector)
    for function in (getattr(operator, operator_name), getattr(operator, f"i{operator_name}")):
        lowers(function, _arithmetic_type, *patterns)(emit)


_register_arithmetic("add", "fadd")
_register_arithmetic("sub", "fsub")
_register_arithmetic("mul", "fmul")
_register_arithmetic("truediv", "fdiv")
