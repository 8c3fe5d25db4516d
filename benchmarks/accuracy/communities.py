"""The Q of ``fastfmod.communities`` beside igraph's Leiden, on every graph in a folder.

Exits with 1 if any seed falls more than 0.002 below igraph's mean, or the high-effort search
misses a best known value.
"""

import argparse
import random
import sys

import igraph
import numpy as np
import scipy.sparse as sp

import fastfmod as fm

from .. import folders

TOLERANCE = 0.002
HIGH_EFFORT = 20
# The best of many restarts of igraph's Leiden. A value is met to the digits given.
BEST_KNOWN = {
    "karate": "0.419790",
    "football": "0.604570",
    "polbooks": "0.527237",
    "power": "0.9409",
    "PGPgiantcompo": "0.8867",
}


def igraph_quality(graph: fm.Graph, seeds: range) -> float:
    """The mean Q of two Leiden iterations, on the graph with or without directions if better."""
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


def main(parser: argparse.ArgumentParser) -> int:
    folders.add_options(parser, required=True)
    parser.add_argument("--seeds", type=int, default=5)
    arguments = parser.parse_args()
    seeds, misses = range(arguments.seeds), []
    print(f"| graph | kind | igraph, mean | mean | worst | effort={HIGH_EFFORT} | best known |")
    print("|---|---|---|---|---|---|---|")
    for name, graph in folders.graphs(arguments):
        peer = igraph_quality(graph, seeds)
        ours = [fm.communities(graph, random_state=seed).modularity for seed in seeds]
        high, best = fm.communities(graph, effort=HIGH_EFFORT).modularity, BEST_KNOWN.get(name, "")
        figures = f"{peer:.4f} | {np.mean(ours):.4f} | {min(ours):.4f} | {high:.6f} | {best}"
        print(f"| {name} | {graph.kind} | {figures} |", flush=True)
        if min(ours) < peer - TOLERANCE or (best and round(high, len(best) - 2) < float(best)):
            misses.append(name)
    if misses:
        print(f"Below the mark: {', '.join(misses)}", file=sys.stderr)
    return int(bool(misses))
