"""The accuracy of links, beside Adamic–Adar and resource allocation; and its cost."""

import argparse
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import scipy.sparse as sp
from sklearn.metrics import roc_auc_score

import fastfmod as fm

from .. import folders, published
from ..report import Row, duration, megabytes
from ..scaling import growth
from ..suite.inputs import simple
from . import checks
from .checks import at_least

HEADER = "graph", "AUC, hidden edges", "precision", "AUC, false edges"
KINDS_HEADER = "graph", "kind", "AUC, hidden edges", "`links.auc`"
COST_HEADER = "graph", "`links` and `missing(1000)`", "time", "peak memory"

_HIDDEN_SHARE, _FALSE_SHARE = 0.1, 0.05
_MIN_EDGES = 400  # A smaller graph hides too few edges to tell the methods apart.
# Accuracy is measured up to this size, and cost above it. The peers try all pairs two steps apart.
_MAX_EDGES = 300_000
_N_NON_EDGES = 20_000
_ROWS_PER_BLOCK = 2000


class SharedNeighbours:
    """A peer that scores a pair by Σ weight(degree of w) over its shared neighbours w.

    NetworkX's ``adamic_adar_index`` and ``resource_allocation_index`` give the same scores, but
    one pair at a time, which is too slow for the search over all pairs.
    """

    def __init__(self, matrix: Any, weight: Callable[[Any], Any]) -> None:
        self._matrix = sp.csr_array(matrix, dtype=np.float64)
        degrees = np.maximum(np.diff(matrix.indptr), 2)  # a leaf is nobody's shared neighbour
        self._weighted = sp.csr_array(self._matrix * weight(degrees))

    def score(self, pairs: Any) -> Any:
        return self._weighted[pairs[:, 0]].multiply(self._matrix[pairs[:, 1]]).sum(axis=1)

    def missing(self, n: int) -> dict[str, Any]:
        """Return the best non-edges among all pairs."""
        best = np.empty((3, 0))
        for start in range(0, self._matrix.shape[0], _ROWS_PER_BLOCK):
            rows = slice(start, start + _ROWS_PER_BLOCK)
            block = self._weighted[rows] @ self._matrix
            block = sp.triu(block - block.multiply(self._matrix[rows]), start + 1)
            best = np.hstack([best, [block.row + start, block.col, block.data]])
            best = best[:, np.argsort(-best[2], kind="stable")[:n]]
        return {"source": best[0].astype(int), "target": best[1].astype(int)}


def methods(matrix: Any, seed: int) -> list[Any]:
    """Return our model, Adamic–Adar and resource allocation."""
    return [
        fm.links(matrix, random_state=seed),
        SharedNeighbours(matrix, lambda degrees: 1 / np.log(degrees)),
        SharedNeighbours(matrix, lambda degrees: 1 / degrees),
    ]


def _non_edges(graph: fm.Graph, count: int, rng: np.random.Generator) -> Any:
    """Draw (count, 2) pairs uniformly from those that are neither edges nor self-loops."""
    pairs = np.empty((0, 2), int)
    while len(pairs) < count:
        rows, columns = (rng.integers(size, size=count) for size in graph.matrix.shape)
        kept = graph.matrix[rows, columns] == 0
        if graph.kind != "bipartite":
            kept &= rows != columns
        pairs = np.vstack([pairs, np.column_stack([rows, columns])[kept]])
    return pairs[:count]


def _auc(method: Any, likely: Any, unlikely: Any) -> float:
    is_likely = np.arange(len(likely) + len(unlikely)) < len(likely)
    return float(roc_auc_score(is_likely, method.score(np.vstack([likely, unlikely]))))


def _precision(method: Any, hidden: Any) -> float:
    """Return the share of hidden edges among equally many top pairs."""
    top = method.missing(len(hidden))
    listed = set(map(frozenset, zip(top["source"].tolist(), top["target"].tolist(), strict=True)))
    return len(listed & set(map(frozenset, hidden.tolist()))) / len(hidden)


def measure(matrix: Any, seed: int) -> Any:
    """Return the three figures (rows) of the three methods (columns) on an undirected graph."""
    rng, size, graph = np.random.default_rng(seed), matrix.shape[0], fm.as_graph(matrix)
    edges = rng.permutation(np.column_stack(sp.triu(matrix).nonzero()))
    hidden, kept = np.split(edges, [round(_HIDDEN_SHARE * len(edges))])
    non_edges = _non_edges(graph, _N_NON_EDGES, rng)
    false = _non_edges(graph, round(_FALSE_SHARE * len(edges)), rng)
    without_hidden = methods(simple(size, *kept.T), seed)
    with_false = methods(simple(size, *np.vstack([edges, false]).T), seed)
    return [
        [_auc(method, hidden, non_edges) for method in without_hidden],
        [_precision(method, hidden) for method in without_hidden],
        [_auc(method, edges[:_N_NON_EDGES], false) for method in with_false],
    ]


def _rows(name: str, figures: Any, tolerance: float) -> Iterator[Row]:
    for column, (ours, *peers) in zip(HEADER[1:], figures, strict=True):
        judgement = at_least(ours, published.figure(HEADER, name, column), tolerance)
        yield f"{name}: {column}", f"{ours:.3f}; the better peer {max(peers):.3f}", *judgement


def peers(options: argparse.Namespace) -> Iterator[Row]:
    table = {}
    for name, graph in folders.graphs(options):
        # The ends of a bipartite pair share no neighbour, so the peers could only guess.
        if graph.kind != "bipartite" and _MIN_EDGES <= graph.n_edges <= _MAX_EDGES:
            matrix = folders.plain(graph)
            figures = np.mean([measure(matrix, seed) for seed in range(options.draws)], axis=0)
            table[name] = np.column_stack([figures[:, 0], figures[:, 1:].max(axis=1)])
            yield from _rows(name, table[name], tolerance=0.02)
    if table:
        yield from _rows(f"mean of {len(table)}", np.mean(list(table.values()), axis=0), 0.005)


def hide_a_tenth(graph: fm.Graph, rng: np.random.Generator) -> tuple[fm.Graph, Any]:
    """Return the graph without a tenth of its edges, and those edges."""
    undirected = graph.kind == "undirected"
    cells = sp.coo_array(sp.triu(graph.matrix, 1) if undirected else graph.matrix)
    is_hidden = rng.random(cells.nnz) < _HIDDEN_SHARE
    if graph.kind != "bipartite":
        is_hidden &= cells.row != cells.col
    rest = sp.csr_array((cells.data * ~is_hidden, (cells.row, cells.col)), cells.shape)
    pairs = np.column_stack([cells.row, cells.col])[is_hidden]
    return fm.as_graph(rest + rest.T if undirected else rest, graph.kind), pairs


def kinds(options: argparse.Namespace) -> Iterator[Row]:
    """Measure directed, bipartite and weighted graphs as they are, beside the reported AUC."""
    for name, graph in folders.graphs(options):
        is_plain = graph.kind == "undirected" and np.ptp(graph.matrix.data) == 0
        if is_plain or not _MIN_EDGES <= graph.n_edges <= _MAX_EDGES:
            continue
        figures = []
        for seed in range(options.draws):
            rng = np.random.default_rng(seed)
            rest, hidden = hide_a_tenth(graph, rng)
            links = fm.links(rest, random_state=seed)
            figures.append([_auc(links, hidden, _non_edges(graph, _N_NON_EDGES, rng)), links.auc])
        auc, reported = np.mean(figures, axis=0)
        judgement = at_least(auc, published.figure(KINDS_HEADER, name, KINDS_HEADER[2]), 0.02)
        yield f"{name}, {graph.kind}: AUC", f"{auc:.3f}; links.auc {reported:.3f}", *judgement


def cost(options: argparse.Namespace) -> Iterator[Row]:
    """Measure the time and the peak memory as multiples of those of multiscale."""
    for name, graph in folders.graphs(options):
        if graph.n_edges > _MAX_EDGES:
            ours, base = (growth.measure_graph(x, graph) for x in ("links", "multiscale"))
            for column, what, ratio in (
                ("time", duration(ours.seconds), ours.seconds / base.seconds),
                ("peak memory", megabytes(ours.peak), ours.peak / base.peak),
            ):
                expected = published.figure(COST_HEADER, name, column)
                title = f"{name}: {column}, {what}, over multiscale's"
                yield published.judge(title, ratio, expected, "{:.2f}".format)


def main(parser: argparse.ArgumentParser) -> int:
    return checks.run(parser, 3, peers, kinds, cost)
