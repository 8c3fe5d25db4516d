"""The examples that the regression learns from: held-out edges, and pairs that are not edges."""

from dataclasses import dataclass

import numpy as np

from .._graphs.csr import Csr
from .._graphs.table import Table
from .._holdout.split import MAX_FOLDS, Split
from .._kernels.jit import Array
from .._lowrank.product import LowRank
from .features import ALLOCATION, Neighbourhoods, PairFeatures, find_entries, has_reverse_arc

# The most pairs of each kind of example. It gives the AUC a standard error of about
# 0.002. More would sharpen that and the coefficients a little, and take longer.
_MAX_EXAMPLES = 8000
_DRAWS_PER_EDGE = 20  # A small graph has few pairs, and further draws would only repeat them.


@dataclass(frozen=True)
class TrainingExamples:
    """Pairs of the stack, with their features in their own fold's training graph.

    Attributes
    ----------
    weights : ndarray
        How many pairs each example stands for. The weighted examples are all the pairs that are
        not training edges.
    is_validation, is_test : ndarray
        Which examples are validation edges, and which are test edges. The rest are not edges.
    is_uniform, is_by_degree : ndarray
        Which examples are non-edges that were drawn uniformly, and which by degree.
    """

    features: PairFeatures
    weights: Array
    is_validation: Array
    is_test: Array
    is_uniform: Array
    is_by_degree: Array


def draw_examples(
    split: Split, product: LowRank | None, rng: np.random.Generator
) -> TrainingExamples:
    """Return examples whose D comes from ``product``, or is 1 without it.

    Few random pairs look like edges, so non-edges are drawn by importance sampling: uniformly, by
    degree, and as the ends of random walks of three steps and of two.
    """
    graph, train = split.graph, split.raw.train
    neighbourhoods = Neighbourhoods.of(train.csr, graph.kind, train.n_folds)
    n_draws = min(_MAX_EXAMPLES, _DRAWS_PER_EDGE * graph.n_edges)
    walk_ends, walk_chance = neighbourhoods.walks.draw(n_draws, rng)
    sources = [
        _draw_edges(split.raw.validation, rng),
        _draw_edges(split.test, rng),
        _draw_uniformly(train, n_draws, rng),
        _draw_by_degree(train, n_draws, rng),
        walk_ends,
    ]
    if neighbourhoods.adjacent:
        sources.append(_draw_walks(neighbourhoods.adjacent, n_draws, rng))
    source = np.repeat(np.arange(len(sources)), [pairs.shape[1] for pairs in sources])
    rows, columns = np.hstack(sources).astype(np.uint32)

    # A drawn pair is dropped if it is an edge of the whole graph, or a vertex with itself.
    n_rows, n_columns = map(np.uint32, train.fold_shape)
    in_graph = rows % n_rows, columns % n_columns
    is_non_edge = find_entries(graph.csr, *in_graph) < 0
    if graph.kind != "bipartite":
        is_non_edge &= rows != columns
    has_reverse = has_reverse_arc(graph.csr, graph.kind, *in_graph)
    if graph.kind == "directed":
        has_reverse &= rng.random(len(rows)) < _share_missing_alone(graph.csr)
    kept = (source < 2) | is_non_edge
    source, rows, columns, has_reverse = source[kept], rows[kept], columns[kept], has_reverse[kept]

    features = neighbourhoods.features(rows, columns, np.zeros(len(rows), bool), has_reverse)
    if product:
        features.set_ratios(product.at(rows, columns))
    chances = _draw_chances(train, neighbourhoods, rows, columns, features)
    weights = 1 / (n_draws * (chances + walk_chance * features.walks))
    for number, table in enumerate((split.raw.validation, split.test)):
        weights[source == number] = table.csr.nnz / sources[number].shape[1]
    # An undirected pair has two entries, and counts once.
    weights /= 2 if train.undirected else 1
    return TrainingExamples(features, weights, *(source == number for number in range(4)))


def _share_missing_alone(csr: Csr) -> float:
    """Return the share of missing two-way ties that could still show one of their arcs.

    Each would be a one-way arc of the graph. So if those are few, ties go missing as a whole.
    """
    reverses = find_entries(csr, csr.indices, csr.row_indices().astype(np.uint32))
    n_two_way = int(np.count_nonzero(reverses >= 0))
    return min(MAX_FOLDS * (csr.nnz - n_two_way) / max(n_two_way, 1), 1)


def _draw_chances(
    train: Table,
    neighbourhoods: Neighbourhoods,
    rows: Array,
    columns: Array,
    features: PairFeatures,
) -> Array:
    """Return the sum of each pair's chances in one draw of each kind but three steps."""
    uniform = 1 / (train.csr.shape[0] * train.fold_shape[1])
    degrees = neighbourhoods.row_degrees[rows] * neighbourhoods.col_degrees[columns].astype(float)
    fold_entries = np.diff(_fold_starts(train))[rows // train.fold_shape[0]]
    chances = uniform + degrees / fold_entries / train.csr.nnz
    if neighbourhoods.adjacent:
        allocations = np.exp(features.values[:, ALLOCATION]) * features.has_shared
        chances += allocations / neighbourhoods.adjacent.nnz
    return chances


def _draw_edges(table: Table, rng: np.random.Generator) -> Array:
    """Return the (2, pairs) ends of a table's edges, or of a sample of them."""
    pairs = np.array([table.csr.row_indices(), table.csr.indices])
    if table.undirected:
        pairs = pairs[:, pairs[0] < pairs[1]]
    if pairs.shape[1] <= _MAX_EXAMPLES:
        return pairs
    return pairs[:, rng.choice(pairs.shape[1], _MAX_EXAMPLES, replace=False)]


def _draw_uniformly(train: Table, count: int, rng: np.random.Generator) -> Array:
    n_rows, n_columns = train.fold_shape
    rows = rng.integers(train.csr.shape[0], size=count)
    return np.array([rows, rows // n_rows * n_columns + rng.integers(n_columns, size=count)])


def _draw_by_degree(train: Table, count: int, rng: np.random.Generator) -> Array:
    """Pair the row of one random edge with the column of another in the same fold."""
    rows, starts = _rows_of(train.csr, rng.integers(train.csr.nnz, size=count)), _fold_starts(train)
    folds = rows // train.fold_shape[0]
    return np.array([rows, train.csr.indices[rng.integers(starts[folds], starts[folds + 1])]])


def _draw_walks(adjacent: Csr, count: int, rng: np.random.Generator) -> Array:
    """Walk a random edge and then one more. A pair's chance follows its resource allocation."""
    entries, indptr = rng.integers(adjacent.nnz, size=count), adjacent.indptr.view(np.int64)
    middles = adjacent.indices[entries]
    ends = adjacent.indices[rng.integers(indptr[middles], indptr[middles + 1])]
    return np.array([_rows_of(adjacent, entries), ends])


def _fold_starts(table: Table) -> Array:
    """Return the position of each fold's first entry, and after them the number of entries."""
    return table.csr.indptr[:: table.fold_shape[0]].view(np.int64)


def _rows_of(csr: Csr, entries: Array) -> Array:
    return np.searchsorted(csr.indptr.view(np.int64), entries, side="right") - 1
