"""Each vertex's likeliest partners, from a shortlist that is then scored exactly."""

from typing import Any

import numpy as np

from .._graphs.csr import Csr
from .._kernels.jit import Array
from .._runtime.parallel import run, spans
from .candidates import RankedPairs, contents, distinct, join, new_heaps, search_from, top_members
from .features import find_entries
from .predictor import Predictor

# The last steps of walks that are followed from one vertex. More find more, and take longer.
_MAX_PATHS = 30_000
# Pairs that share only larger hubs than this are not sought.
_MAX_SHARED_DEGREE = 2000
# Each kind of candidate has this many for each place in the list, and at least the second number.
_SHORTLIST_FACTOR, _MIN_SHORTLIST = 3, 30
_PLACES_PER_TASK = 1 << 13


class Recommender:
    """Lists partners among these candidates of a row.

    - The likeliest ends of its walks of three steps.
    - The vertices with which it shares neighbours most, and those that have an arc to it.
    - The busiest members of its strongest community, which fill every list.
    """

    def __init__(self, predictor: Predictor) -> None:
        self._predictor = predictor
        self._members = np.empty((0, 0), np.uint32)
        self._ones = np.ones_like(predictor.walk_factors)

    def recommend(self, rows: Array, count: int, excluded: Any = None) -> RankedPairs:
        """Return ``count`` non-edges for each row in turn, from the likeliest down.

        ``excluded`` is a SciPy CSR matrix of further pairs to leave out.
        """
        predictor = self._predictor
        count = min(count, predictor.pattern.shape[1])
        if not (count and len(rows)):
            return contents(new_heaps(0, 0))
        self._busiest(8 * count)  # The tasks then share these.
        chunks = spans(len(rows), max(_PLACES_PER_TASK // count, 1))
        return join(run(lambda x: self._for_chunk(rows[slice(*x)], count, excluded), chunks))

    def _for_chunk(self, rows: Array, count: int, excluded: Any) -> RankedPairs:
        predictor, size = self._predictor, max(_SHORTLIST_FACTOR * count, _MIN_SHORTLIST)
        walks, adjacent = predictor.neighbourhoods.walks, predictor.neighbourhoods.adjacent
        search = search_from(predictor, rows, excluded, _MAX_PATHS)
        blocked = Csr(*search.blocked, (len(rows), predictor.pattern.shape[1]))
        walks.search(search, heaps := new_heaps(len(rows), size))
        candidates: list[Any] = [contents(heaps)[:2], self._busiest_non_edges(rows, count, blocked)]
        if adjacent:
            search = search._replace(offset=0, max_paths=_MAX_SHARED_DEGREE, factors=self._ones)
            walks.search_two_steps(adjacent, search, heaps := new_heaps(len(rows), size))
            candidates.append(contents(heaps)[:2])
        if predictor.graph.kind == "directed":
            ends = np.array(predictor.transposed[rows].nonzero(), np.uint32)
            candidates.append(ends[:, find_entries(blocked, *ends) < 0])
        indices, columns = distinct(np.hstack(candidates))
        pairs = RankedPairs(rows[indices], columns, predictor.score(rows[indices], columns))
        order = np.argsort(-pairs.scores, kind="stable")
        order = order[np.argsort(indices[order].astype(np.uint16), kind="stable")]
        places = np.arange(len(indices)) - np.searchsorted(indices, np.arange(len(rows)))[indices]
        return pairs.take(order[places < count])

    def _busiest_non_edges(self, rows: Array, count: int, blocked: Csr) -> Array:
        """Return (index of the row, column) of the first ``count`` members that are free."""
        communities = self._predictor.row_memberships[rows].argmax(axis=1)
        indices, size = np.arange(len(rows), dtype=np.uint32), 2 * count
        found = []
        while len(indices):  # Only the rows that are still short look further.
            columns = self._busiest(size)[communities[indices], :size]
            pairs = np.array([np.repeat(indices, columns.shape[1]), columns.ravel()])
            is_free = (find_entries(blocked, *pairs) < 0).reshape(columns.shape)
            places = is_free.cumsum(axis=1)
            is_done = (places[:, -1] >= count) | (columns.shape[1] < size)
            found.append(pairs[:, (is_free & (places <= count) & is_done[:, None]).ravel()])
            indices, size = indices[~is_done], 4 * size
        return np.hstack(found)

    def _busiest(self, count: int) -> Array:
        """Return at least ``count`` columns for each community, or all, from the busiest down."""
        predictor, members = self._predictor, self._members
        degrees = predictor.neighbourhoods.col_degrees
        if members.shape[1] < min(count, len(degrees)):
            rank = len(predictor.sizes)
            members = top_members(predictor.col_memberships, degrees, rank, count)
            self._members = members
        return members
