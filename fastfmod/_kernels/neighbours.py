"""Walking a row's edges, with the neighbours' dense rows fetched well before they are needed.

A kernel that only adds rows up takes one edge at a time. One that needs an inner product for each
takes four, so that their lanes are added up, and divided, together. A *quad* holds a number for
each edge of such a group, four times over, in a vector of 16 lanes.

Each function's Python body says what it means, and runs when Numba's JIT is off.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types

from .lowering import FLAGS, I32, LANES, Call, Vector, lowers, row_type
from .vector import Width

GROUP = np.uint64(4)
_LINES_AHEAD = 128  # cache lines being fetched, to hide the trip to memory
_STREAM_AHEAD = 384  # edges
_EACH = range(4)


def advance(rows: Any, indices: Any, edge: Any, width: Width) -> Any:
    """The next edge. It also starts fetching the row of a later one."""
    return edge + np.uint64(1)


def stream(indices: Any, data: Any, edge: Any) -> None:
    """Start fetching later edges, marked as read once, so that they spare the dense rows' cache."""


def gather(rows: Any, indices: Any, edge: Any, width: Width) -> Any:
    """The next four indices. It also starts fetching the rows of later ones."""
    return indices.take(int(edge) + np.arange(4), mode="clip")


def weights(data: Any, edge: Any, stop: Any) -> Any:
    """The next four weights as a quad, with 0 from ``stop`` on."""
    edges = int(edge) + np.arange(4)
    return np.repeat(data.take(edges, mode="clip") * (edges < int(stop)), 4)


def dots(rows: Any, group: Any, vector: Any) -> Any:
    """Each row's inner product with the vector, as a quad."""
    return np.repeat(rows[group] @ vector, 4)


def combine(rows: Any, group: Any, quad: Any, width: Width) -> Any:
    """The rows' sum, weighted by the quad."""
    return quad[::4] @ rows[group]


def _ahead(width: Any) -> int:
    return max(8, _LINES_AHEAD // len(width))


def _has_many(call: Call, position: int) -> Any:
    """Whether an array of weights has one for each edge, and not one for all."""
    count = call.array(position).nitems
    return call.builder.icmp_signed(">", count, count.type(1))


def _index_at(call: Call, place: Any) -> Any:
    item = call.builder.load(call.builder.gep(call.array(1).data, [place]))
    return call.context.cast(call.builder, item, call.signature.args[1].dtype, types.intp)


@lowers(advance, lambda rows, indices, edge, width: types.uint64)
def _advance(call: Call) -> Any:
    build, edge, width = call.builder, call.index(2), call.signature.args[3]
    later = build.add(edge, edge.type(_ahead(width)))
    with build.if_then(build.icmp_signed("<", later, call.array(1).nitems), likely=True):
        call.prefetch(_index_at(call, later), width)
    # LLVM would unroll a loop whose trip count it knew, and the remainder would add a second
    # mispredicted branch to every short row.
    return call.hidden(build.add(edge, edge.type(1)))


@lowers(stream, lambda indices, data, edge: types.none)
def _stream(call: Call) -> None:
    build, edge = call.builder, call.index(2)

    def fetch(array: Any) -> None:
        for ahead in (_STREAM_AHEAD, _STREAM_AHEAD + 16):
            call.fetch_line(build.gep(array.data, [build.add(edge, edge.type(ahead))]), keep=False)

    fetch(call.array(0))
    with build.if_then(_has_many(call, 1)):
        fetch(call.array(1))


@lowers(gather, lambda rows, indices, edge, width: types.UniTuple(types.intp, 4))
def _gather(call: Call) -> Any:
    build, width = call.builder, call.signature.args[3]
    indices, edge, ahead = call.array(1), call.index(2), _ahead(width)
    places = [build.add(edge, edge.type(k)) for k in _EACH]
    slots = [call.slot(edge.type) for _ in _EACH]
    far = build.icmp_signed("<=", build.add(edge, edge.type(ahead + 4)), indices.nitems)
    with build.if_else(far, likely=True) as (far_from_the_end, near_the_end):
        with far_from_the_end:
            for place, slot in zip(places, slots, strict=True):
                build.store(_index_at(call, place), slot)
                call.prefetch(_index_at(call, build.add(place, edge.type(ahead))), width)
        with near_the_end:
            for place, slot in zip(places, slots, strict=True):
                inside = build.icmp_signed("<", place, indices.nitems)
                build.store(_index_at(call, build.select(inside, place, edge)), slot)
    return call.joined([build.load(slot) for slot in slots])


@lowers(weights, lambda data, edge, stop: Vector(data.dtype, LANES))
def _weights(call: Call) -> Any:
    build, edge = call.builder, call.index(1)
    four, left = ir.VectorType(call.piece.element, 4), build.sub(call.index(2), edge)
    first, slot = build.gep(call.array(0).data, [edge]), call.slot(four)
    inside = build.icmp_signed("<=", build.add(edge, edge.type(4)), call.array(0).nitems)
    build.store(call.spread(build.load(call.array(0).data), 4), slot)
    with build.if_then(_has_many(call, 0)), build.if_else(inside, likely=True) as branches:
        all_there, at_the_end = branches
        with all_there:
            build.store(build.load(build.bitcast(first, four.as_pointer()), align=4), slot)
        with at_the_end:
            vector = four(ir.Undefined)
            for k in map(edge.type, _EACH):
                place = build.select(build.icmp_signed("<", k, left), k, edge.type(0))
                vector = build.insert_element(vector, build.load(build.gep(first, [place])), k)
            build.store(vector, slot)
    owners = [lane // 4 for lane in range(LANES)]
    real = build.icmp_signed(
        "<", ir.VectorType(I32, LANES)(owners), call.spread(build.trunc(left, I32), LANES)
    )
    return call.joined([build.select(real, call.pick(build.load(slot), owners), call.piece(None))])


@lowers(dots, lambda rows, group, vector: Vector(vector.dtype, LANES))
def _dots(call: Call) -> Any:
    build, vector, count = call.builder, call.pieces(2), call.signature.args[2].count

    def halved(first: Any, second: Any, run: int) -> Any:
        """Add each run of lanes to the next, in both vectors, into one."""
        low = [lane for lane in range(2 * LANES) if not lane & run]
        parts = (call.pick(first, [lane + skip for lane in low], second) for skip in (0, run))
        return build.fadd(*parts)

    def products(index: Any) -> Any:
        pairs = zip(call.row(index, count), vector, strict=True)
        return call.summed(build.fmul(x, y, flags=FLAGS) for x, y in pairs)

    a, b, c, d = map(products, call.items(1, 4))
    quad = halved(halved(a, b, 8), halved(c, d, 8), 4)
    for run in (2, 1):
        quad = build.fadd(quad, call.pick(quad, [lane ^ run for lane in range(LANES)]))
    return call.joined([quad])


@lowers(combine, lambda rows, group, quad, width: row_type(rows, width))
def _combine(call: Call) -> Any:
    build, (quad,), count = call.builder, call.pieces(2), call.signature.return_type.count
    group = call.items(1, 4)
    if count > LANES:  # four wide rows do not fit the registers, and loading beats spilling
        group = list(map(call.hidden, group))
    terms = (
        [build.fmul(x, call.pick(quad, [4 * k] * LANES), flags=FLAGS) for x in call.row(row, count)]
        for k, row in enumerate(group)
    )
    return call.joined([call.summed(pieces) for pieces in zip(*terms, strict=True)])
