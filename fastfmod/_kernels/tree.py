"""Moving vertices between sibling communities of the tree, by likelihood instead of by Q.

``moves.py`` describes the matrix, ``labels`` and the scratch.
"""

from typing import NamedTuple

import numpy as np

from .jit import Array, inline, kernel
from .matrix import Matrix, stride_of
from .moves import LinkSums, prefetch_rows

_ONE = np.uint64(1)
# The columns of the table of communities.
_VOLUME, _SIZE, _LINK_GAIN, _LOG_PRIOR = range(4)


class Model(NamedTuple):
    """A planted partition inside each parent. See ``move_to_likeliest_sibling``."""

    volumes: Array
    odds: float
    event_weight: float
    parents: Array
    labels: Array
    communities: Array


@inline
def _update_logarithms(communities: Array, label: int, odds: float) -> None:
    """Compute the last two columns of a community's row anew, from its volume and its size."""
    volume, size = communities[label, _VOLUME], communities[label, _SIZE]
    communities[label, _LINK_GAIN] = np.log1p(odds / max(volume, 1e-300))
    communities[label, _LOG_PRIOR] = np.log(max(size, 0.5))


@kernel
def move_to_likeliest_sibling(
    matrix: Matrix,
    model: Model,
    active: Array,
    order: Array,
    apply_moves: bool,
    scratch: LinkSums,
    start: int,
    stop: int,
) -> int:
    """Find the likeliest community for each active vertex of ``order[start:stop]``.

        score(v, c) = link(v, c) · log(1 + odds / volume[c]) + event_weight · log(size[c])

    The first term is the log-likelihood of the vertex's edges, and the second is the prior.
    The candidates are the neighbours' communities that have the same parent as the vertex's own.
    Writes ``active`` and the scratch, and with ``apply_moves`` also ``labels`` and ``communities``.

    Parameters
    ----------
    volumes : (n,)
        Each vertex's share of the total degree.
    parents : (k,)
        The parent of each community.
    communities : (k, 4)
        For each community: its share of the total degree, its size, and the two logarithms above.
    active : (n,) uint8
        The flags of the vertices to visit.
    apply_moves : bool
        If True, each vertex moves at once, and flags the neighbours that might follow it.
        Threads may then share the arrays if their vertices have different parents.
        If False, nothing moves, and only the vertices that would move stay flagged.

    Returns
    -------
    int
        The number of vertices that moved, or that would move.
    """
    indptr, indices, data = matrix
    volumes, odds, event_weight, parents, labels, communities = model
    link_sums, seen = scratch
    stride = stride_of(data)
    n_moved = 0
    scores = np.empty(len(labels) + 1)
    for position in range(start, stop):
        vertex = order[position]
        if not active[vertex]:
            continue
        prefetch_rows(indptr, indices, data, order, position, stop)
        first, last = indptr[vertex], indptr[vertex + _ONE]
        current = labels[vertex]
        best_score = -np.inf
        # Only the entries in the siblings of its community are listed.
        n_entries, own_link = np.uint64(0), 0.0
        for edge in range(first, last):
            label, weight = labels[indices[edge]], data[edge * stride]
            seen[n_entries], scores[n_entries] = label, weight
            own_link += weight * (label == current)
            n_entries += np.uint64((label != current) & (parents[label] == parents[current]))
        # Each entry is scored with the link so far, so a label's last score is its true one.
        for slot in range(n_entries):
            label = seen[slot]
            link = link_sums[label] + scores[slot]
            link_sums[label] = link
            score = (
                link * communities[label, _LINK_GAIN]
                + event_weight * communities[label, _LOG_PRIOR]
            )
            scores[slot] = score
            best_score = max(score, best_score)
        best = current
        stay_score = (
            own_link * communities[current, _LINK_GAIN]
            + event_weight * communities[current, _LOG_PRIOR]
        )
        for slot in range(n_entries):
            link_sums[seen[slot]] = 0
        for slot in range(n_entries if best_score > stay_score else np.uint64(0)):
            best = seen[slot] if scores[slot] == best_score else best

        n_moved += best != current
        if apply_moves and best != current:
            labels[vertex] = best
            for label, sign in ((current, -1), (best, 1)):
                communities[label, _VOLUME] += sign * volumes[vertex]
                communities[label, _SIZE] += sign
                _update_logarithms(communities, label, odds)
            for edge in range(first, last):
                label = labels[indices[edge]]
                if parents[label] == parents[current] and label != best:
                    active[indices[edge]] = 1
        active[vertex] = best != current and not apply_moves
    return n_moved
