"""What the searches for likely pairs share: heaps, the ends of walks, and the busiest members."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from .._graphs.csr import Csr, read_only
from .._kernels import two_steps
from .._kernels.heaps import Heaps
from .._kernels.jit import Array
from .._kernels.walks import Search
from .._runtime.parallel import run, spans
from .predictor import Predictor

_ROWS_PER_CHUNK = 1 << 15


class RankedPairs(NamedTuple):
    """Pairs of uint32 positions and their scores."""

    rows: Array
    columns: Array
    scores: Array

    def take(self, positions: Array) -> "RankedPairs":
        return RankedPairs(*(column[positions] for column in self))


def new_heaps(count: int, size: int) -> Heaps:
    return Heaps(np.full((count, size), -np.inf), np.empty((count, size, 2), np.uint32))


def contents(heaps: Heaps) -> RankedPairs:
    """Return the pairs in some heaps, in no order."""
    is_filled = heaps.scores > -np.inf
    rows, columns = heaps.pairs[is_filled].T
    return RankedPairs(rows, columns, heaps.scores[is_filled])


def join(parts: list[RankedPairs]) -> RankedPairs:
    return RankedPairs(*map(np.concatenate, zip(*parts, strict=True)))


def search_from(predictor: Predictor, rows: Array, excluded: Any, max_paths: int) -> Search:
    """Return the search of walks from some rows, for new pairs that are not ``excluded``."""
    graph = predictor.graph
    blocked = sp.csr_array(predictor.pattern[rows])
    if graph.kind != "bipartite":
        loops = np.ones(len(rows), bool), rows, np.arange(len(rows) + 1)
        blocked += sp.csr_array(loops, blocked.shape)
    if excluded is not None:
        blocked += excluded[rows]
    offset = predictor.neighbourhoods.walks.offset
    return Search(
        read_only(rows), Csr.of(blocked).arrays, offset, max_paths, predictor.walk_factors
    )


def top_members(memberships: Array, degrees: Array, rank: int, count: int) -> Array:
    """Return, for each community, the ``count`` vertices that have the most edges in it."""
    count = min(count, len(degrees))

    def search_chunk(span: tuple[int, int]) -> tuple[Array, Array]:
        heaps = new_heaps(rank, count)
        two_steps.top_members(memberships, degrees, heaps, *span)
        return heaps.scores, heaps.pairs[:, :, 0]

    chunks = spans(len(degrees), max(_ROWS_PER_CHUNK, len(degrees) // 8))
    scores, vertices = map(np.hstack, zip(*run(search_chunk, chunks), strict=True))
    return np.take_along_axis(vertices, np.argsort(-scores, kind="stable")[:, :count], axis=1)


def distinct(pairs: Array, unordered: bool = False) -> tuple[Array, Array]:
    """Return the ends of the distinct pairs, sorted. An unordered pair has its lower end first."""
    rows, columns = pairs.astype(np.int64)
    if unordered:
        rows, columns = np.minimum(rows, columns), np.maximum(rows, columns)
    keys = np.sort(rows << 32 | columns)
    keys = keys[np.diff(keys, prepend=-1) > 0]
    return (keys >> 32).astype(np.uint32), (keys & 0xFFFFFFFF).astype(np.uint32)
