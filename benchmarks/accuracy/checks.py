"""Running a list of accuracy checks, and what several of them measure."""

import argparse
import glob
import random
import re
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import scipy.sparse as sp

import fastfmod as fm

from .. import folders

Row = tuple[str, str, str, bool | None]  # what, measured, target, whether it is met
Check = Callable[[argparse.Namespace], Iterator[Row]]


def run(parser: argparse.ArgumentParser, draws: int, *checks: Check) -> int:
    named = {check.__name__: check for check in checks}
    folders.add_options(parser)
    parser.add_argument("--draws", type=int, default=draws, help="graphs or seeds for each case")
    parser.add_argument("--only", nargs="+", choices=named, default=list(named))
    options, missed = parser.parse_args(), False
    print("| check | measured | target | |\n|---|---|---|---|")
    for name in options.only:
        for what, measured, target, met in named[name](options):
            verdict = "" if met is None else "met" if met else "MISSED"
            print(f"| {what} | {measured} | {target} | {verdict} |", flush=True)
            missed |= verdict == "MISSED"
    return int(missed)


def agreement(truth: Any, labels: Any) -> float:
    from sklearn.metrics import adjusted_mutual_info_score

    return float(adjusted_mutual_info_score(truth, labels))


def leiden(matrix: Any, seed: int = 0, *, weighted: bool = True) -> Any:
    """The labels of two iterations of igraph's Leiden, at resolution 1, without directions."""
    import igraph

    random.seed(seed)
    links = sp.triu(matrix + matrix.T, 1, format="coo")
    graph = igraph.Graph(matrix.shape[0], np.column_stack([links.row, links.col]))
    weights = links.data.tolist() if weighted else None
    return np.array(graph.community_leiden("modularity", weights).membership)


def known_groups(options: argparse.Namespace, *only: str) -> Iterator[tuple[str, fm.Graph, Any]]:
    """The graphs that came with groups, and each vertex's, once for each grouping.

    The groups are a GML file's values, or the columns of a file NAME…labels… beside the graph.
    """
    paths = folders.files(options)
    for name, graph in folders.graphs(options, *only):
        if name == "football":
            yield name, graph, re.findall(r"value (\d+)", paths[name].read_text())
        for path in paths[name].parent.glob(f"{glob.escape(name)}[-.]*labels.*"):
            vertices, *groupings = np.loadtxt(path, dtype=str).T
            for number, column in enumerate(groupings, 1):
                groups = dict(zip(vertices, column, strict=True))
                title = f"{name}, grouping {number}" if len(groupings) > 1 else name
                yield title, graph, [groups[str(vertex)] for vertex in graph.row_names]
