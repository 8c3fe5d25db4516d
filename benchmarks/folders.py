"""Load real graphs from the files and folders that the user names."""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

import fastfmod as fm

from .suite.inputs import simple

_BIPARTITE = ("gowalla", "southernWomen")  # well-known files whose format does not say so
_NOT_GRAPHS = ("labels", "sources", "readme", "licen")


def add_options(parser: argparse.ArgumentParser, *, required: bool = False) -> None:
    add, many = parser.add_argument, {"nargs": "+", "default": []}
    add("--data", type=Path, required=required, metavar="PATH", help="graphs, or folders", **many)
    add("--bipartite", metavar="NAME", help="those of them that have two sides", **many)


def files(options: argparse.Namespace) -> dict[str, Path]:
    """Return each graph's file by name. Subfolders, labels and notes are skipped."""
    paths = {}
    for path in options.data:
        if not path.exists():
            raise argparse.ArgumentError(None, f"--data: there is no {path}")
        for file in filter(_is_graph, path.iterdir()) if path.is_dir() else [path]:
            name = file.name.removeprefix("out.").split(".")[0]
            paths[str(file) if name in paths else name] = file
    if options.data and not paths:
        raise argparse.ArgumentError(None, "--data: no graph files found; name their own folder")
    return dict(sorted(paths.items(), key=lambda item: item[0].lower()))


def _is_graph(path: Path) -> bool:
    name = path.name.lower()
    return path.is_file() and name[0] != "." and not any(word in name for word in _NOT_GRAPHS)


def graphs(options: argparse.Namespace, *only: str) -> Iterator[tuple[str, fm.Graph]]:
    """Read the graphs in turn: all of them, or those named in ``only``."""
    for name, path in files(options).items():
        if not only or name in only:
            two_sided = {name, path.name} & {*_BIPARTITE, *options.bipartite}
            yield name, fm.read_graph(path, kind="bipartite" if two_sided else None)


def square(graph: fm.Graph) -> Any:
    """Return the matrix, with a bipartite graph's columns numbered after its rows."""
    if graph.kind != "bipartite":
        return graph.matrix
    return sp.block_array([[None, graph.matrix], [graph.matrix.T, None]], format="csr")


def plain(graph: fm.Graph) -> Any:
    """Return the undirected 0/1 matrix, renumbered at random so that the order helps no library."""
    matrix = square(graph)
    order, (rows, columns) = np.random.default_rng(0).permutation(matrix.shape[0]), matrix.nonzero()
    return simple(len(order), order[rows], order[columns])
