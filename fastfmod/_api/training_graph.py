"""One fold's training edges, in the type that the caller passed, for a clustering function."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from .._graphs.graph import Graph
from .._graphs.graph_data import GraphData
from .._graphs.isolated import with_isolated
from .._holdout.split import Split
from .._kernels.jit import Array
from .._read.objects import neighbour_graph_key
from .._read.values import is_instance_of
from .._runtime.warnings import warn


def training_graph(original: Any, graph: GraphData, split: Split, fold: int) -> Any:
    """Return a copy of ``original`` without one fold's held-out edges.

    ``graph`` is what ``as_graph`` made of it. The copy has every vertex, attribute and self-loop.
    """
    held_shares = _held_shares(graph, split, fold)
    if is_instance_of(original, "networkx", "Graph"):
        return _networkx_copy(original, held_shares)
    if is_instance_of(original, "igraph", "Graph"):
        return _igraph_copy(original, held_shares)
    if is_instance_of(original, "anndata", "AnnData"):
        return _anndata_copy(original, held_shares)
    matrix = _without(graph.matrix, held_shares, graph.stats.has_whole_weights)
    if sp.issparse(original):
        return _like(original, matrix)
    return Graph(matrix, graph.kind, graph.own_row_names, graph.own_col_names)


def isolated_in_training(split: Split, fold: int) -> Array:
    """Return a mask of the graph's vertices that have no training edge in a fold."""
    train = split.raw.train
    sent, received = (x.reshape(split.n_folds, -1)[fold] for x in (train.row_sums, train.col_sums))
    degrees = np.append(sent, received) if split.graph.kind == "bipartite" else sent + received
    return with_isolated(degrees, split.observations.has_edges, 0) == 0


def warn_of_other_graphs(original: Any) -> None:
    """Warn if an AnnData has further graphs, through which a function may see held-out edges."""
    if not is_instance_of(original, "anndata", "AnnData"):
        return
    main_key = neighbour_graph_key(original)
    distances_key = original.uns.get("neighbors", {}).get("distances_key", "distances")
    if others := [key for key in original.obsp if key not in (main_key, distances_key)]:
        warn(
            f"obsp also has {', '.join(map(repr, others))}. A graph that was made from "
            f"{main_key!r} gives the held-out edges away, so a function that reads it scores too "
            "high: delete it, or make it inside the function"
        )


def _like(original: Any, matrix: Any) -> Any:
    """Convert a CSR matrix to the format, the dtype and the index type of another SciPy matrix."""
    index_dtype = original.tocsr().indices.dtype
    matrix.indices = matrix.indices.astype(index_dtype)
    matrix.indptr = matrix.indptr.astype(index_dtype)
    return type(original)(matrix.astype(original.dtype))


def _held_shares(graph: GraphData, split: Split, fold: int) -> Any:
    """Return a sparse matrix of the graph's shape, with the share of each weight that is held out.

    A share is 1, unless the weights are counts, which are split event by event.
    """
    held = (split.raw.validation.fold(fold) + split.test.fold(fold)).tocoo()
    rows, columns, shares = held.row, held.col, np.ones(held.nnz)
    if event_weight := split.test.event_weight:
        all_weights = split.observations.scaled.csr.to_scipy()[rows, columns]
        shares = np.rint(held.data / event_weight, dtype=np.float64)
        shares /= np.rint(all_weights / event_weight)
    row_positions, col_positions = map(
        np.flatnonzero, graph.split_sides(split.observations.has_edges)
    )
    return sp.csr_array((shares, (row_positions[rows], col_positions[columns])), graph.matrix.shape)


def _without(matrix: Any, held_shares: Any, whole_numbers: bool) -> Any:
    """Return a CSR matrix less the held-out share of each entry."""
    held = sp.csr_array(matrix).multiply(held_shares)
    if whole_numbers:
        held = held.rint()
    return sp.csr_array(matrix - held, dtype=matrix.dtype)


def _networkx_copy(original: Any, held_shares: Any) -> Any:
    copy = original.copy()
    positions = {node: position for position, node in enumerate(copy)}
    options = {"keys": True} if copy.is_multigraph() else {}
    edges = list(copy.edges(data="weight", default=1, **options))
    ends = np.array([(positions[edge[0]], positions[edge[1]]) for edge in edges])
    weights = np.array([edge[-1] for edge in edges], np.float64)
    removed, reduced, remaining = _changes(ends, weights, held_shares, copy.is_directed())
    for index in reduced:
        copy.edges[edges[index][:-1]]["weight"] = remaining.item(index)
    copy.remove_edges_from([edges[index][:-1] for index in removed])
    return copy


def _igraph_copy(original: Any, held_shares: Any) -> Any:
    copy = original.copy()
    weights = np.ones(copy.ecount())
    if "weight" in copy.es.attributes():
        weights = np.nan_to_num(np.array(copy.es["weight"], np.float64), nan=1)
    ends = np.array(copy.get_edgelist())
    removed, reduced, remaining = _changes(ends, weights, held_shares, copy.is_directed())
    for index in reduced:
        copy.es[index]["weight"] = remaining.item(index)
    copy.delete_edges(removed)
    return copy


def _anndata_copy(original: Any, held_shares: Any) -> Any:
    """The held-out pairs leave every graph in ``obsp``, since the distances list them too.

    A matrix that has a value for most pairs is no graph, and a 0 in it would give the pair away.
    """
    copy = original.to_memory(copy=True)
    for key, matrix in list(copy.obsp.items()):
        if sp.issparse(matrix):
            copy.obsp[key] = _like(matrix, _without(matrix, held_shares, False))
        elif key == neighbour_graph_key(copy) or 2 * np.count_nonzero(matrix) < matrix.size:
            copy.obsp[key] = _without(sp.csr_array(matrix), held_shares, False).toarray()
    return copy


def _changes(
    ends: Array, weights: Array, held_shares: Any, directed: bool
) -> tuple[list[int], list[int], Array]:
    """Return the edges to remove, those whose weight is reduced, and each edge's remaining weight.

    Where only some of a pair's events are held out, its parallel edges give them up in turn.
    """
    if not directed:
        ends = np.sort(ends, axis=1)
    shares = held_shares[ends[:, 0], ends[:, 1]]
    remaining = np.where(shares == 1, 0, weights)
    parallel_edges: dict[tuple[int, ...], list[int]] = {}
    for index in np.flatnonzero((shares > 0) & (shares < 1)).tolist():
        parallel_edges.setdefault(tuple(ends[index]), []).append(index)
    for indices in parallel_edges.values():
        running_totals = np.cumsum(weights[indices])
        held = running_totals[-1] * shares[indices[0]]
        if (weights[indices] % 1 == 0).all():
            held = np.rint(held)
        remaining[indices] = np.clip(running_totals - held, 0, weights[indices])
    is_removed = (shares > 0) & (remaining == 0)
    is_reduced = (remaining < weights) & ~is_removed
    return np.flatnonzero(is_removed).tolist(), np.flatnonzero(is_reduced).tolist(), remaining
