"""The fitted link predictor, which scores any pair of a graph's vertices."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._graphs import tall
from .._graphs.csr import Csr, read_only
from .._graphs.graph_data import GraphData
from .._graphs.table import Table
from .._kernels import pair_features
from .._kernels.jit import Array
from .._lowrank.product import LowRank
from .._runtime.parallel import run, spans
from .features import (
    CONSTANT,
    FIRST_DEGREE,
    SECOND_DEGREE,
    WALK,
    Neighbourhoods,
    find_entries,
    has_reverse_arc,
)
from .regression import log_odds

_PAIRS_PER_CHUNK = 1 << 14
# An edge's vote also comes back to its ends through their neighbours. So unless a shared neighbour
# supports the edge, its vote is subtracted this many times. At 1, a false edge in a sparse graph
# confirms itself. Far higher, true edges look false too.
_UNSUPPORTED_VOTE_FACTOR = 2.0
# Below this coefficient the walks say little, and the search for them takes it as this.
_MIN_WALK_SLOPE = 0.3


@dataclass(frozen=True)
class Predictor:
    """A graph without self-loops, its block model, and the regression's coefficients.

    The fields are plain values, since ``Links`` stores them under these names.

    Attributes
    ----------
    weights : ndarray
        The weight of each CSR entry as the block model saw it, or one number if all are equal.
    row_memberships, col_memberships : ndarray
        θ and φ, as padded blocks. In a symmetric model they are one block.
    sizes : ndarray
        π, with an entry for each community.
    prior : float
        The number of pseudo-edges that the memberships hold.
    coefficients : ndarray
        A row for each group of pairs, and a column for each feature.
    search_coefficients : ndarray
        The same without the walks, for a search that cannot afford them.
    """

    graph: GraphData
    weights: Array
    row_memberships: Array
    col_memberships: Array
    sizes: Array
    prior: float
    coefficients: Array
    search_coefficients: Array

    @cached_property
    def neighbourhoods(self) -> Neighbourhoods:
        return Neighbourhoods.of(self.graph.csr, self.graph.kind)

    @cached_property
    def product(self) -> LowRank:
        """D, for pairs that are not edges."""
        left, right = self.row_memberships, self.col_memberships
        diagonal = tall.padded(1 / self.sizes[None], np.float32)
        return LowRank(left, right, diagonal, len(self.sizes), self._is_mirrored)

    @cached_property
    def pattern(self) -> Any:
        """The edges, as a Boolean SciPy CSR array."""
        return self.graph.csr.with_data(np.ones(1, bool)).to_scipy()

    @cached_property
    def transposed(self) -> Any:
        return self.pattern.T.tocsr()

    @cached_property
    def walk_factors(self) -> Array:
        """For each vertex of the walks, the power of its degree by which the model scales them."""
        neighbourhoods = self.neighbourhoods
        slopes = self.coefficients[2 + (neighbourhoods.adjacent is not None)]
        powers = slopes[[FIRST_DEGREE, SECOND_DEGREE]] / max(slopes[WALK], _MIN_WALK_SLOPE)
        powers = np.clip(powers - 1, -1, 0.5)
        if self.graph.undirected:
            return ((neighbourhoods.row_degrees + 1) ** powers.mean()).astype(np.float32)
        degrees = neighbourhoods.row_degrees, neighbourhoods.col_degrees
        return np.concatenate(
            [(x + 1) ** y for x, y in zip(degrees, powers, strict=True)], dtype=np.float32
        )

    def score_with_new(self, rows: Array, columns: Array) -> Array:
        """Score pairs of signed positions, in which -1 is a new vertex without edges."""
        is_new, neighbourhoods = (rows < 0) | (columns < 0), self.neighbourhoods
        scores = np.empty(len(rows))
        scores[~is_new] = self.score(*(ends[~is_new].astype(np.uint32) for ends in (rows, columns)))
        first = neighbourhoods.row_degrees[rows[is_new]] * (rows[is_new] >= 0)
        second = neighbourhoods.col_degrees[columns[is_new]] * (columns[is_new] >= 0)
        if self.graph.undirected:  # The lower degree comes first.
            first, second = 0 * first, first + second
        slopes = self.coefficients[0]
        scores[is_new] = slopes[CONSTANT] + slopes[FIRST_DEGREE] * np.log1p(first)
        scores[is_new] += slopes[SECOND_DEGREE] * np.log1p(second)
        return scores

    def score(self, rows: Array, columns: Array) -> Array:
        """Return the log-odds of these pairs of uint32 positions. An edge counts as absent."""
        neighbourhoods, csr, kind = self.neighbourhoods, self.graph.csr, self.graph.kind

        def score_chunk(span: tuple[int, int]) -> Array:
            ends = rows[slice(*span)], columns[slice(*span)]
            entries = find_entries(csr, *ends)
            has_reverse = has_reverse_arc(csr, kind, *ends)
            features = neighbourhoods.features(*ends, entries >= 0, has_reverse)
            if kind == "undirected":  # so that both orders give the same bits
                ends = np.minimum(*ends), np.maximum(*ends)
            features.set_ratios(self._ratios(*ends, entries, features.has_shared))
            return log_odds(features, self.coefficients)

        return np.concatenate([np.empty(0), *run(score_chunk, spans(len(rows), _PAIRS_PER_CHUNK))])

    @property
    def _is_mirrored(self) -> bool:
        """Whether D is the mean of both directions, as a two-sided undirected model needs."""
        return self.graph.undirected and self.row_memberships is not self.col_memberships

    @cached_property
    def _weighted(self) -> Table:
        """The graph with the weights that the block model saw."""
        csr: Csr = self.graph.csr.with_data(self.weights)
        return Table.of(self.graph).with_matrix(csr)

    def _ratios(self, rows: Array, columns: Array, entries: Array, has_shared: Array) -> Array:
        """Return D at these pairs. For an edge, it is D without that edge's own vote."""
        ratios, is_edge = self.product.at(rows, columns), entries >= 0
        if is_edge.any():
            rows, columns = rows[is_edge], columns[is_edge]
            weights = self._weighted.csr.data[entries[is_edge]]
            factors = np.where(has_shared[is_edge], 1.0, _UNSUPPORTED_VOTE_FACTOR)
            left_out = self._leave_one_out(rows, columns, weights, factors)
            if self._is_mirrored:
                left_out = (left_out + self._leave_one_out(columns, rows, weights, factors)) / 2
            ratios[is_edge] = left_out
        return ratios

    def _leave_one_out(
        self, rows: Array, columns: Array, weights: Array, vote_factors: Array
    ) -> Array:
        table, out = self._weighted, np.empty(len(rows))
        blocks = self.row_memberships, self.col_memberships
        arrays = *blocks, table.row_sums, table.col_sums, self.sizes
        model = pair_features.Model._make([*map(read_only, arrays), self.prior])
        pair_features.leave_one_out_ratios(
            model, rows, columns, weights, vote_factors, out, 0, len(out)
        )
        return out
