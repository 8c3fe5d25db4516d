"""The candidates of ``evaluate``: name them, run the functions, and check the labels."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sized
from typing import Any

import numpy as np

from .._graphs.graph import Graph
from .._kernels.jit import Array
from .._read.labelling import Labelling
from .._read.labels import is_clustering, split_table
from .partitions import label_codes


def name_candidates(graph: Graph, candidates: Any) -> dict[Any, Any]:
    """Return the candidates as a dict from their names."""
    n_vertices = graph._vertices[0].size
    if callable(candidates):
        return {getattr(candidates, "__name__", "function"): candidates}
    if (columns := split_table(graph._vertices, candidates, is_single=False)) is not None:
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


def check_labels(graph: Graph, name: Any, labels: Any, notes: list[str]) -> Array:
    """Return a candidate's uint32 label for each vertex. An error or a note names the candidate."""
    if hasattr(labels, "fit_predict"):
        raise TypeError(f"candidate {name!r} is an estimator: pass its method fit_predict")
    try:
        codes, has_left_out = label_codes(graph, labels)
    except (TypeError, ValueError) as error:
        raise type(error)(f"candidate {name!r}: {error}") from None
    if has_left_out:
        notes.append(
            f"In {name!r}, -1 marks a vertex in no community, so each such vertex is scored alone. "
            "If they are one group, give it another label."
        )
    return codes


def run_function(
    graph: Graph, name: Any, function: Callable[[Any], Any], train: Any, notes: list[str]
) -> Array:
    """Return the labels that a clustering function finds in the training graph."""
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
    return check_labels(graph, name, labels, notes)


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


def _is_list_of_candidates(graph: Graph, items: list[Any] | tuple[Any, ...]) -> bool:
    """Return whether a list holds functions, or several labellings of all the vertices."""
    if any(map(callable, items[:100])):
        return True
    if len(items) < 2 or graph.kind == "bipartite":
        return False
    n_vertices = graph._vertices[0].size
    return all(
        isinstance(x, Sized) and not isinstance(x, str) and len(x) == n_vertices for x in items
    )
