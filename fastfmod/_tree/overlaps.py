"""The further communities of a vertex: those in which it has more neighbours than chance gives."""

import numpy as np
import scipy.sparse as sp

from .._graphs.csr import Csr, one_hot
from .._kernels.jit import Array
from .._partition.labels import count_labels
from .._runtime.parallel import run

# The least share of a vertex's neighbours in a further community. Lower lets hubs join very many.
_MIN_NEIGHBOUR_SHARE = 0.1
# A bound on the false memberships of a vertex. Lower misses more of the true ones.
_MAX_FALSE_MEMBERSHIPS = 0.1


def further_memberships(csr: Csr, labels: Array) -> tuple[Array, Array]:
    """Return vertices, and for each a community that it joins besides its own.

    Of a vertex's neighbours outside its own community, the number in another one is binomial
    under chance, with that community's share of the remaining degrees. ``csr`` is symmetric.
    """
    from scipy.special import bdtrc

    n_communities, degrees = count_labels(labels), csr.row_lengths()
    volumes = np.bincount(labels, degrees)
    members = one_hot(labels, n_communities).to_scipy()
    edges = csr.with_data(np.ones(1, np.float32))

    def test_chunk(chunk: tuple[int, int]) -> tuple[Array, Array]:
        counts = sp.coo_array(edges.rows(*chunk).to_scipy() @ members)
        is_own = counts.col == labels[counts.row + chunk[0]]
        n_inside = np.bincount(counts.row, counts.data * is_own, counts.shape[0]).astype(int)
        least = np.maximum(_MIN_NEIGHBOUR_SHARE * degrees[slice(*chunk)], 2)
        tested = np.flatnonzero(~is_own & (counts.data >= least[counts.row]))
        rows, others = counts.row[tested], counts.col[tested]
        vertices = rows + chunk[0]
        chances = volumes[others] / (csr.nnz - volumes[labels[vertices]])
        tails = bdtrc(counts.data[tested] - 1, degrees[vertices] - n_inside[rows], chances)
        joins = tails * n_communities < _MAX_FALSE_MEMBERSHIPS
        return vertices[joins], others[joins]

    vertices, communities = map(np.concatenate, zip(*run(test_chunk, csr.chunks), strict=True))
    return vertices, communities
