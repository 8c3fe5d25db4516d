"""The terms of the mixture. Each is a model D in itself, with a mean of 1 under the null model.

A partition gives two sparse terms of the form θ diag(1/π) φᵀ. θ and φ are the memberships of the
rows and of the columns, and π is each community's share of the volume. In the *hard* term, a vertex
belongs wholly to its own community. In the *soft* term, it belongs where its neighbours do.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._graphs.csr import (
    Csr,
    csr_from_chunks,
    one_hot,
    read_only,
)
from .._graphs.table import Table
from .._holdout.split import Split
from .._kernels import factor_products
from .._kernels.jit import Array
from .._kernels.matrix import Matrix
from .._lowrank.product import PAIRS_PER_CHUNK, LowRank, scale_in_place
from .._partition.labels import count_labels
from .._runtime.parallel import Scratch, run_spans, spans

# In soft memberships, a vertex's own community gets this many pseudo-edges, so no row is empty.
# Higher makes the soft term more like the hard one; lower trusts a few neighbours more.
_OWN_COMMUNITY_WEIGHT = 0.5


@dataclass(frozen=True)
class SparseTerm:
    """The model D = row_memberships · diag(affinity) · col_membershipsᵀ, for a stack.

    Attributes
    ----------
    row_memberships, col_memberships : Csr of shape (vertices, communities)
        They are the same object if D is symmetric.
    affinity : ndarray of shape (communities,)
        D between two vertices that both belong wholly to the community.
    community_folds : ndarray of shape (communities,)
        The fold of each community.
    """

    row_memberships: Csr
    col_memberships: Csr
    affinity: Array
    community_folds: Array

    def at(self, rows: Array, columns: Array) -> Array:
        """Return D at the pairs (rows[i], columns[i]), which are uint32 positions."""
        out = np.empty(len(rows), np.float32)
        left, right = self.row_memberships.arrays, self.col_memberships.arrays
        scratch = Scratch(lambda: np.zeros(len(self.affinity), np.float32))
        kernel, chunks = (
            scratch.lend_to(factor_products.sparse_products),
            spans(len(rows), PAIRS_PER_CHUNK),
        )
        run_spans(
            kernel, chunks, left, right, self.affinity, read_only(rows), read_only(columns), out
        )
        return out

    def means(self, a: Array, b: Array) -> Array:
        """Return each fold's Σ a b D: the mean of D under the margins a and b."""
        row_sums, col_sums = _community_sums(
            self.row_memberships, self.col_memberships, (a, b), (a, b)
        )
        return np.bincount(self.community_folds, self.affinity * row_sums[0] * col_sums[0])

    def sample_pairs(
        self, a: Array, b: Array, count: int, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        """Draw ``count`` pairs with chances proportional to a b D. Return their rows and columns.

        Each draw picks a community, and then one of its members on each side.
        """
        sides = [
            _members_by_community(self.row_memberships, a),
            _members_by_community(self.col_memberships, b),
        ]
        volumes = [np.diff(cumulative[starts]) for _, starts, cumulative in sides]
        chances = volumes[0] * volumes[1] * self.affinity
        counts = rng.multinomial(count, chances / chances.sum())
        communities = np.repeat(np.arange(len(chances)), counts)
        ends = []
        for (members, starts, cumulative), volume in zip(sides, volumes, strict=True):
            points = cumulative[starts[communities]] + rng.random(count) * volume[communities]
            positions = np.searchsorted(cumulative, points, side="right") - 1
            # Rounding must not carry a point past the community's last member.
            ends.append(members[np.minimum(positions, starts[communities + 1] - 1)])
        return ends[0], ends[1]


Term = SparseTerm | LowRank


def store_in_place(term: Term) -> tuple[Any, ...]:
    """Return the first fold as plain values for a pickle. A dense term's blocks are overwritten."""
    if isinstance(term, LowRank):
        return "dense", *scale_in_place(term), term.mirrored
    n_folds = int(term.community_folds.max()) + 1
    rows, columns = (
        tuple(side.rows(0, side.shape[0] // n_folds).arrays)
        for side in (term.row_memberships, term.col_memberships)
    )
    if term.row_memberships is term.col_memberships:
        columns = rows
    return "sparse", rows, columns, term.affinity[term.community_folds == 0]


def restore_term(form: str, rows: Any, columns: Any, extra: Any) -> Term:
    """Rebuild a term from the plain values that a result keeps.

    ``extra`` is a sparse term's affinity, or whether a dense term is averaged with its transpose.
    """
    if form == "dense":
        return LowRank(rows, columns, np.ones_like(rows[:1]), rows.shape[1], extra)
    affinity = extra
    row_memberships, col_memberships = (
        Csr(indptr, labels, data, (len(indptr) - 1, len(affinity)))
        for indptr, labels, data in (rows, columns)
    )
    return SparseTerm(
        row_memberships, col_memberships, affinity, np.zeros(len(affinity), np.uint32)
    )


def hard_term(split: Split, labels: Array, train: Table) -> SparseTerm:
    """Build the term in which each vertex belongs wholly to its own community."""
    n_communities = count_labels(labels)
    row_labels, col_labels = split.split_sides(labels)
    rows = one_hot(row_labels, n_communities)
    columns = rows if row_labels is col_labels else one_hot(col_labels, n_communities)
    return term_from_memberships(split, split.community_folds(labels), rows, columns, train)


def soft_term(split: Split, labels: Array, train: Table) -> SparseTerm:
    """Build the soft term, in which each vertex belongs to the communities of its neighbours."""
    n_communities = count_labels(labels)
    row_labels, col_labels = split.split_sides(labels)
    rows = columns = neighbour_memberships(train.csr, row_labels, col_labels, n_communities)
    if not train.undirected:
        columns = neighbour_memberships(train.transposed, col_labels, row_labels, n_communities)
    return term_from_memberships(split, split.community_folds(labels), rows, columns, train)


def neighbour_memberships(
    csr: Csr, row_labels: Array, col_labels: Array, n_communities: int
) -> Csr:
    """Return each row's shares in the communities of its neighbours. Each row sums to 1.

    Only a row's heaviest communities are kept. The matrix must have a mean weight of 1.
    """
    scratch = Scratch(
        lambda: (np.zeros(n_communities, np.float32), np.empty(n_communities + 1, np.uint32))
    )

    def max_entries(start: int, stop: int) -> int:
        n_rows, n_edges = stop - start, int(csr.indptr[stop] - csr.indptr[start])
        return min(
            factor_products.MIN_SHARES * n_rows + n_edges // factor_products.EDGES_PER_SHARE,
            n_edges + n_rows,
        )

    def fill(chunk: int, out: Matrix) -> int:
        kernel, span = scratch.lend_to(factor_products.neighbour_shares), csr.chunks[chunk]
        return kernel(csr.arrays, row_labels, col_labels, _OWN_COMMUNITY_WEIGHT, out, *span)

    capacities = [max_entries(start, stop) for start, stop in csr.chunks]
    return csr_from_chunks(fill, capacities, (len(row_labels), n_communities))


def term_from_memberships(
    split: Split, folds: Array, rows: Csr, columns: Csr, train: Table
) -> SparseTerm:
    """Build θ diag(1/π) φᵀ from the memberships θ of the ``rows`` and φ of the ``columns``.

    ``folds`` has the fold of each community. π comes from ``train``. Each fold is then scaled to a
    mean of 1 under the margins of all edges.
    """
    (row_volumes, row_shares), (col_volumes, col_shares) = _community_sums(
        rows, columns, (train.row_sums, train.col_sums), split.margins
    )
    sizes = np.sqrt(row_volumes * col_volumes) / train.total
    affinity = np.divide(1, sizes, out=np.zeros(len(sizes)), where=sizes > 1e-15)
    affinity /= np.maximum(np.bincount(folds, affinity * row_shares * col_shares), 1e-15)[folds]
    return SparseTerm(rows, columns, affinity.astype(np.float32), folds)


def _community_sums(
    rows: Csr, columns: Csr, first: tuple[Array, Array], second: tuple[Array, Array]
) -> tuple[Array, Array]:
    """Sum two sets of vertex weights by community, given the memberships of both sides.

    ``first`` and ``second`` are each (row weights, column weights). Return a (2, communities) array
    for the rows, and one for the columns.
    """

    def sum_side(memberships: Csr, *weights: Array) -> Array:
        out = np.zeros((memberships.shape[1], 2))
        factor_products.community_sums(memberships.arrays, *weights, out)
        return out.T

    row_sums = sum_side(rows, first[0], second[0])
    if rows is columns and first[0] is first[1]:
        return row_sums, row_sums
    return row_sums, sum_side(columns, first[1], second[1])


def _members_by_community(memberships: Csr, weights: Array) -> tuple[Array, Array, Array]:
    """List the members of each community, leaving out the vertices of weight 0.

    Return the members, the position at which each community starts, and the cumulative sum of
    membership × weight, which starts at 0.
    """
    present = np.flatnonzero(weights)
    by_community = memberships.to_scipy()[present].tocsc()
    members = present[by_community.indices]
    cumulative = np.append(0, np.cumsum(by_community.data * weights[members]))
    return members.astype(np.uint32), by_community.indptr, cumulative
