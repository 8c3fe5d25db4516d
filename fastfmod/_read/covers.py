"""Read a *cover*: communities that may overlap, and need not hold every vertex."""

from collections.abc import Collection, Mapping, Set
from itertools import chain
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._graphs.graph_data import GraphData
from .._graphs.vertices import Vertices
from .labelling import Labelling, both_sides
from .values import encode_items, is_instance_of


def to_memberships(graph: GraphData, cover: Any) -> Any:
    """Return a CSR array of each vertex's shares in the communities, or None if it is no cover.

    A bipartite graph's rows come first. A row sums to 1, or to 0 for a vertex in no community.
    """
    sides = graph.vertices
    is_pair = len(sides) == 2 and isinstance(cover, tuple | list) and len(cover) == 2
    if is_pair and not isinstance(cover[0], Set):
        parts = list(map(_read_side, cover, sides))
    else:
        parts = [_read_side(cover, both_sides(sides))]
    if any(part is None for part in parts):
        return None
    for part in parts:
        part.resize(part.shape[0], max(part.shape[1] for part in parts))
    memberships = sp.csr_array(sp.vstack(parts), dtype=np.float64)
    memberships.eliminate_zeros()
    memberships.data /= np.repeat(memberships.sum(axis=1), np.diff(memberships.indptr))
    return memberships


def _read_side(cover: Any, side: Vertices) -> Any:
    """Return the memberships of one side, not yet normalised; or None."""
    if hasattr(cover, "_membership_matrix"):  # a Score
        rows = Labelling(cover._labelling().vertices, np.arange(len(cover._all_labels())))
        return sp.csr_array(cover._membership_matrix()[rows.align_to(side)])
    if sp.issparse(cover) or (isinstance(cover, np.ndarray) and min(cover.shape[1:] or [0]) > 1):
        return _check_matrix(sp.csr_array(cover, copy=True), side)
    if is_instance_of(cover, "cdlib", "NodeClustering"):
        cover = cover.communities
    elif is_instance_of(cover, "networkit", "Cover"):
        cover = [cover.getMembers(number) for number in cover.getSubsetIds()]
    elif is_instance_of(cover, "igraph", "VertexCover"):
        cover = [set(side.names_or_positions[members].tolist()) for members in cover]
    if not isinstance(cover, list | tuple | set) or not all(map(_is_community, cover)):
        return None
    return _from_sets(list(cover), side) if cover else None


def _is_community(item: Any) -> bool:
    return isinstance(item, Collection) and not isinstance(item, str | bytes | Mapping)


def _from_sets(sets: list[Any], side: Vertices) -> Any:
    codes, names = encode_items(list(chain.from_iterable(sets)))
    listed = Labelling(Vertices.from_names(names), np.arange(len(names)), True)
    communities = np.repeat(np.arange(len(sets)), list(map(len, sets)))
    # The extra row is empty, and serves the vertices that are in no set.
    shape = len(names) + 1, len(sets)
    by_code = sp.csr_array((np.ones(len(codes), bool), (codes, communities)), shape)
    return by_code[listed.match(side, may_lack=True)]


def _check_matrix(matrix: Any, side: Vertices) -> Any:
    if matrix.shape[0] != side.size:
        raise ValueError(
            f"the memberships have {matrix.shape[0]:,} rows, but the graph has {side.size:,} "
            "vertices: give a row for each vertex, and a column for each community"
        )
    if not (np.isfinite(matrix.data) & (matrix.data >= 0)).all():
        raise ValueError("memberships must be finite and not negative: cluster an embedding first")
    if matrix.dtype.kind in "iu" and matrix.data.max(initial=0) > 1:
        raise ValueError(
            "a matrix of integers above 1 may be columns of labels: pass them as a dict or, if "
            "they are memberships, as floats"
        )
    return matrix
