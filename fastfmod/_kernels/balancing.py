"""Moving vertices between neighbouring communities, to meet limits on their sizes.

``moves.py`` defines the score of a vertex, and the arrays that are not described here.

Communities are kept connected by means of ``ranks``, the order of a breadth-first search.
Every member but the root has a neighbour of lower rank in its own community.
A vertex that leaves takes along its *dependants*: the members that would have no such neighbour.
"""

from typing import NamedTuple

import numpy as np

from .jit import Array, inline, kernel
from .matrix import Matrix, stride_of
from .moves import LinkSums, NullModel, Partition

_ONE = np.uint64(1)


class Rules(NamedTuple):
    """The limits on size, and what it costs to break them. See ``penalised_sweep``."""

    limits: Array
    penalties: Array
    hard_max_size: int
    visit_all: bool


class Groups(NamedTuple):
    """What decides which vertices move together, and their scratch. See ``penalised_sweep``."""

    ranks: Array
    pinned: Array
    group: Array
    in_group: Array


@kernel
def breadth_first_ranks(
    indptr: Array, indices: Array, labels: Array, roots: Array, ranks: Array, queue: Array
) -> None:
    """Number the vertices in the order of a breadth-first search of each community.

    ``roots`` (n,) lists every vertex, and a search starts at each one that is not yet reached.
    Writes ``ranks`` (n,) and the scratch ``queue`` (n,).
    """
    ranks[:] = -1
    head, tail = 0, 0
    for root in roots:
        if ranks[root] < 0:
            queue[tail] = root
            ranks[root] = tail
            tail += 1
        while head < tail:
            vertex = queue[head]
            head += 1
            for edge in range(indptr[vertex], indptr[vertex + _ONE]):
                neighbour = indices[edge]
                if ranks[neighbour] < 0 and labels[neighbour] == labels[vertex]:
                    queue[tail] = neighbour
                    ranks[neighbour] = tail
                    tail += 1


@inline
def _violation(size: int, limits: Array) -> int:
    """Return how many vertices must join or leave a community for its size to be allowed.

    ``limits`` holds the minimum size, the maximum size, and whether a community may be emptied.
    """
    shortfall = max(limits[0] - size, 0)
    return max(size - limits[1], min(shortfall, size) if limits[2] else shortfall)


@inline
def _add_dependants(
    indptr: Array,
    indices: Array,
    labels: Array,
    ranks: Array,
    max_group_size: int,
    group: Array,
    in_group: Array,
) -> int:
    """Append the dependants of the vertex ``group[0]`` to ``group``, and return the group's size.

    The whole group is flagged in ``in_group``.
    The search stops early once the group is larger than ``max_group_size``.
    """
    community = labels[group[0]]
    group_size, head = 1, 0
    in_group[group[0]] = True
    while head < group_size <= max_group_size:
        vertex = group[head]
        head += 1
        for edge in range(indptr[vertex], indptr[vertex + _ONE]):
            child = indices[edge]
            if labels[child] != community or in_group[child] or ranks[child] < ranks[vertex]:
                continue
            for child_edge in range(indptr[child], indptr[child + _ONE]):
                other = indices[child_edge]
                if (
                    labels[other] == community
                    and ranks[other] < ranks[child]
                    and not in_group[other]
                ):
                    break  # The child stays connected through this other neighbour.
            else:
                group[group_size] = child
                in_group[child] = True
                group_size += 1
    return group_size


@kernel
def penalised_sweep(
    matrix: Matrix,
    null_model: NullModel,
    partition: Partition,
    rules: Rules,
    groups: Groups,
    order: Array,
    scratch: LinkSums,
) -> float:
    """Move each vertex, with its dependants, to the neighbouring community that most raises

        Q · (the graph's total weight) − Σ_c penalties[c] · violation(sizes[c])

    Writes ``labels``, ``degree_sums``, ``sizes``, ``ranks`` and the scratch.

    Parameters
    ----------
    limits : (3,) int
        The minimum size, the maximum size, and whether a community may be emptied.
    penalties : (k,)
        What each community is charged for each vertex that it has too many or too few.
    hard_max_size : int
        No community grows beyond this size, whatever the gain.
    visit_all : bool
        If False, a vertex is tried only if its community violates the limits, or a neighbouring
        community is too small.
    ranks : (n,) or (0,)
        From ``breadth_first_ranks``. If it is empty, communities may become disconnected.
        Every vertex is then tried, alone, and may also join the smallest community.
    pinned : (n,) bool
        The vertices that must not move.
    order : (n,)
        The order in which the vertices are visited.
    group, in_group : (n,)
        Scratch for the vertices that move together. ``in_group`` is all False between vertices.

    Returns
    -------
    float
        The change of Q, times the graph's total weight.
    """
    indptr, indices, data = matrix
    degrees, null_scale = null_model
    labels, degree_sums, sizes = partition
    limits, penalties, hard_max_size, visit_all = rules
    ranks, pinned, group, in_group = groups
    link_sums, seen = scratch
    stride = stride_of(data)
    total_gain = 0.0
    keep_connected = len(ranks) > 0
    next_rank = len(labels)
    smallest = np.uint32(np.argmin(sizes))
    for vertex in order:
        current = labels[vertex]
        is_on_border = not keep_connected
        is_candidate = visit_all or not keep_connected or _violation(sizes[current], limits) > 0
        for edge in range(indptr[vertex], indptr[vertex + _ONE]):
            label = labels[indices[edge]]
            is_on_border |= label != current
            is_candidate |= sizes[label] < limits[0]
        if not (is_on_border and is_candidate):
            continue

        group[0] = vertex
        group_size = 1
        if keep_connected:
            group_size = _add_dependants(
                indptr, indices, labels, ranks, hard_max_size, group, in_group
            )
        in_group[vertex] = True

        # Add up the group's degrees, and its links to each community.
        out_deg, in_deg = 0.0, 0.0
        n_seen, n_targets = 0, 0
        can_move = group_size <= hard_max_size
        for position in range(group_size if can_move else 0):
            member = group[position]
            out_deg += degrees[member, 0]
            in_deg += degrees[member, 1]
            can_move &= not pinned[member]
            for edge in range(indptr[member], indptr[member + _ONE]):
                label = labels[indices[edge]]
                if not in_group[indices[edge]]:
                    seen[n_seen] = label
                    n_seen += link_sums[label] == 0
                    link_sums[label] += data[edge * stride]
            # The first vertex gets the group's lowest rank, so the target must be next to it.
            n_targets = n_targets if position else n_seen
        if not keep_connected:
            seen[n_seen] = smallest
            n_seen += 1
            n_targets = n_seen

        # Choose the target.
        stay_score = link_sums[current] - null_scale * (
            out_deg * (degree_sums[current, 1] - in_deg)
            + in_deg * (degree_sums[current, 0] - out_deg)
        )
        penalty_saved = penalties[current] * (
            _violation(sizes[current], limits) - _violation(sizes[current] - group_size, limits)
        )
        can_move &= sizes[current] > group_size or limits[2] > 0
        best = current
        best_net_gain = 1e-9 * (out_deg + in_deg)  # Rounding errors must not move a vertex.
        best_gain = 0.0
        for label in seen[: n_targets * can_move]:
            product = out_deg * degree_sums[label, 1] + in_deg * degree_sums[label, 0]
            gain = link_sums[label] - null_scale * product - stay_score
            new_size = sizes[label] + group_size
            added_violation = _violation(new_size, limits) - _violation(sizes[label], limits)
            net_gain = gain + (penalty_saved - penalties[label] * added_violation)
            if net_gain > best_net_gain and label != current and new_size <= hard_max_size:
                best, best_net_gain, best_gain = label, net_gain, gain

        # Clear the scratch, and make the move.
        for label in seen[:n_seen]:
            link_sums[label] = 0
        for member in group[:group_size]:
            in_group[member] = False
            if best != current:
                labels[member] = best
                if keep_connected:
                    ranks[member] = next_rank
                    next_rank += 1
        if best != current:
            for label, sign in ((current, -1), (best, 1)):
                degree_sums[label, 0] += sign * out_deg
                degree_sums[label, 1] += sign * in_deg
                sizes[label] += sign * group_size
            total_gain += best_gain
            if not keep_connected:
                smallest = np.uint32(np.argmin(sizes))
    return total_gain
