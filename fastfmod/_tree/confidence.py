"""The chance that each label is right, under the model by which the labels were settled.

That model's odds come from validation edges, so they allow for neighbours whose labels are wrong.
"""

from collections.abc import Sequence

import numpy as np

from .._graphs.csr import Csr
from .._kernels import posterior
from .._kernels.jit import Array
from .._partition.groups import coarsened
from .._partition.network import scratch_for
from .._runtime.parallel import run


def confidences(
    csr: Csr, volumes: Array, count_size: float, levels: Sequence[Array], odds: Sequence[float]
) -> Array:
    """Return a column for each of these nested levels, with a row for each vertex.

    A label is right if its parent is, and if it is the right one of that parent's children.
    """
    parents = [np.zeros(len(volumes), np.uint32), *levels[:-1]]
    each = zip(levels, parents, odds, strict=True)
    columns = [_among_siblings(csr, volumes, count_size, *level) for level in each]
    return np.cumprod(np.clip(columns, 0, 1), axis=0).T


def _among_siblings(
    csr: Csr, volumes: Array, count_size: float, labels: Array, above: Array, odds: float
) -> Array:
    strengths = odds / np.maximum(np.bincount(labels, volumes) / volumes.sum(), 1e-300)
    model = labels, coarsened(above, labels), strengths, np.bincount(labels), np.bincount(above)
    scratch = scratch_for(csr)

    def chances(trust: Array) -> Array:
        out = np.empty(len(labels))

        def piece(rows: tuple[int, int]) -> None:
            with scratch.borrowed() as space:
                posterior.of_labels(*csr.arrays, *model, trust, count_size, out, *space, *rows)

        run(piece, csr.chunks)
        return out

    # In a second pass, a neighbour whose own label is surer than the mean counts for more.
    first = chances(np.ones(len(labels)))
    return chances(first / np.average(first, weights=volumes))


def odds_on_all_edges(csr: Csr, volumes: Array, labels: Array) -> float:
    """Return a level's odds where none were kept. They are too high if the level is faint."""
    inside = np.average(labels[csr.row_indices()] == labels[csr.indices], weights=csr.data)
    by_chance = np.sum((np.bincount(labels, volumes) / volumes.sum()) ** 2)
    return float(max(inside - by_chance, 0) / max(1 - inside, 1 / csr.nnz))
