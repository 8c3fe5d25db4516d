"""The firmness of each vertex's label: its posterior, given the level and the neighbours' labels.

The model is the planted partition that placed the vertices in the finished levels.
Its odds are fitted to validation edges, so they allow for neighbours whose labels are wrong.
"""

from collections.abc import Sequence

import numpy as np

from .._graphs.csr import Csr
from .._kernels import posterior
from .._kernels.jit import Array
from .._partition.labels import labels_of_parts
from .._partition.network import make_scratch


def confidences(
    csr: Csr, volumes: Array, event_weight: float, levels: Sequence[Array], odds: Sequence[float]
) -> Array:
    """Return the firmness of each label, with shape (vertices, levels).

    It is that of its parent, times its posterior among that parent's children.

    Parameters
    ----------
    csr : Csr
        The symmetric matrix of all edges.
    volumes : ndarray
        The total degree of each vertex.
    event_weight : float
        The weight of one count.
    levels : sequence of ndarray
        The labels of nested levels, from coarse to fine.
    odds : sequence of float
        For each level, the mixing weight of its partition divided by that of the null model.
    """
    coarser_levels = [np.zeros(len(volumes), np.uint32), *levels[:-1]]
    conditional = [
        _probabilities_given_parent(csr, volumes, event_weight, labels, parent_labels, level_odds)
        for labels, parent_labels, level_odds in zip(levels, coarser_levels, odds, strict=True)
    ]
    return np.cumprod(np.clip(conditional, 0, 1), axis=0).T


def _probabilities_given_parent(
    csr: Csr, volumes: Array, event_weight: float, labels: Array, parent_labels: Array, odds: float
) -> Array:
    """Return the posterior of each label among the children of its parent."""
    strengths = odds / np.maximum(np.bincount(labels, volumes) / volumes.sum(), 1e-300)
    parents = labels_of_parts(parent_labels, labels)
    sizes, parent_sizes = np.bincount(labels), np.bincount(parent_labels)
    model = posterior.Model(labels, parents, strengths, sizes, parent_sizes, event_weight)
    kernel = make_scratch(csr).lend_to(posterior.label_probabilities)

    def probabilities(reliability: Array) -> Array:
        out = np.empty(len(labels))

        csr.map(kernel, model, reliability, out)
        return out

    # In the second pass, a neighbour counts for less if its own label is less sure than the mean.
    first_pass = probabilities(np.ones(len(labels)))
    return probabilities(np.minimum(first_pass / np.average(first_pass, weights=volumes), 1))


def odds_on_all_edges(csr: Csr, volumes: Array, labels: Array) -> float:
    """Estimate a level's odds from all edges, for a stored result that does not hold them.

    The labels were fitted to the same edges, so the estimate is too high if the level is weak.
    """
    inside = np.average(labels[csr.row_indices()] == labels[csr.indices], weights=csr.data)
    expected = np.sum((np.bincount(labels, volumes) / volumes.sum()) ** 2)
    return float(max(inside - expected, 0) / max(1 - inside, 1 / csr.nnz))
