"""The posterior probability of each vertex's label, given the labels of its neighbours.

``moves.py`` describes the matrix, ``labels`` and the scratch.
"""

from typing import NamedTuple

import numpy as np

from .jit import Array, kernel
from .matrix import Matrix, stride_of
from .moves import LinkSums

_ONE = np.uint64(1)


class Model(NamedTuple):
    """A planted partition inside each parent. See ``label_probabilities``."""

    labels: Array
    parents: Array
    strengths: Array
    sizes: Array
    parent_sizes: Array
    event_weight: float


@kernel
def label_probabilities(
    matrix: Matrix,
    model: Model,
    reliability: Array,
    out: Array,
    scratch: LinkSums,
    start: int,
    stop: int,
) -> None:
    """Write out[i] = P(labels[i]) for start ≤ i < stop, where

        P(c) ∝ sizes[c] · Π_j (1 + reliability[j] · strengths[c]) ^ (A[i, j] / event_weight)

    The product is over the neighbours j of vertex i that are in community c.
    P is normalised over the communities that have the same parent as ``labels[i]``.
    Writes ``out`` (n,) and the scratch.

    Parameters
    ----------
    parents, strengths, sizes : (k,)
        For each community: its parent, the relative excess of the rate of edges inside it, and its
        number of vertices.
    parent_sizes : (number of parents,)
        The number of vertices in each parent.
    reliability : (n,)
        How much each vertex's label counts as evidence for its neighbours' labels.
    scratch : LinkSums
        It holds the logarithm of each product.
    """
    indptr, indices, data = matrix
    labels, parents, strengths, sizes, parent_sizes, event_weight = model
    log_likelihoods, seen = scratch
    stride = stride_of(data)
    for vertex in range(np.uint64(start), np.uint64(stop)):
        current = labels[vertex]
        n_seen = 0
        highest = 0.0
        for edge in range(indptr[vertex], indptr[vertex + _ONE]):
            neighbour = indices[edge]
            label = labels[neighbour]
            if neighbour != vertex and parents[label] == parents[current]:
                n_events = data[edge * stride] / event_weight
                gain = n_events * np.log1p(reliability[neighbour] * strengths[label])
                seen[n_seen] = label
                n_seen += log_likelihoods[label] == 0 and gain > 0
                log_likelihoods[label] += gain
                highest = max(highest, log_likelihoods[label])
        # Every likelihood is divided by exp(highest), which prevents overflow.
        # The total starts as if no sibling held a neighbour, and is corrected for those that do.
        without_neighbours = np.exp(-highest)
        total = parent_sizes[parents[current]] * without_neighbours
        likelihood = np.exp(log_likelihoods[current] - highest)
        for slot in range(n_seen):
            label = seen[slot]
            total += sizes[label] * (np.exp(log_likelihoods[label] - highest) - without_neighbours)
            log_likelihoods[label] = 0
        out[vertex] = sizes[current] * likelihood / total
