"""Primitives for looping over a row's edges while prefetching the neighbours' dense rows.

A kernel that only adds up the neighbours' rows takes one edge at a time.
A kernel that needs an inner product for each edge takes a *group* of four edges, so that the four
sums across lanes, and the four divisions, share their instructions.
A *quad* is a vector of 16 lanes with one number for each edge of a group, each repeated four times.

Each function's Python body defines its result, and runs when Numba's JIT is off.
Its compiled form is emitted by the function that is registered for it with ``@lowers``.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types

from .lowering import FASTMATH_FLAGS, I32, LANES, CallSite, Vector, lowers, row_type
from .vector import Width

GROUP_SIZE = np.uint64(4)  # The number of edges in a group.
# How far ahead the dense rows are prefetched, in pieces of 16 lanes (cache lines, in float32).
# Too few do not hide the memory's latency. Too many evict rows before they are used.
_PREFETCH_LINES = 128
# The lower limit of that distance in edges, which applies to very wide rows. It trades the same.
_MIN_PREFETCH_EDGES = 8
# How far ahead the CSR indices and weights are prefetched, in edges. It trades the same.
_CSR_PREFETCH_EDGES = 384


def next_edge(block: Any, indices: Any, edge: Any, width: Width) -> Any:
    """Return ``edge + 1``, and prefetch the row of ``block`` that a later edge will need."""
    return edge + np.uint64(1)


def prefetch_edges(indices: Any, data: Any, edge: Any) -> None:
    """Prefetch the indices and weights of later edges.

    They are marked as read only once, so that they do not evict dense rows from the cache.
    """


def gather(block: Any, indices: Any, edge: Any, width: Width) -> Any:
    """Return the four indices from ``edge`` on, and prefetch the rows that later edges will need.

    Past the end of ``indices``, a valid index is repeated.
    """
    return indices.take(int(edge) + np.arange(4), mode="clip")


def weights(data: Any, edge: Any, stop: Any) -> Any:
    """Return the four weights from ``edge`` on as a quad, with 0 for edges from ``stop`` on."""
    edges = int(edge) + np.arange(4)
    return np.repeat(data.take(edges, mode="clip") * (edges < int(stop)), 4)


def dots(block: Any, group: Any, vector: Any) -> Any:
    """Return the inner products of the four rows ``block[group]`` with a vector, as a quad."""
    return np.repeat(block[group] @ vector, 4)


def combine(block: Any, group: Any, quad: Any, width: Width) -> Any:
    """Return the sum of the four rows ``block[group]``, weighted by the quad's four numbers."""
    return quad[::4] @ block[group]


def _prefetch_distance(width: Any) -> int:
    """Return how many edges ahead to prefetch dense rows of this width."""
    return max(_MIN_PREFETCH_EDGES, _PREFETCH_LINES // len(width))


def _has_weight_per_edge(call: CallSite, position: int) -> Any:
    """Emit a test of whether an argument has a weight for each edge, rather than one for all."""
    length = call.array_arg(position).nitems
    return call.builder.icmp_signed(">", length, length.type(1))


def _load_index(call: CallSite, edge: Any) -> Any:
    """Emit ``indices[edge]`` as an ``intp``, where ``indices`` is the call's second argument."""
    index = call.builder.load(call.builder.gep(call.array_arg(1).data, [edge]))
    return call.context.cast(call.builder, index, call.signature.args[1].dtype, types.intp)


@lowers(next_edge, lambda block, indices, edge, width: types.uint64)
def _next_edge(call: CallSite) -> Any:
    builder = call.builder
    edge, width = call.index_arg(2), call.signature.args[3]
    later_edge = builder.add(edge, edge.type(_prefetch_distance(width)))
    exists = builder.icmp_signed("<", later_edge, call.array_arg(1).nitems)
    with builder.if_then(exists, likely=True):
        call.prefetch_row(_load_index(call, later_edge), width)
    # LLVM would unroll a loop whose trip count it knew, and the remainder loop would add a second
    # mispredicted branch to every short row.
    return call.hide_from_optimiser(builder.add(edge, edge.type(1)))


@lowers(prefetch_edges, lambda indices, data, edge: types.none)
def _prefetch_edges(call: CallSite) -> None:
    builder = call.builder
    edge = call.index_arg(2)

    def prefetch_two_lines(array: Any) -> None:
        for distance in (_CSR_PREFETCH_EDGES, _CSR_PREFETCH_EDGES + 16):
            pointer = builder.gep(array.data, [builder.add(edge, edge.type(distance))])
            call.prefetch_line(pointer, keep=False)

    prefetch_two_lines(call.array_arg(0))
    with builder.if_then(_has_weight_per_edge(call, 1)):
        prefetch_two_lines(call.array_arg(1))


@lowers(gather, lambda block, indices, edge, width: types.UniTuple(types.intp, 4))
def _gather(call: CallSite) -> Any:
    builder = call.builder
    indices, first_edge, width = call.array_arg(1), call.index_arg(2), call.signature.args[3]
    intp = first_edge.type
    distance = _prefetch_distance(width)
    edges = [builder.add(first_edge, intp(k)) for k in range(4)]
    results = [call.allocate(intp) for _ in range(4)]
    prefetch_stop = builder.add(first_edge, intp(distance + 4))
    can_prefetch = builder.icmp_signed("<=", prefetch_stop, indices.nitems)
    with builder.if_else(can_prefetch, likely=True) as (far_from_the_end, near_the_end):
        with far_from_the_end:
            for edge, result in zip(edges, results, strict=True):
                builder.store(_load_index(call, edge), result)
                call.prefetch_row(_load_index(call, builder.add(edge, intp(distance))), width)
        with near_the_end:
            for edge, result in zip(edges, results, strict=True):
                exists = builder.icmp_signed("<", edge, indices.nitems)
                builder.store(_load_index(call, builder.select(exists, edge, first_edge)), result)
    return call.pack([builder.load(result) for result in results])


@lowers(weights, lambda data, edge, stop: Vector(data.dtype, LANES))
def _weights(call: CallSite) -> Any:
    builder = call.builder
    edge = call.index_arg(1)
    group_type = ir.VectorType(call.piece_type.element, 4)
    n_remaining = builder.sub(call.index_arg(2), edge)
    first_pointer = builder.gep(call.array_arg(0).data, [edge])
    group_weights = call.allocate(group_type)
    all_exist = builder.icmp_signed("<=", builder.add(edge, edge.type(4)), call.array_arg(0).nitems)
    # Start from data[0], which is the answer if one weight stands for all.
    builder.store(call.broadcast(builder.load(call.array_arg(0).data), 4), group_weights)
    with (
        builder.if_then(_has_weight_per_edge(call, 0)),
        builder.if_else(all_exist, likely=True) as (before_the_end, at_the_end),
    ):
        with before_the_end:
            group_pointer = builder.bitcast(first_pointer, group_type.as_pointer())
            builder.store(builder.load(group_pointer, align=4), group_weights)
        with at_the_end:
            # Load the weights one by one, so as not to read past the array.
            vector = group_type(ir.Undefined)
            for k in map(edge.type, range(4)):
                offset = builder.select(builder.icmp_signed("<", k, n_remaining), k, edge.type(0))
                weight = builder.load(builder.gep(first_pointer, [offset]))
                vector = builder.insert_element(vector, weight, k)
            builder.store(vector, group_weights)
    edge_of_lane = [lane // 4 for lane in range(LANES)]
    is_before_stop = builder.icmp_signed(
        "<",
        ir.VectorType(I32, LANES)(edge_of_lane),
        call.broadcast(builder.trunc(n_remaining, I32), LANES),
    )
    quad = call.shuffle(builder.load(group_weights), edge_of_lane)
    zeros = call.piece_type(None)
    return call.pack([builder.select(is_before_stop, quad, zeros)])


@lowers(dots, lambda block, group, vector: Vector(vector.dtype, LANES))
def _dots(call: CallSite) -> Any:
    builder = call.builder
    vector, n_cols = call.pieces_arg(2), call.signature.args[2].n_lanes

    def add_adjacent_runs(first: Any, second: Any, run_length: int) -> Any:
        """Halve two pieces by adding pairs of adjacent runs of lanes, and join the results."""
        low_lanes = [lane for lane in range(2 * LANES) if not lane & run_length]
        high_lanes = [lane + run_length for lane in low_lanes]
        return builder.fadd(
            call.shuffle(first, low_lanes, second), call.shuffle(first, high_lanes, second)
        )

    def partial_dot(row: Any) -> Any:
        """Return a piece whose lanes sum to the row's inner product with the vector."""
        pairs = zip(call.load_row(row, n_cols), vector, strict=True)
        return call.add_pieces(builder.fmul(x, y, flags=FASTMATH_FLAGS) for x, y in pairs)

    a, b, c, d = map(partial_dot, call.tuple_arg(1, 4))
    # Reduce each row's 16 lanes to 4, and then give each of those 4 lanes their sum.
    quad = add_adjacent_runs(add_adjacent_runs(a, b, 8), add_adjacent_runs(c, d, 8), 4)
    for distance in (2, 1):
        quad = builder.fadd(quad, call.shuffle(quad, [lane ^ distance for lane in range(LANES)]))
    return call.pack([quad])


@lowers(combine, lambda block, group, quad, width: row_type(block, width))
def _combine(call: CallSite) -> Any:
    (quad,) = call.pieces_arg(2)
    n_cols = call.signature.return_type.n_lanes
    group = call.tuple_arg(1, 4)
    if n_cols > LANES:
        # Four wide rows do not fit in the registers. Make LLVM load them again, which is faster
        # than spilling the copies that it loaded for the inner products.
        group = list(map(call.hide_from_optimiser, group))

    def weighted_row(k: int) -> list[Any]:
        return [
            call.builder.fmul(piece, call.shuffle(quad, [4 * k] * LANES), flags=FASTMATH_FLAGS)
            for piece in call.load_row(group[k], n_cols)
        ]

    rows = [weighted_row(k) for k in range(4)]
    return call.pack([call.add_pieces(pieces) for pieces in zip(*rows, strict=True)])
