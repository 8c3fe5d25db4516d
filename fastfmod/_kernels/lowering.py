"""The Numba type of the SIMD vectors, and the tools that lower their operations to LLVM IR.

A vector is stored as an array of *pieces*, each an LLVM vector of 16 lanes.
"""

from collections.abc import Callable
from functools import reduce
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable

LANES = 16
I32 = ir.IntType(32)
# Allow fused multiply-add, but no fast-math optimisation that could erase a NaN.
FASTMATH_FLAGS = ["contract"]

_CACHE_LINE_BITS = 512
# The most cache lines of one row that are prefetched. More lines cover wider rows, at the cost of
# an instruction each for every edge.
_MAX_PREFETCH_LINES = 8


class Vector(types.Type):
    """The Numba type of a SIMD vector. ``n_lanes`` is a multiple of 16."""

    def __init__(self, dtype: Any, n_lanes: int) -> None:
        self.dtype = dtype
        self.n_lanes = n_lanes
        self.n_pieces = n_lanes // LANES
        super().__init__(f"fastfmod_{dtype}x{n_lanes}")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    """The layout of a vector, as an array of pieces.

    LLVM would carry a single vector of 48 or 80 lanes through a loop one lane at a time.
    """

    def __init__(self, manager: Any, vector: Vector) -> None:
        element = manager.lookup(vector.dtype).get_value_type()
        super().__init__(
            manager, vector, ir.ArrayType(ir.VectorType(element, LANES), vector.n_pieces)
        )


class CallSite:
    """One call that is being lowered, with methods that emit LLVM instructions for it.

    A ``position`` is the index of one of the call's arguments.
    Methods that take a ``row`` address the first argument, which must be a C-ordered 2-D array.
    """

    def __init__(self, context: Any, builder: Any, signature: Any, args: Any) -> None:
        self.context = context
        self.builder = builder
        self.signature = signature
        self.args = args

    @property
    def piece_type(self) -> Any:
        """The LLVM type of one piece of the returned vector."""
        return self.context.get_value_type(self.signature.return_type).element

    def pieces_arg(self, position: int) -> list[Any]:
        """Return an argument's pieces. A scalar is broadcast to the returned vector's type."""
        value, arg_type = self.args[position], self.signature.args[position]
        if isinstance(arg_type, Vector):
            return self.tuple_arg(position, arg_type.n_pieces)
        return_type = self.signature.return_type
        scalar = self.context.cast(self.builder, value, arg_type, return_type.dtype)
        return [self.broadcast(scalar, LANES)] * return_type.n_pieces

    def tuple_arg(self, position: int, length: int) -> list[Any]:
        """Return the items of an argument that is a tuple."""
        return [self.builder.extract_value(self.args[position], k) for k in range(length)]

    def array_arg(self, position: int) -> Any:
        """Return an array argument as Numba's structure, which has ``data`` and ``nitems``."""
        array_struct = self.context.make_array(self.signature.args[position])
        return array_struct(self.context, self.builder, self.args[position])

    def index_arg(self, position: int) -> Any:
        """Return an integer argument, cast to ``intp``."""
        arg_type = self.signature.args[position]
        return self.context.cast(self.builder, self.args[position], arg_type, types.intp)

    def map_pieces(self, emit: Callable[..., Any]) -> Any:
        """Apply ``emit`` to the arguments piece by piece, and return the resulting vector."""
        operands = map(self.pieces_arg, range(len(self.args)))
        return self.pack([emit(*pieces) for pieces in zip(*operands, strict=True)])

    def pack(self, items: list[Any]) -> Any:
        """Put values of one type into an LLVM array, which represents a vector or a tuple."""
        array = ir.ArrayType(items[0].type, len(items))(ir.Undefined)
        for index, item in enumerate(items):
            array = self.builder.insert_value(array, item, index)
        return array

    def allocate(self, llvm_type: Any) -> Any:
        """Allocate a stack variable in the function's entry block, so that no loop repeats it."""
        entry_builder = ir.IRBuilder()
        entry_builder.position_at_start(self.builder.function.entry_basic_block)
        variable = entry_builder.alloca(llvm_type)
        self.builder.position_at_end(self.builder.block)
        return variable

    def broadcast(self, scalar: Any, n_lanes: int) -> Any:
        """Return an LLVM vector with the scalar in every lane."""
        undefined = ir.VectorType(scalar.type, n_lanes)(ir.Undefined)
        return self.shuffle(self.builder.insert_element(undefined, scalar, I32(0)), [0] * n_lanes)

    def shuffle(self, vector: Any, lanes: Any, second: Any = None) -> Any:
        """Select lanes by index from an LLVM vector, or from its concatenation with ``second``."""
        mask = ir.VectorType(I32, len(lanes))(list(lanes))
        return self.builder.shuffle_vector(vector, vector if second is None else second, mask)

    def add_pieces(self, pieces: Any) -> Any:
        """Return the lane-by-lane sum of some pieces."""
        return reduce(lambda a, b: self.builder.fadd(a, b, flags=FASTMATH_FLAGS), pieces)

    def row_pointer(self, row: Any, n_cols: int, pointee: Any, column: int = 0) -> Any:
        """Return the address of the entry [row, column], as a pointer to the type ``pointee``."""
        index = self.builder.add(self.builder.mul(row, row.type(n_cols)), row.type(column))
        element = self.builder.gep(self.array_arg(0).data, [index])
        return self.builder.bitcast(element, pointee.as_pointer())

    def piece_pointers(self, row: Any, n_cols: int) -> list[Any]:
        """Return a pointer to each piece of a row."""
        piece = ir.VectorType(self.context.get_value_type(self.signature.args[0].dtype), LANES)
        return [self.row_pointer(row, n_cols, piece, column) for column in range(0, n_cols, LANES)]

    def load_row(self, row: Any, n_cols: int) -> list[Any]:
        """Load a row and return its pieces."""
        return [self.builder.load(pointer, align=4) for pointer in self.piece_pointers(row, n_cols)]

    def hide_from_optimiser(self, value: Any) -> Any:
        """Pass an integer through empty inline assembly, so that LLVM cannot reason about it."""
        identity = ir.FunctionType(value.type, [value.type])
        return self.builder.asm(identity, "", "=r,0", [value], side_effect=False)

    def prefetch_row(self, row: Any, width: Any) -> None:
        """Start loading a row into the CPU's cache."""
        n_cols = LANES * len(width)
        cols_per_line = _CACHE_LINE_BITS // self.signature.args[0].dtype.bitwidth
        for column in range(0, min(n_cols, _MAX_PREFETCH_LINES * cols_per_line), cols_per_line):
            self.prefetch_line(self.row_pointer(row, n_cols, ir.IntType(8), column), keep=True)

    def prefetch_line(self, pointer: Any, *, keep: bool) -> None:
        """Start loading one cache line.

        With ``keep`` the line goes to the L2 cache, which allows more pending loads than L1.
        Without it the line is marked as non-temporal, that is, as read only once.
        """
        line = self.builder.bitcast(pointer, ir.IntType(8).as_pointer())
        for_reading, locality, data_cache = I32(0), I32(2 if keep else 0), I32(1)
        self.call_intrinsic(
            "llvm.prefetch.p0", ir.VoidType(), line, for_reading, locality, data_cache
        )

    def call_intrinsic(self, name: str, return_type: Any, *args: Any) -> Any:
        """Call an LLVM intrinsic, declaring it first if needed."""
        function_type = ir.FunctionType(return_type, [arg.type for arg in args])
        module = self.builder.module
        function = module.globals.get(name) or ir.Function(module, function_type, name)
        return self.builder.call(function, args)


def lowers(function: Any, typer: Callable[..., Any], *patterns: tuple[Any, ...]) -> Any:
    """Register the decorated function as the emitter of LLVM IR for calls of ``function``.

    ``typer`` maps the Numba types of the arguments to the return type, or to None to reject them.
    ``patterns`` are the argument types that the emitter handles; by default it handles all.
    """

    def register(emit: Callable[[CallSite], Any]) -> None:
        def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            value = emit(CallSite(context, builder, signature, args))
            return context.get_dummy_value() if value is None else value

        type_callable(function)(lambda context: typer)
        for pattern in patterns or [(types.VarArg(types.Any),)]:
            lower_builtin(function, *pattern)(lower)

    return register


def row_type(block: Any, width: Any) -> Vector | None:
    """Return the vector type of one row of an array type, or None unless it is C-ordered."""
    return Vector(block.dtype, LANES * len(width)) if block.layout == "C" else None
