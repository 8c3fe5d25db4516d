"""What the explicit vectors are made of: their Numba type, and helpers that emit LLVM."""

from collections.abc import Callable
from functools import reduce
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable

LANES = 16
I32 = ir.IntType(32)
FLAGS = ["contract"]  # fused multiply-add, and nothing that could erase a NaN


class Vector(types.Type):
    def __init__(self, dtype: Any, count: int) -> None:
        self.dtype, self.count, self.pieces = dtype, count, count // LANES
        super().__init__(f"fastfmod_{dtype}x{count}")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    """Pieces of 16 lanes. LLVM would carry one vector of 48 or 80 through a loop lane by lane."""

    def __init__(self, manager: Any, vector: Vector) -> None:
        element = manager.lookup(vector.dtype).get_value_type()
        super().__init__(
            manager, vector, ir.ArrayType(ir.VectorType(element, LANES), vector.pieces)
        )


class Call:
    """One call being lowered to LLVM."""

    def __init__(self, context: Any, builder: Any, signature: Any, values: Any) -> None:
        self.context, self.builder, self.signature = context, builder, signature
        self.values = values

    @property
    def piece(self) -> Any:
        """The type of one piece of the resulting vector."""
        return self.context.get_value_type(self.signature.return_type).element

    def pieces(self, position: int) -> list[Any]:
        """An argument's pieces. A scalar fills every lane of the result's."""
        value, kind = self.values[position], self.signature.args[position]
        if isinstance(kind, Vector):
            return self.items(position, kind.pieces)
        result = self.signature.return_type
        scalar = self.context.cast(self.builder, value, kind, result.dtype)
        return [self.spread(scalar, LANES)] * result.pieces

    def each(self, emit: Callable[..., Any]) -> Any:
        """The vector of ``emit`` on the arguments, piece by piece."""
        operands = map(self.pieces, range(len(self.values)))
        return self.joined([emit(*pieces) for pieces in zip(*operands, strict=True)])

    def joined(self, pieces: list[Any]) -> Any:
        whole = ir.ArrayType(pieces[0].type, len(pieces))(ir.Undefined)
        for place, piece in enumerate(pieces):
            whole = self.builder.insert_value(whole, piece, place)
        return whole

    def items(self, position: int, count: int) -> list[Any]:
        """The items of an argument that is a tuple."""
        return [self.builder.extract_value(self.values[position], k) for k in range(count)]

    def slot(self, kind: Any) -> Any:
        """A variable. It is made once, at the function's start, and not at each turn of a loop."""
        start = ir.IRBuilder()
        start.position_at_start(self.builder.function.entry_basic_block)
        variable = start.alloca(kind)
        self.builder.position_at_end(self.builder.block)
        return variable

    def spread(self, scalar: Any, count: int) -> Any:
        blank = ir.VectorType(scalar.type, count)(ir.Undefined)
        return self.pick(self.builder.insert_element(blank, scalar, I32(0)), [0] * count)

    def pick(self, vector: Any, lanes: Any, second: Any = None) -> Any:
        """These lanes of a vector, or of two laid end to end."""
        mask = ir.VectorType(I32, len(lanes))(list(lanes))
        return self.builder.shuffle_vector(vector, vector if second is None else second, mask)

    def summed(self, pieces: Any) -> Any:
        return reduce(lambda a, b: self.builder.fadd(a, b, flags=FLAGS), pieces)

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

    def places(self, row: Any, count: int) -> list[Any]:
        """Pointers to the pieces of a row of the first argument."""
        piece = ir.VectorType(self.context.get_value_type(self.signature.args[0].dtype), LANES)
        return [self.address(row, count, piece, offset) for offset in range(0, count, LANES)]

    def row(self, row: Any, count: int) -> list[Any]:
        return [self.builder.load(place, align=4) for place in self.places(row, count)]

    def hidden(self, value: Any) -> Any:
        """The same integer, through an empty instruction that LLVM cannot see through."""
        identity = ir.FunctionType(value.type, [value.type])
        return self.builder.asm(identity, "", "=r,0", [value], side_effect=False)

    def prefetch(self, row: Any, width: Any) -> None:
        """Start fetching a row of the first argument."""
        element = self.signature.args[0].dtype
        count, per_line = LANES * len(width), 512 // element.bitwidth
        for offset in range(0, min(count, 8 * per_line), per_line):
            self.fetch_line(self.address(row, count, ir.IntType(8), offset), keep=True)

    def fetch_line(self, pointer: Any, *, keep: bool) -> None:
        """A kept line goes to the second-level cache, which can wait for more than the first."""
        line = self.builder.bitcast(pointer, ir.IntType(8).as_pointer())
        read, locality, data = I32(0), I32(2 if keep else 0), I32(1)
        self.intrinsic("llvm.prefetch.p0", ir.VoidType(), line, read, locality, data)

    def intrinsic(self, name: str, result: Any, *values: Any) -> Any:
        kind = ir.FunctionType(result, [value.type for value in values])
        module = self.builder.module
        function = module.globals.get(name) or ir.Function(module, kind, name)
        return self.builder.call(function, values)


def lowers(function: Any, typer: Callable[..., Any], *patterns: tuple[Any, ...]) -> Any:
    """Register the decorated emitter as the compiled form of ``function``."""

    def register(emit: Callable[[Call], Any]) -> None:
        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            value = emit(Call(context, builder, signature, values))
            return context.get_dummy_value() if value is None else value

        type_callable(function)(lambda context: typer)
        for pattern in patterns or [(types.VarArg(types.Any),)]:
            lower_builtin(function, *pattern)(lower)

    return register


def row_type(rows: Any, width: Any) -> Vector | None:
    return Vector(rows.dtype, LANES * len(width)) if rows.layout == "C" else None
