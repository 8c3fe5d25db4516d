"""The steps of Louvain's and Leiden's methods: local moving, refinement and contraction.

The score of a vertex v in a community c that does not hold it is

    score(v, c) = link(v, c) − null_scale · (out[v] · In[c] + in[v] · Out[c])

where link(v, c) is the weight of the edges between the two.
A move changes Q by the difference of two scores, divided by the graph's total weight.
This covers Newman's Q, Leicht and Newman's for directed graphs, and Barber's for bipartite ones.

The kernels share these arguments and fields, for n vertices and k labels:

matrix
    A symmetric (n, n) CSR matrix.
degrees : (n, 2)
    out[v] and in[v], the out-degree and in-degree of each vertex.
labels : (n,) uint32
    The community of each vertex.
degree_sums : (k, 2)
    Out[c] and In[c], the sums of ``degrees`` over each community.
vertex_sizes : (n,) or (1,)
    What each vertex adds to the size of its community. A single value applies to every vertex.
sizes : (k,)
    The sums of ``vertex_sizes`` over each community.
link_sums : (2n,)
    One thread's scratch for link(v, c), indexed by label. It is all 0 between vertices.
seen : (n + 1,) uint32
    One thread's scratch, which lists the entries of ``link_sums`` that are in use.
"""

from typing import NamedTuple

import numpy as np

from . import move_gains
from .jit import Array, inline, kernel
from .matrix import Matrix, stride_of
from .vector import prefetch, prefetch_element

_ONE = np.uint64(1)
# How many vertices ahead a row is prefetched.
# With fewer the row arrives too late, and with more it may leave the cache before it is used.
_PREFETCH_DISTANCE = 16
# Above this many vertices, the arrays that are indexed by vertex or by label are prefetched too.
# A lower value adds work where they fit in the cache, and a higher one leaves cache misses.
_MAX_CACHED_VERTICES = 250_000
# The width for which ``prefetch`` treats an array as rows of 16 items.
# So item i is in row i >> 4, and row i of an (n, 2) array is in row i >> 3.
_ONE_VECTOR = (0,)


class NullModel(NamedTuple):
    """What the second term of the score needs of the vertices."""

    degrees: Array
    null_scale: float


class Partition(NamedTuple):
    """The labels, with the sums over each community. A move changes all three."""

    labels: Array
    degree_sums: Array
    sizes: Array


class Limits(NamedTuple):
    """The limits on the communities. ``find_moves`` describes them."""

    vertex_sizes: Array
    max_size: int
    first_empty: int


class Visits(NamedTuple):
    """The vertices to visit, and the moves that are proposed for them. See ``find_moves``."""

    active: Array
    queue: Array
    targets: Array
    link_changes: Array


class Mode(NamedTuple):
    """How ``find_moves`` runs."""

    apply_moves: bool
    flag_neighbours: bool


class LinkSums(NamedTuple):
    """One thread's scratch."""

    link_sums: Array
    seen: Array


@inline
def prefetch_rows(
    indptr: Array, indices: Array, data: Array, queue: Array, position: int, stop: int
) -> None:
    """Prefetch the matrix rows of vertices that come later in ``queue``.

    The processor cannot do this by itself, because rows are visited in random order.
    """
    prefetch(indptr, queue[min(position + 2 * _PREFETCH_DISTANCE, stop - 1)] >> 4, _ONE_VECTOR)
    line = np.int64(indptr[queue[min(position + _PREFETCH_DISTANCE, stop - 1)]]) >> 4
    data_line = line if len(data) > 1 else 0
    prefetch(indices, line, _ONE_VECTOR)
    prefetch(indices, line + 1, _ONE_VECTOR)
    prefetch(data, data_line, _ONE_VECTOR)
    prefetch(data, data_line + 1, _ONE_VECTOR)


@inline
def _prefetch_neighbours(
    indptr: Array,
    indices: Array,
    labels: Array,
    degree_sums: Array,
    link_counts: Array,
    spacing: np.uint64,
    queue: Array,
    position: int,
    stop: int,
) -> None:
    """Prefetch what later vertices of ``queue`` will read about their neighbours.

    The neighbours' labels are fetched 8 vertices ahead, and the sums at those labels 4 ahead.
    ``link_counts`` is ``link_sums`` viewed as int32, in which a label takes ``spacing`` items.
    """
    vertex = queue[min(position + 8, stop - 1)]
    prefetch_element(labels, vertex)
    for edge in range(indptr[vertex], indptr[vertex + _ONE]):
        prefetch_element(labels, indices[edge])
    vertex = queue[min(position + 4, stop - 1)]
    prefetch_element(link_counts, labels[vertex] * spacing)
    prefetch_element(degree_sums, 2 * labels[vertex])
    for edge in range(indptr[vertex], indptr[vertex + _ONE]):
        label = labels[indices[edge]]
        prefetch_element(link_counts, label * spacing)
        prefetch_element(degree_sums, 2 * label)


@inline
def _null_change(degree_sums: Array, out_deg: float, in_deg: float, old: int, new: int) -> float:
    """Return the change of Σ_c Out[c] · In[c] if a vertex moves from ``old`` to ``new``."""
    gap_in = degree_sums[new, 1] - degree_sums[old, 1]
    gap_out = degree_sums[new, 0] - degree_sums[old, 0]
    return out_deg * (gap_in + in_deg) + in_deg * (gap_out + out_deg)


@inline
def _add_link(
    link_sums: Array, seen: Array, n_seen: np.uint64, label: int, weight: float
) -> np.uint64:
    """Add a weight to ``link_sums[label]``, list a new label in ``seen``, and return ``n_seen``.

    There is no branch, because the processor cannot predict whether a label is new.
    """
    before = link_sums[label]
    seen[n_seen] = label
    link_sums[label] = before + weight
    return n_seen + np.uint64(before == 0)


@inline
def _transfer(
    degrees: Array, degree_sums: Array, sizes: Array, vertex: int, size: int, old: int, new: int
) -> None:
    """Update ``degree_sums`` and ``sizes`` for a move from community ``old`` to ``new``."""
    for side in range(2):
        degree_sums[old, side] -= degrees[vertex, side]
        degree_sums[new, side] += degrees[vertex, side]
    sizes[old] -= size
    sizes[new] += size


@kernel
def queue_active(indptr: Array, order: Array, active: Array, queue: Array) -> tuple[int, int]:
    """Copy the active vertices of ``order`` to the front of ``queue``, and clear their flags.

    Writes ``active`` (n,) and ``queue`` (n,).
    Returns the number of queued vertices, and the number of matrix entries in their rows.
    """
    n_queued, n_entries = 0, 0
    for vertex in order:
        queue[n_queued] = vertex
        n_queued += active[vertex]
        active[vertex] = 0
    for position in range(n_queued):
        n_entries += np.int64(indptr[queue[position] + _ONE] - indptr[queue[position]])
    return n_queued, n_entries


@kernel
def find_moves(
    matrix: Matrix,
    null_model: NullModel,
    partition: Partition,
    limits: Limits,
    visits: Visits,
    mode: Mode,
    sums: LinkSums,
    start: int,
    stop: int,
) -> float:
    """Find the community of the highest score for each vertex of ``queue[start:stop]``.

    Writes ``targets``, ``link_changes``, ``active`` and the scratch.
    With ``apply_moves`` it also writes ``labels``, ``degree_sums`` and ``sizes``.

    Parameters
    ----------
    max_size : int
        No vertex joins a community that would grow beyond this size. 0 means no limit.
    first_empty : int
        The first unused label. Vertex v may start a new community, labelled ``first_empty + v``.
        A negative value fixes the number of communities at ``-first_empty`` instead.
    active : (n,) uint8
        The flags of the vertices to visit again.
    targets, link_changes : (n,)
        For each position in ``queue``: the best community, and link(v, best) − link(v, current).
    apply_moves : bool
        Whether to make each move at once. Otherwise ``commit_moves`` makes them later.
        Threads may then share the arrays, since each only sets flags outside its own range.
    flag_neighbours : bool
        Whether a vertex that moves flags those of its neighbours that are not in its target.

    Returns
    -------
    float
        The gain in score of the moves that were made.
    """
    indptr, indices, data = matrix
    degrees, null_scale = null_model
    labels, degree_sums, sizes = partition
    vertex_sizes, max_size, first_empty = limits
    active, queue, targets, link_changes = visits
    apply_moves, flag_neighbours = mode
    link_sums, seen = sums
    stride = stride_of(data)
    total_gain = 0.0
    scratch = move_gains.make_row_scratch(link_sums, len(labels))
    for position in range(start, stop):
        prefetch_rows(indptr, indices, data, queue, position, stop)
        prefetch(degrees, queue[min(position + _PREFETCH_DISTANCE, stop - 1)] >> 3, _ONE_VECTOR)
        if len(labels) > _MAX_CACHED_VERTICES:
            spacing = stride + _ONE
            _prefetch_neighbours(
                indptr, indices, labels, degree_sums, scratch[1], spacing, queue, position, stop
            )

        # List the label of each neighbour, and find the weight of the self-loop.
        vertex = queue[position]
        self_loop = 0.0
        first, last = indptr[vertex], indptr[vertex + _ONE]
        n_entries = last - first
        for slot in range(n_entries):
            neighbour = indices[first + slot]
            seen[slot] = labels[neighbour]
            if neighbour == vertex:
                self_loop = data[(first + slot) * stride]

        current = labels[vertex]
        out_deg, in_deg = degrees[vertex, 0], degrees[vertex, 1]
        size = vertex_sizes[vertex if len(vertex_sizes) > 1 else 0]
        for slot in range(n_entries if max_size else np.uint64(0)):
            if sizes[seen[slot]] + size > max_size and seen[slot] != current:
                move_gains.exclude(data, seen[slot], scratch)
        best, best_score, stay_score = move_gains.best_community(
            seen,
            n_entries,
            data,
            first,
            current,
            self_loop,
            (out_deg, in_deg),
            null_scale,
            degree_sums,
            scratch,
        )

        # A vertex without neighbours stands for a whole connected component. If the number of
        # communities is fixed, it tries one other community, which may even out their volumes.
        if first_empty < 0 and n_entries == (self_loop > 0):
            other = np.uint32(vertex % -first_empty)
            score = -null_scale * (out_deg * degree_sums[other, 1] + in_deg * degree_sums[other, 0])
            best = other if score > best_score else current
            best_score = max(score, best_score)
        if first_empty < 0:
            best = best if sizes[current] > size else current  # No community may be emptied.
        elif best_score < 0 and sizes[current] > size and sizes[first_empty + vertex] == 0:
            best, best_score = np.uint32(first_empty + vertex), 0.0  # It does better alone.

        targets[position] = best
        null_change = _null_change(degree_sums, out_deg, in_deg, current, best)
        link_changes[position] = best_score - stay_score + null_scale * null_change
        if apply_moves:
            active[vertex] = 0
        if best == current:
            continue
        for edge in range(first, last if flag_neighbours else first):
            neighbour = indices[edge]
            if not active[neighbour] and labels[neighbour] != best:
                active[neighbour] = 1
        if apply_moves:
            _transfer(degrees, degree_sums, sizes, vertex, size, current, best)
            labels[vertex] = best
            total_gain += best_score - stay_score
    return total_gain


@kernel
def commit_moves(
    null_model: NullModel, partition: Partition, limits: Limits, visits: Visits, n_queued: int
) -> float:
    """Make the moves that ``find_moves`` proposed, in order, and return their gain in score.

        gain = link_changes[position] − null_scale · (the change of Σ_c Out[c] · In[c])

    The second term allows for the earlier moves.
    If a move has lost its gain or is not allowed, its vertex is flagged to be visited again.
    The arguments are those of ``find_moves``.
    Writes ``labels``, ``degree_sums``, ``sizes`` and ``active``.
    """
    degrees, null_scale = null_model
    labels, degree_sums, sizes = partition
    vertex_sizes, max_size, first_empty = limits
    active, queue, targets, link_changes = visits
    total_gain = 0.0
    for position in range(n_queued):
        ahead = min(position + _PREFETCH_DISTANCE, n_queued - 1)
        prefetch(degrees, queue[ahead] >> 3, _ONE_VECTOR)
        prefetch(degree_sums, targets[ahead] >> 3, _ONE_VECTOR)
        prefetch(degree_sums, labels[queue[ahead]] >> 3, _ONE_VECTOR)
        vertex, new = queue[position], targets[position]
        old = labels[vertex]
        if new == old:
            continue
        out_deg, in_deg = degrees[vertex, 0], degrees[vertex, 1]
        null_change = _null_change(degree_sums, out_deg, in_deg, old, new)
        gain = link_changes[position] - null_scale * null_change
        # Without this check, two lone vertices could swap their communities for ever.
        target_emptied = sizes[new] == 0 and new != first_empty + vertex
        size = vertex_sizes[vertex if len(vertex_sizes) > 1 else 0]
        target_full = 0 < max_size < sizes[new] + size
        if gain <= 0 or target_emptied or target_full or (first_empty < 0 and sizes[old] == size):
            active[vertex] = 1
            continue
        _transfer(degrees, degree_sums, sizes, vertex, size, old, new)
        labels[vertex] = new
        total_gain += gain
    return total_gain


@kernel
def refine(
    matrix: Matrix,
    null_model: NullModel,
    labels: Array,
    members: Array,
    refined: Partition,
    scratch: LinkSums,
    start: int,
    stop: int,
) -> None:
    """Run Leiden's refinement, which divides each community into small connected parts.

    Each vertex that is still alone joins the part of its community in which it scores highest,
    if that score is positive.

    ``members`` (n,) lists the vertices by community.
    ``members[start:stop]`` must hold whole communities, so that threads write different entries.
    Writes ``refined``, which starts with every vertex alone, and the scratch.
    """
    indptr, indices, data = matrix
    degrees, null_scale = null_model
    parts, degree_sums, sizes = refined
    link_sums, seen = scratch
    stride = stride_of(data)
    for position in range(start, stop):
        prefetch_rows(indptr, indices, data, members, position, stop)
        vertex = members[position]
        n_seen = np.uint64(0)
        if sizes[vertex] > 1:
            continue
        for edge in range(indptr[vertex], indptr[vertex + _ONE]):
            neighbour = indices[edge]
            if labels[neighbour] == labels[vertex] and neighbour != vertex:
                n_seen = _add_link(link_sums, seen, n_seen, parts[neighbour], data[edge * stride])
        out_deg, in_deg = degrees[vertex, 0], degrees[vertex, 1]
        best, best_score = vertex, 0.0
        for slot in range(n_seen):
            part = seen[slot]
            product = out_deg * degree_sums[part, 1] + in_deg * degree_sums[part, 0]
            score = link_sums[part] - null_scale * product
            link_sums[part] = 0
            if score > best_score:
                best, best_score = part, score
        if best != vertex:
            _transfer(degrees, degree_sums, sizes, vertex, 1, vertex, best)
            parts[vertex] = best


@kernel
def label_components(
    matrix: Matrix,
    labels: Array,
    members: Array,
    unvisited: Array,
    components: Array,
    queue: Array,
    start: int,
    stop: int,
) -> None:
    """Find the connected components of each community, by breadth-first search.

    ``members`` (n,) lists the vertices by community, and its range must hold whole communities.
    Writes these arrays, all of shape (n,):

    components
        For each vertex, the vertex at which the search of its component began.
    unvisited
        A copy of ``labels``, in which each visited vertex is overwritten with a marker.
        Threads may share it: what another thread overwrites never equals one of this one's labels.
    queue
        Scratch, of which only ``queue[start:stop]`` is used.
    """
    indptr, indices, data = matrix
    visited = np.uint32(0xFFFFFFFF)
    head, tail = start, start
    for position in range(start, stop):
        root = members[position]
        if unvisited[root] == visited:
            continue
        label = labels[root]
        unvisited[root] = visited
        components[root] = root
        queue[tail] = root
        tail += 1
        while head < tail < stop:
            prefetch_rows(indptr, indices, data, queue, head, tail)
            vertex = queue[head]
            head += 1
            for edge in range(indptr[vertex], indptr[vertex + _ONE]):
                neighbour = indices[edge]
                if unvisited[neighbour] == label:
                    unvisited[neighbour] = visited
                    components[neighbour] = root
                    queue[tail] = neighbour
                    tail += 1


@kernel
def induced_subgraphs(
    matrix: Matrix,
    members: Array,
    positions: Array,
    starts: Array,
    out: Matrix,
    weights: Array,
    start: int,
    stop: int,
) -> None:
    """Copy the edges inside communities ``start`` to ``stop`` into one block-diagonal matrix.

    The copy has no self-loops, and numbers its vertices from 0 in the order of ``members``.
    Writes ``out`` and ``weights``.

    Parameters
    ----------
    members, positions : (n,)
        The vertices sorted by community, and the position of each vertex in that order.
    starts : (k + 1,) or longer
        The position in ``members`` at which each community starts.
    out : Matrix
        The copy. ``out.indptr[0]`` must be 0.
        The other two must be long enough for all entries of the vertices' rows, except that
        ``out.data`` has length 1 if ``matrix.data`` has.
    weights : (stop − start,)
        The sum of each community's entries in the copy.
    """
    indptr, indices, data = matrix
    out_indptr, out_indices, out_data = out
    stride = stride_of(data)
    n_written = np.uint64(0)
    offset = starts[start]
    for community in range(start, stop):
        low, high = starts[community] - offset, starts[community + 1] - offset
        weight = 0.0
        for vertex in range(low, high):
            prefetch_rows(indptr, indices, data, members, offset + vertex, len(members))
            first = indptr[members[offset + vertex]]
            row_start = n_written
            n_entries = indptr[members[offset + vertex] + _ONE] - first
            # The neighbours are renumbered in a loop of their own, so that the loads overlap.
            for slot in range(n_entries):
                out_indices[row_start + slot] = np.uint32(positions[indices[first + slot]] - offset)
            for slot in range(n_entries):
                neighbour, entry = out_indices[row_start + slot], data[(first + slot) * stride]
                is_inside = (low <= neighbour) & (neighbour < high) & (neighbour != vertex)
                out_indices[n_written], out_data[n_written * stride] = neighbour, entry
                n_written += np.uint64(is_inside)
            for edge in range(row_start * stride, n_written * stride):
                weight += out_data[edge]
            out_indptr[vertex + _ONE] = n_written
        n_inside = out_indptr[high] - out_indptr[low]
        weights[community - start] = weight if stride or not n_inside else n_inside * data[0]


@kernel
def contract(
    matrix: Matrix,
    labels: Array,
    members: Array,
    out: Matrix,
    scratch: LinkSums,
    start: int,
    stop: int,
) -> int:
    """Write rows of the contracted matrix, and return the number of entries written.

        C[a, b] = Σ A[u, v] over u in community a and v in community b, for a ≠ b

    ``members`` (n,) lists the vertices by community, and its range must hold whole communities.
    Writes the rows one after another to the front of ``out.indices`` and ``out.data``, the length
    of each to ``out.indptr`` (k,), and the scratch.
    """
    lengths, out_indices, out_data = out
    indptr, indices, data = matrix
    link_sums, seen = scratch
    stride = stride_of(data)
    n_written, n_seen = np.uint64(0), np.uint64(0)
    for position in range(start, stop):
        prefetch_rows(indptr, indices, data, members, position, stop)
        vertex = members[position]
        for edge in range(indptr[vertex], indptr[vertex + _ONE]):
            n_seen = _add_link(link_sums, seen, n_seen, labels[indices[edge]], data[edge * stride])
        community = labels[vertex]
        if position + 1 < stop and labels[members[position + 1]] == community:
            continue
        # That was the community's last vertex, so its row is complete.
        row_start = n_written
        for slot in range(n_seen):
            label = seen[slot]
            if label != community:
                out_indices[n_written], out_data[n_written] = label, link_sums[label]
                n_written += _ONE
            link_sums[label] = 0
        lengths[community] = n_written - row_start
        n_seen = np.uint64(0)
    return n_written
