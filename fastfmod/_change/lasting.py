"""Carrying communities over to a neighbouring window, where no change of structure is shown."""

import numpy as np

from .._graphs.graph import Graph
from .._graphs.isolated import linked_vertices
from .._kernels.jit import Array
from .._partition.groups import coarsened, count_of, overlaid
from .._partition.numbering import LEFT_OUT
from .events import Side, departed


def carried(old: Side, new: Side, first_free: int) -> Array:
    """Return the new graph's labels, in the old graph's numbers.

    A vertex stays in its community, unless that has ended. A new vertex joins the community to
    which most of its weight leads. A community of new vertices alone gets a number from
    ``first_free`` on.
    """
    numbers = np.full(len(new.labels), LEFT_OUT)
    numbers[new.places] = old.labels[old.places]
    # An old vertex that had no edges had no community, and is new if it has some now.
    has_come = (old.sizes[old.labels[old.places]] == 0) & new.linked[new.places]
    numbers[new.places[has_come]] = LEFT_OUT
    numbers[np.isin(numbers, departed(old, new))] = LEFT_OUT
    is_born = np.isin(new.labels, departed(new, old)) & (numbers == LEFT_OUT)
    numbers[is_born] = first_free + np.unique(new.labels[is_born], return_inverse=True)[1]
    _join_neighbours(new.graph, numbers)
    rest, first_free = numbers == LEFT_OUT, max(first_free, count_of(numbers))
    numbers[rest] = first_free + np.unique(new.labels[rest], return_inverse=True)[1]
    return numbers


def _join_neighbours(graph: Graph, numbers: Array) -> None:
    """Give a number to each vertex that lacks one, from its neighbours inwards, in place."""
    if not (linked_vertices(graph) & (numbers == LEFT_OUT)).any():
        return
    csr, offset = graph._csr, len(numbers) - graph._matrix.shape[1]
    rows, columns = csr.row_indices(), csr.indices + np.int64(offset)
    first, second, weights = (
        np.append(rows, columns),
        np.append(columns, rows),
        np.tile(csr.data, 2),
    )
    while True:
        is_open = numbers[first] == LEFT_OUT
        first, second, weights = first[is_open], second[is_open], weights[is_open]
        if not (votes := numbers[second] != LEFT_OUT).any():
            return
        voters, labels = first[votes].astype(np.uint32), numbers[second[votes]].astype(np.uint32)
        cells = overlaid(voters, labels)
        # In float32, equal sums stay equal in any unit. The last write wins.
        sums = np.bincount(cells, weights[votes] / weights.max()).astype(np.float32)
        order = np.argsort(sums, kind="stable")
        numbers[coarsened(voters, cells)[order]] = coarsened(labels, cells)[order]
