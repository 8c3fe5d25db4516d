"""``communities``: the partition of the highest Q that the search can find."""

from typing import Any

import numpy as np

from .._graphs.graph import LEAST_EDGES, Graph
from .._kernels.jit import Array
from .._partition.anchors import best_around
from .._partition.ensemble import best_partition
from .._partition.groups import by_size, count_of, renumbered, singletons
from .._partition.network import Network
from .._partition.scores import modularity_of
from .._read.anything import as_graph
from .._read.vertices import positions
from .._runtime.checks import Seed, generator, number_between, whole_number
from .._runtime.parallel import threads
from .communities_result import Communities
from .partitions import coded


def communities(
    graph: Any,
    *,
    resolution: float | str = 1.0,
    n_communities: int | None = None,
    effort: int = 1,
    random_state: Seed = 0,
    n_jobs: int | None = None,
    initial: Any = None,
    fixed: Any = None,
) -> Communities:
    """Search for the partition of the highest :func:`modularity`.

    Communities are connected, and one seed gives one answer at any thread count. A graph of fewer
    than two edges gives singletons.

    Args:
        graph: Anything that :func:`as_graph` takes.
        resolution: The weight of the null model. Above 1 it favours smaller communities.
            ``"auto"`` gives the best level of :func:`multiscale`, or one community if there is
            none, with its Q at resolution 1.
        n_communities: Find exactly this many. If the graph itself is in pieces, a community may
            then be too.
        effort: A whole number that multiplies the work allowed. 20 is a thorough search.
        random_state: A seed, a NumPy generator, or None for a fresh one.
        n_jobs: The number of threads; by default, every core.
        initial: Labels to start from, as for :func:`modularity`. The result's Q is no lower.
        fixed: Vertices that keep their groups in ``initial``: names or a Boolean mask, or for a
            bipartite graph a pair of these. Their communities need not be connected.
    """
    auto = isinstance(resolution, str) and resolution == "auto"
    gamma = 1.0 if auto else _checked_resolution(resolution)
    effort, rng = whole_number("effort", effort), generator(random_state)
    count = None if n_communities is None else whole_number("n_communities", n_communities)
    _check_agreement(auto, count, effort, initial is not None, fixed is not None)
    with threads(n_jobs):
        graph = as_graph(graph)
        rows, columns = graph.matrix.shape
        size = rows + columns if graph.kind == "bipartite" else rows
        if count is not None and count > size:
            raise ValueError(
                f"n_communities={count} is more than the graph's {size:,} vertices: ask for fewer"
            )
        if initial is not None:
            return _from_initial(graph, gamma, count, effort, rng, initial, fixed)
        if count == size or (count is None and graph.n_edges < LEAST_EDGES):
            labels = singletons(size)
        elif auto:
            labels = _best_level(graph, size, rng)
        elif count == 1:
            labels = np.zeros(size, np.uint32)
        else:
            labels = best_partition(Network.of(graph, gamma), count, effort, rng)
        return _result(graph, by_size(labels), gamma)


def _checked_resolution(resolution: Any) -> float:
    if isinstance(resolution, str):
        raise ValueError(f"resolution must be a finite number or 'auto', not {resolution!r}")
    return number_between("resolution", resolution, 0)


def _check_agreement(
    auto: bool, count: int | None, effort: int, initial: bool, fixed: bool
) -> None:
    given = {"n_communities": count, "effort": effort != 1, "initial": initial, "fixed": fixed}
    for option in filter(given.get, given if auto else ()):
        raise ValueError(f"{option} contradicts resolution='auto': leave one out")
    if fixed and not initial:
        raise ValueError("fixed needs initial, which says what groups those vertices are in")
    if fixed and count:
        raise ValueError("fixed contradicts n_communities: leave one out")


def _best_level(graph: Graph, size: int, rng: np.random.Generator) -> Array:
    from .multiscale import multiscale

    best = multiscale(graph, random_state=rng).best
    if best is None:
        return np.zeros(size, np.uint32)
    return _joined(graph, best.labels, best.col_labels).astype(np.uint32)


def _from_initial(
    graph: Graph,
    resolution: float,
    count: int | None,
    effort: int,
    rng: np.random.Generator,
    initial: Any,
    fixed: Any,
) -> Communities:
    codes = _joined(graph, *coded(graph, initial))
    start, held = renumbered(codes.copy()), np.empty(0, np.int64)
    if count not in (None, count_of(start)):
        raise ValueError(
            f"initial has {count_of(start):,} communities, which contradicts "
            f"n_communities={count}: leave one out"
        )
    if fixed is not None:
        held = positions(graph, "fixed", fixed)
    options = [start]
    if graph.n_edges >= LEAST_EDGES:
        network = Network.of(graph, resolution)
        if len(held):
            options.insert(0, best_around(network, start, held, effort, rng))
        else:
            options.insert(0, best_partition(network, count, effort, rng, start))
    results = (_result(graph, _numbered(x, held, codes[held]), resolution) for x in options)
    return max(results, key=lambda found: found.modularity)


def _numbered(labels: Array, fixed: Array, wanted: Array) -> Array:
    """By falling size, but that the fixed vertices keep their numbers if that leaves no gap."""
    labels, count = by_size(labels), count_of(labels)
    if not len(fixed) or wanted.max() >= count:
        return labels
    numbers = np.empty(count, np.uint32)
    numbers[np.setdiff1d(np.arange(count), labels[fixed])] = np.setdiff1d(np.arange(count), wanted)
    numbers[labels[fixed]] = wanted
    return numbers[labels]


def _joined(graph: Graph, rows: Array, columns: Array) -> Array:
    return np.append(rows, columns) if graph.kind == "bipartite" else rows


def _result(graph: Graph, labels: Array, resolution: float) -> Communities:
    rows, columns = graph.matrix.shape
    sides = labels[:rows], labels[len(labels) - columns :]
    row_labels = sides[0].astype(np.int64)
    return Communities(
        labels=row_labels,
        col_labels=sides[1].astype(np.int64) if graph.kind == "bipartite" else row_labels,
        modularity=modularity_of(graph, *sides, resolution),
        n_communities=count_of(labels),
        row_names=graph.row_names,
        col_names=graph.col_names,
    )
