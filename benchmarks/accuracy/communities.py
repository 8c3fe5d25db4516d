"""Check the Q of ``communities``, beside igraph's Leiden, on every graph in a folder.

Exits with 1 on a regression.
"""

import argparse
import random
from collections.abc import Iterator

import igraph
import numpy as np
import scipy.sparse as sp

import fastfmod as fm

from .. import folders, published
from ..report import note, print_table
from . import checks
from .checks import Row, at_least

TOLERANCE = 0.002
HIGH_EFFORT = 20
SEEDS = 5
COLUMNS = "mean", "worst", f"effort={HIGH_EFFORT}"  # those that are judged
HEADER = "graph", "kind", "igraph, mean", *COLUMNS, "best known"
# The best of many restarts of igraph's Leiden. These are shown and not judged.
BEST_KNOWN = {
    "karate": "0.419790",
    "football": "0.604570",
    "polbooks": "0.527237",
    "power": "0.9409",
    "PGPgiantcompo": "0.8867",
}


def igraph_quality(graph: fm.Graph, seeds: range) -> float:
    """Return the mean Q of two Leiden iterations, with or without directions if that is better."""
    entries, rows = graph.matrix.tocoo(), graph.matrix.shape[0]
    shift = rows if graph.kind == "bipartite" else 0
    weights = entries.data
    if graph.kind == "undirected":
        entries = sp.triu(entries)
        weights = entries.data / np.where(entries.row == entries.col, 2, 1)
    edges = np.column_stack([entries.row, entries.col + shift]).tolist()

    def quality(peer: igraph.Graph, seed: int) -> float:
        random.seed(seed)
        labels = peer.community_leiden("modularity", weights.tolist(), n_iterations=2).membership
        return fm.modularity(graph, (labels[:rows], labels[rows:]) if shift else labels)

    directions = [False]
    if graph.kind != "undirected" and not igraph.__version__.startswith("0."):
        directions.append(True)
    peers = [igraph.Graph(shift + entries.shape[1], edges, directed) for directed in directions]
    return max(float(np.mean([quality(peer, seed) for seed in seeds])) for peer in peers)


def _judge(results: dict[str, list[float]]) -> Iterator[Row]:
    for name, values in results.items():
        for column, q in zip(COLUMNS, values, strict=True):
            if (published_q := published.figure(HEADER, name, column)) is not None:
                yield f"{name}: {column}", f"{q:.4f}", *at_least(q, published_q, TOLERANCE)


def main(parser: argparse.ArgumentParser) -> int:
    folders.add_options(parser, required=True)
    parser.add_argument("--seeds", type=int, default=SEEDS)
    options = parser.parse_args()
    seeds, rows, results = range(options.seeds), [], {}
    for name, graph in folders.graphs(options):
        note(name)
        ours = [fm.communities(graph, random_state=seed).modularity for seed in seeds]
        high_effort = fm.communities(graph, effort=HIGH_EFFORT).modularity
        results[name] = [float(np.mean(ours)), min(ours), high_effort]
        cells = [f"{q:.4f}" for q in (igraph_quality(graph, seeds), np.mean(ours), min(ours))]
        rows.append([name, graph.kind, *cells, f"{high_effort:.6f}", BEST_KNOWN.get(name, "")])
    print_table(HEADER, rows)
    return checks.report(_judge(results), options.seeds, SEEDS)
