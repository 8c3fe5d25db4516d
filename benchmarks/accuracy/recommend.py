"""The recall of each vertex's top 20, beside a walk of three steps, resource allocation and ALS."""

import argparse
from collections.abc import Callable, Iterator
from functools import partial
from time import perf_counter
from typing import Any

import numpy as np
import scipy.sparse as sp

import fastfmod as fm

from .. import folders, published, timing
from ..report import Row, duration
from . import checks
from .checks import NOT_JUDGED, at_least, at_most
from .links import hide_a_tenth

HEADER = "graph", "kind", "`recommend`", "three steps", "resource allocation", "ALS"
PLACES = 20
_MAX_ROWS = 3000  # The peers fill a dense row for each vertex, so a sample of them is listed.
_ROWS_PER_BLOCK = 500
_MAX_EDGES = 1_100_000


def _top(scores_of: Callable[[Any], Any], graph: fm.Graph, rows: Any) -> Any:
    """Return the (rows, places) best non-edges, given a function from rows to dense scores."""
    lists = []
    for block in np.array_split(rows, 1 + len(rows) // _ROWS_PER_BLOCK):
        scores = scores_of(block)
        scores[graph.matrix[block].nonzero()] = -np.inf
        if graph.kind != "bipartite":
            scores[np.arange(len(block)), block] = -np.inf
        places = min(PLACES, scores.shape[1] - 1)
        lists.append(np.argpartition(-scores, places)[:, :places].copy())
    return np.vstack(lists)


def _inverse_degrees(matrix: Any, axis: int, power: float = 1) -> Any:
    return sp.diags_array(np.maximum(matrix.sum(axis=axis), 1) ** -power)


def three_steps(graph: fm.Graph, rows: Any) -> Any:
    """Rank by Σ 1/(d_i d_v) over the paths u, i, v, j, times d_j^−0.3."""
    matrix = graph.matrix
    middle = sp.csr_array(_inverse_degrees(matrix, 0) @ matrix.T @ _inverse_degrees(matrix, 1))
    last = sp.csr_array(matrix @ _inverse_degrees(matrix, 0, 0.3))
    return _top(lambda block: (matrix[block] @ middle @ last).toarray(), graph, rows)


def allocation(graph: fm.Graph, rows: Any) -> Any:
    last = sp.csr_array(_inverse_degrees(graph.matrix, 1) @ graph.matrix)
    return _top(lambda block: (graph.matrix[block] @ last).toarray(), graph, rows)


def als(graph: fm.Graph, rows: Any) -> Any:
    """Rank by implicit's ALS, with 64 factors and a confidence of 20 in an edge."""
    from implicit.cpu.als import AlternatingLeastSquares
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1, "blas"):
        model = AlternatingLeastSquares(64, regularization=10, alpha=20, random_state=0)
        model.fit(sp.csr_matrix(graph.matrix), show_progress=False)
    return _top(lambda block: model.user_factors[block] @ model.item_factors.T, graph, rows)


def ours(graph: fm.Graph, rows: Any) -> Any:
    table = fm.links(graph).recommend(PLACES, vertices=rows)
    return np.split(table["target"], np.flatnonzero(np.diff(table["source"])) + 1)


def recall(lists: Any, hidden: Any, rows: Any) -> float:
    """Return the share of a row's hidden edges that its list has, as a mean over the rows."""
    indices = np.repeat(np.arange(len(rows)), list(map(len, lists)))
    hits = np.bincount(indices, hidden[rows[indices], np.concatenate(list(lists))] > 0)
    return float(np.mean(hits / np.diff(hidden.indptr)[rows]))


def split(graph: fm.Graph, seed: int) -> tuple[fm.Graph, Any, Any]:
    """Return the 0/1 graph less a tenth of its edges, those edges, and the rows to list."""
    rng = np.random.default_rng(seed)
    rest, pairs = hide_a_tenth(fm.as_graph((graph.matrix > 0).astype(np.float32), graph.kind), rng)
    hidden = sp.csr_array((np.ones(len(pairs)), pairs.T), graph.matrix.shape)
    hidden = hidden + hidden.T if graph.kind == "undirected" else hidden
    return rest, hidden, np.sort(rng.permutation(np.flatnonzero(hidden.sum(axis=1)))[:_MAX_ROWS])


def graphs(options: argparse.Namespace) -> Iterator[Row]:
    for name, graph in folders.graphs(options):
        if graph.n_edges > _MAX_EDGES or name.startswith("gowalla"):
            continue
        rest, hidden, rows = split(graph, seed=0)
        methods = dict(zip(HEADER[2:], (ours, three_steps, allocation, als), strict=True))
        if graph.kind != "undirected":
            del methods["resource allocation"]
        for title, method in methods.items():
            value = recall(method(rest, rows), hidden, rows)
            figure = published.figure(HEADER, name, title) if method is ours else None
            yield f"{name}, {graph.kind}: {title}", f"{value:.3f}", *at_least(value, figure, 0.02)


def gowalla(options: argparse.Namespace) -> Iterator[Row]:
    """Use the published split, with every user. Each time includes the fit."""
    paths = folders.files(options)
    if not {"gowalla", "gowalla-test"} <= paths.keys():
        return
    whole, test = (np.loadtxt(paths[x], np.int32).T[:2] for x in ("gowalla", "gowalla-test"))
    matrix = sp.csr_array((np.ones(whole.shape[1], np.float32), whole))
    hidden = sp.csr_array((np.ones(test.shape[1], np.float32), test), matrix.shape)
    graph, rows = fm.as_graph(matrix - hidden), np.arange(matrix.shape[0])
    links = fm.links(graph)
    (seconds,) = timing.interleaved([partial(links.recommend, PLACES, vertices=[7])], rounds=9)
    yield "gowalla: one user's list", duration(seconds), *at_most(seconds, 0.001, 0.004)
    for method, figure in (ours, 0.186), (three_steps, None), (als, None):
        start = perf_counter()
        lists = method(graph, rows)
        yield f"gowalla: time, {method.__name__}", duration(perf_counter() - start), *NOT_JUDGED
        value = recall(lists, hidden, rows)
        yield f"gowalla: recall, {method.__name__}", f"{value:.4f}", *at_least(value, figure, 0.003)


def main(parser: argparse.ArgumentParser) -> int:
    return checks.run(parser, 1, gowalla, graphs)
