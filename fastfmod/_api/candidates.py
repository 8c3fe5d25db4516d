"""The candidates of ``evaluate``: name them, run the functions, and check the labels."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sized
from typing import Any

import numpy as np

from .._evaluation.scorer import Clustering
from .._graphs.graph import Graph
from .._graphs.graph_data import GraphData
from .._kernels.jit import Array
from .._partition.numbering import separate_left_out
from .._read.covers import to_memberships
from .._read.labelling import Labelling
from .._read.labels import encode_labels, is_clustering, split_table
from .partitions import label_codes


def name_candidates(graph: GraphData, candidates: Any) -> dict[Any, Any]:
    """Return the candidates as a dict from their names."""
    n_vertices = graph.vertices[0].size
    if callable(candidates):
        return {getattr(candidates, "__name__", "function"): candidates}
    if (columns := split_table(graph.vertices, candidates, is_single=False)) is not None:
        candidates = columns
    if isinstance(candidates, Mapping):
        if not candidates:
            raise ValueError("candidates is empty: give labels, a function, or a dict of them")
        if not all(_is_single_label(value, n_vertices) for value in candidates.values()):
            return {k.item() if isinstance(k, np.generic) else k: x for k, x in candidates.items()}
    if isinstance(candidates, list | tuple) and _is_list_of_candidates(graph, candidates):
        raise TypeError("several candidates need names: pass a dict, such as {'louvain': function}")
    name = getattr(candidates, "name", None)  # of a Series
    return {name if name and isinstance(name, str) else "labels": candidates}


def check_labels(
    graph: GraphData, name: Any, labels: Any, notes: list[str], may_lack: Array | None = None
) -> Clustering:
    """Return a candidate's clustering. An error or a note names the candidate.

    ``may_lack`` is a mask of the vertices that need no label.
    """
    if hasattr(labels, "fit_predict"):
        raise TypeError(f"candidate {name!r} is an estimator: pass its method fit_predict")
    try:
        if (memberships := to_memberships(graph, labels)) is not None:
            return _from_memberships(name, memberships, notes, may_lack)
        codes, has_left_out = label_codes(graph, labels, may_lack)
    except (TypeError, ValueError) as error:
        raise type(error)(f"candidate {name!r}: {error}") from None
    if has_left_out:
        notes.append(
            f"In {name!r}, -1 marks a vertex in no community, so each such vertex is scored alone. "
            "If they are one group, give it another label."
        )
    return Clustering(codes)


def _from_memberships(
    name: Any, memberships: Any, notes: list[str], may_lack: Array | None
) -> Clustering:
    """Label each vertex by its strongest community, and keep the memberships if they overlap."""
    counts = np.diff(memberships.indptr)
    if ((counts == 0) > (False if may_lack is None else may_lack)).any():
        notes.append(f"In {name!r}, some vertices are in no community, so each is scored alone.")
    rows = np.repeat(np.arange(len(counts)), counts)
    largest = np.zeros(len(counts))
    np.maximum.at(largest, rows, memberships.data)
    is_largest = memberships.data == largest[rows]
    labels = np.zeros(len(counts), np.uint32)
    labels[rows[is_largest]] = memberships.indices[is_largest]
    labels = separate_left_out(encode_labels(labels), counts == 0)
    return Clustering(labels, memberships if counts.max() > 1 else None)


def run_function(name: Any, function: Callable[[Any], Any], train: Any) -> Any:
    """Return what a clustering function finds in the training graph."""
    try:
        labels = function(train)
        if isinstance(labels, Iterator):  # NetworkX's generators do their work only now
            labels = list(labels)
    except MemoryError:
        raise
    except Exception as error:
        library = type(train).__module__.partition(".")[0]
        message = (
            f"candidate {name!r} raised {type(error).__name__} on the training edges, given as a "
            f"{library} {type(train).__name__}: {error}"
        )
        if isinstance(train, Graph):
            message += ". If it needs another library's graph, pass such a graph to evaluate"
        raise ValueError(message) from error
    if labels is None:
        raise ValueError(
            f"candidate {name!r} returned None: return the labels, such as adata.obs['leiden'] "
            "after scanpy.tl.leiden(adata)"
        )
    return labels


def _is_single_label(value: Any, n_vertices: int) -> bool:
    """Return whether a dict's value is the label of one vertex, and not a candidate."""
    if (
        callable(value)
        or hasattr(value, "_labellings")
        or hasattr(value, "fit_predict")
        or is_clustering(value)
        or isinstance(value, os.PathLike | Labelling)
    ):
        return False
    if isinstance(value, tuple) and len(value) != n_vertices:  # such as (country, city)
        return all(_is_single_label(part, n_vertices) for part in value)
    return isinstance(value, str | bytes) or not isinstance(value, Iterable)


def _is_list_of_candidates(graph: GraphData, items: list[Any] | tuple[Any, ...]) -> bool:
    """Return whether a list holds functions, or several labellings of all the vertices."""
    if any(map(callable, items[:100])):
        return True
    if len(items) < 2 or graph.kind == "bipartite":
        return False
    n_vertices = graph.vertices[0].size
    return all(
        isinstance(x, Sized) and not isinstance(x, str) and len(x) == n_vertices for x in items
    )
